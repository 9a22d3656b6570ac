package render

import (
	"fmt"
	"io"

	"github.com/tpn/tpn/internal/text/document"
)

// Format is a way to write a result.
type Format string

// The formats. LaTeX and Markdown set the same tables and notes as Table does.
const (
	Table    Format = "table"
	JSON     Format = "json"
	CSV      Format = "csv"
	LaTeX    Format = "latex" // for the booktabs package
	Markdown Format = "markdown"
)

// writeTables writes in any format but JSON and CSV, which each kind of result has of its own.
func writeTables(w io.Writer, tables document.Document, format Format) error {
	text, ok := tables.In(string(format))
	if !ok {
		return unknownFormat(format)
	}
	_, err := io.WriteString(w, text)
	return err
}

func unknownFormat(format Format) error {
	return fmt.Errorf("no format named %q; choose table, json or csv, or for a document latex or markdown", format)
}
