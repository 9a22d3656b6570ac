// Package column reads one column of numbers from CSV, as Wireshark, a spreadsheet or pandas saves it.
package column

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
)

// Problem is why a column cannot be read.
type Problem struct {
	Line    int // 0 if it is the whole file
	Message string
}

func problem(line int, format string, args ...any) *Problem {
	return &Problem{line, fmt.Sprintf(format, args...)}
}

// cell is the text of a value, and its line.
type cell struct {
	text string
	line int
}

// Read gives the numbers under a name in the header of a text whose lines end in "\n". With steps,
// it gives the difference of each from the one before, and for the first the mean of those.
func Read(text, name string, steps bool) ([]float64, *Problem) {
	h, p := findHeader(text, name)
	if p != nil {
		return nil, p
	}
	var values []float64
	cells, p := h.cells(text)
	if p == nil {
		p = standardize(cells, h.separator)
	}
	if p == nil {
		values, p = numbers(cells)
	}
	if p == nil && steps {
		p = differences(cells, values)
	}
	if p != nil {
		return nil, problem(p.Line, "column %.60q: %s", name, p.Message)
	}
	return values, nil
}

func newReader(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.TrimLeadingSpace = separator, -1, true, separator != '\t'
	return r
}

// filled is a row without the empty cells at its end. It is empty for a comment.
func filled(row []string) []string {
	for len(row) > 0 && strings.TrimSpace(row[len(row)-1]) == "" {
		row = row[:len(row)-1]
	}
	if len(row) > 0 && strings.HasPrefix(row[0], "# ") {
		return nil
	}
	return row
}

// cells gives the column's cell in each row below the header that is not empty.
func (h *header) cells(text string) ([]cell, *Problem) {
	text = text[h.end:]
	r := newReader(text, h.separator)
	r.ReuseRecord = true
	cells := make([]cell, 0, min(strings.Count(text, "\n"), len(text)/2)+1)
	var last []string
	for {
		row, err := r.Read()
		if err != nil { // with lazy quotes, only the end of the text
			break
		}
		line, _ := r.FieldPos(0)
		line += h.line
		if row = filled(row); len(row) == 0 || slices.Equal(row, h.names) { // files joined end to end repeat the header
			continue
		}
		switch {
		case len(row) > h.width:
			return nil, problem(line, "the row has %d cells and the header %d; put a cell with a %q in quotes, and write numbers with a decimal point", len(row), h.width, string(h.separator))
		case len(row) <= h.index || strings.TrimSpace(row[h.index]) == "":
			return nil, problem(line, "the row has no value there; fill it in, or remove the row")
		}
		cells, last = append(cells, cell{strings.Clone(strings.TrimSpace(row[h.index])), line}), append(last[:0], row...)
	}
	switch {
	case len(cells) == 0:
		return nil, problem(h.line, "there is no row below the header")
	case strings.Contains(last[len(last)-1], "\n") && !strings.HasSuffix(strings.TrimRight(text, " \n"+string(h.separator)), `"`):
		return nil, problem(cells[len(cells)-1].line, "a quote opens here and is never closed; close it")
	case slices.ContainsFunc(last, isSummary):
		return nil, problem(cells[len(cells)-1].line, "the last row sums up the others; remove it")
	}
	return cells, nil
}

func isSummary(label string) bool {
	label = strings.ToLower(strings.Trim(label, " :"))
	return slices.Contains([]string{"total", "totals", "grand total", "sum", "average", "mean", "summe", "gesamt"}, label)
}
