// Package truncate solves a net whose places may have no bound, on wider and wider parts of its graph.
package truncate

import (
	"errors"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/evaluate"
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
			if err := t.lookFar(); err != nil {
				return nil, err
			}
			t.best.Warn("the truncated graph could not be widened until all results had settled; tpn simulate needs no truncation")
			t.admit(t.best)
			return t.best, nil
		case err != nil:
			return nil, err
		}
	}
}

// Again solves a net on the one truncation that served for the answer to a like net. The errors leave
// out that of the truncation.
func Again(p *evaluate.Problem, like *evaluate.Answer) (*evaluate.Answer, error) {
	p.Explore.Room, p.Explore.Cut = like.Room, like.Cut
	g, err := p.Graph()
	if err != nil {
		return nil, err
	}
	return p.Solve(g, p.Tolerance/roundShare)
}

// RatioShare divides the tolerance among the terms of a measure: a ratio has the errors of two.
const RatioShare = 2.2

var errSettled = errors.New("the results have settled")

// graph explores the graph of the next round.
func (t *truncation) graph() (g *statespace.Graph, err error) {
	t.Explore.Room, t.Explore.Doubling, t.roundBegan = t.rooms(), t.rounds == 0, t.Spent()
	if t.rounds == 0 {
		return t.firstGraph()
	}
	err = t.withinBudget(func() (err error) {
		g, err = t.Graph()
		return err
	})
	return g, err
}

// firstGraph has the whole budget, since the graph may prove whole. With many queues it first tries
// the least rooms, at which it shows far sooner if the graph is hopeless.
func (t *truncation) firstGraph() (*statespace.Graph, error) {
	const manyQueues = 5
	if len(t.queues) >= manyQueues {
		for _, q := range t.queues {
			t.Explore.Room[q.slot] = min(q.room, max(q.netHorizon, 1))
		}
		if g, err := t.Graph(); err != nil || g.Overflows == nil {
			return g, err
		}
		t.Explore.Room = t.rooms()
	}
	return t.Graph()
}

// lookFar checks the drift of the queues, once, if the long run is wanted.
func (t *truncation) lookFar() error {
	if t.driftChecked || t.NoLongRun {
		return nil
	}
	t.driftChecked = true
	return t.checkDrift()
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

func (t *truncation) workLeft() float64 { return t.mostWork - (t.Spent() - t.began) }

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
	if a.Room, a.Cut = t.Explore.Room, t.Explore.Cut; t.rounds == 0 {
		most := append(g.Most(), make([]int32, t.Code.Slots-t.Code.Width)...)
		if err := t.mostClocks(g, most); err != nil {
			return err
		}
		findHorizons(t.Code, t.queues, most, most)
	}
	miss := math.Inf(1)
	if t.observe(g, a) && t.last != nil && !t.last.Surveyed && !a.Surveyed {
		const shortRounds = 8 // after which a term that is still 0 stays imprecise
		if t.best, miss = t.compare(a, g); a.Short && t.rounds < shortRounds {
			miss = math.Inf(1)
		} else if miss <= 1 && t.complete(g) {
			if err := t.lookFar(); err != nil {
				return err
			} else if t.complete(g) {
				return errSettled
			}
		}
	}
	if t.beforeLast, t.last = t.last, a; t.beforeLast != nil && t.beforeLast.Surveyed {
		t.beforeLast = nil
	}
	defer t.keepAbreast(g)
	return t.widen(g, miss)
}

// keepAbreast widens a queue that came up to its bound without passing it as much as any other. It
// may have been held back only by that other, as where arrivals join the shorter of two.
func (t *truncation) keepAbreast(g *statespace.Graph) {
	step := int32(0)
	for _, q := range t.queues {
		step = max(step, q.room-q.wasRoom)
	}
	most := g.Most()
	for _, q := range t.queues {
		if !q.reached && most[q.slot] == q.bound {
			q.room += min(step, firing.Unlimited/2-q.room)
		}
	}
}

// mostClocks raises the slots past the state to the most clocks that each race runs, if a term reads any.
func (t *truncation) mostClocks(g *statespace.Graph, most []int32) error {
	if !slices.ContainsFunc(t.Code.Terms, func(term firing.Term) bool {
		return !term.Linear && slices.ContainsFunc(term.X.Reads, func(slot int32) bool { return int(slot) >= t.Code.Width })
	}) {
		return nil
	}
	return g.Each(t.Ctx, func(_ int, m []int32) {
		for slot := t.Code.Width; slot < len(most); slot++ {
			most[slot] = max(most[slot], m[slot])
		}
	})
}

// heavyTailed reports whether a delay lacks some moments, so that a mean may settle slowly or never.
func (t *truncation) heavyTailed() bool {
	return !t.NoLongRun && slices.ContainsFunc(t.Code.Steps, func(s firing.Step) bool { return s.Delay != nil && s.Delay.Kind == dist.Pareto })
}
