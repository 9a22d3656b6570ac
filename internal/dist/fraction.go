package dist

import (
	"math"
	"math/big"
	"strconv"
)

// Fraction gives the rational number that a constant delay stands for, so that 0.1 + 0.2 is 0.3
// and three of 1/3 are 1. The delay must be finite and not negative.
//
// A decimal of up to 12 digits is taken as written. Otherwise x came out of arithmetic, and the
// answer is the simplest fraction, times a power of ten, that rounding can explain; failing
// that, it is x itself.
func Fraction(x float64) *big.Rat {
	decimal := strconv.FormatFloat(x, 'e', 11, 64)
	if y, _ := strconv.ParseFloat(decimal, 64); math.Abs(x-y) <= 0x1p-51*x {
		r, _ := new(big.Rat).SetString(decimal)
		return r
	}
	exact := new(big.Rat).SetFloat64(x)
	scale, _ := new(big.Rat).SetString("1" + decimal[len("1.00000000000"):])
	mantissa, _ := new(big.Rat).Quo(exact, scale).Float64()

	// The convergents p/q of the continued fraction. A random number lies within about 1/q² of
	// one, so one that is far closer than that is no accident.
	p, q, lastP, lastQ := math.Floor(mantissa), 1.0, 1.0, 0.0
	for rest := mantissa - p; q <= 1e7; {
		miss := math.Abs(p/q-mantissa) / mantissa
		if miss <= 1e-15 || miss <= 1e-12 && miss*q*q <= 1e-7 {
			return scale.Mul(scale, big.NewRat(int64(p), int64(q)))
		}
		whole := math.Floor(1 / rest)
		rest = 1/rest - whole
		p, q, lastP, lastQ = whole*p+lastP, whole*q+lastQ, p, q
	}
	return exact
}
