// Package evaluate computes the terms of a program, and the results for its places and transitions,
// on one graph.
package evaluate

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// Problem is what is asked of a net.
type Problem struct {
	*work.Job
	Code      *firing.Program
	Tolerance float64 // the relative error aimed at in each measure
	Shown     []int32 // the slots whose distributions are wanted
	// NoLongRun means that the long run is left out, which no term may then need.
	NoLongRun bool
	Explore   statespace.Options
	// FewStates, if above 0, is a lower limit on the net's own graph. Those that follow a token keep the usual.
	FewStates int
	Guess     []float64 // the [Answer.Guess] of a like net, or nil
}

// stage is the part of the solver that computes a kind of term.
type stage uint8

const (
	untaught stage = iota
	longRunStage
	transientStage
	delayStage
)

// stages lists the kinds of term that the solver has been taught. Any other is refused by name.
var stages = map[firing.TermKind]stage{
	firing.Mean: longRunStage, firing.Inflow: longRunStage, firing.Throughput: longRunStage,
	firing.At: transientStage, firing.Within: transientStage, firing.Integral: transientStage, firing.Fired: transientStage,
	firing.TimeTo:   transientStage,
	firing.Quantile: delayStage, firing.Exceeds: delayStage, firing.Stay: delayStage,
}

// OnlyTransient reports whether there are terms, and none of them needs the long run.
func (p *Problem) OnlyTransient() bool {
	return len(p.Code.Terms) > 0 && p.Shown == nil && !slices.ContainsFunc(p.Code.Terms, func(t firing.Term) bool {
		return stages[t.Kind] != transientStage
	})
}

// Graph explores under the present options, and changes those that prove not to suit the net.
func (p *Problem) Graph() (*statespace.Graph, error) {
	// firstCut leaves out of an endless instant far less than the usual tolerance could show.
	const usualTolerance, firstCut = 1e-8, 1e-7
	for {
		g, err := p.explore()
		_, noMethod := errors.AsType[*statespace.NoMethodError](err)
		switch {
		case errors.Is(err, statespace.ErrNeedsCut):
			p.Explore.Cut = min(p.Tolerance, usualTolerance) * firstCut
		case noMethod && g.LongErlang():
			p.Explore.MostPhases = math.MaxInt32
		default:
			return g, err
		}
	}
}

// explore builds one graph. Its work is counted as it goes, and covers the later passes over it.
func (p *Problem) explore() (*statespace.Graph, error) {
	const perState, perSlot, perEdge, perInstant = 150, 4, 60, 500
	opt, counted, edgeWork := p.Explore, 0, float64(perEdge)
	if slices.ContainsFunc(p.Code.Steps, func(s firing.Step) bool { return !s.Timed() }) {
		edgeWork += perInstant
	}
	opt.MaxStates = cmp.Or(p.FewStates, opt.MaxStates)
	count := func(states int) {
		p.Spend(float64((states - counted) * (perState + perSlot*p.Code.Slots)))
		counted = states
	}
	opt.Progress = func(states int) {
		count(states)
		p.Progress("states found", int64(states), 0)
	}
	// In a wide net an edge also costs an operation for each slot, and one state may have thousands.
	left := p.Left()
	opt.Foresee = func(edges float64) error {
		if edges*(edgeWork+float64(p.Code.Width)) > left {
			return work.ErrTooMuch
		}
		return nil
	}
	g, err := statespace.Explore(p.Ctx, p.Code, opt)
	if err != nil {
		// How far it got before an error depends on the threads, which the count must not.
		if tooMany, ok := errors.AsType[*statespace.TooManyStatesError](err); ok && tooMany.States >= opt.MaxStates {
			count(opt.MaxStates)
		} else if p.Ctx.Err() == nil {
			count(0)
		}
		return g, err
	}
	count(g.Len())
	if g.Periods {
		edgeWork = perEdge + perInstant
	}
	p.Spend(edgeWork * float64(g.Rates.Edges()))
	return g, p.Ctx.Err()
}

// No iteration gets below leastError, for rounding.
const leastError = 1e-14

// Solve computes every term and result on a graph, each to about the given relative error.
func (p *Problem) Solve(g *statespace.Graph, tolerance float64) (*Answer, error) {
	a := NewAnswer(p.Code)
	a.Run = solver.Solution{States: g.Len(), Edges: g.Rates.Edges(), Method: ProcessOf(g)}
	for i, t := range p.Code.Terms {
		if stages[t.Kind] == untaught {
			p.Refuse(a, i, "the exact solver has no method for this function")
		}
	}
	if method, err := p.addTransients(a, g, tolerance); err != nil || p.NoLongRun {
		if method != "" {
			a.Run.Method += ", " + method
		}
		return a, cmp.Or(err, p.Ctx.Err())
	}
	var guess []float64
	if len(p.Guess) == g.Len() {
		guess = p.Guess
	}
	o, err := p.addLongRunAndDelays(a, g, tolerance, guess)
	if err != nil {
		return nil, err
	}
	// A measure that subtracts, or raises to a power, magnifies the error of its terms. And a second
	// solution prefers elimination, whose floor is lower.
	again := 0.0
	if miss := p.worstMiss(a); miss > 1 && g.Overflows == nil && o.Err/miss > leastError {
		again = o.Err / miss / 2
	} else if !g.Regenerative && guess == nil && slices.ContainsFunc(p.Measures(a), p.nearFloor) {
		again = tolerance
	}
	if again > 0 && o.Guess != nil && o.Err <= tolerance {
		if o, err = p.addLongRunAndDelays(a, g, again, o.Guess); err != nil {
			return nil, err
		}
	}
	a.Run.Method, a.Run.Error, a.Guess = a.Run.Method+", "+o.Method, o.Err, o.Guess
	for _, slot := range p.Shown {
		a.Distributions = append(a.Distributions, distribution(g, o, slot))
	}
	return a, cmp.Or(p.addBounds(a, g, o), p.Ctx.Err())
}

// MarkovChain is what [ProcessOf] calls a graph with exponential clocks alone.
const MarkovChain = "Markov chain"

// ProcessOf names the kind of stochastic process that a graph describes.
func ProcessOf(g *statespace.Graph) string {
	switch {
	case g.Regenerative:
		return "Markov regenerative process"
	case g.Periods:
		return "semi-Markov process"
	}
	return MarkovChain
}
