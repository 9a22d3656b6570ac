package evaluate

import (
	"math"
	"slices"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/assemble"
)

// RelativeError is 0 for an estimate that has no value, and may be infinite.
func RelativeError(e solver.Estimate) float64 {
	if !e.Status.HasValue() || e.Error == 0 {
		return 0
	}
	return e.Error / math.Abs(e.Value)
}

// Measures gives the estimates of the measures from those of the terms.
func (p *Problem) Measures(a *Answer) []solver.Estimate {
	values, measures := make([]float64, len(a.Terms)), make([]solver.Estimate, len(p.Code.Measures))
	for i, m := range p.Code.Measures {
		e := assemble.Exact(m.Node, m.Eval, m.Terms, a.Terms, values)
		if e.Status == solver.Undefined && slices.ContainsFunc(m.Terms, func(t int32) bool { return underflowed(a.Terms[t]) }) &&
			!slices.ContainsFunc(m.Terms, func(t int32) bool { return a.Terms[t].Status == solver.Undefined }) {
			e.Status = Underflow
		}
		measures[i] = e
	}
	return measures
}

// Underflow stands, until the result is made, for a ratio of numbers too small to compute with.
const Underflow solver.Status = "underflow"

func underflowed(e solver.Estimate) bool { return e.Value == 0 && e.Error > 0 }

// worstMiss is the largest ratio of a measure's relative error to the tolerance. It leaves out
// those that cannot be told from 0, which no more work would bring within a relative error.
func (p *Problem) worstMiss(a *Answer) (miss float64) {
	for _, e := range p.Measures(a) {
		if r := RelativeError(e); r < 0.5 {
			miss = max(miss, r/p.Tolerance)
		}
	}
	return miss
}

// IsZero reports whether an estimate is 0 with no error.
func IsZero(e solver.Estimate) bool { return e.Value == 0 && e.Error == 0 }

// nearFloor reports whether an estimate misses the tolerance, and is so small that the floor of an
// iteration, near 1e-200, would explain it.
func (p *Problem) nearFloor(e solver.Estimate) bool {
	const small = 1e-180
	return e.Status == Underflow || RelativeError(e) > p.Tolerance && e.Error < small
}
