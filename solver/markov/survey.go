package markov

import (
	"math"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/statespace"
)

// survey gives the leaks of a regenerative graph at a small part of the cost of solving it, if
// tokens plainly stay at some bound; otherwise it gives nil. It only guides the next round.
//
// It starts from the long run of the same net with exponential clocks. That net may be overloaded
// where the true one is not, so the true one then runs on for some periods. If it drains the
// bound, or only wanders away from it, four times the periods at least halve the leak.
func (j *job) survey(g *statespace.Graph) (leaks []float64, err error) {
	const periods, cut, steady, plainLeak = 24, 1e-6, 0.9, 1e-3
	near, err := chain.LongRun(j.ctx, g.Rates, g.Initial, j.chainOptions(roughTolerance, nil))
	if err != nil {
		return nil, err
	}
	p, err := j.newProcess(g, nil)
	if err != nil {
		return nil, err
	}
	for i, time := range near.P {
		if p.time[i] = time; g.Period(i) != nil {
			p.expiries[i] = time / g.Period(i).Law.Mean
		}
	}
	starts := make([]float64, g.Len())
	runOn := func(periods int) []float64 {
		for k := 0; k < periods && j.ctx.Err() == nil; k++ {
			// Half of the periods stay as they were, so that a periodic chain settles too.
			p.land(starts)
			p.follow(starts, cut, k == periods-1)
		}
		a, total := answer{leaks: make([]float64, j.code.Width)}, 0.0
		for _, time := range p.time {
			total += time
		}
		for i := range p.time {
			p.time[i], p.expiries[i], starts[i] = p.time[i]/total, p.expiries[i]/total, starts[i]/total
		}
		a.addLeaks(g, &occupancy{time: p.time}, false)
		return a.leaks
	}
	early := runOn(periods)
	leaks, worst := runOn(3*periods), 0
	for slot, leak := range leaks {
		if leak > leaks[worst] {
			worst = slot
		}
	}
	if !(leaks[worst] > math.Max(plainLeak, steady*early[worst])) {
		return nil, j.ctx.Err()
	}
	return leaks, j.ctx.Err()
}
