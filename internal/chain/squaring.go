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
// squares it until it spans the given number.
func (u *uniformized) square(ctx context.Context, x []float64, steps float64, end *limit, opt Options) (*Solution, error) {
	n := len(x)
	mean, squarings := math.Frexp(steps)
	power, floor, err := u.transitions(ctx, mean)
	if err != nil {
		return nil, err
	}
	next := view{huge.Make[float64](len(power.a)), power.stride}
	s := &Solution{P: make([]float64, n), Method: methodSquaring, Floor: floor}
	var factor packed
	for k := 1; k <= squarings; k++ {
		opt.report(methodSquaring, float64(k-1)/float64(squarings))
		if err := squareInto(ctx, next, power, n, &factor, opt.threads()); err != nil {
			return nil, err
		}
		power, next = next, power
		clear(s.P)
		for i, p := range x {
			floats.AddScaled(s.P, p, power.a[i*power.stride:][:n])
		}
		s.Iterations, s.Error, s.Floor = k, squaringError(k, n), 2*(s.Floor+float64(n)*underflow)
		if steady := end.reached(s); steady != nil {
			return steady, nil
		}
	}
	return s, nil
}

// squaringError is the relative error after so many squarings. A probability above the floor is at
// most about 700 rare events away.
func squaringError(squarings, states int) float64 {
	return 4 * roundoff * float64(squarings*(states+700))
}

// transitions gives the transition matrix for the mean time of so many ticks, and its absolute error.
func (u *uniformized) transitions(ctx context.Context, ticks float64) (power view, floor float64, err error) {
	n := u.m.Len()
	stride, length := padded(n)
	power = view{huge.Make[float64](length), stride}
	for i := range n {
		s, err := u.sum(ctx, spread(n, []Mass{{i, 1}}), ticks, nil, Options{})
		if err != nil {
			return power, 0, err
		}
		copy(power.a[i*stride:], s.P)
		floor = s.Floor
	}
	return power, floor, nil
}

// squareInto sets next to the square of a transition matrix of n states, with factor as scratch. Each
// row is rescaled to sum to 1, so that rounding acts like a small relative change in the rates, and
// does not double with each squaring.
func squareInto(ctx context.Context, next, power view, n int, factor *packed, threads int) error {
	factor.pack(power, n, n)
	err := multiply(ctx, next, power, factor, threads)
	for i := range n {
		normalize(next.a[i*next.stride:][:n])
	}
	return err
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
