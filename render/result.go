// Package render shows nets and results to people: tables, JSON, CSV, drawings and plots.
package render

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
)

// Options say how to write a result. The zero value gives a table of the measures.
type Options struct {
	Format Format
	// All adds places and transitions to a table or to CSV. They are always in JSON, and always
	// shown for a model with no measure.
	All bool
}

// Result writes a result. Only JSON carries its warnings.
func Result(w io.Writer, r solver.Result, opts Options) error {
	all := opts.All || len(r.Measures) == 0
	switch opts.Format {
	case JSON:
		return plain.JSON(w, r)
	case CSV:
		return plain.CSV(w, resultRows(r, all))
	}
	return writeTables(w, resultTables(r, all), opts.Format)
}

// resultRows has a row for each number. Those of places and transitions are named like measures.
func resultRows(r solver.Result, all bool) [][]string {
	measures := slices.Concat(r.Measures, slopeMeasures(r))
	add := func(function, name string, e solver.Estimate) {
		measures = append(measures, solver.Measure{Name: function + "(" + expr.Quote(name) + ")", Estimate: e})
	}
	for _, p := range r.Places {
		if all {
			add("mean", p.Name, p.Mean)
			add("wait", p.Name, p.Wait)
		}
		if all && p.Growth != nil {
			add("growth", p.Name, *p.Growth)
		}
	}
	for _, t := range r.Transitions {
		if all {
			add("throughput", t.Name, t.Throughput)
			add("busy", t.Name, t.Busy)
		}
	}
	for _, d := range r.Distributions {
		for tokens := range d.Probabilities {
			name := fmt.Sprintf("prob(%s == %d)", expr.Quote(d.Place), tokens)
			measures = append(measures, solver.Measure{Name: name, Estimate: d.Of(tokens)})
		}
	}
	rows := [][]string{{"measure", "value", "low", "high", "reference", "status"}}
	for _, m := range measures {
		low, high, reference := math.NaN(), math.NaN(), math.NaN()
		if m.Interval != nil {
			low, high = m.Interval.Low, m.Interval.High
		}
		if m.Reference != nil {
			reference = *m.Reference
		}
		rows = append(rows, []string{plain.Cell(m.Name), plain.Number(m.Value), plain.Number(low), plain.Number(high), plain.Number(reference), string(m.Status)})
	}
	return rows
}
