package expr_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tpn/tpn/petri/expr"
)

func overAB(t *testing.T, source string) *expr.Node {
	n, err := expr.Parse(source)
	if err != nil {
		t.Fatal(err)
	}
	n, _ = expr.Bind(n, func(name *expr.Node) *expr.Node { return &expr.Node{Kind: expr.Slot, Index: int(name.Text[0] - 'a')} })
	return n
}

func TestBoundHoldsEveryValue(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, source := range []string{
		"a + b", "a - b", "a * b", "a / b", "a % b", "a % 2", "a % -2", "a ^ b", "a ^ 2", "a ^ 3", "a ^ -1", "a ^ 0.5", "-a", "!a", "abs(a)", "floor(a)", "sqrt(a)",
		"log(a)", "exp(a)", "min(a, b, 1)", "max(a, b)", "a < b", "a >= b", "a == b", "a != b", "a && b", "a || b", "if(a, b, 9)",
	} {
		n, known := overAB(t, source), 0
		f := expr.Compile[float64](n)
		for range 2000 {
			var box [2]expr.Interval
			values := make([]float64, 2)
			for i := range box {
				low, halves := float64(r.IntN(13)-6)/2, r.IntN(5)
				box[i], values[i] = expr.Interval{Low: low, High: low + float64(halves)/2}, low+float64(r.IntN(2*halves+1))/4
			}
			bound := expr.Bound(n, func(i int) expr.Interval { return box[i] })
			if math.IsNaN(bound.Low) {
				continue
			}
			if known++; !(bound.Low <= f(values) && f(values) <= bound.High) {
				t.Fatalf("%s over %v has the bound %v, but at %v is %v", source, box, bound, values, f(values))
			}
		}
		if known < 500 {
			t.Errorf("%s had a bound only %d times", source, known)
		}
	}
}
