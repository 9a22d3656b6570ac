package compare

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/naming"
)

// Row is a measure, with a cell for each column.
type Row struct {
	Measure string
	Cells   []Cell
}

// Cell is one answer, judged against the best of its row: the exact solution, or else an exact
// formula, or else the simulation.
type Cell struct {
	solver.Estimate // Unavailable where the column has none
	Verdict         Verdict
	// Deviation is the error relative to the best answer. It is NaN unless the cell is an
	// approximation, or a reference that does not agree.
	Deviation float64
}

// Verdict says how an answer stands to the best one.
type Verdict string

const (
	// Unchecked means that it is the best or an approximation, or that one of the two has no value.
	Unchecked Verdict = ""
	// Agrees means that they differ by no more than the interval, or the error of an exact value.
	Agrees Verdict = "agrees"
	// Outside means that they differ by more than the interval, as happens by chance now and then.
	Outside Verdict = "outside"
	// Disagrees means that they differ by more than twice the interval, that two exact values
	// differ, or that one grows without bound and the other does not.
	Disagrees Verdict = "disagrees"
)

// rounding is the relative difference that two exact engines may have beyond their stated errors.
const rounding = 1e-9

func (c *Comparison) tabulate(net *petri.Net, law *Conservation) {
	var answers [][]solver.Measure
	for _, column := range c.Columns {
		answers = append(answers, measuresOf(column.Result, net))
	}
	referenced := slices.ContainsFunc(answers[0], func(m solver.Measure) bool { return m.Reference != nil })
	if referenced {
		c.Columns = append(c.Columns, Column{Name: Reference})
	}
	for i, m := range answers[0] {
		row := Row{Measure: m.Name}
		for _, measures := range answers {
			row.Cells = append(row.Cells, Cell{Estimate: measures[i].Estimate, Deviation: math.NaN()})
		}
		if referenced {
			row.Cells = append(row.Cells, Cell{Estimate: reference(m.Reference), Deviation: math.NaN()})
		}
		if law != nil && i == len(answers[0])-1 {
			c.judge(row.Cells, solver.Estimate{Value: law.Right, Status: solver.OK}, -1)
			law.Row, c.Conservation = row, law
			break
		}
		if best := c.best(row.Cells); best >= 0 {
			c.judge(row.Cells, row.Cells[best].Estimate, best)
		}
		c.Rows = append(c.Rows, row)
	}
}

func measuresOf(r *solver.Result, net *petri.Net) []solver.Measure {
	if len(r.Measures) > 0 {
		return r.Measures
	}
	var measures []solver.Measure
	for _, p := range r.Places {
		measures = append(measures, solver.Measure{Name: naming.Call("mean", p.Name, net), Estimate: p.Mean})
	}
	for _, t := range r.Transitions {
		measures = append(measures, solver.Measure{Name: naming.Call("throughput", t.Name, net), Estimate: t.Throughput})
	}
	return measures
}

func reference(value *float64) solver.Estimate {
	if value == nil {
		return solver.None(solver.Unavailable)
	}
	return solver.Estimate{Value: *value, Status: solver.OK}
}

// typed is how far a reference may be from the value that was rounded to it. One of a few digits,
// such as 0.25, is taken as exact.
func typed(x float64) float64 {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(math.Abs(x), 'e', -1, 64), "e")
	decimals := len(mantissa) - len("1.")
	if decimals < 2 {
		return 0
	}
	power, _ := strconv.Atoi(exponent)
	return math.Pow10(min(power-decimals, 0)) / 2
}

// best gives the column of the most trusted answer in a row, or -1.
func (c *Comparison) best(cells []Cell) int {
	for i := 1; i < len(cells); i++ {
		if status := cells[i].Status; c.Columns[i].Result != nil && !c.Columns[i].Approximate && (status == solver.OK || status == solver.Growing) {
			return i
		}
	}
	if status := cells[0].Status; status == solver.OK || status == solver.Imprecise || status == solver.Growing {
		return 0
	}
	return -1
}

// judge holds every cell but one against the best answer.
func (c *Comparison) judge(cells []Cell, best solver.Estimate, except int) {
	for i := range cells {
		cell, column := &cells[i], c.Columns[i]
		if i == except {
			continue
		}
		estimate := cell.Estimate
		if column.Result == nil && estimate.Status == solver.OK {
			estimate.Error = typed(estimate.Value)
		}
		if !column.Approximate {
			cell.Verdict = verdict(estimate, best)
		}
		differs := column.Result == nil && cell.Verdict != Agrees
		if deviation := (cell.Value - best.Value) / math.Abs(best.Value); (column.Approximate || differs) && !math.IsInf(deviation, 0) {
			cell.Deviation = deviation
		}
	}
}

func verdict(a, b solver.Estimate) Verdict {
	hasNumber := func(e solver.Estimate) bool { return e.Status == solver.OK || e.Status == solver.Imprecise }
	switch {
	case a.Status == solver.Growing && b.Status == solver.Growing:
		return Agrees
	case a.Status == solver.Growing && b.Status == solver.OK, a.Status == solver.OK && b.Status == solver.Growing:
		return Disagrees
	case !hasNumber(a) || !hasNumber(b):
		return Unchecked
	}
	gap := math.Abs(a.Value-b.Value) - a.Error - b.Error - rounding*max(math.Abs(a.Value), math.Abs(b.Value))
	switch reach := toward(a, b.Value) + toward(b, a.Value); {
	case gap <= reach:
		return Agrees
	case gap <= 2*reach:
		return Outside
	case math.IsNaN(reach):
		return Unchecked
	}
	return Disagrees
}

// toward is how far an estimate's interval reaches in the direction of x.
func toward(e solver.Estimate, x float64) float64 {
	switch {
	case e.Interval == nil:
		return 0
	case x > e.Value:
		return e.Interval.High - e.Value
	}
	return e.Value - e.Interval.Low
}
