// Package truncate solves a net whose places may have no bound, on wider and wider parts of its graph.
package truncate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov/internal/evaluate"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// Settle solves a net, of which the given slots may have no bound. If the graph has to be truncated,
// it solves wider and wider ones, for at most the given work.
//
// The difference between two of them is about the error of the narrower. Once every bound leaks
// at most a tenth of what it did, that difference is taken as the error of the wider.
func Settle(p *evaluate.Problem, slots []int32, mostWork float64) (*evaluate.Answer, error) {
	t := newTruncation(p, slots, mostWork)
	for {
		g, err := t.graph()
		if err == nil && g.Overflows == nil && !g.Cut {
			return p.Solve(g, p.Tolerance/RatioShare)
		}
		if err == nil {
			err = t.round(g)
		}
		_, tooMany := errors.AsType[*statespace.TooManyStatesError](err)
		_, tooWide := errors.AsType[*TooWideError](err)
		switch {
		case errors.Is(err, errSettled):
			t.admit(t.best)
			return t.best, nil
		case (tooMany || tooWide) && t.best != nil:
			t.best.Warn("the truncated graph could not be widened until all results had settled; tpn simulate needs no truncation")
			t.admit(t.best)
			return t.best, nil
		case err != nil:
			return nil, err
		}
	}
}

// RatioShare divides the tolerance among the terms of a measure: a ratio has the errors of two.
const RatioShare = 2.2

var errSettled = errors.New("the results have settled")

// graph explores the graph of the next round. The first may prove whole, so it has the whole budget.
func (t *truncation) graph() (g *statespace.Graph, err error) {
	t.Explore.Room, t.Explore.Doubling, t.roundBegan = t.rooms(), t.rounds == 0, t.Spent()
	if t.rounds == 0 {
		return t.Graph()
	}
	err = t.withinBudget(func() (err error) {
		g, err = t.Graph()
		return err
	})
	return g, err
}

// withinBudget runs a stage on what is left of the work allowed for truncated graphs.
func (t *truncation) withinBudget(stage func() error) error {
	whole := t.Job
	part := whole.Part(t.workLeft())
	defer part.Close()
	t.Job = part
	err := stage()
	if t.Job = whole; part.Exhausted() || errors.Is(err, work.ErrTooMuch) {
		return t.tooWide()
	}
	return err
}

func (t *truncation) workLeft() float64 { return t.deadline - t.Spent() }

// round solves a truncated graph, and sets the bounds of the next unless it gives errSettled.
func (t *truncation) round(g *statespace.Graph) error {
	var a *evaluate.Answer
	err := t.withinBudget(func() (err error) {
		a, err = t.solve(g)
		return err
	})
	if err != nil {
		return err
	}
	miss := math.Inf(1)
	if t.observe(g, a) && t.last != nil && !t.last.Surveyed && !a.Surveyed {
		const shortRounds = 8 // after which a term that is still 0 stays imprecise
		if t.best, miss = compare(t.Problem, a, t.last, g); a.Short && t.rounds < shortRounds {
			miss = math.Inf(1)
		} else if miss <= 1 && t.complete(g) {
			return errSettled
		}
	}
	t.last = a
	return t.widen(g, miss)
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
				t.Refuse(a, i, fmt.Sprintf("it looks at %q near %d, far past the %d that could be solved", name, horizon, q.bound))
			}
		}
	}
}
