// Package dist holds the distributions of delays: their parameters, moments and draws.
package dist

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// Kind is a family of distributions.
type Kind uint8

// The families.
const (
	Constant Kind = iota
	Exponential
	Uniform
	Erlang
	Hyperexp
	Gamma
	Lognormal
	Weibull
	Pareto
	Discrete
)

// Traits are what the order of events can depend on.
type Traits struct {
	// Rigid means that the delay has a least or a greatest value, so that beside another such clock
	// not every order can occur.
	Rigid bool
	// Atomic means that some value has a probability above 0, so that two clocks can tie.
	Atomic bool
	// Phased means that it is made of exponential phases, whatever its arguments.
	Phased bool
}

// family is what a Kind declares about itself.
type family struct {
	name, parameters string
	Traits
	// mayDegenerate means that some arguments make it a Constant above 0.
	mayDegenerate bool
}

var families = [...]family{
	Constant:    {"constant", "value", Traits{Rigid: true, Atomic: true}, true},
	Exponential: {"exponential", "mean", Traits{Phased: true}, false},
	Uniform:     {"uniform", "low, high", Traits{Rigid: true}, true},
	Erlang:      {"erlang", "mean, phases", Traits{Phased: true}, false},
	Hyperexp:    {"hyperexp", "mean, cv", Traits{Phased: true}, false},
	Gamma:       {"gamma", "mean, cv", Traits{}, true},
	Lognormal:   {"lognormal", "mean, cv", Traits{}, true},
	Weibull:     {"weibull", "mean, shape", Traits{}, true},
	Pareto:      {"pareto", "mean, shape", Traits{Rigid: true}, true},
	Discrete:    {"discrete", "[values], [weights]", Traits{Rigid: true, Atomic: true}, true},
}

// Names has the name of each Kind in a model file.
var Names = func() (names []string) {
	for _, f := range families {
		names = append(names, f.name)
	}
	return names
}()

// Named finds the family that a model file calls name. A constant is written bare and has none.
func Named(name string) (Kind, bool) {
	i := slices.Index(Names, name)
	return Kind(i), i > 0
}

func (k Kind) String() string { return Names[k] }

// Usage shows how the family is written.
func (k Kind) Usage() string { return fmt.Sprintf("%s(%s)", k, families[k].parameters) }

// Arity is the number of arguments in Usage.
func (k Kind) Arity() int { return 1 + strings.Count(families[k].parameters, ",") }

// Traits are those of a checked Law of this kind or, if its arguments vary, of any that they give.
func (k Kind) Traits(varies bool) Traits {
	if varies && families[k].mayDegenerate {
		return families[Constant].Traits
	}
	return families[k].Traits
}

// Law is a distribution whose parameters have been checked. A degenerate one has the simpler
// Kind: uniform(2, 2) is Constant, and erlang(1, 1) is Exponential.
type Law struct {
	Kind Kind
	Mean float64
	// Shape is the phases of Erlang; the shape of Gamma, Weibull and Pareto; sigma of Lognormal;
	// and for Hyperexp the probability p of the short phase, whose mean is Mean/2p.
	Shape float64
	// Low and High bound Uniform.
	Low, High float64
	// Values and Weights describe Discrete. The weights add up to Total.
	Values, Weights []float64
	Total           float64

	scale float64
}

// New checks the arguments of a family. For Discrete they are the values and then the weights,
// and the Law keeps the slice.
func New(kind Kind, args []float64) (Law, error) {
	for _, x := range args {
		if x >= 0 && !math.IsInf(x, 1) {
			continue
		}
		if kind == Constant {
			return Law{}, fmt.Errorf("is %v; it must be finite and not negative", x)
		}
		return Law{}, fmt.Errorf("%s has the argument %v; each must be finite and not negative", kind.Usage(), x)
	}
	law, err := build(kind, args)
	if err != nil {
		return Law{}, fmt.Errorf("%s %w", kind.Usage(), err)
	}
	if law.Mean == 0 {
		return Law{}, nil
	}
	return law, nil
}

func build(kind Kind, args []float64) (Law, error) {
	mean, second := args[0], args[len(args)-1]
	law := Law{Kind: kind, Mean: mean, Shape: second}
	switch kind {
	case Constant, Exponential:
		return Law{Kind: kind, Mean: mean}, nil
	case Discrete:
		return discrete(args[:len(args)/2], args[len(args)/2:])
	case Uniform:
		if second < mean {
			return law, fmt.Errorf("has low %v above high %v; swap them", mean, second)
		}
		if second == mean {
			return Law{Mean: mean}, nil
		}
		return Law{Kind: kind, Mean: mean/2 + second/2, Low: mean, High: second}, nil
	case Erlang:
		law.Shape = math.Round(second)
		if law.Shape < 1 || math.Abs(second-law.Shape) > 1e-9 {
			return law, fmt.Errorf("has %v phases; give a whole number from 1, or use gamma(mean, cv)", second)
		}
		law.scale = mean / law.Shape
	case Hyperexp:
		if second < 1 {
			return law, fmt.Errorf("has cv %v; it must be at least 1, or use gamma(mean, cv)", second)
		}
		law.Shape = (1 + math.Sqrt((second*second-1)/(second*second+1))) / 2
		if !(law.Shape < 1) {
			return law, fmt.Errorf("has cv %v, which is too large to compute with", second)
		}
	case Gamma:
		law.Shape, law.scale = 1/(second*second), mean*second*second
		if math.IsInf(law.Shape, 1) {
			return Law{Mean: mean}, nil
		}
	case Lognormal:
		if law.Shape = math.Sqrt(math.Log1p(second * second)); law.Shape == 0 {
			return Law{Mean: mean}, nil
		}
		law.scale = mean / math.Sqrt(1+second*second)
	case Weibull:
		if second < 0.01 {
			return law, fmt.Errorf("has shape %v; it must be at least 0.01", second)
		}
		law.scale = mean / math.Gamma(1+1/second)
	case Pareto:
		if second <= 1 {
			return law, fmt.Errorf("has shape %v; it must be above 1, or there is no mean", second)
		}
		law.scale = mean * (second - 1) / second
	}
	if math.IsInf(law.scale, 0) || math.IsInf(law.Shape, 0) || law.Shape == 0 {
		return law, errors.New("has arguments too large to compute with")
	}
	if second == 1 && kind != Lognormal {
		return Law{Kind: Exponential, Mean: mean}, nil
	}
	return law, nil
}

func discrete(values, weights []float64) (Law, error) {
	law := Law{Kind: Discrete, Values: values, Weights: weights}
	low, high := math.Inf(1), 0.0
	for i, w := range weights {
		if w > 0 {
			law.Total += w
			law.Mean += w * values[i]
			low, high = min(low, values[i]), max(high, values[i])
		}
	}
	law.Mean /= law.Total
	switch {
	case law.Total == 0:
		return law, errors.New("has no weight above 0")
	case math.IsInf(law.Total, 1) || math.IsInf(law.Mean, 1):
		return law, errors.New("has arguments too large to compute with")
	case low == high:
		return Law{Mean: low}, nil
	}
	return law, nil
}

// SecondMoment is the mean of the square, which is infinite for a Pareto shape up to 2.
func (l *Law) SecondMoment() float64 {
	square := l.Mean * l.Mean
	switch l.Kind {
	case Exponential:
		return 2 * square
	case Uniform:
		return square + (l.High-l.Low)*(l.High-l.Low)/12
	case Erlang, Gamma:
		return square * (1 + 1/l.Shape)
	case Hyperexp:
		return square / (2 * l.Shape * (1 - l.Shape))
	case Lognormal:
		return square * math.Exp(l.Shape*l.Shape)
	case Weibull:
		return l.scale * l.scale * math.Gamma(1+2/l.Shape)
	case Pareto:
		return l.scale * l.scale * l.Shape / max(l.Shape-2, 0)
	case Discrete:
		sum := 0.0
		for i, x := range l.Values {
			sum += l.Weights[i] * x * x
		}
		return sum / l.Total
	}
	return square
}

// Atomic reports whether every draw is one of a few constants, so that clocks can tie.
func (l *Law) Atomic() bool { return families[l.Kind].Atomic }

// MayBeZero reports whether a draw is 0 with a probability above 0.
func (l *Law) MayBeZero() bool {
	for i, value := range l.Values {
		if value == 0 && l.Weights[i] > 0 {
			return true
		}
	}
	return l.Mean == 0
}

// Draw gives one delay. It allocates nothing.
func (l *Law) Draw(r *rand.Rand) float64 {
	switch l.Kind {
	case Exponential:
		return l.Mean * r.ExpFloat64()
	case Uniform:
		return l.Low + (l.High-l.Low)*r.Float64()
	case Erlang, Gamma:
		return l.scale * drawGamma(r, l.Shape)
	case Hyperexp:
		p := l.Shape
		if r.Float64() >= p {
			p = 1 - p
		}
		return l.Mean / (2 * p) * r.ExpFloat64()
	case Lognormal:
		return l.scale * math.Exp(l.Shape*r.NormFloat64())
	case Weibull:
		return l.scale * math.Pow(r.ExpFloat64(), 1/l.Shape)
	case Pareto:
		return l.scale * math.Exp(r.ExpFloat64()/l.Shape)
	case Discrete:
		return l.Values[Pick(l.Weights, l.Total*r.Float64())]
	}
	return l.Mean
}

// Pick gives the index at which the running sum of weights passes u. It never picks a weight of
// 0, even when rounding leaves u at the total.
func Pick(weights []float64, u float64) int {
	picked := 0
	for i, w := range weights {
		if w > 0 {
			picked = i
			if u -= w; u < 0 {
				break
			}
		}
	}
	return picked
}

// drawGamma is the method of Marsaglia and Tsang (2000), for scale 1.
func drawGamma(r *rand.Rand, shape float64) float64 {
	if shape < 1 {
		return drawGamma(r, shape+1) * math.Exp(-r.ExpFloat64()/shape)
	}
	d := shape - 1.0/3
	c := 1 / math.Sqrt(9*d)
	for {
		x := r.NormFloat64()
		v := 1 + c*x
		if v <= 0 {
			continue
		}
		v = v * v * v
		if u := r.Float64(); u < 1-0.0331*x*x*x*x || math.Log(u) < x*x/2+d*(1-v+math.Log(v)) {
			return d * v
		}
	}
}
