package estimate

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// Formula is arithmetic over statistics, of which it reads some.
type Formula struct {
	eval   func([]float64) float64
	reads  []int32
	of     []Statistic
	signed bool // it may be negative
	kinks  bool // it has min, max or abs
	jumps  bool // it has a test, or rounds
}

// Single is a statistic that cannot be negative, as a formula.
func Single(st Statistic) Formula {
	return Formula{eval: func(v []float64) float64 { return v[0] }, reads: []int32{0}, of: []Statistic{st}}
}

// Quotient is a / b, neither of which can be negative.
func Quotient(a, b Statistic) Formula {
	return Formula{eval: func(v []float64) float64 { return v[0] / v[1] }, reads: []int32{0, 1}, of: []Statistic{a, b}}
}

// Measure is a measure of a program, given a statistic for each of the program's terms.
func Measure(code *firing.Program, m *firing.Measure, terms []Statistic) Formula {
	f := Formula{eval: m.Eval, reads: m.Terms, of: terms}
	f.signed = !(expr.Bound(m.Node, func(term int) expr.Interval { return rangeOf(&code.Terms[term]) }).Low >= 0)
	m.Node.Walk(func(n *expr.Node) {
		calls := func(names ...string) bool { return n.Kind == expr.Call && slices.Contains(names, n.Text) }
		f.kinks = f.kinks || calls("min", "max", "abs")
		f.jumps = f.jumps || n.IsTest() || calls("if", "floor", "ceil") || slices.Contains(n.Ops, "%")
	})
	return f
}

// rangeOf holds every value that a term can have. It leaves out 0 from a term that cannot be
// negative, since a measure that divides by 0 has no interval.
func rangeOf(t *firing.Term) expr.Interval {
	positive := expr.Interval{Low: 1e-100, High: 1e100}
	switch {
	case t.Kind == firing.Within, t.Kind == firing.Exceeds, t.Condition && (t.Kind == firing.Mean || t.Kind == firing.At):
		return expr.Interval{Low: positive.Low, High: 1}
	case t.Kind != firing.Mean && t.Kind != firing.At && t.Kind != firing.Integral:
		return positive
	}
	count := func(int) expr.Interval { return expr.Interval{High: firing.Unlimited} }
	if t.X.Node == nil && t.X.Const >= 0 || t.X.Node != nil && expr.Bound(t.X.Node, count).Low >= 0 {
		return positive
	}
	return expr.Interval{Low: -positive.High, High: positive.High}
}

// experiments lists those from which the formula reads.
func (f Formula) experiments() []Experiment {
	var all []Experiment
	for _, i := range f.reads {
		all = append(all, f.of[i].Experiment)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// from lists the statistics of one experiment that the formula reads.
func (f Formula) from(e Experiment) []int32 {
	return slices.DeleteFunc(slices.Clone(f.reads), func(i int32) bool { return f.of[i].Experiment != e })
}
