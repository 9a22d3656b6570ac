// Package estimate turns independent observations into values with confidence intervals, and
// carries those intervals through the arithmetic of a measure.
package estimate

import (
	"math"

	"github.com/tpn/tpn/solver"
)

// Rounding is the relative error that summing may leave in a total.
const Rounding = 1e-12

// Sample is independent observations, each a vector of totals.
type Sample [][]float64

// Weight is the index of the total that an observation's others are divided by: the time, or the
// number of replications, that they cover.
const Weight = 0

// Total reads a quantity off an observation. It is linear.
type Total func(observation []float64) float64

// At is the total at an index.
func At(index int) Total { return func(observation []float64) float64 { return observation[index] } }

// Experiment tells apart sets of observations that are independent of each other.
type Experiment int

// The experiments. Each rare term has its own, from Splitting on.
const (
	Pending Experiment = iota // none has estimated the statistic yet
	LongRun
	Transient
	Splitting
)

// Statistic is an estimate with its first-order dependence on each observation, from which the
// variance of any smooth function of statistics follows.
type Statistic struct {
	Value      float64
	Deviations []float64 // they add up to 0, and their mean's variance is the value's
	Support    int       // observations that are not 0
	Experiment Experiment

	Slack  float64 // an error that more observations would not shrink
	Missed float64 // how far it could move if it has been at an end of its range throughout
	// Allowance, if set, is how far the events that were seldom sampled could move the value, in a
	// run that is so many times as large as this one.
	Allowance func(scale float64) float64
	// Scale, if set, stands for the value when the precision is judged.
	Scale float64

	Status  solver.Status // what is known beyond the numbers; OK if nothing is
	Doubt   string        // the reason for a status of Imprecise, or else for most of the allowance
	Certain bool          // a value of 0 is known, and not the lack of an observation
}

// Without is a statistic that has no value, for the given reason.
func Without(why solver.Status, e Experiment) Statistic { return Statistic{Status: why, Experiment: e} }

// Ratio estimates the quotient of two totals.
func (s Sample) Ratio(total, per Total) Statistic {
	st := Statistic{Deviations: make([]float64, len(s)), Status: solver.OK}
	weight := s.Sum(per)
	for i, observation := range s {
		st.Deviations[i] = total(observation)
		st.Value += st.Deviations[i]
		if st.Deviations[i] != 0 {
			st.Support++
		}
	}
	st.Value /= weight
	for i, observation := range s {
		st.Deviations[i] = (st.Deviations[i] - st.Value*per(observation)) * float64(len(s)) / weight
	}
	return st
}

// Rate estimates a total per unit of weight.
func (s Sample) Rate(total Total) Statistic { return s.Ratio(total, At(Weight)) }

// Sum adds up a total over the observations.
func (s Sample) Sum(total Total) float64 {
	sum := 0.0
	for _, observation := range s {
		sum += total(observation)
	}
	return sum
}

// Evened gives observations of equal weight that have the same sums as these, whose weights may
// differ widely. It takes the variance of a total to be in proportion to its weight.
func (s Sample) Evened() Sample {
	n, weight := float64(len(s)), s.Sum(At(Weight))
	even := make(Sample, len(s))
	for i := range even {
		even[i] = make([]float64, len(s[i]))
	}
	for index := range s[0] {
		sum, drift := s.Sum(At(index)), 0.0
		for i, o := range s {
			even[i][index] = (o[index] - sum*(o[Weight]/weight)) * math.Sqrt(weight/n/o[Weight])
			drift += even[i][index]
		}
		for i := range s {
			even[i][index] += (sum - drift) / n
		}
	}
	return even
}

// StandardError is that of the value.
func (st Statistic) StandardError() float64 {
	n, norm := float64(len(st.Deviations)), 0.0
	for _, d := range st.Deviations {
		norm = math.Hypot(norm, d)
	}
	return norm / math.Sqrt(n*(n-1))
}

// Varies reports whether the observations differ by more than rounding can explain.
func (st Statistic) Varies() bool { return st.StandardError() > 1e3*Rounding*math.Abs(st.Value) }

// Less is st - k*other, for statistics of the same observations.
func (st Statistic) Less(k float64, other Statistic) Statistic {
	out := Statistic{Value: st.Value - k*other.Value, Deviations: make([]float64, len(st.Deviations))}
	for i := range out.Deviations {
		out.Deviations[i] = st.Deviations[i] - k*other.Deviations[i]
	}
	return out
}

// Negated is -st.
func (st Statistic) Negated() Statistic { return st.Less(2, st) }

// Correlation is that of two statistics of the same observations.
func Correlation(a, b Statistic) float64 {
	sum := 0.0
	for i := range a.Deviations {
		sum += a.Deviations[i] * b.Deviations[i]
	}
	n := float64(len(a.Deviations))
	return sum / (n * (n - 1) * a.StandardError() * b.StandardError())
}

// Distrust marks a statistic that may lie anywhere, whatever its interval. The first reason stands.
func (st *Statistic) Distrust(reason string) {
	if st.Status == solver.OK {
		st.Status, st.Doubt = solver.Imprecise, reason
	}
}

// RuleOfThree bounds, with 95% confidence, the expected count of an event that did not occur.
const RuleOfThree = 3

// AllowForUnseen applies the rule of three to a statistic that stayed at 0, or a probability that
// stayed at 1, though it had so many chances to move.
func (st *Statistic) AllowForUnseen(chances float64, probability bool) {
	switch {
	case chances == 0 || st.Certain && st.Support == 0:
	case st.Support == 0:
		st.Missed = RuleOfThree / chances
	case probability && st.Value > 1-Rounding:
		st.Missed = -RuleOfThree / chances
	}
}

// Inherit adds the doubts of another statistic of the same term, whose run was smaller by a factor.
// It must have an allowance of its own.
func (st *Statistic) Inherit(from Statistic, scale float64) {
	if from.Status == solver.Imprecise {
		st.Distrust(from.Doubt)
	}
	if from.Allowance == nil {
		return
	}
	own := st.Allowance
	st.Allowance = func(further float64) float64 { return own(further) + from.Allowance(scale*further) }
	if st.Status == solver.OK && from.Allowance(scale) > own(1) {
		st.Doubt = from.Doubt
	}
}
