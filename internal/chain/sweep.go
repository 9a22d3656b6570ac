package chain

import (
	"context"
	"math"

	"github.com/tpn/tpn/internal/sys/huge"
	"github.com/tpn/tpn/internal/sys/parallel"
)

const methodGaussSeidel = "Gauss-Seidel with Anderson acceleration"

// sweepsPerStep converge nearly as well as one, for a third of the mixing.
const sweepsPerStep = 3

// gaussSeidel solves an irreducible chain in at most limit sweeps, or says it did not.
func gaussSeidel(ctx context.Context, m *Matrix, limit int, hasty bool, opt Options) (*Solution, error) {
	in, n := m.byTarget(), m.Len()
	framed := huge.Make[float64](n + 2*lanes)
	g := framed[lanes:][:n]
	if !usable(opt.Guess, n) {
		in.pour(framed, opt.threads())
		opt.Guess = g
	}
	sweep := func([]float64) { in.sweep(framed, opt.threads()) }
	return Sweeper{States: n, Edges: m.Edges(), Longest: in.longest, Sweep: sweep, Patient: !hasty}.solve(ctx, g, limit, opt)
}

// Lowest is the least value that a sweep may give a state. It is clear of underflow.
const Lowest = lowest

// SweepsBytes is the memory that [Sweeps] takes for each state: three vectors and the history.
const SweepsBytes = 3*8 + shallow*4

// Sweeper is an irreducible chain that is known only by a Gauss-Seidel sweep.
type Sweeper struct {
	States, Edges int
	Longest       int // the most edges into one state, or more
	// Sweep gives each state in turn the value that balances the flow into it.
	Sweep func(x []float64)
	// Pour, if set, turns a vector of zeros into a start, for want of a guess; see [inflows.pour].
	Pour func(x []float64)
	// Patient means that no other method is waiting. Otherwise the sweeps end as soon as they look slow.
	Patient bool
}

// Sweeps gives the long-run probabilities, accelerated and checked as those of a stored chain are.
func Sweeps(ctx context.Context, s Sweeper, opt Options) (*Solution, error) {
	limit := quickSweeps
	if s.Patient {
		limit = mostSweeps
	}
	g := huge.Make[float64](s.States)
	if s.Pour != nil && !usable(opt.Guess, s.States) {
		s.Pour(g)
		opt.Guess = g
	}
	return s.solve(ctx, g, limit, opt)
}

// solve takes at most limit sweeps, each of the given vector.
func (s Sweeper) solve(ctx context.Context, scratch []float64, limit int, opt Options) (*Solution, error) {
	it := iteration{
		method: methodGaussSeidel, limit: limit / sweepsPerStep, hasty: !s.Patient, depth: shallow, opt: opt, scratch: scratch,
		stepWork: sweepsPerStep * perSweptEdge * float64(s.Edges),
		// The rounding errors in a long sum add up like a random walk.
		noise: sweepNoise * max(1, math.Sqrt(float64(s.Longest))/8),
	}
	it.step = func(x []float64) bool {
		for range sweepsPerStep {
			s.Sweep(x)
		}
		return false
	}
	x := firstIterate(s.States, opt.Guess)
	it.approach(ctx, x)
	estimate, err := it.solve(ctx, x)
	if err != nil {
		return nil, err
	}
	normalize(x)
	return &Solution{P: x, Method: it.method, Iterations: sweepsPerStep * it.steps, Error: estimate, Floor: 2 * visible}, nil
}

// approach takes plain steps while a sample of the entries is still far out. Probability is then on
// its way through the graph, which acceleration cannot hasten, and the residual shows no progress.
func (it *iteration) approach(ctx context.Context, x []float64) {
	const (
		far       = 0.4 // a relative change in one step
		samples   = 1 << 13
		mostShare = 4 // one part in so many of the steps
	)
	g, stride := it.scratch, len(x)/samples|1
	copy(g, x)
	for worst := far; worst >= far && it.steps < it.limit/mostShare && ctx.Err() == nil; it.steps++ {
		it.step(g)
		it.opt.spend(it.stepWork)
		it.opt.report(it.method, 0)
		worst = 0
		for i := 0; i < len(x); i += stride {
			worst, x[i] = max(worst, math.Abs(change(x[i], g[i]))), g[i]
		}
	}
	unit := 1 / sum(g)
	for i, p := range g {
		x[i] = max(p*unit, lowest)
	}
}

// pour sets x, which is framed as for a sweep, to what one sweep makes of a flow into state 0. A sweep
// carries a flow along any number of edges that lead on, and only along one that leads back. So this is
// a better start than an even one, whose surplus in unlikely states takes long to drain.
func (in *inflows) pour(x []float64, threads int) {
	for k, d := range in.diagonals[:in.start[1]] {
		if in.masks[k]&1 != 0 {
			x[d.from] = in.stay[d.from-lanes]
		}
	}
	in.sweep(x, threads)
}

// sweep gives each state in turn the probability that balances the flow into it.
// Under a breadth-first numbering most of that flow comes from states that the same
// sweep has already improved. Nothing is subtracted.
//
// State i is at x[lanes+i], and x has as many spare entries after the last.
func (in *inflows) sweep(x []float64, threads int) {
	const leastShare = 4 // blocks that are worth a goroutine
	first := 0
	for _, end := range in.stages {
		parallel.For(min(threads, (end-first)/leastShare), end-first, func(_, k int) { in.sweepBlock(x, first+k) })
		first = end
	}
}

func (in *inflows) sweepBlock(x []float64, k int) {
	band := k * blockBands
	end := min(band+blockBands, len(in.start)-1)
	for _, e := range in.inner[k] {
		if past := int(e.to)/lanes + 1; band < past {
			balance(in, x, band, past)
			band = past
		}
		x[lanes+e.to] += x[lanes+e.from] * e.rate * in.stay[e.to]
	}
	if band < end {
		balance(in, x, band, end)
	}
}

// balancePortably sweeps the bands from band to end−1, leaving out their inner edges.
// The conversions forbid fused multiply-adds, so that the vector version gives the same bits.
func balancePortably(in *inflows, x []float64, band, end int) {
	for ; band < end; band++ {
		var f0, f1, f2, f3, f4, f5, f6, f7 float64
		masks := in.masks[in.start[band]:in.start[band+1]]
		for k, d := range in.diagonals[in.start[band]:][:len(masks)] {
			p, on, rate := (*[lanes]float64)(x[d.from:]), &laneFactors[masks[k]], in.rates[d.code]
			f0, f1, f2, f3 = f0+float64(rate*on[0]*p[0]), f1+float64(rate*on[1]*p[1]), f2+float64(rate*on[2]*p[2]), f3+float64(rate*on[3]*p[3])
			f4, f5, f6, f7 = f4+float64(rate*on[4]*p[4]), f5+float64(rate*on[5]*p[5]), f6+float64(rate*on[6]*p[6]), f7+float64(rate*on[7]*p[7])
		}
		own, stay := (*[lanes]float64)(x[lanes*(band+1):]), (*[lanes]float64)(in.stay[lanes*band:])
		for lane, inflow := range [lanes]float64{f0, f1, f2, f3, f4, f5, f6, f7} {
			own[lane] = max(inflow*stay[lane], lowest)
		}
	}
}

// laneFactors spells out each mask as ones and zeros.
var laneFactors = func() (factors [1 << lanes][lanes]float64) {
	for mask := range factors {
		for lane := range lanes {
			factors[mask][lane] = float64(mask >> lane & 1)
		}
	}
	return factors
}()
