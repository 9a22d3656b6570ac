package sweep

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
)

// read gives what a point says of the names that a goal reads.
func (s *Sweep) read(g *boundGoal, p *Point) *known {
	k, r := &known{}, &p.Result
	for _, name := range g.names {
		exact := math.NaN()
		if at := slices.IndexFunc(r.Params, func(p petri.Param) bool { return p.Name == name }); at >= 0 {
			exact = r.Params[at].Value
		} else if measure, ok := r.Measure(name); ok && measure.Status == solver.Growing {
			exact = s.limit(name, p)
		} else if ok {
			k.add(measure.Value, boundsOf(measure.Estimate))
			continue
		}
		k.add(exact, expr.Point(exact))
	}
	return k
}

// doubts reports whether an estimate is imprecise for another reason than its width, so that the
// truth may lie outside its bounds: its engine says so, it is as narrow as was asked, or it
// comes from a truncated graph.
func (s *Sweep) doubts(r *solver.Result, e solver.Estimate) bool {
	switch {
	case e.Status != solver.Imprecise:
		return false
	case e.Interval != nil:
		return e.Doubted || isWithin(e, s.plan.Simulate.Precision)
	}
	return r.Method == solver.Simulate || len(r.Run.Truncated) > 0
}

func isWithin(e solver.Estimate, precision float64) bool {
	return e.Interval.High-e.Interval.Low <= 2*precision*math.Abs(e.Value)
}

// judge fills in a row's verdict and objective, and gives its distance from the target.
func (s *Sweep) judge(g *boundGoal, row *Row) (distance float64) {
	r := &row.Result
	k := s.read(g, &row.Point)
	if g.objective != nil {
		row.Objective = new(g.estimate(r, k))
	}
	if g.where == nil {
		return 0
	}
	for i, name := range g.names {
		if measure, ok := r.Measure(name); ok && s.doubts(r, measure.Estimate) {
			k.bounds[i] = anything
		}
	}
	row.Verdict = k.verdict(g.where, true)
	return k.shortfall(g.where, true)
}

// estimate gives the objective with the kind of bounds that its measures have.
func (g *boundGoal) estimate(r *solver.Result, k *known) solver.Estimate {
	read := map[solver.Status]bool{}
	for _, slot := range firing.SlotsOf(g.objective) {
		if measure, ok := r.Measure(g.names[slot]); ok {
			read[measure.Status] = true
		}
	}
	value, bounds, _ := k.evaluate(g.objective)
	e := solver.Estimate{Value: value, Status: solver.OK}
	switch {
	case math.IsInf(value, 1) && read[solver.Growing]:
		return solver.None(solver.Growing)
	case math.IsNaN(value) && read[solver.Unavailable]:
		return solver.None(solver.Unavailable)
	case math.IsNaN(value) || math.IsInf(value, 0):
		return solver.None(solver.Undefined)
	case value == 0 && read[solver.Unseen]:
		return solver.Estimate{Status: solver.Unseen}
	case read[solver.Imprecise]:
		e.Status = solver.Imprecise
	}
	if r.Method == solver.Simulate && len(read) > 0 {
		e.Interval = &solver.Interval{Low: bounds.Low, High: bounds.High}
	} else {
		e.Error = max(bounds.High-value, value-bounds.Low)
	}
	return e
}

// limit is where a growing measure heads. A wait or a queue heads for infinity; a measure such as
// 1/mean(queue) is growing only in that it reads one, and has no value. To tell them apart, it
// evaluates the measure with a huge number for each term that reads a growing part of the net.
func (s *Sweep) limit(name string, p *Point) float64 {
	const huge = 1e100
	m, r := s.seriesOf(p.Index).model, &p.Result
	program := m.program
	if len(m.outline.Indices) > 0 { // its members and sums may be others here
		if own, err := m.compile(m.overrides(s.plan.Axes, p.Index)); err == nil {
			program = own
		}
	}
	code := firing.Of(program)
	at := slices.IndexFunc(code.Measures, func(m firing.Measure) bool { return m.Name == name })
	if at < 0 {
		return math.NaN()
	}
	grows := map[string]bool{}
	for _, p := range r.Places {
		grows[p.Name] = p.Mean.Status == solver.Growing
	}
	for _, t := range r.Transitions {
		grows[t.Name] = t.Busy.Status == solver.Growing
	}
	measure := code.Measures[at]
	terms, found := make([]float64, len(code.Terms)), false
	for _, i := range measure.Terms {
		terms[i] = 1
		t := &code.Terms[i]
		if (t.Kind == firing.Mean || t.Kind == firing.Quantile || t.Kind == firing.Stay) && !t.Condition &&
			slices.ContainsFunc(t.X.Reads, func(slot int32) bool { return grows[code.SlotName(slot)] }) {
			terms[i], found = huge, true
		}
	}
	switch x := measure.Eval(terms); {
	case !found:
		return math.Inf(1) // a formula names no place, and its own measures all rise
	case math.Abs(x) >= math.Sqrt(math.Sqrt(huge)):
		return math.Copysign(math.Inf(1), x)
	}
	return math.NaN()
}
