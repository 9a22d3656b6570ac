// Package reachability gives the graph of the tangible states of a net. Its subpackage check finds
// structural facts, such as bounds, invariants and deadlocks.
package reachability

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/petri"
)

// TooManyStatesError means that a graph passed its limit of states, or would not fit in memory.
// Its field States has the count reached, and Grown the places that grew most.
type TooManyStatesError = statespace.TooManyStatesError

// Graph is the graph of the tangible states of a net, numbered from 0 in breadth-first order.
// A state is a marking in which time passes, with what is known of its non-exponential clocks.
// Vanishing markings have been removed. A Graph is not safe for concurrent use.
type Graph struct{ graphHandle }

type graphHandle = statespace.Handle

// Start is the probability of a state at time 0.
type Start struct {
	State       int
	Probability float64
}

// Count is the tokens in a place, or the occurrences in progress of a holding transition.
type Count struct {
	Name  string
	Count int
}

// Clock stands for Count equal clocks of a transition that is not exponential.
type Clock struct {
	Transition string
	Count      int
	Left       string // such as "2 phases", "1.5" or "uniform(1, 2)"
	Paused     bool
}

// Edge is one outcome of an event. It may lead back to its own state.
type Edge struct {
	To          int
	Transitions []string // whose clocks expire, or end a phase
	// An exponential event has a Rate above 0. Otherwise the clocks expire After that mean time,
	// and this outcome has the given Probability.
	Rate, After, Probability float64
}

// Tangible builds the whole graph of a program. It truncates nothing, so for an unbounded net the
// error is a [TooManyStatesError].
func Tangible(ctx context.Context, program *petri.Program, maxStates int) (*Graph, error) {
	opt := statespace.Options{MaxStates: maxStates, MostPhases: math.MaxInt32, KeepIndex: true}
	g, err := statespace.Explore(ctx, firing.Of(program).Bare(), opt)
	if errors.Is(err, statespace.ErrNeedsCut) {
		opt.Cut = 1e-30
		g, err = statespace.Explore(ctx, firing.Of(program).Bare(), opt)
	}
	if err != nil {
		return nil, err
	}
	return &Graph{statespace.Wrap(g)}, nil
}

// Len is the number of states.
func (g *Graph) Len() int { return statespace.Of(g).Len() }

// Initial gives the states at time 0, of which a vanishing initial marking can lead to several.
func (g *Graph) Initial() []Start {
	var starts []Start
	for _, m := range statespace.Of(g).Initial {
		starts = append(starts, Start{m.State, m.P})
	}
	return starts
}

// Marking gives the marked places of a state, and then its holding transitions in progress.
func (g *Graph) Marking(state int) []Count {
	space := statespace.Of(g)
	var counts []Count
	for slot := range int32(space.Code.Width) {
		if n := space.Count(state, slot); n > 0 && !space.Code.Hidden(slot) {
			counts = append(counts, Count{space.Code.SlotName(slot), int(n)})
		}
	}
	return counts
}

// Clocks gives the non-exponential clocks of a state. Where exponential events happen beside
// them, the time left is as of the last instant in which one of them started or expired.
func (g *Graph) Clocks(state int) []Clock {
	space := statespace.Of(g)
	var clocks []Clock
	for _, c := range space.Clocks(state) {
		clocks = append(clocks, Clock{space.Code.Steps[c.Step].Name(), int(c.Count), c.Timer.String(), c.Paused})
	}
	return clocks
}

// Edges gives the edges out of a state.
func (g *Graph) Edges(state int) []Edge {
	space := statespace.Of(g)
	found, _ := space.Edges(context.Background(), state) // exploration has met any fault already
	var edges []Edge
	for _, e := range found {
		edge := Edge{To: int(e.To), Rate: e.Rate}
		if e.Kind == statespace.Expire {
			edge.Rate, edge.After, edge.Probability = 0, space.Period(state).Law.Mean, e.Rate
		}
		for _, step := range slices.Compact(slices.Clone(e.Steps)) {
			edge.Transitions = append(edge.Transitions, space.Code.Steps[step].Name())
		}
		edges = append(edges, edge)
	}
	return edges
}
