package chain

import (
	"context"
	"math"
	"slices"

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

// square answers the questions at the given indices. It finds the transition matrix for one tick by
// uniformization, and squares it again and again. Each time is reached by the powers that its binary
// digits name.
func (r *rewarder) square(ctx context.Context, far []int) error {
	n, u := r.u.m.Len(), r.u
	power, floor, err := u.transitions(ctx, 1)
	if err != nil {
		return err
	}
	// earned has each reward accumulated over the time of power, from each state.
	earned := make([][]float64, len(r.rewards))
	if slices.ContainsFunc(far, func(i int) bool { return r.questions[i].Accumulated }) {
		for i := range n {
			for k, x := range r.earnedWithin(spread(n, []Mass{{i, 1}}), 1) {
				earned[k] = append(earned[k], x)
			}
		}
	}
	type progress struct {
		x            []float64
		whole, total float64 // the ticks still to go, and the reward so far
	}
	origin, paths := spread(n, r.start), map[int]*progress{}
	for _, i := range far {
		whole, fraction := math.Modf(r.steps(r.questions[i]))
		s, err := u.sum(ctx, slices.Clone(origin), fraction)
		if err != nil {
			return err
		}
		paths[i] = &progress{s.P, whole, r.earnedWithin(slices.Clone(origin), fraction)[r.questions[i].Reward]}
	}
	moved := func(x []float64) []float64 {
		next := make([]float64, n)
		for i, p := range x {
			floats.AddScaled(next, p, power.a[i*power.stride:][:n])
		}
		return next
	}
	next := view{huge.Make[float64](len(power.a)), power.stride}
	var factor packed
	for level := 0; ; level++ {
		r.opt.report(methodSquaring, 1-float64(len(paths))/float64(len(far)))
		now := &Solution{P: moved(origin), Error: squaringError(level+1, n), Floor: floor}
		steady := r.end.reached(now, 0)
		for i, path := range paths {
			q := r.questions[i]
			reward := r.rewards[q.Reward]
			if steady != nil {
				rest := r.weigh(steady, q.Reward, floats.Dot(steady.P, reward))
				if r.replies[i] = rest; q.Accumulated {
					value := floats.Dot(origin, earned[q.Reward]) + rest.Value*max(0, q.Time-math.Ldexp(1, level)/u.rate)
					r.replies[i] = Bounded{value, now.Error*value + rest.Error*q.Time}
				}
				delete(paths, i)
				continue
			}
			if math.Mod(path.whole, 2) == 1 {
				if q.Accumulated {
					path.total += floats.Dot(path.x, earned[q.Reward])
				}
				path.x = moved(path.x)
			}
			if path.whole = math.Floor(path.whole / 2); path.whole > 0 {
				continue
			}
			if r.replies[i] = r.weigh(now, q.Reward, floats.Dot(path.x, reward)); q.Accumulated {
				r.replies[i] = Bounded{path.total, now.Error*path.total + floor*r.sizes[q.Reward]*q.Time}
			}
			r.replies[i].Error *= 2 // for the lower powers
			delete(paths, i)
		}
		if len(paths) == 0 {
			return nil
		}
		for _, e := range earned {
			first := slices.Clone(e)
			for i := range e {
				e[i] += floats.Dot(power.a[i*power.stride:][:n], first)
			}
		}
		r.opt.spend(perDenseMultiplier * float64(n*n*n))
		if err := squareInto(ctx, next, power, n, &factor, r.opt.threads()); err != nil {
			return err
		}
		power, next, floor = next, power, 2*(floor+float64(n)*underflow)
	}
}

// earnedWithin gives each reward accumulated from x over the mean time of a tick or less.
func (r *rewarder) earnedWithin(x []float64, ticks float64) []float64 {
	_, weights := Poisson(ticks, poissonCut)
	totals, earned := make([]float64, len(r.rewards)), make([]float64, len(r.rewards))
	for _, weight := range weights {
		floats.AddScaled(earned, weight/r.u.rate, totals)
		for k, reward := range r.rewards {
			totals[k] += floats.Dot(x, reward)
		}
		x = r.u.tick(x)
	}
	return earned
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
		s, err := u.sum(ctx, spread(n, []Mass{{i, 1}}), ticks)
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
