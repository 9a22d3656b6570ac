package markov

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/statespace"
)

// standIn is a Markov chain in which a period ends at a rate of its own in each state: its hazard
// there, the expiries over the time. With the true hazards, it spends the same time in each state
// as the process. A sweep of it costs a small part of a step of the embedded chain, and moves further.
type standIn struct {
	// The edges into state j are those from starts[j] to starts[j+1].
	starts []int32
	from   []int32
	rates  []float64
	shares []float64 // of the hazard, or 0 for an exponential event
	// A state is left at the rate steady + leaving·hazard.
	steady, leaving, hazard []float64
	stay, time              []float64
}

// leastTime keeps the sweeps clear of underflow, which is very slow.
const leastTime = 1e-280

// relax solves an embedded chain that has one closed class. Each step follows the periods to find
// the hazards, sweeps the stand-in, and sees where its periods begin. That step is not linear, so
// the answer must also stand still under the chain itself, or its error is infinite.
func (p *process) relax(class []uint32, opt chain.Options) (*chain.Solution, error) {
	const mostSteps, firstSweeps, sweeps = 1000, 50, 6
	c, begins := p.newStandIn(), p.beginnings()
	class = slices.DeleteFunc(class, func(i uint32) bool { return !begins[i] })
	all, next := make([]float64, p.g.Len()), make([]float64, p.g.Len())
	place := func(x []float64) {
		for k, i := range class {
			all[i] = x[k]
		}
	}
	sweep := func(x []float64, sweeps int) {
		c.setRates()
		for k := 0; k < sweeps && p.ctx.Err() == nil; k++ {
			c.sweep()
		}
		for i, time := range c.time {
			p.time[i], p.expiries[i] = time, time*c.hazard[i]
		}
		clear(next)
		p.land(next)
		for k, i := range class {
			x[k] = max(next[i], leastTime)
		}
	}
	x := make([]float64, len(class))
	if sweep(x, firstSweeps); opt.Guess != nil {
		for k, i := range class {
			x[k] = max(opt.Guess[i], leastTime)
		}
	}
	s, err := chain.FixedPoint(p.ctx, "Gauss-Seidel on hazards with Anderson acceleration", x, func(x []float64) {
		place(x)
		p.follow(all, p.cut, true)
		for i, time := range p.time {
			if c.time[i] = max(time, leastTime); p.period(i) != nil {
				c.hazard[i] = max(p.expiries[i], leastTime) / c.time[i]
			}
		}
		sweep(x, sweeps)
	}, mostSteps, opt)
	if err != nil {
		return nil, err
	}
	place(s.P)
	clear(next)
	p.step(next, all)
	for i, x := range all {
		if !(math.Abs(next[i]-x) <= (2*s.Error+1e-13)*x+s.Floor/roundoff) {
			s.Error = math.Inf(1)
		}
	}
	s.P = all
	return s, nil
}

// beginnings marks the states to which the end of a period leads.
func (p *process) beginnings() []bool {
	begins := make([]bool, p.g.Len())
	for _, m := range p.exits {
		begins[m.To] = true
	}
	return begins
}

func (p *process) newStandIn() *standIn {
	n := p.g.Len()
	c := &standIn{starts: make([]int32, n+2), time: slices.Repeat([]float64{1 / float64(n)}, n)}
	for _, vector := range []*[]float64{&c.steady, &c.leaving, &c.hazard, &c.stay} {
		*vector = make([]float64, n)
	}
	var moves []statespace.Move
	each := func(visit func(i int, m statespace.Move)) {
		for i := range n {
			moves = p.appendMoves(moves[:0], i)
			for _, m := range moves {
				if int(m.To) != i {
					visit(i, m)
				}
			}
		}
	}
	each(func(_ int, m statespace.Move) { c.starts[m.To+2]++ })
	for j := range n {
		c.starts[j+2] += c.starts[j+1]
		if period := p.period(j); period != nil {
			c.hazard[j] = 1 / period.Law.Mean
		}
	}
	edges := c.starts[n+1]
	c.from, c.rates, c.shares = make([]int32, edges), make([]float64, edges), make([]float64, edges)
	each(func(i int, m statespace.Move) {
		e := c.starts[m.To+1]
		c.starts[m.To+1], c.from[e] = e+1, int32(i)
		if m.Kind == statespace.Expire {
			c.shares[e], c.leaving[i] = m.Rate, c.leaving[i]+m.Rate
		} else {
			c.rates[e], c.steady[i] = m.Rate, c.steady[i]+m.Rate
		}
	})
	return c
}

func (c *standIn) setRates() {
	for e, share := range c.shares {
		if share > 0 {
			c.rates[e] = share * c.hazard[c.from[e]]
		}
	}
	for i, hazard := range c.hazard {
		c.stay[i] = 1 / (c.steady[i] + c.leaving[i]*hazard)
	}
}

// sweep is one step of Gauss-Seidel up the states, and one down.
func (c *standIn) sweep() {
	balance := func(j int) {
		first, end, inflow := c.starts[j], c.starts[j+1], 0.0
		rates := c.rates[first:end]
		for k, i := range c.from[first:end] {
			inflow += rates[k] * c.time[i]
		}
		if time := inflow * c.stay[j]; time < math.MaxFloat64 {
			c.time[j] = max(time, leastTime)
		}
	}
	for j := range c.time {
		balance(j)
	}
	for j := len(c.time) - 1; j >= 0; j-- {
		balance(j)
	}
}
