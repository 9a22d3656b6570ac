// Package check finds what a modeller wants to know before trusting a net: its bounds, invariants,
// choices, idle transitions, deadlocks and timeless traps.
//
// It claims only what it has proved under the net's own timing, and says where it could not tell.
package check

import (
	"context"
	"fmt"
	"math"
	"math/big"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/marking"
	"github.com/tpn/tpn/internal/sys/memory"
	"github.com/tpn/tpn/petri"
)

// Options adjust [Run]. The zero value gives the defaults.
type Options struct {
	// MaxStates is the most states that a search may meet. The default is 20 million, but less for
	// a net that has many transitions or looks unbounded, so that the answer comes in seconds. A
	// decision diagram, which does not meet states one by one, is tried unless it is 50,000 or less.
	MaxStates int
	// Progress is told how many states have been met, with a total of 0, or else how much of its
	// allowance of work a decision diagram has used.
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

// mostBytes is the most memory that a search takes, however much there is.
const mostBytes = 2 << 30

func (o Options) budget(n *subject) budget {
	// The stores double as they grow, and the garbage collector needs room too.
	b := budget{bytes: min(mostBytes, memory.Available()/4)}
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
// as a negative rate, or says that memory ran short. If the context ends, the report has what is known by then.
//
// Up to three graphs are searched. If all delays are constant, that of the timed states is exact.
// Otherwise, or if that is too large, the graph of markings has every run of the net, and perhaps
// more. If that has no end either, a graph in which large counts are just "many" settles the rest.
// The graph of markings is held as a decision diagram where it is large and the net suits one.
func Run(ctx context.Context, program *petri.Program, options Options) (Report, error) {
	code := firing.Of(program).Bare()
	n, err := newSubject(ctx, code)
	if err != nil {
		return Report{}, err
	}
	r := Report{
		Model:                code.Name,
		Timing:               code.Timing,
		PlaceInvariants:      n.placeInvariants(),
		TransitionInvariants: n.transitionInvariants(ctx),
		Choices:              n.choices(),
		Warnings:             append([]string{}, code.Warnings...),
	}
	k := newKnowledge(n)
	if r.Graph, err = k.search(ctx, options); err != nil {
		return Report{}, err
	}
	if g := &r.Graph; g.Complete && g.Counts == (Counts{}) {
		g.setCounts(big.NewInt(g.Tangible), big.NewInt(g.Vanishing), big.NewInt(g.Firings), big.NewInt(g.Dead))
	}
	k.fill(&r)
	return r, nil
}

func (k *knowledge) search(ctx context.Context, options Options) (Graph, error) {
	b := options.budget(k.subject)
	explore := func(stage string, r rule, b budget, a *abstraction) (Graph, error) {
		e, err := k.explore(ctx, options, stage, r, b, a)
		if err != nil {
			return Graph{}, err
		}
		k.learn(e)
		return e.graph, nil
	}
	if t := newTimed(k.subject); t != nil && k.Timing != "" {
		if g, err := explore("timed states", t, b.aside(risingStates/4), nil); err != nil || g.Complete || ctx.Err() != nil {
			return g, err
		}
		if len(k.growth) > 0 {
			b = b.aside(fewStates / 4)
			b.limit = errUnbounded
		}
	}
	if g, err := k.searchAsDiagram(ctx, options, b); err != nil || g.States > 0 {
		return g, err
	}
	g, err := explore("markings", &untimed{subject: k.subject}, b, nil)
	if err != nil || g.Complete || ctx.Err() != nil {
		return g, err
	}
	if g.Stopped == string(errMemory) && b.bytes < mostBytes {
		return g, fmt.Errorf("%stoo many states: stopped after %d, as more would not fit in the memory available; make the model smaller, or give a lower --max-states for what a shorter search can tell",
			firing.Where(k.File, 0), g.States)
	}
	if a := newAbstraction(k); a.capsAny() && k.Lines == nil && k.Width <= widestAbstraction {
		_, err = explore("classes of markings", &untimed{subject: k.subject}, b.aside(2*fewStates), a)
	}
	return g, err
}

// explore searches a graph state by state.
func (k *knowledge) explore(ctx context.Context, options Options, stage string, r rule, b budget, a *abstraction) (*explorer, error) {
	e := newExplorer(k.subject, r, b)
	e.abstract, e.progress = a, func(states int) {
		if options.Progress != nil {
			options.Progress(stage, int64(states), 0)
		}
	}
	return e, e.run(ctx)
}
