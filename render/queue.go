package render

import (
	"cmp"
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
	var held, short []string
	for _, s := range r.Shares {
		row := []string{s.Class, part(s.Demand), part(s.Guaranteed), string(solver.Unavailable)}
		if util, ok := r.Measure(s.Measure); ok && util.Interval == nil && util.Status == solver.OK && util.Error < 1e-5*util.Value {
			row[3] = part(&util.Value)
		} else if ok {
			row[3] = Estimate(util.Estimate)
		}
		var marks []string
		if s.Express {
			marks = append(marks, "express")
		}
		if s.HeldBack {
			marks, held = append(marks, "held back"), append(held, plain.Text(s.Class))
		}
		if s.ShortBuffer {
			marks, short = append(marks, "short buffer"), append(short, plain.Text(s.Class))
		}
		if marks != nil {
			row = append(row, strings.Join(marks, ", "))
		}
		table.Rows = append(table.Rows, row)
	}
	table.Notes = cmp.Or(aboutClasses(held, "The channel is overloaded: %s gets less than it asks for.", "The channel is overloaded: %s get less than they ask for."), "No class is held back.\n") +
		aboutClasses(short, "The buffer of %s is too short for it to get what it is guaranteed.", "The buffers of %s are too short for them to get what they are guaranteed.")
	return table
}

// aboutClasses is a line about one class or several, or nothing if there is none.
func aboutClasses(names []string, one, several string) string {
	switch last := len(names) - 1; {
	case last == 0:
		return fmt.Sprintf(one+"\n", "class "+names[0])
	case last > 0:
		return fmt.Sprintf(several+"\n", "classes "+strings.Join(names[:last], ", ")+" and "+names[last])
	}
	return ""
}
