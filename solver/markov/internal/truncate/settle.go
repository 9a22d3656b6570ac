// Package truncate solves a net whose places may have no bound, on wider and wider parts of its graph.
package truncate

import (
	"errors"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov/internal/evaluate"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// Settle solves a net, of which the given slots may have no bound. If the graph has to be truncated,
// it solves wider and wider ones.
//
// The difference between two of them is about the error of the narrower. Once every bound leaks
// at most a tenth of what it did, that difference is taken as the error of the wider.
func Settle(j *evaluate.Problem, slots []int32) (*evaluate.Answer, error) {
	t := newTruncation(j, slots)
	var last *evaluate.Answer // as solved
	var best *evaluate.Answer // with an error that can be trusted, though it may miss the tolerance
	for {
		j.Explore.Room, j.Explore.Doubling = t.rooms(), t.rounds == 0
		g, err := j.Graph()
		if _, tooMany := errors.AsType[*statespace.TooManyStatesError](err); tooMany && best != nil {
			return t.cutShort(best), nil
		} else if err != nil {
			return nil, err
		}
		if g.Overflows == nil && !g.Cut {
			return j.Solve(g, j.Tolerance/2.2) // a ratio has the errors of both its terms
		}
		a, err := t.solve(g)
		if err != nil {
			return nil, err
		}
		miss := math.Inf(1)
		if t.observe(g, a) && last != nil && !last.Surveyed && !a.Surveyed {
			if best, miss = compare(j, a, last, g); miss <= 1 && t.complete(g) {
				t.admit(best)
				return best, nil
			}
		}
		last = a
		if err := t.widen(g, miss); errors.Is(err, errNoWider) && best != nil {
			return t.cutShort(best), nil
		} else if errors.Is(err, errNoWider) {
			return nil, t.tooMany(g)
		} else if err != nil {
			return nil, err
		}
	}
}

func (t *truncation) cutShort(a *evaluate.Answer) *evaluate.Answer {
	a.Warn("the truncated graph could not be widened until all results had settled; tpn simulate needs no truncation")
	t.admit(a)
	return a
}

// compare gives a with the differences from an earlier answer added to its errors. It also gives
// the largest of those differences, over what the tolerance allows.
func compare(j *evaluate.Problem, a, earlier *evaluate.Answer, g *statespace.Graph) (_ *evaluate.Answer, miss float64) {
	allowed := j.Tolerance / 4 // leaves room for a ratio, and for the errors of solving
	widen := func(now, before []solver.Estimate, counts bool) []solver.Estimate {
		now = slices.Clone(now)
		for i := range now {
			e, was := &now[i], evaluate.Estimate(0, 0)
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
	b.Warnings = slices.Clone(a.Warnings)
	b.Terms, b.Slots = widen(a.Terms, earlier.Terms, true), widen(a.Slots, earlier.Slots, true)
	b.Inflows, b.Firings = widen(a.Inflows, earlier.Inflows, true), widen(a.Firings, earlier.Firings, true)
	for i, tail := range a.Tails {
		// What a term has beyond the bounds is about a geometric series in the fall of its tail.
		if e := &b.Terms[i]; tail > 0 && earlier.Tails != nil && e.Status.HasValue() && tail > earlier.Tails[i]/4 {
			*e = evaluate.Estimate(e.Value, e.Error*3*tail/max(earlier.Tails[i]-tail, 0))
			if !(e.Error <= allowed*math.Abs(e.Value)) {
				miss = math.Inf(1)
			}
		}
	}
	b.Distributions = slices.Clone(a.Distributions)
	for k, d := range b.Distributions {
		b.Distributions[k] = widen(d, earlier.Distributions[k], false)
	}
	if g.Rates.Edges() < cheapEdges && miss <= 1 && j.Explore.Cut > occupancy.Tiniest && g.Cut && slices.ContainsFunc(b.Terms, evaluate.IsZero) {
		return &b, math.Inf(1)
	}
	for i, e := range b.Terms {
		if g.Cut && evaluate.IsZero(e) && j.Explore.Cut > occupancy.Tiniest {
			b.Terms[i].Error = j.Explore.Cut
		}
	}
	return &b, miss
}

// cheapEdges is a size of graph at which one more round is not felt.
const cheapEdges = 100_000

// admit owns up to what lies beyond the bounds, where the net or a measure changes its ways.
func (t *truncation) admit(a *evaluate.Answer) {
	for _, q := range t.queues {
		if !q.reached {
			continue
		}
		name := t.Code.SlotName(q.slot)
		if q.bound <= q.netHorizon {
			a.Assumed = true
			a.Warn("%q was cut off at %d, short of %d, where the net behaves differently; the results are imprecise, as they assume that it comes back from there",
				name, q.bound, q.netHorizon)
		}
		for i, horizon := range q.termHorizons {
			if e := &a.Terms[i]; q.bound > horizon {
				continue
			} else if term := t.Code.Terms[i]; term.Kind == firing.Mean && term.Condition {
				e.Error += max(q.leak*float64(q.bound), occupancy.Tiniest)
			} else {
				*e = solver.None(solver.Unavailable)
				a.Warn("%s%s is unavailable: it looks at %q near %d, far past the %d that could be solved; tpn simulate can estimate it",
					firing.Where(t.Code.File, term.Line), term.Text, name, horizon, q.bound)
			}
		}
	}
}
