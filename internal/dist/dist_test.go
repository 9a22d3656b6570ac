package dist_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tpn/tpn/internal/dist"
)

// oracle is what gonum knows of a distribution.
type oracle interface {
	Mean() float64
	Variance() float64
	CDF(x float64) float64
}

// mixture draws one of its parts, with the probability at the same index.
type mixture struct {
	parts []oracle
	p     []float64
}

func (m mixture) expect(f func(oracle) float64) (sum float64) {
	for i, part := range m.parts {
		sum += m.p[i] * f(part)
	}
	return sum
}

func (m mixture) Mean() float64 { return m.expect(oracle.Mean) }

func (m mixture) CDF(x float64) float64 { return m.expect(func(o oracle) float64 { return o.CDF(x) }) }

func (m mixture) Variance() float64 {
	return m.expect(func(o oracle) float64 { return o.Variance() + math.Pow(o.Mean()-m.Mean(), 2) })
}

type point float64

func (p point) Mean() float64     { return float64(p) }
func (p point) Variance() float64 { return 0 }

func (p point) CDF(x float64) float64 {
	if x < float64(p) {
		return 0
	}
	return 1
}

// laws pairs each family with the same distribution in its textbook parameters.
var laws = []struct {
	kind dist.Kind
	args []float64
	want oracle
}{
	{dist.Constant, []float64{3}, point(3)},
	{dist.Exponential, []float64{4}, distuv.Exponential{Rate: 0.25}},
	{dist.Uniform, []float64{1, 4}, distuv.Uniform{Min: 1, Max: 4}},
	{dist.Erlang, []float64{6, 3}, distuv.Gamma{Alpha: 3, Beta: 0.5}},
	{dist.Erlang, []float64{1, 500}, distuv.Gamma{Alpha: 500, Beta: 500}},
	{dist.Hyperexp, []float64{2, math.Sqrt(41.0 / 9)}, mixture{[]oracle{distuv.Exponential{Rate: 0.9}, distuv.Exponential{Rate: 0.1}}, []float64{0.9, 0.1}}},
	{dist.Gamma, []float64{2, 0.8}, distuv.Gamma{Alpha: 1.5625, Beta: 0.78125}},
	{dist.Gamma, []float64{2, 2}, distuv.Gamma{Alpha: 0.25, Beta: 0.125}},
	{dist.Lognormal, []float64{math.Exp(1.125), math.Sqrt(math.Expm1(0.25))}, distuv.LogNormal{Mu: 1, Sigma: 0.5}},
	{dist.Lognormal, []float64{math.Sqrt2, 1}, distuv.LogNormal{Mu: 0, Sigma: math.Sqrt(math.Ln2)}},
	{dist.Weibull, []float64{6, 0.5}, distuv.Weibull{K: 0.5, Lambda: 3}},
	{dist.Weibull, []float64{math.SqrtPi, 2}, distuv.Weibull{K: 2, Lambda: 2}},
	{dist.Pareto, []float64{5, 5}, distuv.Pareto{Xm: 4, Alpha: 5}},
	{dist.Pareto, []float64{3, 1.5}, distuv.Pareto{Xm: 1, Alpha: 1.5}},
	{dist.Discrete, []float64{0, 9, 2, 5, 1, 0, 3, 4}, mixture{[]oracle{point(0), point(2), point(5)}, []float64{0.125, 0.375, 0.5}}},
}

func near(a, b float64) bool { return a == b || math.Abs(a-b) <= 1e-12*min(a, b) }

func TestMomentsAndQuantiles(t *testing.T) {
	const n, sigmas = 100_000, 4.5
	untested := slices.Clone(dist.Names)
	for i, c := range laws {
		untested = slices.DeleteFunc(untested, func(name string) bool { return name == c.kind.String() })
		t.Run(fmt.Sprintf("%v%.3g", c.kind, c.args), func(t *testing.T) {
			law, err := dist.New(c.kind, c.args)
			if err != nil {
				t.Fatal(err)
			}
			mean, variance := c.want.Mean(), c.want.Variance()
			if !near(law.Mean, mean) || !near(law.SecondMoment(), variance+mean*mean) {
				t.Errorf("the moments are %v and %v, want %v and %v", law.Mean, law.SecondMoment(), mean, variance+mean*mean)
			}
			r := rand.New(rand.NewPCG(1, uint64(i)))
			draws := make([]float64, n)
			for j := range draws {
				draws[j] = law.Draw(r)
			}
			slices.Sort(draws)
			if got := stat.Mean(draws, nil); !(math.Abs(got-mean) <= sigmas*math.Sqrt(variance/n)) || draws[0] < 0 {
				t.Errorf("draws have the mean %v and start at %v, want the mean %v", got, draws[0], mean)
			}
			for _, q := range []float64{0.001, 0.01, 0.1, 0.12, 0.13, 0.25, 0.49, 0.51, 0.75, 0.9, 0.99, 0.999} {
				x, slack := stat.Quantile(q, stat.Empirical, draws, nil), sigmas*math.Sqrt(q*(1-q)/n)
				if below, upTo := c.want.CDF(math.Nextafter(x, -1)), c.want.CDF(x); below > q+slack || upTo < q-slack {
					t.Errorf("the %v quantile of the draws is %v, where the distribution has reached %v", q, x, upTo)
				}
			}
			if repeats := len(slices.Compact(draws)) < n/2; law.Atomic() != repeats {
				t.Errorf("Atomic is %v", law.Atomic())
			}
			if allocations := testing.AllocsPerRun(10, func() { law.Draw(r) }); allocations > 0 {
				t.Errorf("a draw allocates %v times", allocations)
			}
		})
	}
	if len(untested) > 0 {
		t.Errorf("no case for %v", untested)
	}
}

func TestDegenerateLawsTakeTheSimplerKind(t *testing.T) {
	for _, c := range []struct {
		kind, want dist.Kind
		args       []float64
	}{
		{dist.Uniform, dist.Constant, []float64{2, 2}},
		{dist.Gamma, dist.Constant, []float64{2, 0}},
		{dist.Lognormal, dist.Constant, []float64{2, 0}},
		{dist.Discrete, dist.Constant, []float64{2, 7, 1, 0}},
		{dist.Exponential, dist.Constant, []float64{0}},
		{dist.Erlang, dist.Exponential, []float64{2, 1}},
		{dist.Hyperexp, dist.Exponential, []float64{2, 1}},
		{dist.Gamma, dist.Exponential, []float64{2, 1}},
		{dist.Weibull, dist.Exponential, []float64{2, 1}},
	} {
		if law, err := dist.New(c.kind, c.args); err != nil || law.Kind != c.want || law.Mean != c.args[0] {
			t.Errorf("%v%v is %v of mean %v (%v), want %v", c.kind, c.args, law.Kind, law.Mean, err, c.want)
		}
	}
}

func TestBadArguments(t *testing.T) {
	for _, c := range []struct {
		kind dist.Kind
		args []float64
		want string
	}{
		{dist.Constant, []float64{-1}, "is -1; it must be finite and not negative"},
		{dist.Exponential, []float64{math.NaN()}, "exponential(mean) has the argument NaN"},
		{dist.Uniform, []float64{0, math.Inf(1)}, "must be finite"},
		{dist.Uniform, []float64{2, 1}, "swap them"},
		{dist.Erlang, []float64{1, 2.5}, "whole number"},
		{dist.Erlang, []float64{1, 0}, "whole number"},
		{dist.Hyperexp, []float64{1, 0.5}, "at least 1"},
		{dist.Hyperexp, []float64{1, 1e200}, "too large"},
		{dist.Gamma, []float64{1, 1e200}, "too large"},
		{dist.Lognormal, []float64{1, 1e200}, "too large"},
		{dist.Weibull, []float64{1, 0}, "at least 0.01"},
		{dist.Pareto, []float64{1, 1}, "no mean"},
		{dist.Discrete, []float64{1, 2, 0, 0}, "no weight above 0"},
		{dist.Discrete, []float64{1, 2, 1e308, 1e308}, "too large"},
	} {
		if _, err := dist.New(c.kind, c.args); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v%v gives %v, want %s", c.kind, c.args, err, c.want)
		}
	}
}

func TestPickNeverTakesAZeroWeight(t *testing.T) {
	for u, want := range map[float64]int{0: 1, 1.9: 1, 2: 3, 3: 3} {
		if got := dist.Pick([]float64{0, 2, 0, 1, 0}, u); got != want {
			t.Errorf("at %v it picks %d, want %d", u, got, want)
		}
	}
}

func TestFractionRecoversWhatWasMeant(t *testing.T) {
	tenth, third := 0.1, 1.0/3 // variables, so that the sums below are rounded
	for x, want := range map[float64]string{
		0: "0", 0.1: "0.1", tenth + 0.2: "0.3", 1 - 9*tenth: "0.1", 1e-30: "1e-30", 123456.789012: "123456.789012",
		third: "1/3", 1 - third: "2/3", third * 1e-9: "1/3000000000", third * 1e9: "1000000000/3",
	} {
		if exact, _ := new(big.Rat).SetString(want); dist.Fraction(x).Cmp(exact) != 0 {
			t.Errorf("%v is taken as %v, want %s", x, dist.Fraction(x), want)
		}
	}
	r := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		p, q := 1+r.Int64N(10_000), 1+r.Int64N(1000)
		if got := dist.Fraction(float64(p) / float64(q)); got.Cmp(big.NewRat(p, q)) != 0 {
			t.Errorf("%d/%d is taken as %v", p, q, got)
		}
		x := math.Exp(50 * r.NormFloat64())
		if got, _ := dist.Fraction(x).Float64(); !near(got, x) {
			t.Errorf("%v is taken as %v", x, got)
		}
	}
}
