package chain

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/sys/huge"
)

const (
	methodSquaring = "matrix squaring"

	// mostSquaredStates keeps the three dense matrices under 1 GiB.
	mostSquaredStates = 6000
)

// squaringCost estimates the work of square, in visits to an edge.
func (u *uniformized) squaringCost(steps float64) float64 {
	const (
		firstTicks       = 170 // to reach poissonCut from a mean of 1
		productsPerVisit = 16
		enoughSquarings  = 80 // few chains are still moving after 2^80 ticks
	)
	if u.m.Len() > mostSquaredStates || steps <= manySteps {
		return math.Inf(1)
	}
	n := float64(u.m.Len())
	return n*firstTicks*u.visits() + n*n*n*min(math.Log2(steps), enoughSquarings)/productsPerVisit
}

// square finds the transition matrix for about one tick by uniformization, and
// squares it until it spans the given number. Each row is rescaled to sum to 1,
// so that rounding acts like a small relative change in the rates, and does not
// double with each squaring.
func (u *uniformized) square(ctx context.Context, x []float64, steps float64, end *limit, opt Options) (*Solution, error) {
	n := len(x)
	mean, squarings := math.Frexp(steps)
	stride, length := padded(n)
	power, next := view{huge.Make[float64](length), stride}, view{huge.Make[float64](length), stride}
	s := new(Solution)
	for i := range n {
		var err error
		if s, err = u.sum(ctx, spread(n, []Mass{{i, 1}}), mean, nil, Options{}); err != nil {
			return nil, err
		}
		copy(power.a[i*stride:], s.P)
	}
	s.Method = methodSquaring
	var factor packed
	for k := 1; k <= squarings; k++ {
		opt.report(methodSquaring, float64(k-1)/float64(squarings))
		factor.pack(power, n, n)
		if err := multiply(ctx, next, power, &factor, opt.threads()); err != nil {
			return nil, err
		}
		power, next = next, power
		clear(s.P)
		for i, p := range x {
			normalize(power.a[i*stride:][:n])
			floats.AddScaled(s.P, p, power.a[i*stride:][:n])
		}
		// A probability above the floor is at most about 700 rare events away.
		s.Iterations, s.Error, s.Floor = k, 4*roundoff*float64(k*(n+700)), 2*(s.Floor+float64(n)*underflow)
		if steady := end.reached(s); steady != nil {
			return steady, nil
		}
	}
	return s, nil
}

// multiply sets the square matrix c to a·b.
func multiply(ctx context.Context, c, a view, b *packed, threads int) error {
	const cached = 1 << 16 // how many entries of b to work on at a time
	clear(c.a)
	strip := b.rows * tileColumns
	group := max(cached/strip, 1)
	for first := 0; first < b.strips && ctx.Err() == nil; first += group {
		part := b.part(first, min(first+group, b.strips))
		inParallel(threads, (b.rows+tileRows-1)/tileRows, func(from, to int) {
			for tile := from; tile < to; tile++ {
				addProduct(c.from(tile*tileRows, first*tileColumns), a.from(tile*tileRows, 0), &part)
			}
		})
	}
	return ctx.Err()
}
