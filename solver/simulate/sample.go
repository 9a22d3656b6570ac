package simulate

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tpn/tpn/solver"
)

// sample is independent observations, each a vector of totals. An observation's first total is
// its weight: the time, or the number of replications, that the others cover.
type sample [][]float64

const weightIndex = 0

// statistic is an estimate with its first-order dependence on each observation, from which the
// variance of any smooth function of statistics follows.
type statistic struct {
	value      float64
	deviations []float64 // they add up to 0, and their mean's variance is the value's
	slack      float64   // an error that more observations would not shrink
	missed     float64   // what an event that was never seen could add to it
	support    int       // observations that are not 0

	status    solver.Status // what is known beyond the numbers; OK if nothing is
	certain   bool          // a value of 0 is an observation, and not the lack of one
	transient bool          // it comes from the other experiment
}

// ratio estimates a total per unit of weight.
func (s sample) ratio(total func([]float64) float64) statistic {
	st := statistic{deviations: make([]float64, len(s)), status: solver.OK}
	sum, weight := 0.0, s.sum(weightIndex)
	for i, observation := range s {
		st.deviations[i] = total(observation)
		sum += st.deviations[i]
		if st.deviations[i] != 0 {
			st.support++
		}
	}
	st.value = sum / weight
	for i, observation := range s {
		st.deviations[i] = (st.deviations[i] - st.value*observation[weightIndex]) * float64(len(s)) / weight
	}
	return st
}

// rate is ratio for the total at an index.
func (s sample) rate(index int) statistic {
	return s.ratio(func(totals []float64) float64 { return totals[index] })
}

func (s sample) sum(index int) float64 {
	sum := 0.0
	for _, observation := range s {
		sum += observation[index]
	}
	return sum
}

func (st statistic) standardError() float64 {
	n, norm := float64(len(st.deviations)), 0.0
	for _, d := range st.deviations {
		norm = math.Hypot(norm, d)
	}
	return norm / math.Sqrt(n*(n-1))
}

// rare reports whether too few observations have moved for their spread to mean anything.
func (st statistic) rare() bool { return st.support > 0 && st.support < min(len(st.deviations), 8) }

// less is a - k*b, for statistics of the same observations.
func (st statistic) less(k float64, b statistic) statistic {
	out := statistic{value: st.value - k*b.value, deviations: make([]float64, len(st.deviations))}
	for i := range out.deviations {
		out.deviations[i] = st.deviations[i] - k*b.deviations[i]
	}
	return out
}

func correlation(a, b statistic) float64 {
	sum := 0.0
	for i := range a.deviations {
		sum += a.deviations[i] * b.deviations[i]
	}
	n := float64(len(a.deviations))
	return sum / (n * (n - 1) * a.standardError() * b.standardError())
}

type studentKey struct {
	tail float64
	n    int
}

// student is the number of standard errors that the mean of n observations exceeds with this probability.
func (s *session) student(tail float64, n int) float64 {
	key := studentKey{tail, n}
	if _, ok := s.students[key]; !ok {
		s.students[key] = math.Inf(1)
		if n > 1 {
			s.students[key] = -distuv.StudentsT{Sigma: 1, Nu: float64(n - 1)}.Quantile(tail)
		}
	}
	return s.students[key]
}

func (s *session) halfWidth(st statistic) float64 {
	return s.student((1-s.Confidence)/2, len(st.deviations)) * st.standardError()
}

// exceeds reports whether a statistic is above 0, with the given chance of saying so by accident.
func (s *session) exceeds(st statistic, chance float64) bool {
	return st.value > s.student(chance, len(st.deviations))*st.standardError()
}
