// Package statespace builds the tangible state graph of a program.
//
// A state is a tangible marking together with its clocks that are not memoryless: the phases left
// of an Erlang or hyperexponential delay, the time left of a constant one, or the law of another.
// Vanishing markings are removed as they are met, an instant at a time.
//
// The clocks that are not exponential set a state's period, which lasts until the first of them
// expires. An exponential event may let all of them run on, or stop all of them. Either way the
// start of each period is a regeneration point, and the times left are as of that point. So one
// graph describes a Markov chain, a semi-Markov process or a Markov regenerative process, and a
// net that is none of these gives a [NoMethodError].
package statespace

import (
	"context"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/marking"
)

// Graph is a tangible state graph. States are numbered breadth first, at any number of threads.
type Graph struct {
	Code    *firing.Program
	Initial []chain.Mass
	// Rates has every edge. The end of a period has its probability over the mean period, so
	// unless the graph is Regenerative, this chain spends the same time in each state as the net.
	Rates *chain.Matrix
	// Periods means that some state has a period, and Regenerative that an exponential event can
	// change the state during one. Exponential means that there is any exponential event.
	Periods, Regenerative, Exponential bool

	// Overflows lists the events that would have taken a slot past its bound, by rising state.
	Overflows []Overflow
	// Bounds are the bounds that were in force, or nil.
	Bounds []int32
	// Cut means that some instant had paths too unlikely to follow.
	Cut bool
	// Error is the relative error of the rates, from solving loops of vanishing markings.
	Error float64

	rules     *rules
	table     *marking.Table
	timers    *timers
	schedules *schedules
	cut       float64
	threads   int
	moves     []Move
	moveEnds  []int
}

// Kind says what a Move does to the period.
type Kind uint8

// The kinds of move.
const (
	Restart  Kind = iota // an exponential event, after which a new period begins, or none
	Continue             // an exponential event during a period, which goes on
	Expire               // the end of the period
)

// Move is an edge as the regenerative method needs it. It may lead back to its own state.
type Move struct {
	Rate float64 // for Expire, a probability
	To   int32
	Kind Kind
}

// Overflow is an event that was turned back at the bound of a slot.
type Overflow struct {
	State, Slot int32
	Probability float64 // of passing the bound, given the event
	Rate        float64
}

// Len is the number of states.
func (g *Graph) Len() int { return g.table.Len() }

// Count is a slot of the marking of state i.
func (g *Graph) Count(i int, slot int32) int32 { return g.table.Count(i, slot) }

// Most gives the largest count in each slot of the marking.
func (g *Graph) Most() []int32 {
	most, m := make([]int32, g.Code.Width), make([]int32, g.Code.Width+1)
	for i := range g.Len() {
		g.table.Get(i, m)
		for slot := range most {
			most[slot] = max(most[slot], m[slot])
		}
	}
	return most
}

func (g *Graph) scheduleOf(i int) *schedule {
	if !g.rules.delayed {
		return idle
	}
	return g.schedules.get(g.table.Count(i, int32(g.Code.Width)))
}

// Clocks gives the clocks of state i that are not memoryless. The result is read-only.
func (g *Graph) Clocks(i int) []Clock { return g.scheduleOf(i).clocks }

// Period is the law of the period of state i, or nil if only exponential clocks run there.
func (g *Graph) Period(i int) *Timer { return g.scheduleOf(i).period }

// Moves gives the edges out of state i, in a graph that has Periods. The result is read-only.
func (g *Graph) Moves(i int) []Move { return g.moves[g.moveEnds[i]:g.moveEnds[i+1]] }

// LongErlang reports whether a larger [Options.MostPhases] would have expanded another delay.
func (g *Graph) LongErlang() bool { return g.timers.longErlang.Load() }

// Each calls visit with all the slots of each state in turn, race clocks too.
func (g *Graph) Each(ctx context.Context, visit func(i int, m []int32)) error {
	w := g.newWalker(ctx)
	for i := range g.Len() {
		if i%chunkStates == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := w.load(i); err != nil {
			return err
		}
		visit(i, w.state)
	}
	return nil
}

// Edge is one outcome of one event, with the steps that begin it.
type Edge struct {
	Move
	Steps []int32
}

// Edges lists the edges out of state i by event. The graph must have kept its index, and have no
// overflow. Edges is not safe for concurrent use.
func (g *Graph) Edges(ctx context.Context, i int) ([]Edge, error) {
	w := g.newWalker(ctx)
	if err := w.load(i); err != nil {
		return nil, err
	}
	var edges []Edge
	for _, e := range w.events {
		steps, rate := []int32{e.step}, e.rate
		if e.step == expiry {
			steps, rate = nil, 1
			for _, c := range w.schedule.clocks {
				if c.general() && c.Timer == w.schedule.period {
					steps = append(steps, c.Step)
				}
			}
		}
		err := w.outcomes(e, func(m []int32, p float64, kind Kind) {
			to, _ := g.table.Find(m)
			edges = append(edges, Edge{Move{rate * p, int32(to), kind}, steps})
		})
		if err != nil {
			return nil, err
		}
	}
	return edges, nil
}

// Handle lets a public type carry a Graph that only this module can open: embed it, and pass the
// outer value to [Of].
type Handle struct{ g *Graph }

// Wrap makes a Handle.
func Wrap(g *Graph) Handle { return Handle{g} }

func (h Handle) graph() *Graph { return h.g }

// Of opens a *reachability.Graph.
func Of(h interface{ graph() *Graph }) *Graph { return h.graph() }
