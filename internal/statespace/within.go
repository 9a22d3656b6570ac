package statespace

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// Firings says how often a step fires, in the instants that events begin.
type Firings struct {
	AtStart float64 // in the instant at time 0
	// PerTime is for each unit of time in each state, and PerExpiry for each period that ends there.
	PerTime, PerExpiry []float64
}

// FiringsOf plays every event once more, to count the firings of a step state by state.
func (g *Graph) FiringsOf(ctx context.Context, step int32) (Firings, error) {
	w, counts := g.newWalker(ctx), make([]float64, g.rules.counters())
	f := Firings{PerTime: make([]float64, g.Len()), PerExpiry: make([]float64, g.Len())}
	fired := func() float64 {
		counts[step] = 0
		w.addCounts(counts, 1)
		return counts[step]
	}
	if err := w.begin(); err != nil {
		return f, err
	}
	f.AtStart = fired()
	for i := range g.Len() {
		if err := cmp.Or(ctx.Err(), w.load(i)); err != nil {
			return f, err
		}
		for _, e := range w.events {
			if e.step != expiry && w.quiet[e.step] {
				if e.step == step {
					f.PerTime[i] += e.rate
				}
			} else if err := w.play(e); err != nil {
				return f, err
			} else if e.step == expiry {
				f.PerExpiry[i] = fired()
			} else {
				f.PerTime[i] += fired() * e.rate
			}
		}
	}
	return f, nil
}

// Glimpsed reports whether a condition can hold in a vanishing marking, and no longer at the end of
// that instant, before the net has been in any of the states that holds marks.
func (g *Graph) Glimpsed(ctx context.Context, condition *firing.Value, holds []bool) (bool, error) {
	w, seen, open := g.newWalker(ctx), slices.Clone(holds), []int(nil)
	reach := func(i int) {
		if !seen[i] {
			seen[i], open = true, append(open, i)
		}
	}
	for _, m := range g.Initial {
		reach(m.State)
	}
	m := make([]int32, len(w.state))
	test := func(marking []int32) bool {
		copy(m, marking[:w.Width])
		counted := len(condition.Reads) == 0 || int(slices.Max(condition.Reads)) < w.Width || w.CountClocks(m) == nil
		return counted && math.Abs(condition.At(m)) > 0
	}
	if err := w.begin(); err != nil || w.glimpsed(w.Initial, test) {
		return err == nil, err
	}
	for k := 0; k < len(open); k++ {
		if err := cmp.Or(ctx.Err(), w.load(open[k])); err != nil {
			return false, err
		}
		for _, e := range w.events {
			if e.step != expiry && w.quiet[e.step] {
				continue
			}
			if err := w.play(e); err != nil || w.glimpsed(w.state, test) {
				return err == nil, err
			}
		}
		for j := range g.Rates.Row(open[k]) {
			reach(j)
		}
	}
	return false, nil
}

// glimpsed reports whether the instant just played from a marking has a way through a marking that
// passes the test to a tangible one that does not. It fires the steps of each link again.
func (w *walker) glimpsed(from []int32, test func([]int32) bool) bool {
	// fails marks the nodes that lead to such a tangible marking.
	fails := make([]bool, len(w.nodes))
	for changed := true; changed; {
		changed = false
		for i := len(w.nodes) - 1; i >= 0; i-- {
			n := &w.nodes[i]
			if !fails[i] && (n.tangible && !test(n.m) || slices.ContainsFunc(w.links[n.first:n.last], func(l link) bool { return fails[l.to] })) {
				fails[i], changed = true, true
			}
		}
	}
	along := func(from []int32, l link) bool {
		if !fails[l.to] {
			return false
		}
		copy(w.m, from[:w.Width])
		ending := false // holds that end together leave no marking between them
		for _, c := range w.log[l.first:l.last] {
			if int(c.counter) >= len(w.Steps) {
				continue
			}
			s := &w.Steps[c.counter]
			if !(ending && s.Kind == firing.End) && test(w.m) {
				return true
			}
			if _, err := s.Fire(w.m, &w.changes); err != nil || c.by != 1 { // a long run is logged only in sum
				return false
			}
			ending = s.Kind == firing.End
		}
		return false
	}
	if along(from, w.links[0]) {
		return true
	}
	for i := range w.nodes {
		n := &w.nodes[i]
		if slices.ContainsFunc(w.links[n.first:n.last], func(l link) bool { return along(n.m, l) }) {
			return true
		}
	}
	return false
}
