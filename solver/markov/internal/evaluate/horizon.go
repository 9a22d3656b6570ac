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
	"github.com/tpn/tpn/solver/markov/internal/transient"
)

// addTransients sets the terms that look at the net from time 0 on.
func (p *Problem) addTransients(a *Answer, g *statespace.Graph, tolerance float64) error {
	var last *occupancy.Occupancy // terms often share a time
	lastTime := math.NaN()
	for i := range p.Code.Terms {
		var err error
		t := &p.Code.Terms[i]
		switch t.Kind {
		case firing.TimeTo:
			a.Terms[i], err = p.timeTo(a, g, t, tolerance)
		case firing.At:
			if t.Arg != lastTime {
				if last, err = transient.At(p.Job, g, t.Arg, tolerance); err != nil {
					lastTime = math.NaN()
					break
				}
				lastTime = t.Arg
				a.Leaks.AddAt(g, last.Time)
			}
			var value, bound float64
			value, bound, err = last.Expectation(p.Ctx, g, &t.X)
			a.Terms[i] = Estimate(value, bound)
		}
		if slices.Contains([]error{transient.ErrGeneralClocks, transient.ErrLongTimeline, chain.ErrTooStiff}, err) {
			p.Refuse(a, i, err.Error())
		} else if err != nil {
			return err
		}
	}
	return nil
}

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
	stop := make([]bool, g.Len())
	err := g.Each(p.Ctx, func(i int, m []int32) {
		x := t.X.At(m)
		stop[i] = x != 0 && !math.IsNaN(x)
	})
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
