// Package chain solves finite Markov chains. It knows nothing of Petri nets.
//
// [LongRun] gives the limiting distribution of any chain, [Sojourn] the time
// spent in each state before a set is reached, [Rewards] expectations at given
// times, and [Embedded] the limit of a chain known only by its action on a
// vector. [Hitting] is the distribution of the time until a state is entered.
// Each chooses its own method, and a [Solution] carries
// an error estimate for every entry. Results do not depend on the thread count.
package chain

import (
	"cmp"
	"math"
	"runtime"

	"github.com/tpn/tpn/internal/sys/huge"
)

const (
	// DefaultTolerance is the relative error aimed at unless Options says otherwise.
	DefaultTolerance = 1e-8

	// roundoff is the relative error of one float64 operation.
	roundoff = 0x1p-53

	// underflow is the smallest float64 with a full mantissa.
	underflow = 0x1p-1022
)

// Options tunes a solution. The zero value is ready for use.
type Options struct {
	// Tolerance is the relative error aimed at in every entry of the solution.
	Tolerance float64
	// Threads caps the goroutines at work; 0 means one for each core.
	Threads int
	// Progress, if set, is called often, on the caller's goroutine.
	Progress func(Progress)
	// Guess, if it has an entry for each state, is where iteration starts. It
	// need not sum to 1, and 0 stands for "unknown". It is not modified.
	Guess []float64
	// Budget, if set, is told of all work, on the caller's goroutine.
	Budget Budget
	// Experience, if set, is added to, or once it is sealed, spares the work of finding it out again.
	Experience *Experience
}

// Progress reports on a solution under way.
type Progress struct {
	Method string
	// Done estimates the share of this method's work that is finished, from 0 to 1.
	Done float64
}

func (o Options) tolerance() float64 { return cmp.Or(max(o.Tolerance, 0), DefaultTolerance) }

func (o Options) threads() int { return cmp.Or(max(o.Threads, 0), runtime.GOMAXPROCS(0)) }

func (o Options) report(method string, done float64) {
	if o.Progress != nil {
		o.Progress(Progress{method, min(max(done, 0), 1)})
	}
}

// Mass is the probability of one state in an initial distribution. The masses
// of a distribution sum to 1, and a state may be listed more than once.
type Mass struct {
	State int
	P     float64
}

// Solution is a nonnegative number for each state, with its accuracy.
// A solution that misses the tolerance is still returned: judge each measure
// by [Solution.Mean], or by summing [Solution.Bound] over its states.
type Solution struct {
	// P holds probabilities, or for [Sojourn] expected times.
	P []float64
	// Method names the algorithm, for people.
	Method string
	// Iterations counts sweeps, cycles or steps. It is 0 for elimination.
	Iterations int
	// Error estimates the largest relative error of an entry, Floor aside, and so
	// of any nonnegative reward. It is +Inf when nothing can be vouched for.
	Error float64
	// Floor is a further absolute error in each entry, from underflow or the cut
	// tail of a series. It is usually below 1e-150.
	Floor float64

	// zero marks entries that are 0 by the structure of the chain. It may be nil.
	zero []bool
}

// Bound estimates the absolute error of P[i]. It is 0 for a state that the
// structure of the chain rules out.
func (s *Solution) Bound(i int) float64 {
	switch {
	case s.zero != nil && s.zero[i]:
		return 0
	case math.IsInf(s.Error, 1):
		return s.Error
	}
	return s.Error*s.P[i] + s.Floor
}

// Mean returns the sum of reward(i)·P[i] and an estimate of its absolute error.
func (s *Solution) Mean(reward func(state int) float64) (value, bound float64) {
	for i, p := range s.P {
		if r := reward(i); r != 0 {
			value += r * p
			bound += math.Abs(r) * s.Bound(i)
		}
	}
	return value, bound
}

// sum adds by halves, so that the rounding error grows with log len(x).
func sum(x []float64) float64 {
	if len(x) > 128 {
		return sum(x[:len(x)/2]) + sum(x[len(x)/2:])
	}
	total := 0.0
	for _, v := range x {
		total += v
	}
	return total
}

// normalize scales x to sum to 1.
func normalize(x []float64) {
	total := sum(x)
	for i := range x {
		x[i] /= total
	}
}

// spread returns a distribution as a vector over n states.
func spread(n int, start []Mass) []float64 {
	x := huge.Make[float64](n)
	for _, s := range start {
		x[s.State] += s.P
	}
	return x
}

// filled returns n copies of v.
func filled[T any](n int, v T) []T {
	x := huge.Make[T](n)
	for i := range x {
		x[i] = v
	}
	return x
}
