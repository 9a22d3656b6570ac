package render

import (
	"fmt"
	"strings"

	"github.com/tpn/tpn/internal/text/document"
	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/solver"
)

func derivationHeading(d solver.Derivation) string {
	if d.Exact {
		return "formula " + d.Formula + " · exact"
	}
	return "formula " + d.Formula + " · an approximation"
}

// shareTable sets each class's part of the channel against its weight.
func shareTable(r solver.Result) document.Section {
	if len(r.Shares) == 0 {
		return document.Section{}
	}
	part := func(x *float64) string {
		if x == nil {
			return "varies"
		}
		return significant(*x, 4)
	}
	table := document.Section{Header: []string{"class", "demand", "guaranteed", "achieved"}}
	var held []string
	for _, s := range r.Shares {
		row := []string{s.Class, part(s.Demand), part(s.Guaranteed), string(solver.Unavailable)}
		if util, ok := r.Measure(s.Measure); ok && util.Interval == nil && util.Status == solver.OK && util.Error < 1e-5*util.Value {
			row[3] = part(&util.Value)
		} else if ok {
			row[3] = Estimate(util.Estimate)
		}
		if s.HeldBack {
			row, held = append(row, "held back"), append(held, plain.Text(s.Class))
		}
		table.Rows = append(table.Rows, row)
	}
	switch last := len(held) - 1; {
	case last < 0:
		table.Notes = "No class is held back.\n"
	case last == 0:
		table.Notes = fmt.Sprintf("The channel is overloaded: class %s gets less than it asks for.\n", held[0])
	default:
		table.Notes = fmt.Sprintf("The channel is overloaded: classes %s and %s get less than they ask for.\n", strings.Join(held[:last], ", "), held[last])
	}
	return table
}
