package evaluate

import (
	"math"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/regenerative"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// LongRun gives the long-run share of time in each state. The guess may be nil.
func LongRun(j *work.Job, g *statespace.Graph, tolerance float64, guess []float64) (*occupancy.Occupancy, error) {
	if g.Regenerative {
		return regenerative.LongRun(j, g, tolerance, guess)
	}
	return occupancy.Of(chain.LongRun(j.Ctx, g.Rates, g.Initial, j.ChainOptions(tolerance, guess)))
}

// addLongRun sets the estimates that are long-run averages.
func (p *Problem) addLongRun(a *Answer, g *statespace.Graph, tolerance float64, guess []float64) (*occupancy.Occupancy, error) {
	o, err := LongRun(p.Job, g, tolerance, guess)
	if err != nil {
		return nil, err
	}
	t, err := g.Tally(p.Ctx, o.Weights, func(done int) { p.Progress("measures", int64(done), int64(g.Len())) })
	if err != nil {
		return nil, err
	}
	faint, err := p.tallyFaint(g, o)
	if err != nil {
		return nil, err
	}
	p.setAverages(a, o, t, faint, o.Err+10*g.Error+occupancy.Roundoff*(8+math.Sqrt(float64(min(g.Len(), 4096)))))
	return o, nil
}

// setAverages turns a tally with a relative error, and that of the faint states, into estimates.
func (p *Problem) setAverages(a *Answer, o *occupancy.Occupancy, t, faint *statespace.Tally, relative float64) {
	at := func(i int, values, sizes, faint []float64) solver.Estimate {
		bound := 0.0
		if sizes[i] > 0 {
			bound = relative * sizes[i]
		}
		if faint != nil && faint[i] > 0 {
			bound += max(o.Floor, occupancy.Tiniest) * faint[i]
		}
		return Estimate(values[i], bound)
	}
	for i := range a.Slots {
		a.Slots[i] = at(i, t.Slots, t.Slots, faint.Slots)
	}
	for i := range a.Inflows {
		a.Inflows[i] = at(i, t.Inflows, t.Inflows, faint.Inflows)
	}
	for i := range a.Firings {
		a.Firings[i] = at(i, t.Firings, t.Firings, faint.Firings)
	}
	for i, term := range p.Code.Terms {
		if term.Kind == firing.Mean || term.Kind == firing.Inflow || term.Kind == firing.Throughput {
			if term.Condition && term.Kind == firing.Mean {
				t.Terms[i] = min(t.Terms[i], 1)
			}
			a.Terms[i] = at(i, t.Terms, t.Sizes, faint.Sizes)
		}
	}
}

// leastSure is the least share of time whose error is not the floor.
func leastSure(o *occupancy.Occupancy) float64 {
	return max(o.Floor, occupancy.Tiniest) / occupancy.Roundoff
}

// tallyFaint adds up, each with weight 1, the states so unlikely that their error is the floor.
// Its lists are nil if there is no such state.
func (p *Problem) tallyFaint(g *statespace.Graph, o *occupancy.Occupancy) (*statespace.Tally, error) {
	least := leastSure(o)
	faint := func(i int) (time, expiries float64) {
		if (o.Time[i] < least || o.Expiries != nil && o.Expiries[i] < least && g.Period(i) != nil) && o.Possible(i) {
			return 1, math.NaN()
		}
		return 0, 0
	}
	for i := range o.Time {
		if time, _ := faint(i); time > 0 {
			return g.Tally(p.Ctx, faint, nil)
		}
	}
	return &statespace.Tally{}, nil
}

func distribution(g *statespace.Graph, o *occupancy.Occupancy, slot int32) []solver.Estimate {
	var d []solver.Estimate
	for i, share := range o.Time {
		if !o.Possible(i) {
			continue
		}
		n := int(g.Count(i, slot))
		if n >= MostShown {
			return nil
		}
		for len(d) <= n {
			d = append(d, Estimate(0, 0))
		}
		d[n] = Estimate(min(1, d[n].Value+share), d[n].Error+(o.Err+16*occupancy.Roundoff)*share+o.Floor)
	}
	return d
}

// MostShown bounds the length of a distribution, which has an entry for every count from 0.
const MostShown = 5_000_000
