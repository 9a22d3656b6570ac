package regenerative

import (
	"math"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// Survey gives the leaks of a regenerative graph at a small part of the cost of solving it, if
// tokens plainly stay at some bound; otherwise it gives nil. It only guides the next round.
//
// It starts from the long run of the same net with exponential clocks. That net may be overloaded
// where the true one is not, so the true one then runs on for some periods. If it drains the
// bound, or only wanders away from it, four times the periods at least halve the leak.
func Survey(j *work.Job, g *statespace.Graph, tolerance float64) (leaks []float64, err error) {
	const (
		periods   = 24   // in the first run
		cut       = 1e-6 // of the series: two digits of a leak are enough
		steady    = 0.9  // a leak that keeps this share of itself in the second run is not draining
		plainLeak = 1e-3 // a smaller one may be too small for so rough a look
	)
	near, err := chain.LongRun(j.Ctx, g.Rates, g.Initial, j.ChainOptions(tolerance, nil))
	if err != nil {
		return nil, err
	}
	p, err := newProcess(j, g, nil)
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
		for k := 0; k < periods && j.Ctx.Err() == nil; k++ {
			// Half of the periods stay as they were, so that a periodic chain settles too.
			p.land(starts)
			p.follow(starts, cut, k == periods-1)
		}
		leaks, total := make(occupancy.Leaks, g.Code.Width), 0.0
		for _, time := range p.time {
			total += time
		}
		for i := range p.time {
			p.time[i], p.expiries[i], starts[i] = p.time[i]/total, p.expiries[i]/total, starts[i]/total
		}
		leaks.AddAt(g, p.time)
		return leaks
	}
	early := runOn(periods)
	leaks, worst := runOn(3*periods), 0
	for slot, leak := range leaks {
		if leak > leaks[worst] {
			worst = slot
		}
	}
	if !(leaks[worst] > math.Max(plainLeak, steady*early[worst])) {
		return nil, j.Ctx.Err()
	}
	return leaks, j.Ctx.Err()
}
