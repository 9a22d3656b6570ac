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
	p, q, power, ok := SimpleFraction(x)
	if !ok {
		return new(big.Rat).SetFloat64(x)
	}
	scale, _ := new(big.Rat).SetString("1e" + strconv.Itoa(power))
	return scale.Mul(scale, big.NewRat(int64(p), int64(q)))
}

// SimpleFraction gives [Fraction] as p/q times a power of ten, with p and q whole, unless it is x
// itself. It allocates nothing.
func SimpleFraction(x float64) (p, q float64, power int, ok bool) {
	const decimals = 11
	var buffer [32]byte
	text := strconv.AppendFloat(buffer[:0], math.Abs(x), 'e', decimals, 64)
	power, _ = strconv.Atoi(string(text[len("1.e")+decimals:]))
	if y, _ := strconv.ParseFloat(string(text), 64); math.Abs(x-y) <= 0x1p-51*x {
		text[1] = text[0] // in place of the point
		digits, _ := strconv.ParseInt(string(text[1:2+decimals]), 10, 64)
		return float64(digits), 1, power - decimals, true
	}
	mantissa := x / math.Pow10(power)
	if power < 0 { // only positive powers are exact, and the greatest is 308
		mantissa = x * math.Pow10(min(-power, 308)) * math.Pow10(max(-power-308, 0))
	}

	// The convergents p/q of the continued fraction. A random number lies within about 1/q² of
	// one, so one that is far closer than that is no accident.
	p, q, lastP, lastQ := math.Floor(mantissa), 1.0, 1.0, 0.0
	for rest := mantissa - p; q <= 1e7; {
		miss := math.Abs(p/q-mantissa) / mantissa
		if miss <= 1e-15 || miss <= 1e-12 && miss*q*q <= 1e-7 {
			return p, q, power, true
		}
		whole := math.Floor(1 / rest)
		rest = 1/rest - whole
		p, q, lastP, lastQ = whole*p+lastP, whole*q+lastQ, p, q
	}
	return 0, 0, 0, false
}

// CommonMeasure is the greatest fraction that divides two others, of which the first may be nil.
func CommonMeasure(a, b *big.Rat) *big.Rat {
	if a == nil {
		return b
	}
	top := new(big.Int).GCD(nil, nil, new(big.Int).Mul(a.Num(), b.Denom()), new(big.Int).Mul(b.Num(), a.Denom()))
	return new(big.Rat).SetFrac(top, new(big.Int).Mul(a.Denom(), b.Denom()))
}
