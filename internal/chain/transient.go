package chain

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/sys/huge"
)

// ErrTooStiff is returned by [At] when no method reaches the time asked for
// within the limit on work.
var ErrTooStiff = errors.New("the time is too long for a chain so large and so stiff")

const (
	methodUniformization = "uniformization"

	// poissonCut is the mass left out of each Poisson tail. The last hundred decades
	// cost little, and let a tiny probability keep its digits.
	poissonCut = 1e-290
	// mostVisits limits uniformization to some minutes of visits to states and edges.
	mostVisits = 3e11
	// Beyond manySteps it pays to watch for the chain reaching its limit.
	manySteps = 2000
	// trusted is the largest error of a limit that is worth watching for.
	trusted = 1e-3
)

// At returns the distribution at time t ≥ 0. It uses uniformization, or for a
// small chain and a long time, repeated squaring. Neither subtracts.
func At(ctx context.Context, m *Matrix, start []Mass, t float64, opt Options) (*Solution, error) {
	x, u := spread(m.Len(), start), uniformize(m)
	if t == 0 || u.rate == 0 {
		return &Solution{P: x, Method: methodUniformization}, nil
	}
	if math.IsInf(u.rate, 1) {
		return nil, ErrTooStiff
	}
	steps := min(u.rate*t, math.MaxFloat64)
	var end *limit
	if steps > manySteps {
		opt.Tolerance = opt.tolerance() / 4
		s, err := LongRun(ctx, m, start, opt)
		if err != nil {
			return nil, err
		}
		end = &limit{s, opt.Tolerance}
	}
	visits, squaring := steps*u.visits(), u.squaringCost(steps)
	if visits <= min(squaring, mostVisits) {
		return u.sum(ctx, x, steps, end, opt)
	}
	// The limit may still be near, and then that is the cheapest way.
	s, err := u.settle(ctx, x, int(min(squaring/4, mostVisits, visits/4)/u.visits()), end, opt)
	switch {
	case s != nil || err != nil:
		return s, err
	case squaring > mostVisits:
		return nil, ErrTooStiff
	}
	return u.square(ctx, spread(m.Len(), start), steps, end, opt)
}

// uniformized is a chain seen at the ticks of a Poisson clock.
type uniformized struct {
	m    *Matrix
	rate float64
	keep []float64 // the probability of not moving at a tick
	next []float64
}

func uniformize(m *Matrix) *uniformized {
	// A clock a little faster than any state keeps the chain aperiodic.
	u := &uniformized{m: m, rate: 1.05 * fastestExit(m), keep: huge.Make[float64](m.Len()), next: huge.Make[float64](m.Len())}
	for i := range u.keep {
		u.keep[i] = 1 - m.Exit(i)/u.rate
	}
	return u
}

// visits is the cost of a tick.
func (u *uniformized) visits() float64 { return float64(u.m.Edges() + 2*u.m.Len() + 20) }

// tick moves x on by one tick, and returns the result. It keeps x for scratch.
func (u *uniformized) tick(x []float64) []float64 {
	next, perRate := u.next, 1/u.rate
	for i, p := range x {
		// Numbers below the normal range are slow, and too coarse to decay.
		if p < underflow {
			p = 0
		}
		next[i], x[i] = p*u.keep[i], p*perRate
	}
	u.m.AddFlow(next, x)
	u.next = x
	return next
}

// after returns a solution whose error is the rounding of so many ticks.
func (u *uniformized) after(ticks int, p []float64) *Solution {
	lost := underflow * float64(ticks) * u.visits() * max(u.rate*roundoff, 1)
	return &Solution{P: p, Method: methodUniformization, Iterations: ticks, Error: 4 * roundoff * float64(ticks+1000), Floor: 2*poissonCut + lost}
}

// settle ticks until x reaches its limit. It returns nil as soon as the distance
// to the limit shrinks too slowly for that to happen within most ticks.
func (u *uniformized) settle(ctx context.Context, x []float64, most int, end *limit, opt Options) (*Solution, error) {
	const patience = 5e8 // visits before the first judgement
	if end.Error > trusted {
		return nil, nil
	}
	done, distance := 0, math.Inf(1)
	for next := max(int(patience/u.visits()), manySteps); done < most; next *= 2 {
		var s *Solution
		var err error
		if x, s, err = u.advance(ctx, x, done, min(next, most), most, end, opt); x == nil {
			return s, err
		}
		now := floats.Distance(x, end.P, 1)
		// Near 0 only the small entries are left to settle, and the sum cannot tell.
		perTick := math.Log(distance/now) / float64(next-done)
		if now > 1e-6 && perTick*float64(most-next) < math.Log(now/DefaultTolerance) {
			break
		}
		done, distance = next, now
	}
	return nil, nil
}

// advance moves x on from one tick to another, out of a planned total. If the chain
// reaches its limit on the way, it returns that, which holds for all later times.
func (u *uniformized) advance(ctx context.Context, x []float64, from, to, planned int, end *limit, opt Options) ([]float64, *Solution, error) {
	for k := from; k < to; k++ {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		if k%32 == 0 {
			opt.report(methodUniformization, float64(k)/float64(planned))
			if s := end.reached(u.after(k, x)); s != nil {
				return nil, s, nil
			}
		}
		x = u.tick(x)
	}
	return x, nil, nil
}

// sum weights the distribution after each number of ticks by its Poisson probability.
func (u *uniformized) sum(ctx context.Context, x []float64, mean float64, end *limit, opt Options) (*Solution, error) {
	first, weights := Poisson(mean, poissonCut)
	ticks := first + len(weights)
	x, s, err := u.advance(ctx, x, 0, first, ticks, end, opt)
	if x == nil {
		return s, err
	}
	p := huge.Make[float64](len(x))
	for k, weight := range weights {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		opt.report(methodUniformization, float64(first+k)/float64(ticks))
		floats.AddScaled(p, weight, x)
		x = u.tick(x)
	}
	return u.after(ticks, p), nil
}

// limit is a long-run distribution, and how near to it counts as having arrived.
type limit struct {
	*Solution
	within float64
}

// reached returns the limit if now is close to it in every entry, and else nil.
// This is a proof and not a guess from a small step: a stochastic matrix keeps
// |x − π| ≤ επ + d, with d ≥ 0, true for ever, and never raises the sum of d.
func (l *limit) reached(now *Solution) *Solution {
	if l == nil || l.Error > trusted {
		return nil
	}
	within := l.within + l.Error
	floor := float64(len(l.P)) * (l.Floor + now.Floor)
	beyond := 0.0
	for i, p := range l.P {
		if beyond += max(math.Abs(now.P[i]-p)-within*p, 0); beyond > floor {
			return nil
		}
	}
	return &Solution{
		P: l.P, Method: now.Method + " until steady", Iterations: now.Iterations,
		Error: within + 2*l.Error + now.Error, Floor: 3 * floor,
	}
}
