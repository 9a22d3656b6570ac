package simulate

import (
	"math"
	"slices"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/assemble"
)

// verdict is an estimate with what it would take to make it precise.
type verdict struct {
	solver.Estimate
	// The factor by which each experiment's work falls short; at most 1 if it is enough.
	longRun, transient float64
}

// formula is arithmetic over statistics, of which it reads some.
type formula struct {
	eval   func([]float64) float64
	reads  []int32
	of     []statistic
	signed bool // it may be negative
}

func single(st statistic) formula {
	return formula{eval: func(v []float64) float64 { return v[0] }, reads: []int32{0}, of: []statistic{st}}
}

func quotient(a, b statistic) formula {
	return formula{eval: func(v []float64) float64 { return v[0] / v[1] }, reads: []int32{0, 1}, of: []statistic{a, b}}
}

// judge gives a formula its value, interval and status. The interval comes from the delta method,
// with differences in place of derivatives.
func (s *session) judge(f formula, precision float64) verdict {
	estimates, values := s.scratch(len(f.of))
	certain := len(f.reads) == 0
	for _, i := range f.reads {
		st := f.of[i]
		estimates[i] = solver.Estimate{Value: st.value, Error: st.slack, Status: st.status}
		certain = certain || st.certain && st.value == 0
	}
	e := assemble.Combine(f.eval, f.reads, estimates, values)
	if !e.Status.HasValue() {
		return verdict{Estimate: e}
	}
	longRun, transient := s.spread(f, false, e.Value, values), s.spread(f, true, e.Value, values)
	size := math.Abs(e.Value)
	half := max(math.Hypot(longRun, transient)+e.Error, rounding*size)
	switch {
	case half == 0 && !certain:
		return verdict{Estimate: solver.Estimate{Status: solver.Unseen}}
	case math.IsNaN(half) || math.IsInf(half, 0):
		return verdict{Estimate: solver.None(solver.Undefined)}
	case half < size/4 && leansOnRare(f, e.Value, values):
		half = size
	}
	if size > 0 {
		half += roomForUnseen(f, e.Value, values)
	}
	v := verdict{Estimate: solver.Estimate{Value: e.Value, Status: e.Status, Interval: &solver.Interval{Low: e.Value - half, High: e.Value + half}}}
	if !f.signed {
		v.Interval.Low = max(v.Interval.Low, 0)
	}
	if half == 0 {
		return v
	}
	shortfall := math.Pow(half/(precision*size), 2)
	if shortfall > 1 {
		v.Status = solver.Imprecise
	}
	// Whichever experiment gives most of the width must do the work.
	if transient > longRun {
		v.transient = shortfall
	} else {
		v.longRun = shortfall
	}
	return v
}

// leansOnRare reports whether a formula leans on a statistic that was hardly ever seen. Dividing one
// such by another can give a spread near 0 that means nothing.
func leansOnRare(f formula, value float64, values []float64) bool {
	return slices.ContainsFunc(f.reads, func(i int32) bool {
		if !f.of[i].rare() {
			return false
		}
		values[i] *= 2
		moved := f.eval(values)
		values[i] = f.of[i].value
		return math.Abs(moved-value) > math.Abs(value)/10
	})
}

// roomForUnseen keeps 1 - prob(rare) from claiming to be exact.
func roomForUnseen(f formula, value float64, values []float64) (room float64) {
	for _, i := range f.reads {
		if st := f.of[i]; st.missed != 0 {
			values[i] += st.missed
			if moved := math.Abs(f.eval(values) - value); moved < math.Inf(1) {
				room += moved
			}
			values[i] = st.value
		}
	}
	return room
}

// rounding is the relative error that summing may leave in a total.
const rounding = 1e-12

// spread is the half-width that one experiment gives a formula. values has the statistics' values.
func (s *session) spread(f formula, transient bool, value float64, values []float64) float64 {
	reads := slices.DeleteFunc(slices.Clone(f.reads), func(i int32) bool { return f.of[i].transient != transient })
	if len(reads) == 0 {
		return 0
	}
	n := len(f.of[reads[0]].deviations)
	// Half of what leaving an observation out would move, so that no denominator comes to 0.
	step := 0.5 / float64(n)
	moved := statistic{deviations: make([]float64, n)}
	for u := range n {
		for _, i := range reads {
			values[i] = f.of[i].value - step*f.of[i].deviations[u]
		}
		moved.deviations[u] = (value - f.eval(values)) / step
	}
	for _, i := range reads {
		values[i] = f.of[i].value
	}
	return s.halfWidth(moved)
}

func (s *session) scratch(n int) ([]solver.Estimate, []float64) {
	if len(s.values) < n {
		s.estimates, s.values = make([]solver.Estimate, n), make([]float64, n)
	}
	return s.estimates, s.values
}
