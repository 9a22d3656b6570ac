// Package check finds what a modeller wants to know before trusting a net: its bounds, invariants,
// choices, idle transitions, deadlocks and timeless traps.
//
// It claims only what it has proved under the net's own timing, and says where it could not tell.
package check

import (
	"context"
	"fmt"
	"math"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/marking"
	"github.com/tpn/tpn/petri"
)

// Options adjust [Run]. The zero value gives the defaults.
type Options struct {
	// MaxStates is the most states that a search may meet. The default is 20 million, but less for
	// a net that has many transitions or looks unbounded, so that the answer comes in seconds.
	MaxStates int
	// Progress is told how many states have been met. The total is always 0.
	Progress func(stage string, done, total int64)
}

// The default limits, in states.
const (
	mostStates   = 20_000_000
	risingStates = 2_000_000 // while a place with no known limit keeps filling
	fewStates    = 200_000   // for a net proved unbounded, and the least for any net
	// statesTimesSteps lowers the limit for a net with many steps, whose states cost more.
	statesTimesSteps = 1_000_000_000
)

func (o Options) budget(n *structure) budget {
	b := budget{bytes: 2 << 30}
	if o.MaxStates > 0 {
		b.states = min(o.MaxStates, marking.MaxLen-1)
		b.grown, b.rising, b.work = math.MaxInt, math.MaxInt, math.MaxInt64
	} else {
		b.states = max(fewStates, min(mostStates, statesTimesSteps/max(len(n.Steps), 1)/fewStates*fewStates))
		b.grown, b.rising, b.work = fewStates, risingStates, 100_000_000+80*int64(b.states)
	}
	b.limit = halt(fmt.Sprintf("it reached the limit of %d states; raise --max-states to go on", b.states))
	return b
}

// aside is the budget of a search that only sharpens the answers of another.
func (b budget) aside(states int) budget {
	if b.rising != math.MaxInt {
		b.states, b.grown, b.work = min(b.states, states), fewStates/4, min(b.work, 60*int64(states))
	}
	return b
}

// Run checks a program. The error is a fault that shows in a marking that the net can reach, such
// as a negative rate. If the context ends, the report has what is known by then.
//
// Up to three graphs are searched. If all delays are constant, that of the timed states is exact.
// Otherwise, or if that is too large, the graph of markings has every run of the net, and perhaps
// more. If that has no end either, a graph in which large counts are just "many" settles the rest.
func Run(ctx context.Context, program *petri.Program, options Options) (Report, error) {
	code := firing.Of(program)
	invariants, complete := placeInvariants(ctx, code)
	n := newStructure(code, invariants)
	r := Report{
		Model:                code.Name,
		Timing:               code.Timing,
		PlaceInvariants:      Invariants{List: []Invariant{}, Complete: complete},
		TransitionInvariants: transitionInvariants(ctx, code),
		Choices:              n.choices(invariants),
		Warnings:             append([]string{}, code.Warnings...),
	}
	for _, inv := range invariants {
		r.PlaceInvariants.List = append(r.PlaceInvariants.List, Invariant{named(inv.weights, n.names), &inv.total})
	}
	k := newKnowledge(n)
	var err error
	if r.Graph, err = k.search(ctx, options); err != nil {
		return Report{}, err
	}
	k.fill(&r)
	return r, nil
}

func (k *knowledge) search(ctx context.Context, options Options) (Graph, error) {
	b := options.budget(k.structure)
	explore := func(stage string, r rule, b budget, a *abstraction) (Graph, error) {
		e := newExplorer(k.structure, r, b)
		e.abstract, e.progress = a, func(states int) {
			if options.Progress != nil {
				options.Progress(stage, int64(states), 0)
			}
		}
		if err := e.run(ctx); err != nil {
			return Graph{}, err
		}
		k.learn(e)
		return e.graph, nil
	}
	if t := newTimed(k.structure); t != nil && k.Timing != "" {
		if g, err := explore("timed states", t, b.aside(risingStates/4), nil); err != nil || g.Complete || ctx.Err() != nil {
			return g, err
		}
		if len(k.growth) > 0 {
			b = b.aside(fewStates / 4)
			b.limit = errUnbounded
		}
	}
	g, err := explore("markings", &untimed{structure: k.structure}, b, nil)
	if err != nil || g.Complete || ctx.Err() != nil {
		return g, err
	}
	if a := newAbstraction(k); a.capsAny() && k.Width <= widestAbstraction {
		_, err = explore("classes of markings", &untimed{structure: k.structure}, b.aside(2*fewStates), a)
	}
	return g, err
}
