package evaluate

import (
	"errors"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/regenerative"
)

// until gives the expected time in each state before the net first enters one that is marked in
// stop. The error is chain.ErrNotCertain if it may never do so.
func (p *Problem) until(g *statespace.Graph, stop []bool, tolerance float64) (*occupancy.Occupancy, error) {
	if g.Regenerative {
		return regenerative.Until(p.Job, g, stop, tolerance)
	}
	return occupancy.Of(chain.Sojourn(p.Ctx, g.Rates, g.Initial, func(i int) bool { return stop[i] }, p.ChainOptions(tolerance, nil)))
}

// longestTime is the longest mean time whose inverse is well clear of underflow.
const longestTime = 1e290

func (p *Problem) timeTo(a *Answer, g *statespace.Graph, t *firing.Term, tolerance float64) (solver.Estimate, error) {
	stop, err := p.holds(a, g, t)
	if err != nil {
		return solver.Estimate{}, err
	}
	o, err := p.until(g, stop, tolerance)
	if errors.Is(err, chain.ErrNotCertain) {
		return solver.None(solver.Undefined), nil
	} else if err != nil {
		return solver.Estimate{}, err
	}
	a.Leaks.AddOver(g, o.Time)
	value, bound, err := o.Expectation(p.Ctx, g, &firing.Value{Const: 1})
	if value > longestTime || bound >= value && value > 0 {
		a.Warn("%s%s is unavailable: it is too long to compute with, or did not converge", firing.Where(p.Code.File, t.Line), t.Text)
		return solver.None(solver.Unavailable), err
	}
	return Estimate(value, bound+10*g.Error*value), err
}

// holds marks the states in which the condition of a term holds. It warns if the condition can
// pass unnoticed before then, in a marking that lasts no time.
func (p *Problem) holds(a *Answer, g *statespace.Graph, t *firing.Term) ([]bool, error) {
	holds := make([]bool, g.Len())
	err := g.Each(p.Ctx, func(i int, m []int32) { holds[i] = math.Abs(t.X.At(m)) > 0 })
	if err != nil || slices.ContainsFunc(t.X.Reads, p.Code.Hidden) {
		return holds, err
	}
	glimpsed, err := g.Glimpsed(p.Ctx, &t.X, holds)
	if glimpsed {
		a.Warn("%s%s counts only markings that last some time, but its condition can hold before then in one that lasts none; put the condition in ever(...) to count that too",
			firing.Where(p.Code.File, t.Line), t.Text)
	}
	return holds, err
}
