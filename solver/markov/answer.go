package markov

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver"
)

// answer is all that is kept of one solved graph. Its estimates are not yet judged against the
// tolerance: each is OK, or has no value.
type answer struct {
	terms, slots, inflows, firings []solver.Estimate
	distributions                  [][]solver.Estimate

	run      solver.Solution
	warnings []string
	// leaks says for each slot how much its bound matters; see [answer.addLeaks].
	leaks []float64
	// tails has what the states at the bounds add to each term that may outgrow the tokens, or is nil.
	tails []float64
	// assumed means that the net changes its ways past a bound, so that no error is sure.
	assumed bool
	// surveyed means that there are only leaks.
	surveyed bool
}

func (a *answer) warn(format string, args ...any) {
	a.warnings = append(a.warnings, fmt.Sprintf(format, args...))
}

// estimate is a value with its absolute error, or undefined if it is not finite.
func estimate(value, err float64) solver.Estimate {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return solver.None(solver.Undefined)
	}
	if !(err <= math.MaxFloat64) {
		err = math.MaxFloat64
	}
	return solver.Estimate{Value: value, Error: err, Status: solver.OK}
}

// solveGraph computes every term and result, each to about the given relative error.
func (j *job) solveGraph(g *statespace.Graph, tolerance float64) (*answer, error) {
	none := func(n int) []solver.Estimate {
		return slices.Repeat([]solver.Estimate{solver.None(solver.Unavailable)}, n)
	}
	a := &answer{
		terms: none(len(j.code.Terms)), slots: none(j.code.Slots), inflows: none(len(j.code.Places)), firings: none(len(j.code.Steps)),
		run:   solver.Solution{States: g.Len(), Edges: g.Rates.Edges(), Method: processOf(g)},
		leaks: make([]float64, j.code.Width),
	}
	if err := j.addTransients(a, g, tolerance); err != nil || j.transient {
		return a, err
	}
	o, err := j.addLongRun(a, g, tolerance, nil)
	if err != nil {
		return nil, err
	}
	// A measure that subtracts, or raises to a power, magnifies the error of its terms.
	if miss := j.worstMiss(a); miss > 1 && o.guess != nil && o.err <= tolerance && g.Overflows == nil && o.err/miss > 1e-14 {
		if o, err = j.addLongRun(a, g, o.err/miss/2, o.guess); err != nil {
			return nil, err
		}
	}
	a.run.Method, a.run.Error = a.run.Method+", "+o.method, o.err
	for _, slot := range j.shown {
		a.distributions = append(a.distributions, distribution(g, o, slot))
	}
	return a, j.addBounds(a, g, o)
}

// addLongRun sets the estimates that are long-run averages.
func (j *job) addLongRun(a *answer, g *statespace.Graph, tolerance float64, guess []float64) (*occupancy, error) {
	o, err := j.longRun(g, tolerance, guess)
	if err != nil {
		return nil, err
	}
	t, err := g.Tally(j.ctx, o.weights, func(done int) { j.Progress("measures", int64(done), int64(g.Len())) })
	if err != nil {
		return nil, err
	}
	faint, err := j.tallyFaint(g, o)
	if err != nil {
		return nil, err
	}
	relative := o.err + 10*g.Error + roundoff*(8+math.Sqrt(float64(min(g.Len(), 4096))))
	at := func(i int, values, sizes, faint []float64) solver.Estimate {
		bound := 0.0
		if sizes[i] > 0 {
			bound = relative * sizes[i]
		}
		if faint != nil && faint[i] > 0 {
			bound += max(o.floor, tiniest) * faint[i]
		}
		return estimate(values[i], bound)
	}
	for i := range a.slots {
		a.slots[i] = at(i, t.Slots, t.Slots, faint.Slots)
	}
	for i := range a.inflows {
		a.inflows[i] = at(i, t.Inflows, t.Inflows, faint.Inflows)
	}
	for i := range a.firings {
		a.firings[i] = at(i, t.Firings, t.Firings, faint.Firings)
	}
	for i, term := range j.code.Terms {
		if term.Kind == firing.Mean || term.Kind == firing.Inflow || term.Kind == firing.Throughput {
			if term.Condition && term.Kind == firing.Mean {
				t.Terms[i] = min(t.Terms[i], 1)
			}
			a.terms[i] = at(i, t.Terms, t.Sizes, faint.Sizes)
		}
	}
	return o, nil
}

func (o *occupancy) weights(i int) (time, expiries float64) {
	if o.expiries == nil {
		return o.time[i], math.NaN()
	}
	return o.time[i], o.expiries[i]
}

// tallyFaint adds up, each with weight 1, the states so unlikely that their error is the floor.
// Its lists are nil if there is no such state.
func (j *job) tallyFaint(g *statespace.Graph, o *occupancy) (*statespace.Tally, error) {
	least := max(o.floor, tiniest) / roundoff
	faint := func(i int) (time, expiries float64) {
		if (o.time[i] < least || o.expiries != nil && o.expiries[i] < least && g.Period(i) != nil) && o.possible(i) {
			return 1, math.NaN()
		}
		return 0, 0
	}
	for i := range o.time {
		if time, _ := faint(i); time > 0 {
			return g.Tally(j.ctx, faint, nil)
		}
	}
	return &statespace.Tally{}, nil
}

func distribution(g *statespace.Graph, o *occupancy, slot int32) []solver.Estimate {
	var d []solver.Estimate
	for i, p := range o.time {
		if !o.possible(i) {
			continue
		}
		n := int(g.Count(i, slot))
		if n >= mostShown {
			return nil
		}
		for len(d) <= n {
			d = append(d, estimate(0, 0))
		}
		d[n] = estimate(min(1, d[n].Value+p), d[n].Error+(o.err+16*roundoff)*p+o.floor)
	}
	return d
}

// mostShown bounds the length of a distribution, which has an entry for every count from 0.
const mostShown = 5_000_000

// addTransients sets the terms that look at the net from time 0 on.
func (j *job) addTransients(a *answer, g *statespace.Graph, tolerance float64) error {
	var last *occupancy // terms often share a time
	lastTime := math.NaN()
	for i := range j.code.Terms {
		var err error
		switch t := &j.code.Terms[i]; t.Kind {
		case firing.Quantile:
			err = errQuantile
		case firing.TimeTo:
			a.terms[i], err = j.timeTo(a, g, t, tolerance)
		case firing.At:
			if t.Arg != lastTime {
				if last, err = j.at(g, t.Arg, tolerance); err != nil {
					lastTime = math.NaN()
					break
				}
				lastTime = t.Arg
				a.addLeaks(g, last, false)
			}
			var value, bound float64
			value, bound, err = j.expectation(g, last, &t.X)
			a.terms[i] = estimate(value, bound)
		}
		if slices.Contains([]error{errQuantile, errGeneralClocks, errLongTimeline, chain.ErrTooStiff}, err) {
			t := &j.code.Terms[i]
			a.warn("%s%s is unavailable: %v; tpn simulate can estimate it", firing.Where(j.code.File, t.Line), t.Text, err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// longestTime is the longest mean time whose inverse is well clear of underflow.
const longestTime = 1e290

var errQuantile = errors.New("the states of the exact solver do not say how long a token has waited")

func (j *job) timeTo(a *answer, g *statespace.Graph, t *firing.Term, tolerance float64) (solver.Estimate, error) {
	stop := make([]bool, g.Len())
	err := g.Each(j.ctx, func(i int, m []int32) {
		x := t.X.At(m)
		stop[i] = x != 0 && !math.IsNaN(x)
	})
	if err != nil {
		return solver.Estimate{}, err
	}
	o, err := j.until(g, stop, tolerance)
	if errors.Is(err, chain.ErrNotCertain) {
		return solver.None(solver.Undefined), nil
	} else if err != nil {
		return solver.Estimate{}, err
	}
	a.addLeaks(g, o, true)
	value, bound, err := j.expectation(g, o, &firing.Value{Const: 1})
	if value > longestTime || bound >= value && value > 0 {
		a.warn("%s%s is unavailable: it is too long to compute with, or did not converge", firing.Where(j.code.File, t.Line), t.Text)
		return solver.None(solver.Unavailable), err
	}
	return estimate(value, bound+10*g.Error*value), err
}
