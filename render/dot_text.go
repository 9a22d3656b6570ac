package render

import (
	"fmt"
	"html"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/mattn/go-runewidth"

	"github.com/tpn/tpn/render/internal/layout"
)

// dotText is lines of a user's text, as they are to be seen.
type dotText []dotLine

type dotLine struct {
	text string
	textStyle
}

type textStyle struct {
	size   int
	colour string
}

var (
	titleStyle = textStyle{13, dotFaint}
	nameStyle  = textStyle{12, dotInk}
	countStyle = textStyle{10, dotInk}
	noteStyle  = textStyle{10, dotFaint}
)

// A line longer than dotWrap characters is broken, and a text is cut at dotLongest, far below the
// length at which Graphviz gives up.
const dotWrap, dotLongest = 25, 400

// textOf splits a text into lines. Characters that XML forbids, or that would not show, are
// spelled out as Go spells them.
func textOf(text string, style textStyle) dotText {
	var shown strings.Builder
	count := 0
	for _, r := range strings.ReplaceAll(text, "\r\n", "\n") {
		if count++; count > dotLongest {
			shown.WriteRune('…')
			break
		}
		if r == '\n' || unicode.IsGraphic(r) || unicode.Is(unicode.Join_Control, r) {
			shown.WriteRune(r)
		} else {
			shown.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	var lines dotText
	for line := range strings.SplitSeq(shown.String(), "\n") {
		rest := []rune(line)
		for at := bestBreak(rest); at > 0; at = bestBreak(rest) {
			lines, rest = append(lines, dotLine{string(rest[:at]), style}), rest[at+1:]
		}
		lines = append(lines, dotLine{string(rest), style})
	}
	return lines
}

// bestBreak is the space at which to break a line, or 0 to leave it whole. It makes the parts
// about equal, and would rather break an expression outside brackets and after a loose operator.
func bestBreak(line []rune) (best int) {
	if len(line) <= dotWrap {
		return 0
	}
	even := len(line) / ((len(line) + dotWrap - 1) / dotWrap)
	depth, lowest := 0, math.MaxInt
	for at, r := range line {
		switch {
		case r == '(' || r == '[':
			depth++
		case r == ')' || r == ']':
			depth--
		case r == ' ' && at > 0:
			cost := max(at-even, even-at) + 5*depth
			if before := line[at-1]; strings.ContainsRune("*/", before) {
				cost += 2
			} else if !strings.ContainsRune(",&|+-", before) {
				cost += 6
			}
			if cost < lowest {
				best, lowest = at, cost
			}
		}
	}
	return best
}

// markup is the inside of an HTML-like label.
func (t dotText) markup() string {
	parts := make([]string, len(t))
	for i, line := range t {
		// Graphviz expands \N and the like even here, and refuses an empty element.
		text := html.EscapeString(strings.ReplaceAll(line.text, `\`, `\\`))
		if strings.TrimSpace(text) == "" {
			text = "&#160;"
		}
		if parts[i] = text; line.textStyle != nameStyle {
			parts[i] = fmt.Sprintf(`<font point-size="%d" color=%s>%s</font>`, line.size, line.colour, text)
		}
	}
	if len(parts) == 1 {
		return parts[0]
	}
	// Lines of different sizes would touch if they were joined by <br/>.
	return `<table border="0" cellspacing="0" cellpadding="0"><tr><td>` + strings.Join(parts, "</td></tr><tr><td>") + "</td></tr></table>"
}

func labelled(text dotText) dotAttrs {
	if text == nil {
		return nil
	}
	return dotAttrs{"label", "<" + text.markup() + ">"}
}

// size estimates the room that the text takes in the font of the drawings.
func (t dotText) size() layout.Point {
	const spare = 1.12 // for a wider font that stands in for it
	var size layout.Point
	var columns runewidth.Condition // ignores the locale
	for _, line := range t {
		ems := 0.0
		for _, r := range line.text {
			switch {
			case strings.ContainsRune(" .,:;!|()[]/fijlrtI", r):
				ems += 0.3
			case unicode.IsUpper(r) || r == 'm' || r == 'w':
				ems += 0.76
			default:
				ems += 0.56 * float64(columns.RuneWidth(r))
			}
		}
		size.X, size.Y = max(size.X, spare*ems*float64(line.size)), size.Y+1.17*float64(line.size)
	}
	return size
}
