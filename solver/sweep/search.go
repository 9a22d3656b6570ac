package sweep

import (
	"errors"
	"math"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
)

// Goal is what a search looks for, in expressions over measures and parameters. Any part may be
// empty, and at most one of Minimize and Maximize is given.
type Goal struct {
	Where              string
	Minimize, Maximize string
}

// Verdict says whether a point meets the condition of a goal.
type Verdict string

const (
	// Meets means that the condition holds for all values within the point's intervals.
	Meets Verdict = "meets"
	// Undecided means that an interval straddles the target, or that a measure was unseen,
	// unavailable or in doubt.
	Undecided Verdict = "undecided"
	// Misses means that the condition holds nowhere within the intervals, or needs an undefined value.
	Misses Verdict = "misses"
)

// Search is a goal that has been checked against a sweep.
type Search struct {
	goal             Goal
	where, objective *expr.Node
	given            *expr.Node // the clauses of where that read only parameters
	precision        float64    // that the plan asks of a run of fixed length, or 0
	names            []string   // of the slots
	measures         []string   // the names that are measures
}

// Search checks a goal, so that it can be refused before the work. The error is a [PlanError].
func (s *Sweep) Search(goal Goal) (*Search, error) {
	if goal.Minimize != "" && goal.Maximize != "" {
		return nil, refuse("give --minimize or --maximize, not both; one expression can weigh two aims")
	}
	q := &Search{goal: goal}
	var err error
	if q.where, err = q.bind(s, "--where", goal.Where); err != nil {
		return nil, err
	}
	if w := q.where; w != nil && (w.Kind == expr.Slot || w.Kind == expr.Chain && !isComparison(w) && !isLogic(w)) {
		return nil, refuse("--where %q is not a condition; compare it with a target, as in '%[1]s < 0.5'", goal.Where)
	}
	if q.given = q.onParameters(q.where); s.plan.Simulate.Time > 0 {
		q.precision = s.plan.Simulate.Precision
	}
	flag := "--minimize"
	if goal.Maximize != "" {
		flag = "--maximize"
	}
	if q.objective, err = q.bind(s, flag, goal.Minimize+goal.Maximize); err != nil {
		return nil, err
	}
	return q, nil
}

func (q *Search) bind(s *Sweep, flag, text string) (*expr.Node, error) {
	if text == "" {
		return nil, nil
	}
	n, err := expr.Parse(norm.NFC.String(text))
	if err != nil {
		return nil, refuse("%s %q: %v", flag, text, err)
	}
	var fault error
	n, err = expr.Bind(n, func(n *expr.Node) *expr.Node {
		name := n.Text
		if n.Kind == expr.Call {
			name = n.String() // how the measures of a net that has none are named
		}
		if !slices.ContainsFunc(s.series, func(series Series) bool { return slices.Contains(series.model.names(), name) }) {
			return nil
		}
		for _, series := range s.series {
			m := series.model
			switch {
			case slices.Contains(m.kept, name):
				q.measures = union(q.measures, []string{name})
			case slices.Contains(m.program.Measures(), name):
				fault = refuse("%s reads %q, which takes work of its own; add it to --measure", flag, name)
			case !slices.Contains(m.params, name):
				fault = refuse("%s reads %q, which %s does not have", flag, name, m.File)
			}
		}
		q.names = union(q.names, []string{name})
		return &expr.Node{Kind: expr.Slot, Index: slices.Index(q.names, name)}
	})
	if unknown, ok := errors.AsType[*expr.UnknownError](err); ok && unknown.Function {
		return nil, refuse("%s %q: %s(...) cannot stand here; give it a name under [measures], and use the name", flag, text, unknown.Name)
	} else if ok {
		return nil, refuse("%s %q: no measure or parameter named %q%s", flag, text, unknown.Name, suggest.Hint(unknown.Name, s.series[0].model.names()))
	} else if err != nil {
		return nil, refuse("%s %q: %v", flag, text, err)
	}
	return n, fault
}

func (m *model) names() []string { return append(m.program.Measures(), m.params...) }

// read gives what a result says of the names that the goal reads.
func (q *Search) read(m *model, r *solver.Result) *known {
	k := &known{}
	for _, name := range q.names {
		exact := math.NaN()
		if at := slices.IndexFunc(r.Params, func(p petri.Param) bool { return p.Name == name }); at >= 0 {
			exact = r.Params[at].Value
		} else if measure, ok := r.Measure(name); ok && measure.Status == solver.Growing {
			exact = m.limit(name, r)
		} else if ok {
			k.add(measure.Value, boundsOf(measure.Estimate))
			continue
		}
		k.add(exact, expr.Point(exact))
	}
	return k
}

// doubts reports whether the truth may lie outside the bounds of an estimate. That goes for any
// imprecise one, but where it is merely wider than the precision: from a run of fixed length, or
// from the whole state graph.
func (q *Search) doubts(r *solver.Result, e solver.Estimate) bool {
	switch {
	case e.Status != solver.Imprecise:
		return false
	case e.Interval != nil:
		return q.precision == 0 || e.Interval.High-e.Interval.Low <= 2*q.precision*math.Abs(e.Value)
	}
	return r.Method == solver.Simulate || len(r.Run.Truncated) > 0
}

// judge fills in a row's verdict and objective, and gives its distance from the target.
func (q *Search) judge(m *model, row *Row) (distance float64) {
	r := &row.Result
	k := q.read(m, r)
	if q.objective != nil {
		row.Objective = new(q.estimate(r, k))
	}
	if q.where == nil {
		return 0
	}
	for i, name := range q.names {
		if measure, ok := r.Measure(name); ok && q.doubts(r, measure.Estimate) {
			k.bounds[i] = anything
		}
	}
	row.Verdict = k.verdict(q.where, true)
	return k.shortfall(q.where, true)
}

// estimate gives the objective with the kind of bounds that its measures have.
func (q *Search) estimate(r *solver.Result, k *known) solver.Estimate {
	read := map[solver.Status]bool{}
	for _, slot := range firing.SlotsOf(q.objective) {
		if measure, ok := r.Measure(q.names[slot]); ok {
			read[measure.Status] = true
		}
	}
	value, bounds, _ := k.evaluate(q.objective)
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
func (m *model) limit(name string, r *solver.Result) float64 {
	const huge = 1e100
	code := firing.Of(m.program)
	grows := map[string]bool{}
	for _, p := range r.Places {
		grows[p.Name] = p.Mean.Status == solver.Growing
	}
	for _, t := range r.Transitions {
		grows[t.Name] = t.Busy.Status == solver.Growing
	}
	measure := code.Measures[slices.IndexFunc(code.Measures, func(m firing.Measure) bool { return m.Name == name })]
	terms, found := make([]float64, len(code.Terms)), false
	for _, i := range measure.Terms {
		terms[i] = 1
		t := &code.Terms[i]
		if (t.Kind == firing.Mean || t.Kind == firing.Quantile) && !t.Condition &&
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
