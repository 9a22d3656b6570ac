package render

import (
	"fmt"

	"github.com/tpn/tpn/solver"
)

func derivationHeading(d solver.Derivation) string {
	if d.Exact {
		return "formula " + d.Formula + " · exact"
	}
	return "formula " + d.Formula + " · an approximation"
}

func shareTable(r solver.Result) string {
	rows := [][]string{{"class", "demand", "guaranteed", "achieved"}}
	for _, s := range r.Shares {
		rows = append(rows, []string{s.Class, fmt.Sprintf("%.3f", s.Demand), fmt.Sprintf("%.3f", s.Guaranteed), fmt.Sprintf("%.3f", s.Achieved)})
	}
	return tableUnlessEmpty(rows)
}
