package regenerative

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// series is the distribution of the number of jumps of a Poisson process within a period. It is
// found without subtraction, so each weight has a small relative error until it underflows.
type series struct {
	exactly, beyond []float64 // the probability of k jumps, and of more than k
	// rest has the sum of all later entries of beyond, in a series whose tail may be too long to list.
	// It is nil in any other.
	rest []float64
}

// hasClosedForm reports whether the series of a period is known in closed form. Any other period
// is followed by quadrature over its density.
func hasClosedForm(t *statespace.Timer) bool {
	return !t.Contested && slices.Contains([]dist.Kind{dist.Constant, dist.Uniform, dist.Gamma, dist.Erlang}, t.Law.Kind)
}

// newSeries takes a law that has a closed form.
func newSeries(law dist.Law, rate float64) *series {
	var weights []float64
	switch law.Kind {
	case dist.Constant:
		weights = poisson(rate * law.Mean)
	case dist.Uniform:
		// The period is its least value, and then a uniform time from 0.
		spread := seriesOf(poisson(rate * (law.High - law.Low))).beyond
		least := poisson(rate * law.Low)
		weights = make([]float64, len(least)+len(spread))
		floats.Scale(1/floats.Sum(spread), spread)
		for k, p := range least {
			if p > 0 {
				floats.AddScaled(weights[k:k+len(spread)], p, spread)
			}
		}
	case dist.Gamma, dist.Erlang:
		weights = negativeBinomial(law.Shape, rate*law.Mean/law.Shape, occupancy.Tiniest)
	}
	return seriesOf(weights)
}

func seriesOf(weights []float64) *series {
	s := &series{exactly: weights, beyond: make([]float64, len(weights))}
	for k := len(weights) - 2; k >= 0; k-- {
		s.beyond[k] = s.beyond[k+1] + weights[k+1]
	}
	return s
}

// length is how many terms leave out less than cut of the periods that have any jump.
func (s *series) length(cut float64) int {
	return min(len(s.beyond), 1+sort.Search(len(s.beyond), func(k int) bool { return s.beyond[k] <= cut*s.beyond[0] }))
}

func poisson(mean float64) []float64 {
	first, weights := chain.Poisson(mean, occupancy.Tiniest)
	return append(make([]float64, first), weights...)
}

// negativeBinomial gives the Poisson weights mixed over a gamma mean of the given shape and
// scale, down to cut. It recurs outward from the mode.
func negativeBinomial(shape, scale, cut float64) []float64 {
	ratio := func(k int) float64 { return (shape + float64(k)) / float64(k+1) * (scale / (1 + scale)) }
	mode := int(max(0, (shape-1)*scale))
	weights := append(make([]float64, mode), 1)
	for k := mode; k > 0 && weights[k] > cut; k-- {
		weights[k-1] = weights[k] / ratio(k-1)
	}
	for k := mode; weights[k] > cut; k++ {
		weights = append(weights, weights[k]*ratio(k))
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return slices.Clip(weights)
}

// seriesLength is about the number of terms that matter, for a law that has a closed form.
func seriesLength(law dist.Law, rate float64) float64 {
	longest := max(law.Mean, law.High)
	if law.Kind == dist.Gamma || law.Kind == dist.Erlang {
		longest *= 1 + 10/math.Sqrt(law.Shape) + 50/law.Shape
	}
	return rate*longest + 10*math.Sqrt(rate*longest) + 15
}

// raceAgainst gives the mean of the lesser of a period that has a closed form and an exponential time, and the
// probability that this is the period: its Laplace transform at the rate.
func raceAgainst(law dist.Law, rate float64) (mean, wins float64) {
	exponent := rate * law.Mean
	switch law.Kind {
	case dist.Gamma, dist.Erlang:
		exponent = law.Shape * math.Log1p(exponent/law.Shape)
	case dist.Uniform:
		width := rate * (law.High - law.Low)
		exponent = rate*law.Low - math.Log(-math.Expm1(-width)/width)
		if width < 0.1 { // the series of that logarithm, which would lose digits
			w := width * width
			exponent = rate*law.Mean - w*(1.0/24-w*(1.0/2880-w*(1.0/181440-w/9676800)))
		}
	}
	return -math.Expm1(-exponent) / rate, math.Exp(-exponent)
}
