package truncate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov/internal/evaluate"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// compare gives a with the differences from the last answer added to its errors. It also gives
// the largest of those differences, over what the tolerance allows.
func (t *truncation) compare(a *evaluate.Answer, g *statespace.Graph) (_ *evaluate.Answer, miss float64) {
	earlier, earliest, heavy := t.last, cmp.Or(t.beforeLast, &evaluate.Answer{}), t.heavyTailed()
	allowed := t.Tolerance / 4 // leaves room for a ratio, and for the errors of solving
	widen := func(now, before, first []solver.Estimate, counts bool) []solver.Estimate {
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
				if counts && moved > 2*e.Error && heavy {
					before := 0.0
					if i < len(first) {
						before = math.Abs(was.Value - first[i].Value)
					}
					moved *= tailFactor(moved, before)
				}
				// Solving may be what fails, or the value may cancel; widening mends neither.
				if counts && moved > 2*e.Error {
					miss = max(miss, moved/math.Abs(e.Value)/allowed)
				}
				*e = evaluate.Estimate(e.Value, e.Error+moved)
			}
		}
		return now
	}
	b := *a
	b.Warnings = slices.Clone(a.Warnings)
	b.Terms, b.Slots = widen(a.Terms, earlier.Terms, earliest.Terms, true), widen(a.Slots, earlier.Slots, earliest.Slots, true)
	b.Inflows, b.Firings = widen(a.Inflows, earlier.Inflows, earliest.Inflows, true), widen(a.Firings, earlier.Firings, earliest.Firings, true)
	for i, tail := range a.Tails {
		if e := &b.Terms[i]; tail > 0 && earlier.Tails != nil && e.Status.HasValue() && tail > earlier.Tails[i]/4 {
			*e = evaluate.Estimate(e.Value, e.Error*tailFactor(tail, earlier.Tails[i]))
			if !(e.Error <= allowed*math.Abs(e.Value)) {
				miss = math.Inf(1)
			}
		}
	}
	b.Distributions = slices.Clone(a.Distributions)
	for k, d := range b.Distributions {
		b.Distributions[k] = widen(d, earlier.Distributions[k], nil, false)
	}
	if g.Rates.Edges() < cheapEdges && miss <= 1 && t.Explore.Cut > occupancy.Tiniest && g.Cut && slices.ContainsFunc(b.Terms, evaluate.IsZero) {
		return &b, math.Inf(1)
	}
	for i, e := range b.Terms {
		if g.Cut && evaluate.IsZero(e) && t.Explore.Cut > occupancy.Tiniest {
			b.Terms[i].Error = t.Explore.Cut
		}
	}
	return &b, miss
}

// tailFactor is how many times its last move a value has yet to move, given how some measure of its
// tail has fallen: the sum of a geometric series, with a margin of 3.
func tailFactor(now, before float64) float64 { return max(1, 3*now/max(before-now, 0)) }

// cheapEdges is a size of graph at which one more round is not felt.
const cheapEdges = 100_000

// admit owns up to what lies beyond the bounds, where the net or a measure changes its ways.
func (t *truncation) admit(a *evaluate.Answer) {
	for _, q := range t.queues {
		if !q.reached {
			continue
		}
		name := t.Code.SlotName(q.slot)
		if q.unknownDrift || q.netHorizon == farCount {
			a.Assumed = true
			a.Warn("%q was cut off at %d, and the net may behave differently far past that; the results are imprecise, as they assume that it comes back from there",
				name, q.bound)
		} else if q.bound <= q.netHorizon {
			a.Assumed = true
			a.Warn("%q was cut off at %d, short of %d, where the net behaves differently; the results are imprecise, as they assume that it comes back from there",
				name, q.bound, q.netHorizon)
		}
		for i, horizon := range q.termHorizons {
			e, term := &a.Terms[i], &t.Code.Terms[i]
			if q.bound > horizon {
				if evaluate.IsZero(*e) && slices.Contains(term.X.Reads, q.slot) && t.joint(term) {
					e.Error = max(q.leak, occupancy.Tiniest)
				}
			} else if term.Kind == firing.Mean && term.Condition {
				e.Error += max(q.leak*float64(q.bound), occupancy.Tiniest)
			} else if horizon == farCount {
				t.Refuse(a, i, fmt.Sprintf("it may rest on counts of %q past the %d that could be solved", name, q.bound))
			} else {
				t.Refuse(a, i, fmt.Sprintf("it looks at %q near %d, far past the %d that could be solved", name, horizon, q.bound))
			}
		}
	}
}

// joint reports whether a term reads several truncated queues, and is not 0 by its form alone. The
// markings in which it is not may then all lie outside the bounds.
func (t *truncation) joint(term *firing.Term) bool {
	read := 0
	for _, q := range t.queues {
		if q.reached && slices.Contains(term.X.Reads, q.slot) {
			read++
		}
	}
	return read > 1 && term.Kind == firing.Mean && !expr.Bound(term.X.Node, func(int) expr.Interval { return expr.Interval{High: firing.Unlimited} }).IsFalse()
}
