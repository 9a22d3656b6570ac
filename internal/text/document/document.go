// Package document sets tables with their titles and notes as plain text, LaTeX or Markdown. In
// each, a user's text stays text.
package document

import (
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/text/plain"
)

// Document is a list of sections. Those with nothing in them are left out.
type Document []Section

// Section is a title, a table and notes, in that order. Any of them may be empty.
type Section struct {
	Title string
	// Header names the columns. It is shown only above at least one row.
	Header []string
	// Rows may be shorter than the table. An empty row parts those above from those below.
	Rows [][]string
	// Tails run on from the last cell of the rows that they index, and so widen no column.
	Tails map[int]string
	// Notes are lines of text, parted or ended by line feeds.
	Notes string
}

// Heading is a section whose title joins the parts that are not empty.
func Heading(parts ...string) Section {
	return Section{Title: strings.Join(slices.DeleteFunc(slices.Clone(parts), func(p string) bool { return p == "" }), " · ")}
}

func (s Section) notes() []string {
	if s.Notes == "" {
		return nil
	}
	return strings.Split(strings.TrimSuffix(s.Notes, "\n"), "\n")
}

func (s Section) columns() int {
	columns := len(s.Header)
	for _, row := range s.Rows {
		columns = max(columns, len(row))
	}
	return columns
}

// cells gives row i with its tail, filled up to a number of columns.
func (s Section) cells(i, columns int) []string {
	cells := filled(s.Rows[i], columns)
	cells[max(len(s.Rows[i])-1, 0)] += s.Tails[i]
	return cells
}

func filled(row []string, columns int) []string {
	return append(slices.Clone(row), make([]string, columns-len(row))...)
}

// join puts an empty line between the sections.
func (d Document) join(set func(*strings.Builder, Section)) string {
	var b strings.Builder
	for _, s := range d {
		if s.Title == "" && len(s.Rows) == 0 && s.Notes == "" {
			continue
		}
		if b.Len() > 0 {
			b.WriteString("\n")
		}
		set(&b, s)
	}
	return b.String()
}

// In gives the document in the format of that name: "latex", "markdown", or for plain text "table"
// or none.
func (d Document) In(format string) (text string, ok bool) {
	switch format {
	case "table", "":
		return d.Plain(), true
	case "latex":
		return d.LaTeX(), true
	case "markdown":
		return d.Markdown(), true
	}
	return "", false
}

// Plain gives the document for a terminal. The rows under a title are indented.
func (d Document) Plain() string {
	return d.join(func(b *strings.Builder, s Section) {
		indent := ""
		if s.Title != "" {
			indent = "  "
			b.WriteString(plain.Text(s.Title) + "\n")
		}
		rows, i := s.Rows, 0
		if len(rows) > 0 && s.Header != nil {
			rows, i = slices.Concat([][]string{s.Header}, rows), -1
		}
		for line := range strings.Lines(plain.Table(rows)) {
			b.WriteString(indent + strings.TrimSuffix(line, "\n") + plain.Text(s.Tails[i]) + "\n")
			i++
		}
		for _, note := range s.notes() {
			b.WriteString(indent + plain.Text(note) + "\n")
		}
	})
}
