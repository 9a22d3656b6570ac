package regenerative

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// hazardChain is a Markov chain in which a period ends at a rate of its own in each state: its hazard
// there, the expiries over the time. With the true hazards, it spends the same time in each state
// as the process. A sweep of it costs a small part of a step of the embedded chain, and moves further.
type hazardChain struct {
	// The edges into state j are those from starts[j] to starts[j+1].
	starts []int32
	from   []int32
	rates  []float64
	shares []float64 // of the hazard, or 0 for an exponential event
	// A state is left at the rate steady + leaving·hazard.
	steady, leaving, hazard []float64
	stay, time              []float64
	sweeps                  int // for each correction of the hazards
}

// leastTime keeps the sweeps clear of underflow, which is very slow.
const leastTime = 1e-280

// relaxation is the step of relax, on the states of a closed class in which periods begin.
type relaxation struct {
	*process
	chain     *hazardChain
	states    []uint32
	all, next []float64
}

func (r *relaxation) place(x []float64) {
	for k, i := range r.states {
		r.all[i] = x[k]
	}
}

// improve follows the periods that begin as x to find the hazards, and sweeps.
func (r *relaxation) improve(x []float64) {
	c := r.chain
	r.place(x)
	r.follow(r.all, r.cut, true)
	for i, time := range r.time {
		if c.time[i] = max(time, leastTime); r.period(i) != nil {
			c.hazard[i] = max(r.expiries[i], leastTime) / c.time[i]
		}
	}
	r.sweep(x, c.sweeps)
}

// sweep improves the hazard chain, and sets x to where its periods begin.
func (r *relaxation) sweep(x []float64, sweeps int) {
	c := r.chain
	c.setRates()
	for k := 0; k < sweeps && r.Ctx.Err() == nil; k++ {
		c.sweep()
		r.Spend(float64(3*len(c.from) + 12*len(c.time)))
	}
	for i, time := range c.time {
		r.time[i], r.expiries[i] = time, time*c.hazard[i]
	}
	clear(r.next)
	r.land(r.next)
	for k, i := range r.states {
		x[k] = max(r.next[i], leastTime)
	}
}

// approach takes plain steps while some state is still far out, where acceleration would mislead.
func (r *relaxation) approach(x []float64) {
	const mostSteps, near = 200, 0.1
	r.sweep(x, 10*r.chain.sweeps)
	for k, far := 0, true; k < mostSteps && far && r.Ctx.Err() == nil; k++ {
		r.improve(x)
		far = false
		for k, i := range r.states {
			far = far || math.Abs(x[k]-r.all[i]) > near*x[k] && x[k] > 1e-200
		}
	}
}

// relax solves an embedded chain that has one closed class, by way of the hazard chain. Its step is not
// linear, so the answer must also stand still under the chain itself, or its error is infinite.
func (p *process) relax(class []uint32, opt chain.Options) (*chain.Solution, error) {
	const method, mostSteps = "Gauss-Seidel on hazards with Anderson acceleration", 1500
	begins, all, next := p.beginnings(), make([]float64, p.g.Len()), make([]float64, p.g.Len())
	r := relaxation{p, p.newHazardChain(), slices.DeleteFunc(class, func(i uint32) bool { return !begins[i] }), all, next}
	x := make([]float64, len(r.states))
	if opt.Progress(chain.Progress{Method: method}); opt.Guess == nil {
		r.approach(x)
		r.place(x)
		p.lengthen(all, leastTime, max(opt.Tolerance/100, 1e-12))
	} else {
		for k, i := range r.states {
			x[k] = max(opt.Guess[i], leastTime)
		}
	}
	s, err := chain.FixedPoint(p.Ctx, method, x, r.improve, mostSteps, opt)
	if err != nil {
		return nil, err
	}
	r.place(s.P)
	clear(next)
	p.step(next, all)
	for i, x := range all {
		if !(math.Abs(next[i]-x) <= (2*s.Error+1e-13)*x+s.Floor/occupancy.Roundoff) {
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

func (p *process) newHazardChain() *hazardChain {
	n := p.g.Len()
	c := &hazardChain{starts: make([]int32, n+2), time: slices.Repeat([]float64{1 / float64(n)}, n)}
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
	// A sweep carries news a few levels, so a deep graph needs more of them.
	depth := 0
	for j := n - 1; c.starts[j] < c.starts[j+1] && int(c.from[c.starts[j]]) < j; j = int(c.from[c.starts[j]]) {
		depth++
	}
	c.sweeps = min(max(depth/6, 4), 60)
	return c
}

func (c *hazardChain) setRates() {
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
func (c *hazardChain) sweep() {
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
