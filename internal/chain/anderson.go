package chain

import (
	"math"

	"github.com/tpn/tpn/internal/huge"
	"gonum.org/v1/gonum/floats"
)

const (
	// lowest is where iterates are clamped, clear of underflow.
	lowest = 1e-280
	// visible is the size below which an entry is not asked to converge.
	visible = 1e-200

	// depth is how many past steps Anderson's method combines.
	depth = 8
	// The mix is fitted on about sampleSize entries, in runs of sampleRun.
	sampleSize = 1 << 15
	sampleRun  = 8
)

// anderson accelerates an iteration x → g(x) on positive vectors by Anderson's
// method: the next iterate is the mix of recent results with the least residual.
// It works on relative changes, as if on logarithms. That keeps entries positive,
// gives rare states a say, and lets the history be stored in float32.
//
// Both histories hold differences between successive steps, newest first. Between
// calls the newest is incomplete: it lacks the residual still to come.
type anderson struct {
	results   [depth][]float32
	residuals [depth][]float64 // on the sample only
	known     int              // how many differences are in use
	sample    []int
	residual  []float64 // the latest, on the sample
	gram      [depth][depth]float64
	unit      float64 // brings the sum of an iterate back to 1
}

func newAnderson(n int) *anderson {
	a := &anderson{unit: 1}
	stride := sampleRun * (1 + n/sampleSize)
	for first := 0; first < n; first += stride {
		for i := first; i < min(first+sampleRun, n); i++ {
			a.sample = append(a.sample, i)
		}
	}
	a.residual = make([]float64, len(a.sample))
	for k := range depth {
		a.results[k], a.residuals[k] = huge.Make[float32](n), make([]float64, len(a.sample))
	}
	return a
}

// forget drops the history.
func (a *anderson) forget() { a.known, a.unit = 0, 1 }

// change is near log(to/from), but bounded, cheap, and blind to what is not visible.
func change(from, to float64) float64 { return 2 * (to - from) / (to + from + visible) }

// advance takes in a step from x to g and sets both to the next iterate. It
// returns the largest relative change in the step and in the correction to it.
func (a *anderson) advance(x, g []float64) (residual, correction float64) {
	mix := a.fit(x, g)
	h := &a.results
	h0, h1, h2, h3, h4, h5, h6, h7 := h[0][:len(x)], h[1][:len(x)], h[2][:len(x)], h[3][:len(x)], h[4][:len(x)], h[5][:len(x)], h[6][:len(x)], h[7][:len(x)]
	g = g[:len(x)]
	total, unit := 0.0, a.unit
	for i, from := range x {
		f := change(from, g[i])
		h0[i] += float32(f)
		c32 := (mix[0]*h0[i] + mix[1]*h1[i] + mix[2]*h2[i] + mix[3]*h3[i]) + (mix[4]*h4[i] + mix[5]*h5[i] + mix[6]*h6[i] + mix[7]*h7[i])
		if c32*c32 > 1 {
			c32 = float32(math.Copysign(1, float64(c32)))
		}
		h7[i] = c32
		c := float64(c32)
		to := g[i] * unit * (1 + c*(1+c*0.5))
		if to < lowest {
			to = lowest
		}
		x[i], g[i] = to, to
		total += to
		if math.Abs(f) > residual {
			residual = math.Abs(f)
		}
		if math.Abs(c) > correction {
			correction = math.Abs(c)
		}
	}
	rotate(h[:])
	a.known, a.unit = min(a.known+1, depth), 1/total
	if !(total > 0 && total < math.MaxFloat64) {
		return math.Inf(1), math.Inf(1)
	}
	return residual, correction
}

// rotate makes the oldest entry of a history the newest.
func rotate[T any](history []T) {
	oldest := history[len(history)-1]
	copy(history[1:], history)
	history[0] = oldest
}

// fit returns the multiples of past differences that best cancel the residual.
func (a *anderson) fit(x, g []float64) (mix [depth]float32) {
	for k, i := range a.sample {
		f := change(x[i], g[i])
		a.residuals[0][k], a.residual[k] = f-a.residual[k], f
	}
	for i := depth - 1; i > 0; i-- {
		copy(a.gram[i][1:], a.gram[i-1][:])
	}
	var rhs [depth]float64
	for k, past := range a.residuals[:a.known] {
		a.gram[0][k] = floats.Dot(a.residuals[0], past)
		a.gram[k][0], rhs[k] = a.gram[0][k], -floats.Dot(a.residual, past)
	}
	rotate(a.residuals[:])
	for k, v := range a.solve(rhs) {
		mix[k] = float32(v)
	}
	return mix
}

// solve solves the normal equations, leaving out a step that adds nothing to newer ones.
func (a *anderson) solve(rhs [depth]float64) (mix [depth]float64) {
	const independent = 1e-10
	gram := a.gram
	var used [depth]bool
	for k := range a.known {
		if used[k] = gram[k][k] > independent*a.gram[k][k]; !used[k] {
			continue
		}
		for i := k + 1; i < a.known; i++ {
			factor := gram[i][k] / gram[k][k]
			for j := k; j < a.known; j++ {
				gram[i][j] -= factor * gram[k][j]
			}
			rhs[i] -= factor * rhs[k]
		}
	}
	for k := a.known - 1; k >= 0; k-- {
		if used[k] {
			for j := k + 1; j < a.known; j++ {
				rhs[k] -= gram[k][j] * mix[j]
			}
			mix[k] = rhs[k] / gram[k][k]
		}
	}
	return mix
}
