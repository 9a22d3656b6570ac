package dist

import (
	"fmt"
	"math"
	"testing"
)

func mustLaw(t *testing.T, kind Kind, args ...float64) Law {
	t.Helper()
	law, err := New(kind, args)
	if err != nil {
		t.Fatal(err)
	}
	return law
}

func wantClose(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 2e-12*want) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestARuleHasTheMomentsAndTheTailOfItsLaw(t *testing.T) {
	for kind, seconds := range map[Kind][]float64{
		Uniform: {3.001, 7}, Gamma: {0.01, 0.7, 10}, Lognormal: {1e-3, 1.5, 50}, Weibull: {0.2, 2.5, 80}, Pareto: {1.05, 2.5, 300},
	} {
		for _, second := range seconds {
			law, name := mustLaw(t, kind, 3, second), fmt.Sprint(kind, second)
			d := NewDensity(law, nil)
			var moments [3]float64
			for _, n := range d.Rule(0, func(float64) float64 { return math.Inf(1) }) {
				moments[0], moments[1], moments[2] = moments[0]+n.P, moments[1]+n.P*n.T, moments[2]+n.P*n.T*n.T
			}
			wantClose(t, name+": the total", moments[0], 1)
			wantClose(t, name+": the mean", moments[1], law.Mean)
			if square := law.SecondMoment(); !math.IsInf(square, 1) {
				wantClose(t, name+": the second moment", moments[2], square)
			}
			d.alone = nil // so that it integrates
			for _, x := range []float64{0.1, 3.0005, 0.9999 * d.Reach(1e-20)} {
				wantClose(t, fmt.Sprint(name, ": the survival at ", x), d.Survival(x), law.Survival(x))
			}
		}
	}
}

func TestTheFirstOfSeveralDelays(t *testing.T) {
	// Weibull laws of one shape have proportional hazards, so the first is a Weibull law too.
	a, b := mustLaw(t, Weibull, 1, 2), mustLaw(t, Weibull, 3, 2)
	d := NewDensity(b, []Rival{{a, 1}})
	wantClose(t, "the chance", d.Chance, 0.1)
	wantClose(t, "the mean", d.Mean, math.Sqrt(0.9))

	d = NewDensity(mustLaw(t, Uniform, 0, 4), []Rival{{mustLaw(t, Uniform, 1, 3), 1}, {Law{Mean: 2}, 1}})
	wantClose(t, "the chance beside a constant", d.Chance, 0.25+0.25*0.75)

	narrow := mustLaw(t, Lognormal, 2.0001, 1e-4)
	wantClose(t, "the chance beside a narrow law", NewDensity(mustLaw(t, Uniform, 0, 4), []Rival{{narrow, 1}}).Chance, 2.0001/4)

	even := mustLaw(t, Uniform, 0, 4)
	d = NewDensity(even, []Rival{{even, 999_999}})
	wantClose(t, "the chance among a million", d.Chance, 1e-6)
	wantClose(t, "the least of a million", d.Mean, 4/1_000_001.0)
	if d := NewDensity(mustLaw(t, Pareto, 3, 3), []Rival{{Law{Mean: 2}, 1}}); d != nil {
		t.Errorf("a delay of at least 2 ends before 2 with probability %v", d.Chance)
	}
}

func TestEveryGaussRuleIsExactToItsDegree(t *testing.T) {
	for n := 1; n <= 120; n++ {
		nodes, weights := GaussRule(n)
		for _, degree := range []float64{0, float64(2*n - 1)} {
			integral := 0.0
			for i, x := range nodes {
				integral += weights[i] * math.Pow(x, degree)
			}
			wantClose(t, fmt.Sprintf("the integral of x^%v by %d points", degree, n), integral, 1/(degree+1))
		}
	}
}
