package evaluate

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// RoughTolerance serves a solution that only guides the widening of bounds.
const RoughTolerance = 1e-4

// addBounds notes the bounds that were reached, and their leaks in the long run.
func (p *Problem) addBounds(a *Answer, g *statespace.Graph, o *occupancy.Occupancy) error {
	if g.Overflows == nil {
		return nil
	}
	a.Leaks.AddAt(g, o.Time)
	if err := p.addTails(a, g, o); err != nil {
		return err
	}
	most := g.Most()
	for _, slot := range occupancy.Reached(g) {
		bound := solver.Truncation{Place: p.Code.SlotName(slot), Bound: int(most[slot])}
		for i, share := range o.Time {
			if g.Count(i, slot) == most[slot] {
				bound.Edge += share
			}
		}
		a.Run.Truncated = append(a.Run.Truncated, bound)
	}
	if !slices.ContainsFunc(g.Overflows, func(f statespace.Overflow) bool { return !o.Possible(int(f.State)) }) {
		return nil
	}
	// A bound that only transient states reach still matters: past it, a population that the
	// truncated graph dooms to die out may grow for ever.
	recurrent := make([]bool, g.Len())
	for i := range recurrent {
		recurrent[i] = o.Possible(i)
	}
	before, err := p.until(g, recurrent, RoughTolerance)
	if err == nil {
		a.Leaks.AddOver(g, before.Time)
	}
	return err
}

// addTails notes the tails of the means that are not linear. One such as 1.9^q settles far more
// slowly than the leak falls, or never.
func (p *Problem) addTails(a *Answer, g *statespace.Graph, o *occupancy.Occupancy) error {
	curved := func(t firing.Term) bool { return t.Kind == firing.Mean && !t.Linear && !t.Condition }
	if !slices.ContainsFunc(p.Code.Terms, curved) {
		return nil
	}
	a.Tails = make([]float64, len(p.Code.Terms))
	overflows := g.Overflows
	return g.Each(p.Ctx, func(i int, m []int32) {
		for ; len(overflows) > 0 && int(overflows[0].State) == i; overflows = overflows[1:] {
			for k, t := range p.Code.Terms {
				if curved(t) && o.Time[i] > 0 {
					a.Tails[k] += o.Time[i] * overflows[0].Probability * math.Abs(t.X.At(m))
				}
			}
		}
	})
}
