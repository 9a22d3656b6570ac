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
	x, u := spread(m.Len(), start), uniformize(m, opt.threads())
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
		end = &limit{within: opt.Tolerance, find: func() (*Solution, error) { return LongRun(ctx, m, start, opt) }}
	}
	visits, squaring := steps*u.visits(), u.squaringCost(steps)
	if visits <= min(squaring, mostVisits) || end == nil {
		return u.sum(ctx, x, steps, end, opt)
	}
	if err := end.solve(); err != nil {
		return nil, err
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
			if k > from && end != nil && end.Solution == nil && still(u.before(), x) {
				if err := end.solve(); err != nil {
					return nil, nil, err
				}
			}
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
		if ratio := mean / float64(first+k+1); k > 0 && k%16 == 0 && ratio < 1 && weight < roundoff && restIsLost(p, u.before(), x, weight, ratio) {
			s := u.after(first+k, p)
			s.Floor += float64(len(x)) * poissonCut
			return s, nil
		}
		x = u.tick(x)
	}
	return u.after(ticks, p), nil
}

// restIsLost reports whether the terms that follow x in a Poisson sum p would be lost in the rounding of
// every entry. The last weight is given, with the most by which each later one is multiplied. If a tick
// has raised no entry more than c times, neither will any later one, so the rest is below a geometric
// series. Entries below poissonCut are left to the floor.
func restIsLost(p, before, x []float64, weight, ratio float64) bool {
	rise, share := 1.0, 0.0
	for i, now := range x {
		if now > poissonCut && (now > rise*before[i] || now > share*p[i]) {
			rise, share = max(rise, now/before[i]), max(share, now/p[i])
		}
	}
	ratio *= rise
	return ratio < 1 && share*weight*ratio/(1-ratio) < roundoff
}

// still reports whether a tick has changed so little that the limit may be near.
func still(before, x []float64) bool {
	const small = 1e-7
	for i, now := range x {
		if math.Abs(now-before[i]) > small*now+visible {
			return false
		}
	}
	return true
}

// limit is a long-run distribution, and how near to it counts as having arrived.
type limit struct {
	*Solution // nil until it is needed
	find      func() (*Solution, error)
	within    float64
}

func (l *limit) solve() (err error) {
	l.Solution, err = l.find()
	return err
}

// reached returns the limit if now is close to it in every entry, and else nil.
// This is a proof and not a guess from a small step: a stochastic matrix keeps
// |x − π| ≤ επ + d, with d ≥ 0, true for ever, and never raises the sum of d.
func (l *limit) reached(now *Solution) *Solution {
	if l == nil || l.Solution == nil || l.Error > trusted {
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
