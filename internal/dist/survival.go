package dist

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Survival is the probability that a delay is longer than x. It keeps its digits far into the tail.
func (l *Law) Survival(x float64) float64 { return math.Exp(l.logSurvival(x)) }

func (l *Law) logSurvival(x float64) float64 {
	if x < 0 {
		return 0
	}
	switch l.Kind {
	case Constant:
		if x < l.Mean {
			return 0
		}
		return math.Inf(-1)
	case Exponential:
		return -x / l.Mean
	case Uniform:
		return math.Log(min(max((l.High-x)/(l.High-l.Low), 0), 1))
	case Erlang, Gamma:
		if x /= l.Mean / l.Shape; math.IsInf(x, 1) {
			return -x
		}
		return math.Log(mathext.GammaIncRegComp(l.Shape, x))
	case Hyperexp:
		p := l.Shape
		return math.Log(p*math.Exp(-2*p*x/l.Mean) + (1-p)*math.Exp(-2*(1-p)*x/l.Mean))
	case Lognormal:
		return math.Log(math.Erfc(math.Log(x/l.scale)/l.Shape/math.Sqrt2) / 2)
	case Weibull:
		return -math.Pow(x/l.scale, l.Shape)
	case Pareto:
		return -l.Shape * max(math.Log(x/l.scale), 0)
	case Discrete:
		longer := 0.0
		for i, value := range l.Values {
			if value > x {
				longer += l.Weights[i]
			}
		}
		return math.Log(longer / l.Total)
	}
	return math.NaN()
}

// shape is what quadrature needs of a law that has a density f.
type shape struct {
	// logDensity is the logarithm of t·f(t). It must be smooth between low and high, and concave in
	// log t, so that it has one peak.
	logDensity func(t float64) float64
	low, high  float64
	// below is the probability of at most t, for a t far below the mean.
	below func(t float64) float64
}

// shape reports false for a law that has no such density.
func (l *Law) shape() (shape, bool) {
	s := shape{high: math.Inf(1), below: func(t float64) float64 { return -math.Expm1(l.logSurvival(t)) }}
	k, scale := l.Shape, l.scale
	switch l.Kind {
	case Uniform:
		s.low, s.high = l.Low, l.High
		s.logDensity = func(t float64) float64 { return math.Log(t / (l.High - l.Low)) }
	case Erlang, Gamma:
		logGamma, _ := math.Lgamma(k)
		peak := k*math.Log(k) - k - logGamma
		if k > 1000 { // Stirling's series, where that difference would lose digits
			peak = math.Log(k/(2*math.Pi))/2 - (1-1/(30*k*k))/(12*k)
		}
		s.logDensity = func(t float64) float64 { return peak + k*(math.Log(t/l.Mean)-(t/l.Mean-1)) }
		s.below = func(t float64) float64 { return mathext.GammaIncReg(k, k*t/l.Mean) }
	case Lognormal:
		s.logDensity = func(t float64) float64 {
			z := math.Log(t/scale) / k
			return -z*z/2 - math.Log(k*math.Sqrt(2*math.Pi))
		}
	case Weibull:
		s.logDensity = func(t float64) float64 {
			z := k * math.Log(t/scale)
			return math.Log(k) + z - math.Exp(z)
		}
	case Pareto:
		s.low = scale
		s.logDensity = func(t float64) float64 { return math.Log(k) - k*math.Log(t/scale) }
	}
	return s, s.logDensity != nil
}

// HasDensity reports whether [NewDensity] takes the law.
func (l *Law) HasDensity() bool {
	_, ok := l.shape()
	return ok
}
