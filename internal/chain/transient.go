package chain

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// ErrTooStiff means that no method reaches the time asked for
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

// after returns a solution whose error is the rounding of so many ticks.
func (u *uniformized) after(ticks int, p []float64) *Solution {
	lost := underflow * float64(ticks) * u.visits() * max(u.rate*roundoff, 1)
	return &Solution{P: p, Method: methodUniformization, Iterations: ticks, Error: 4 * roundoff * float64(ticks+1000), Floor: 2*poissonCut + lost}
}

// sum weights the distribution after each number of ticks by its Poisson probability. It is for a
// mean of a tick or so.
func (u *uniformized) sum(ctx context.Context, x []float64, mean float64) (*Solution, error) {
	_, weights := Poisson(mean, poissonCut)
	p := make([]float64, len(x))
	for _, weight := range weights {
		floats.AddScaled(p, weight, x)
		x = u.tick(x)
	}
	return u.after(len(weights), p), ctx.Err()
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
// Now may have dropped so much probability in all.
func (l *limit) reached(now *Solution, dropped float64) *Solution {
	if l == nil || l.Solution == nil || l.Error > trusted {
		return nil
	}
	within := l.within + l.Error
	floor := float64(len(l.P))*(l.Floor+now.Floor) + dropped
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
