package dist

import (
	"math"
	"testing"
)

// A Pareto delay that has reached an age starts again from there, and a uniform one stays uniform.
func TestWhatIsLeftOfADelay(t *testing.T) {
	pareto, _ := New(Pareto, []float64{1, 3})
	uniform, _ := New(Uniform, []float64{1, 5})
	weibull, _ := New(Weibull, []float64{1, 2})
	for _, p := range []float64{1e-7, 0.01, 0.5, 0.999999} {
		for name, c := range map[string]struct {
			rest Aged
			want float64
		}{
			"pareto":  {pareto.After(100), 100 * math.Expm1(-math.Log1p(-p)/3)},
			"uniform": {uniform.After(0.5), 0.5 + 4*p},
			"late":    {uniform.After(4), p},
			"weibull": {weibull.After(0), math.Sqrt(-math.Log1p(-p) * 4 / math.Pi)},
		} {
			if got := c.rest.Quantile(p); math.Abs(got/c.want-1) > 1e-6 || math.Abs(c.rest.Within(c.want)/p-1) > 1e-6 {
				t.Errorf("%s at %v: %v is left, want %v, whose chance is %v", name, p, got, c.want, c.rest.Within(c.want))
			}
		}
	}
}
