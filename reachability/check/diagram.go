package check

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/tpn/tpn/internal/diagram"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
)

// rounds give the search state by state and the decision diagram about the same time, first a
// little and then more. Either can be far quicker than the other, and the net does not tell which.
var rounds = []struct {
	states int
	work   int64
}{{50_000, 10_000_000}, {1_000_000, 250_000_000}}

// shortestUpTo is the most markings that are searched one by one only for the sake of the shortest
// ways to deadlocks and traps.
const shortestUpTo = 2_000_000

// searchAsDiagram gives the graph of markings, or the zero Graph if the net needs a full search
// state by state.
func (k *knowledge) searchAsDiagram(ctx context.Context, options Options, b budget) (Graph, error) {
	if !k.anyOrderOfClocks() || b.states <= rounds[0].states {
		return Graph{}, nil
	}
	for i, round := range rounds {
		short := b
		short.states, short.work = min(round.states, b.states), min(b.work, 100*int64(round.states))
		e, err := k.explore(ctx, options, "markings", &untimed{subject: k.subject}, short, nil)
		switch {
		case err != nil:
			return Graph{}, err
		case e.graph.Complete || ctx.Err() != nil:
			k.learn(e)
			return e.graph, nil
		case len(e.pumps) > 0:
			return Graph{}, nil
		}
		opt := diagram.Options{Work: round.work * int64(max(1, b.states/mostStates)), Bytes: b.bytes, Exclusive: exclusive(k.Invariants)}
		if i > 0 && e.anyRising() { // the diagram of an unbounded net would use up any allowance
			opt.Work /= 4
		}
		if options.Progress != nil {
			opt.Progress = func(work int64) { options.Progress("decision diagram", work, opt.Work) }
		}
		space, err := diagram.Reach(ctx, k.Program, opt)
		var census diagram.Census
		if err == nil {
			census, err = space.Census()
		}
		if fault, ok := errors.AsType[*diagram.FaultError](err); ok {
			return Graph{}, fmt.Errorf("%w\nthe net gets there by: %s", fault.Err, Describe(k.firings(fault.Way)))
		} else if err == nil {
			return k.learnDiagram(e, space, census, b), nil
		} else if ctx.Err() != nil {
			k.learn(e)
			e.graph.Stopped = string(errInterrupted)
			return e.graph, nil
		}
	}
	return Graph{}, nil
}

// exclusive gives sets of slots that hold at most one token in all: those of an invariant that each
// weigh over half its total.
func exclusive(invariants []structure.Invariant) (sets [][]int32) {
	for _, inv := range invariants {
		var set []int32
		for _, w := range inv.Weights {
			if w.Value > inv.Total/2 {
				set = append(set, w.Index)
			}
		}
		sets = append(sets, set)
	}
	return sets
}

// anyOrderOfClocks reports whether the clocks can expire in every order, and never at once.
func (k *knowledge) anyOrderOfClocks() bool {
	return !slices.ContainsFunc(k.clocking, func(t timing) bool { return t != timing{} })
}

// learnDiagram takes in a diagram, and a short search that has met the nearest markings. It gives
// the zero Graph if a full search is cheap and would find shorter ways.
func (k *knowledge) learnDiagram(e *explorer, space *diagram.Space, census diagram.Census, b budget) Graph {
	g := Graph{States: saturated(new(big.Int).Add(census.Tangible, census.Vanishing)), Complete: true, Exact: true}
	g.setCounts(census.Tangible, census.Vanishing, census.Firings, census.Dead)
	var traps []diagram.Trap
	var trapErr error
	if k.MayStall {
		traps, trapErr = space.Traps(witnessesKept)
	}
	deep := int64(len(e.dead)) < min(g.Dead, witnessesKept)
	if (deep || traps != nil || trapErr != nil) && g.States <= int64(min(shortestUpTo, b.states)) {
		return Graph{}
	}
	k.learn(e)
	for slot, most := range census.Most {
		k.reached[slot], k.Limits[slot] = int64(most), int64(most)
	}
	for i, fires := range census.Fires {
		k.fired[i], k.Idle[i] = fires, !fires
	}
	if k.deadlock.verdict = No; g.Dead > 0 {
		k.deadlock.verdict = Yes
	}
	if deep {
		k.addDeadlocks(space)
	}
	var witnesses []Witness
	for _, t := range traps {
		w := k.replay(t.Way)
		w.Transitions = k.transitionsOf(t.Steps)
		witnesses = append(witnesses, w)
	}
	k.trap.learn(witnesses, trapErr == nil, true)
	return g
}

// addDeadlocks adds to the nearest deadlocks some that the diagram finds.
func (k *knowledge) addDeadlocks(space *diagram.Space) {
	ways, err := space.Deadlocks(witnessesKept)
	slices.SortStableFunc(ways, func(a, b []int32) int { return len(a) - len(b) })
	list := &k.deadlock.witnesses
	for _, way := range ways {
		w := k.replay(way)
		if len(*list) < witnessesKept && !slices.ContainsFunc(*list, func(other Witness) bool { return slices.Equal(other.Marking, w.Marking) }) {
			*list = append(*list, w)
		}
	}
	if len(*list) == 0 {
		k.warnings = append(k.warnings, fmt.Sprintf("no way to a deadlock is shown, since %v", err))
	}
}

// replay gives the witness of steps that are known to fire.
func (n *subject) replay(steps []int32) Witness {
	w, m := Witness{Marking: []Term{}, Sequence: n.firings(steps), Certain: true}, slices.Clone(n.Initial)
	var scratch []firing.Change
	for _, step := range steps {
		_, _ = n.Steps[step].Fire(m, &scratch)
	}
	for slot, count := range m[:n.Width] {
		if count > 0 && !n.Hidden(int32(slot)) {
			w.Marking = append(w.Marking, Term{n.names[slot], int64(count)})
		}
	}
	return w
}
