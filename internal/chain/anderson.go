package chain

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/sys/huge"
	"github.com/tpn/tpn/internal/sys/parallel"
	"gonum.org/v1/gonum/floats"
)

const (
	// lowest is where iterates are clamped, clear of underflow.
	lowest = 1e-280
	// visible is the size below which an entry is not asked to converge.
	visible = 1e-200
	// faint is the least that an entry starts at. Out of sight, a set of states
	// that is slow to fill could hide.
	faint = 1e-150

	// Anderson's method combines so many past steps: deep where a step is dear, and shallow where
	// it costs little more than reading the history. The sum in blend is written out for these two.
	deep, shallow = 8, 4
	// The mix is fitted on about sampleSize entries, in runs of sampleRun.
	sampleSize = 1 << 15
	sampleRun  = 8
	// partSize entries are one goroutine's task. It is fixed, so that sums are too.
	partSize = 1 << 15
)

// anderson accelerates an iteration x → g(x) on positive vectors by Anderson's
// method: the next iterate is the mix of recent results with the least residual.
// It works on relative changes, as if on logarithms. That keeps entries positive,
// gives rare states a say, and lets the history be stored in float32.
type anderson struct {
	// Both histories are rings of differences between successive steps. Between
	// calls, the newest of results still lacks the residual that is to come.
	results   []float32 // entry i of each slot is at slot·stride + i
	stride    int
	depth     int
	residuals [deep][]float64 // on the sample only
	newest    int
	known     int // how many differences are in use
	sample    []int
	residual  []float64           // the latest, on the sample
	gram      [deep][deep]float64 // products of the differences of residuals, by age
	parts     []blended
	unit      float64 // brings the sum of an iterate back to 1
}

func newAnderson(n, depth int) *anderson {
	a := &anderson{unit: 1, stride: n, depth: depth, results: huge.Make[float32](depth * n), parts: make([]blended, (n+partSize-1)/partSize)}
	stride := sampleRun * (1 + n/sampleSize)
	for first := 0; first < n; first += stride {
		for i := first; i < min(first+sampleRun, n); i++ {
			a.sample = append(a.sample, i)
		}
	}
	a.residual = make([]float64, len(a.sample))
	for k := range depth {
		a.residuals[k] = make([]float64, len(a.sample))
	}
	return a
}

// forget drops the history.
func (a *anderson) forget() { a.known, a.unit = 0, 1 }

// change is near log(to/from), but bounded, cheap, and blind to what is not visible.
func change(from, to float64) float64 { return 2 * (to - from) / (to + from + visible) }

// advance takes in a step from x to g and sets both to the next iterate. It
// returns the largest relative change in the step and in the correction to it.
func (a *anderson) advance(x, g []float64, threads int) (residual, correction float64) {
	m := mixture{weights: a.fit(x, g), unit: a.unit, stride: a.stride, newest: a.newest, oldest: (a.newest + 1) % a.depth, depth: a.depth}
	m.drift = a.drift(g, &m.weights)
	parallel.For(threads, len(a.parts), func(_, k int) {
		first, end := k*partSize, min((k+1)*partSize, len(x))
		a.parts[k] = blend(&m, x[first:end], g[first:end], a.results[first:])
	})
	total := 0.0
	for _, part := range a.parts {
		total += sum(part.total[:])
		residual = max(residual, float64(slices.Max(part.residual[:])))
		correction = max(correction, float64(slices.Max(part.correction[:])))
	}
	a.newest, a.known, a.unit = m.oldest, min(a.known+1, a.depth), 1/total
	if !(total > 0 && total < math.MaxFloat64) {
		return math.Inf(1), math.Inf(1)
	}
	return math.Sqrt(residual), math.Sqrt(correction)
}

// mixture says how to correct the result of a step.
type mixture struct {
	weights        [deep]float32 // of each slot of the history
	drift          float32
	unit           float64
	stride         int // from one slot to the next
	newest, oldest int
	depth          int
}

// blendLanes is the number of entries that the vector version of blend takes at a time.
const blendLanes = 4

// blended holds for each lane the sum of the new iterate, and the largest squares of the
// relative changes that led to it.
type blended struct {
	total                [blendLanes]float64
	residual, correction [blendLanes]float32
}

// blendPortably is the work of advance on a part of the entries. The conversions forbid
// fused multiply-adds, so that the vector version gives the same bits.
func blendPortably(m *mixture, x, g []float64, past []float32) (b blended) {
	g = g[:len(x)]
	for i, from := range x {
		f, lane := float32(change(from, g[i])), i%blendLanes
		past[m.newest*m.stride+i] += f
		term := func(slot int) float32 { return float32(m.weights[slot] * past[slot*m.stride+i]) }
		c := (term(0) + term(1)) + (term(2) + term(3)) - m.drift
		if m.depth == deep {
			c += (term(4) + term(5)) + (term(6) + term(7))
		}
		if g[i] < visible {
			c = 0
		}
		if c*c > b.correction[lane] {
			c = min(max(c, -1), 1)
			b.correction[lane] = c * c
		}
		if f*f > b.residual[lane] {
			b.residual[lane] = f * f
		}
		past[m.oldest*m.stride+i] = c
		to := float64(g[i] * m.unit)
		if to += float64(to * float64(c*(1+float32(c/2)))); to < lowest {
			to = lowest
		}
		x[i], g[i] = to, to
		b.total[lane] += to
	}
	return b
}

// drift returns the mean correction that the mix would make. No residual resists a
// change of scale, so unless this is taken out it can grow without limit.
func (a *anderson) drift(g []float64, mix *[deep]float32) float32 {
	var total, count float64
	for k, i := range a.sample {
		if g[i] >= visible {
			c := mix[a.newest] * float32(a.residual[k])
			for slot, weight := range mix[:a.depth] {
				c += weight * a.results[slot*a.stride+i]
			}
			total, count = total+float64(c), count+1
		}
	}
	return float32(total / max(count, 1))
}

// fit returns the multiples of past differences that best cancel the residual.
func (a *anderson) fit(x, g []float64) (mix [deep]float32) {
	slot := func(age int) int { return (a.newest + a.depth - age) % a.depth }
	newest := a.residuals[a.newest]
	for k, i := range a.sample {
		f := change(x[i], g[i])
		newest[k], a.residual[k] = f-a.residual[k], f
	}
	for i := a.depth - 1; i > 0; i-- {
		copy(a.gram[i][1:], a.gram[i-1][:])
	}
	var rhs [deep]float64
	for k := range a.known {
		past := a.residuals[slot(k)]
		a.gram[0][k] = floats.Dot(newest, past)
		a.gram[k][0], rhs[k] = a.gram[0][k], -floats.Dot(a.residual, past)
	}
	byAge := a.solve(rhs)
	for k, v := range byAge[:a.depth] {
		mix[slot(k)] = float32(v)
	}
	return mix
}

// solve solves the normal equations, leaving out a step that adds nothing to newer ones.
func (a *anderson) solve(rhs [deep]float64) (mix [deep]float64) {
	const independent = 1e-10
	gram := a.gram
	var used [deep]bool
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
