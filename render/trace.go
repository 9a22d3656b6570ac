package render

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/tpn/tpn/internal/text/document"
	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/solver/simulate"
)

// Trace writes the steps of a token game, one to a line.
func Trace(w io.Writer, events []simulate.Event, format Format) error {
	if format == JSON {
		return plain.JSON(w, append([]simulate.Event{}, events...))
	}
	rows := [][]string{{"step", "time", "event", "tokens"}}
	for i, e := range events {
		var moves, changes []string
		for _, m := range e.Moves {
			moves = append(moves, fmt.Sprintf("%s %ss", m.Name, m.Kind))
		}
		for _, c := range e.Changes {
			changes = append(changes, fmt.Sprintf("%s %+d", c.Name, c.By))
		}
		row := []string{strconv.Itoa(i + 1), significant(e.Time, simulatedDigits), strings.Join(moves, ", "), strings.Join(changes, ", ")}
		if format == CSV {
			row = []string{row[0], plain.Number(e.Time), plain.Cell(row[2]), plain.Cell(row[3])}
		}
		rows = append(rows, row)
	}
	if format == CSV {
		return plain.CSV(w, rows)
	}
	return writeTables(w, document.Document{{Header: rows[0], Rows: rows[1:]}}, format)
}
