package agenda

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/tpn/tpn/internal/dist"
)

func TestExactlyHoldsTheFractionTo31Digits(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for i := range 20_000 {
		x := []float64{float64(r.IntN(1e6)), float64(1+r.IntN(999)) / float64(1+r.IntN(999)), r.Float64()}[i%3] * math.Pow10(r.IntN(60)-30)
		m, miss := Exactly(x), dist.Fraction(x)
		miss.Sub(miss, new(big.Rat).SetFloat64(m.Hi)).Sub(miss, new(big.Rat).SetFloat64(m.Lo))
		if f, _ := miss.Float64(); math.Abs(f) > 1e-31*x {
			t.Fatalf("%v is held as %v, which is off by %v", x, m, f)
		}
	}
}
