package chain

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestPoissonWeights(t *testing.T) {
	for _, mean := range []float64{1e-30, 0.3, 1, 7, 800, 1e6} {
		const cut = 1e-40
		first, weights := Poisson(mean, cut)
		law := distuv.Poisson{Lambda: mean}
		for k, w := range weights {
			if want := law.Prob(float64(first + k)); math.Abs(w-want) > 1e-13*(10+mean)*want {
				t.Fatalf("mean %g: weight %d is %g, want %g", mean, first+k, w, want)
			}
		}
		if out := max(law.Prob(float64(first-1)), law.Prob(float64(first+len(weights)))); out > cut {
			t.Errorf("mean %g: left out %g", mean, out)
		}
	}
	if first, weights := Poisson(0, 1e-9); first != 0 || len(weights) != 1 || weights[0] != 1 {
		t.Errorf("mean 0: %v from %d", weights, first)
	}
}

func TestAtMatchesTheMatrixExponential(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 14))
	for range 100 {
		n, time := 1+random.IntN(12), between(random, 1e-3, 1e5)
		m, start := randomChain(random, n, 3, 5, false), randomStart(random, n)
		q := mat.NewDense(n, n, nil)
		for i := range n {
			for j, rate := range m.Row(i) {
				q.Set(i, j, q.At(i, j)+rate*time)
			}
			q.Set(i, i, -m.Exit(i)*time)
		}
		var p mat.Dense
		var want mat.VecDense
		p.Exp(q)
		want.MulVec(p.T(), mat.NewVecDense(n, spread(n, start)))
		s := must(t)(At(t.Context(), m, start, time, Options{}))
		for i, got := range s.P {
			if !(math.Abs(got-want.AtVec(i)) <= s.Bound(i)+1e-15*(10+time) && s.Error <= DefaultTolerance) {
				t.Fatalf("%s at %g: state %d has %g ± %g, want %g", s.Method, time, i, got, s.Bound(i), want.AtVec(i))
			}
		}
	}
}

// switches is a product of two-state chains, given as pairs of rates, with the
// exact distribution at a time.
func switches(time float64, rates ...float64) (*Matrix, []float64) {
	var axes []axis
	for k := 0; k < len(rates); k += 2 {
		axes = append(axes, queue(1, rates[k], rates[k+1]))
	}
	m := product(axes...)
	want := filled(m.Len(), 1.0)
	for i, p := range m.states {
		for k := range axes {
			up, down := rates[2*k], rates[2*k+1]
			if p[k] == 1 {
				want[i] *= -math.Expm1(-(up+down)*time) * up / (up + down)
			} else {
				want[i] *= (down + up*math.Exp(-(up+down)*time)) / (up + down)
			}
		}
	}
	return m.Matrix, want
}

func TestAtKeepsSmallProbabilities(t *testing.T) {
	stiff := []float64{1, 3, 1e-12, 1e-13, 1e-7, 0, 100, 1e-6}
	var many []float64
	for k := range 13 {
		many = append(many, 1+float64(k)/10, 2)
	}
	for _, c := range []struct {
		time   float64
		rates  []float64
		method string
	}{
		{0, stiff, methodUniformization},
		{1e-20, stiff, methodUniformization},
		{5, stiff, methodUniformization},
		{1e5, stiff, methodSquaring},
		{2e9, stiff, methodSquaring},
		{1e13, stiff, methodSquaring},
		{1e308, stiff, methodSquaring + " until steady"},
		{1e9, many, methodUniformization + " until steady"},
	} {
		m, want := switches(c.time, c.rates...)
		s := must(t)(At(t.Context(), m, origin, c.time, Options{}))
		if !strings.HasPrefix(s.Method, c.method) {
			t.Errorf("time %g: by %s, want %s", c.time, s.Method, c.method)
		}
		checkSolved(t, s, want, 1e-13)
	}
}

// A drift too slow to see from one tick to the next must not pass for the limit.
func TestSlowDriftIsNotSteady(t *testing.T) {
	m, want := switches(1e4, 1, 1, 2, 1, 1e-13, 1e-13)
	end := &limit{Solution: must(t)(LongRun(t.Context(), m, origin, Options{})), within: DefaultTolerance}
	u := uniformize(m, 1)
	checkSolved(t, must(t)(u.sum(t.Context(), spread(m.Len(), origin), 1e4*u.rate, end, Options{})), want, 1e-13)
}

func TestAtRefusesWhatItCannotReach(t *testing.T) {
	m := product(queue(100, 1, 2), queue(100, 1, 2), queue(1, 1e-9, 1e-9))
	if s, err := At(t.Context(), m.Matrix, origin, 1e9, Options{}); !errors.Is(err, ErrTooStiff) {
		t.Errorf("got %v, %v", s, err)
	}
}
