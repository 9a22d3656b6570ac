package markov

import (
	"errors"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver"
)

// settle solves the net. If the graph has to be truncated, it solves wider and wider ones.
//
// The difference between two of them is about the error of the narrower. Once every bound leaks
// at most a tenth of what it did, that difference is taken as the error of the wider.
func (j *job) settle() (*answer, error) {
	t := newTruncation(j)
	var last *answer // as solved
	var best *answer // with an error that can be trusted, though it may miss the tolerance
	for {
		j.explore.Room, j.explore.Doubling = t.rooms(), t.rounds == 0
		g, err := j.graph()
		if _, tooMany := errors.AsType[*TooManyStatesError](err); tooMany && best != nil {
			return j.cutShort(best, t), nil
		} else if err != nil {
			return nil, err
		}
		if g.Overflows == nil && !g.Cut {
			return j.solveGraph(g, j.Tolerance/2.2) // a ratio has the errors of both its terms
		}
		a, err := t.solve(g)
		if err != nil {
			return nil, err
		}
		miss := math.Inf(1)
		if t.observe(g, a) && last != nil && !last.surveyed && !a.surveyed {
			if best, miss = j.compare(a, last, g); miss <= 1 && t.complete(g) {
				t.admit(best)
				return best, nil
			}
		}
		last = a
		if err := t.widen(g, miss); errors.Is(err, errNoWider) && best != nil {
			return j.cutShort(best, t), nil
		} else if errors.Is(err, errNoWider) {
			return nil, t.tooMany(g)
		} else if err != nil {
			return nil, err
		}
	}
}

func (j *job) cutShort(a *answer, t *truncation) *answer {
	a.warn("the truncated graph could not be widened until all results had settled; tpn simulate needs no truncation")
	t.admit(a)
	return a
}

// compare gives a with the differences from an earlier answer added to its errors. It also gives
// the largest of those differences, over what the tolerance allows.
func (j *job) compare(a, earlier *answer, g *statespace.Graph) (_ *answer, miss float64) {
	allowed := j.Tolerance / 4 // leaves room for a ratio, and for the errors of solving
	widen := func(now, before []solver.Estimate, counts bool) []solver.Estimate {
		now = slices.Clone(now)
		for i := range now {
			e, was := &now[i], estimate(0, 0)
			if i < len(before) {
				was = before[i]
			}
			switch moved := math.Abs(e.Value - was.Value); {
			case e.Status != was.Status:
				miss, *e = math.Inf(1), solver.None(solver.Unavailable)
			case e.Status.HasValue():
				// Solving may be what fails, or the value may cancel; widening mends neither.
				if counts && moved > 2*e.Error {
					miss = max(miss, moved/math.Abs(e.Value)/allowed)
				}
				e.Error += moved
			}
		}
		return now
	}
	b := *a
	b.warnings = slices.Clone(a.warnings)
	b.terms, b.slots = widen(a.terms, earlier.terms, true), widen(a.slots, earlier.slots, true)
	b.inflows, b.firings = widen(a.inflows, earlier.inflows, true), widen(a.firings, earlier.firings, true)
	for i, tail := range a.tails {
		// What a term has beyond the bounds is about a geometric series in the fall of its tail.
		if e := &b.terms[i]; tail > 0 && earlier.tails != nil && e.Status.HasValue() && tail > earlier.tails[i]/4 {
			*e = estimate(e.Value, e.Error*3*tail/max(earlier.tails[i]-tail, 0))
			if !(e.Error <= allowed*math.Abs(e.Value)) {
				miss = math.Inf(1)
			}
		}
	}
	b.distributions = slices.Clone(a.distributions)
	for k, d := range b.distributions {
		b.distributions[k] = widen(d, earlier.distributions[k], false)
	}
	if g.Rates.Edges() < cheapEdges && miss <= 1 && j.explore.Cut > tiniest && g.Cut && slices.ContainsFunc(b.terms, isZero) {
		return &b, math.Inf(1)
	}
	for i, e := range b.terms {
		if g.Cut && isZero(e) && j.explore.Cut > tiniest {
			b.terms[i].Error = j.explore.Cut
		}
	}
	return &b, miss
}

// cheapEdges is a size of graph at which one more round is not felt.
const cheapEdges = 100_000

func isZero(e solver.Estimate) bool { return e.Value == 0 && e.Error == 0 }

// addLeaks adds to each slot's leak what an occupancy sees of its bound. For a span of time that
// ends, this is the expected number of events turned back. For a distribution, it is the
// probability that one would be, if it happened: so a rare jump far past the bound counts in full.
func (a *answer) addLeaks(g *statespace.Graph, o *occupancy, span bool) {
	for _, f := range g.Overflows {
		leak := o.time[f.State] * f.Probability
		if span {
			leak = o.time[f.State] * f.Rate
		}
		if a.leaks[f.Slot] += leak; !(a.leaks[f.Slot] < 1) {
			a.leaks[f.Slot] = 1
		}
	}
}

// addBounds notes the bounds that were reached, and their leaks in the long run.
func (j *job) addBounds(a *answer, g *statespace.Graph, o *occupancy) error {
	if g.Overflows == nil {
		return nil
	}
	a.addLeaks(g, o, false)
	if err := j.addTails(a, g, o); err != nil {
		return err
	}
	most := g.Most()
	for _, slot := range reached(g) {
		bound := solver.Truncation{Place: j.code.SlotName(slot), Bound: int(most[slot])}
		for i, p := range o.time {
			if g.Count(i, slot) == most[slot] {
				bound.Edge += p
			}
		}
		a.run.Truncated = append(a.run.Truncated, bound)
	}
	if !slices.ContainsFunc(g.Overflows, func(f statespace.Overflow) bool { return !o.possible(int(f.State)) }) {
		return nil
	}
	// A bound that only transient states reach still matters: past it, a population that the
	// truncated graph dooms to die out may grow for ever.
	recurrent := make([]bool, g.Len())
	for i := range recurrent {
		recurrent[i] = o.possible(i)
	}
	before, err := j.until(g, recurrent, roughTolerance)
	if err == nil {
		a.addLeaks(g, before, true)
	}
	return err
}

// addTails notes the tails of the means that are not linear. One such as 1.9^q settles far more
// slowly than the leak falls, or never.
func (j *job) addTails(a *answer, g *statespace.Graph, o *occupancy) error {
	curved := func(t firing.Term) bool { return t.Kind == firing.Mean && !t.Linear && !t.Condition }
	if !slices.ContainsFunc(j.code.Terms, curved) {
		return nil
	}
	a.tails = make([]float64, len(j.code.Terms))
	overflows := g.Overflows
	return g.Each(j.ctx, func(i int, m []int32) {
		for ; len(overflows) > 0 && int(overflows[0].State) == i; overflows = overflows[1:] {
			for k, t := range j.code.Terms {
				if curved(t) && o.time[i] > 0 {
					a.tails[k] += o.time[i] * overflows[0].Probability * math.Abs(t.X.At(m))
				}
			}
		}
	})
}

// reached lists the slots whose bounds turned an event back.
func reached(g *statespace.Graph) (slots []int32) {
	seen := make([]bool, g.Code.Width)
	for _, f := range g.Overflows {
		if !seen[f.Slot] {
			seen[f.Slot], slots = true, append(slots, f.Slot)
		}
	}
	slices.Sort(slots)
	return slots
}

// admit owns up to what lies beyond the bounds, where the net or a measure changes its ways.
func (t *truncation) admit(a *answer) {
	for _, q := range t.queues {
		if !q.reached {
			continue
		}
		name := t.code.SlotName(q.slot)
		if q.bound <= q.netHorizon {
			a.assumed = true
			a.warn("%q was cut off at %d, short of %d, where the net behaves differently; the results are imprecise, as they assume that it comes back from there",
				name, q.bound, q.netHorizon)
		}
		for i, horizon := range q.termHorizons {
			if e := &a.terms[i]; q.bound > horizon {
				continue
			} else if term := t.code.Terms[i]; term.Kind == firing.Mean && term.Condition {
				e.Error += max(q.leak*float64(q.bound), tiniest)
			} else {
				*e = solver.None(solver.Unavailable)
				a.warn("%s%s is unavailable: it looks at %q near %d, far past the %d that could be solved; tpn simulate can estimate it",
					firing.Where(t.code.File, term.Line), term.Text, name, horizon, q.bound)
			}
		}
	}
}
