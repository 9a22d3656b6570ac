package column

import (
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/text/suggest"
)

const (
	// headerLines is how far down the header may stand, below titles and notes.
	headerLines = 200
	// noSeparator stands for that of a file with one column, where a comma is part of a number.
	noSeparator = '\x1f'
)

var separators = []rune{',', ';', '\t', '|'}

// header is a line split into the names of the columns.
type header struct {
	names     []string
	separator rune
	width     int // with the columns that have no name
	index     int // of the column that is wanted
	line      int
	end       int // where the next line starts in the text
}

// findHeader takes the first line that has the name with a number below it, or else the first that
// has the name at all, so that the fault is found in the rows.
func findHeader(text, name string) (*header, *Problem) {
	var first, widest *header
	line, end := 0, 0
	for content := range strings.Lines(text) {
		if line, end = line+1, end+len(content); line > headerLines {
			break
		}
		for _, h := range splits(content) {
			h.line, h.end = line, end
			if h.separator != ' ' && (widest == nil || len(h.names) > len(widest.names) && line <= widest.line+8) {
				widest = h
			}
			matches := h.matches(name)
			if len(matches) == 0 {
				continue
			}
			h.index = matches[0]
			row := h.firstRow(text)
			switch {
			case h.separator == ' ' && len(row) != len(h.names): // words of a title, or of one name
			case len(matches) > 1:
				return nil, problem(line, "columns %d and %d are both named %.60q; rename one", matches[0]+1, matches[1]+1, name)
			case h.index < len(row) && looksNumeric(row[h.index]):
				return h, nil
			case first == nil && h.separator != ' ':
				first = h
			}
		}
	}
	switch {
	case first != nil:
		return first, nil
	case widest == nil:
		return nil, problem(0, "the file is empty; it needs a header with %.60q, and rows below that", name)
	case !slices.ContainsFunc(widest.names, func(cell string) bool { return !looksNumeric(cell) }):
		return nil, problem(widest.line, "no column named %.60q, since the file has no header; add a first line with the names", name)
	}
	return nil, problem(widest.line, "no column named %.60q%s", name, suggest.Hint(name, widest.names))
}

// splits gives the ways to read a line as a header, the one with the most names first.
func splits(line string) (headers []*header) {
	line = strings.TrimPrefix(line, "# ") // as NumPy writes a header
	split := func(separator rune, least int) {
		if row, _ := newReader(line, separator).Read(); len(row) >= least && len(filled(row)) > 0 {
			headers = append(headers, &header{names: filled(row), separator: separator, width: len(row)})
		}
	}
	for _, separator := range separators {
		split(separator, 2)
	}
	slices.SortStableFunc(headers, func(a, b *header) int { return b.width - a.width })
	if headers == nil {
		split(noSeparator, 1)
		split(' ', 2)
	}
	return headers
}

// matches lists the columns of a name. Letter case and spacing count only if that tells several apart.
func (h *header) matches(name string) []int {
	tidy := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	var exact, loose []int
	for i, cell := range h.names {
		if cell == name {
			exact = append(exact, i)
		} else if strings.EqualFold(tidy(cell), tidy(name)) {
			loose = append(loose, i)
		}
	}
	if exact != nil {
		return exact
	}
	return loose
}

func (h *header) firstRow(text string) []string {
	for r := newReader(text[h.end:], h.separator); ; {
		if row, err := r.Read(); err != nil || len(filled(row)) > 0 {
			return filled(row)
		}
	}
}

func looksNumeric(cell string) bool {
	return strings.ContainsAny(cell, "0123456789") && strings.Trim(cell, "0123456789+-−.,eE"+groupMarks) == ""
}
