// Package plain lays out text for a terminal or a spreadsheet, where a user's names must stay text.
package plain

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
)

// Text escapes what a terminal would obey: control characters, line ends and direction overrides.
// A byte that is not UTF-8 becomes U+FFFD.
func Text(s string) string {
	if !strings.ContainsFunc(s, isControl) && utf8.ValidString(s) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		if isControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Lines is Text for a message of several lines.
func Lines(s string) string {
	lines := strings.Split(s, "\n")
	for i, line := range lines {
		lines[i] = Text(line)
	}
	return strings.Join(lines, "\n")
}

func isControl(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// widest keeps one very long name from padding every other row.
const widest = 100

// columns ignores the locale, so that the same input gives the same bytes.
var columns = &runewidth.Condition{StrictEmojiNeutral: true}

// Table gives rows as aligned columns, each cell put through Text.
func Table(rows [][]string) string {
	var widths []int
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], min(columns.StringWidth(Text(cell)), widest))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			line.WriteString(columns.FillRight(Text(cell), widths[i]) + "   ")
		}
		b.WriteString(strings.TrimRight(line.String(), " ") + "\n")
	}
	return b.String()
}

// formulaStart matches where a spreadsheet would see a formula. Where the decimal mark is a comma
// it splits a line at semicolons, so a cell can start after one too.
var formulaStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(^|;)([\pZ"]*[-=+@－＝＋＠])`) })

// Cell is a user's text for a CSV file. What a spreadsheet would run as a formula gets a leading
// apostrophe.
func Cell(s string) string { return formulaStart().ReplaceAllString(Text(s), "$1'$2") }

// Number is a number for a CSV file, with all its digits. NaN is an empty cell.
func Number(x float64) string {
	if math.IsNaN(x) {
		return ""
	}
	return strconv.FormatFloat(x+0, 'g', -1, 64)
}

// CSV writes rows whose cells come from Cell and Number.
func CSV(w io.Writer, rows [][]string) error { return csv.NewWriter(w).WriteAll(rows) }

// JSON writes a value with indentation and a final line end. What a terminal would obey is escaped.
func JSON[T any](w io.Writer, value T) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	var b strings.Builder
	for _, r := range string(data) {
		if r > '~' && isControl(r) { // the encoder has seen to those below
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	_, err = io.WriteString(w, b.String()+"\n")
	return err
}
