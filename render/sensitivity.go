package render

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/text/document"
	"github.com/tpn/tpn/solver"
)

func sensitivityTable(r solver.Result) document.Section {
	table := document.Section{Header: []string{"slope of", "by", "value", "elasticity"}}
	for _, row := range Slopes(r) {
		table.Rows = append(table.Rows, []string{row.Measure, row.Param, row.Value, row.Elasticity})
	}
	return table
}

// SlopeRow is a slope as a table shows it, with no more digits than are known.
type SlopeRow struct {
	Measure, Param    string
	Value, Elasticity string
	Status            solver.Status
}

// Slopes lists the slopes of each measure of a result, from the largest elasticity down.
func Slopes(r solver.Result) (rows []SlopeRow) {
	const elasticityDigits = 4
	size := func(s solver.Slope) float64 {
		switch {
		case !s.Status.HasValue():
			return -2
		case math.IsNaN(s.Elasticity):
			return -1
		}
		return math.Abs(s.Elasticity)
	}
	for _, m := range r.Sensitivities {
		slopes := slices.Clone(m.Slopes)
		// Elasticities that are equal but for rounding keep their order.
		slices.SortStableFunc(slopes, func(a, b solver.Slope) int { return cmp.Compare(float32(size(b)), float32(size(a))) })
		for _, s := range slopes {
			value, elasticity := Estimate(s.Estimate), ""
			if s.Value == 0 && s.Status == solver.OK {
				value = "0"
			}
			if size(s) >= 0 {
				digits := elasticityDigits
				if s.Value != 0 && s.Error > 0 {
					digits = min(max(magnitude(s.Value)-magnitude(2*s.Error), 1), digits)
				}
				elasticity = significant(s.Elasticity, digits)
			}
			rows = append(rows, SlopeRow{m.Measure, s.Param, value, elasticity, s.Status})
		}
	}
	return rows
}

// slopeMeasures gives each slope and each elasticity as a measure, for a row of CSV.
func slopeMeasures(r solver.Result) (measures []solver.Measure) {
	for _, m := range r.Sensitivities {
		for _, s := range m.Slopes {
			elasticity := solver.Estimate{Value: s.Elasticity, Status: s.Status}
			if math.IsNaN(s.Elasticity) && s.Status.HasValue() {
				elasticity.Status = solver.Undefined
			}
			measures = append(measures, solver.Measure{Name: fmt.Sprintf("d(%s)/d(%s)", m.Measure, s.Param), Estimate: s.Estimate},
				solver.Measure{Name: fmt.Sprintf("elasticity(%s, %s)", m.Measure, s.Param), Estimate: elasticity})
		}
	}
	return measures
}
