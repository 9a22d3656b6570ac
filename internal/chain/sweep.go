package chain

import (
	"context"
	"math"
	"runtime/debug"

	"github.com/tpn/tpn/internal/sys/huge"
	"github.com/tpn/tpn/internal/sys/parallel"
)

const methodGaussSeidel = "Gauss-Seidel with Anderson acceleration"

// gaussSeidel solves an irreducible chain in at most limit sweeps, or says it did not.
func gaussSeidel(ctx context.Context, m *Matrix, limit int, hasty bool, opt Options) (*Solution, error) {
	// Two sweeps to a step converge nearly as well as one, for half the mixing.
	const sweeps = 2
	const manyDiagonals = 1 << 21
	in := newInflows(m)
	if len(in.diagonals) > manyDiagonals {
		debug.FreeOSMemory() // what sorting the diagonals needed would add to the peak
	}
	framed := huge.Make[float64](m.Len() + 2*lanes)
	it := iteration{method: methodGaussSeidel, limit: limit / sweeps, hasty: hasty, opt: opt, scratch: framed[lanes:][:m.Len()]}
	// The rounding errors in a long sum add up like a random walk.
	it.noise = sweepNoise * max(1, math.Sqrt(float64(in.longest))/8)
	it.stepWork = sweeps * perSweptEdge * float64(m.Edges())
	it.step = func([]float64) bool {
		for range sweeps {
			in.sweep(framed, opt.threads())
		}
		return false
	}
	x := firstIterate(m.Len(), opt.Guess)
	estimate, err := it.solve(ctx, x)
	if err != nil {
		return nil, err
	}
	normalize(x)
	return &Solution{P: x, Method: it.method, Iterations: sweeps * it.steps, Error: estimate, Floor: 2 * visible}, nil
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
