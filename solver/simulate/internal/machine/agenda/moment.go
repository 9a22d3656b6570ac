package agenda

import (
	"math"
	"math/big"

	"github.com/tpn/tpn/internal/dist"
)

// Moment is a time held as the sum of two floats (Dekker, 1971), which gives it 32 digits. That
// lets constant delays add as fractions do, also after a random start.
type Moment struct{ Hi, Lo float64 }

// tie is the relative distance within which two moments are one. Each addition errs by 2^-105 at
// most, so it takes over 2^33 of them, all erring one way, to drift so far.
const tie = 0x1p-72

// Exactly gives the fraction that a constant stands for. Infinity stays as it is.
func Exactly(x float64) Moment {
	const exactPowers = 22 // of ten, that a float can hold
	if math.IsInf(x, 1) {
		return Moment{Hi: x}
	}
	if p, q, power, ok := dist.SimpleFraction(x); ok && power >= -exactPowers && power <= exactPowers {
		m := Moment{Hi: p}.over(q)
		if power < 0 {
			return m.over(math.Pow10(-power))
		}
		return m.times(math.Pow10(power))
	} else if !ok {
		return Moment{Hi: x}
	}
	r := dist.Fraction(x)
	hi, _ := r.Float64()
	rounded := new(big.Rat).SetFloat64(hi)
	if rounded == nil { // x was within rounding of the largest float
		return Moment{Hi: x}
	}
	lo, _ := r.Sub(r, rounded).Float64()
	return Moment{hi, lo}
}

// Plus is a + b.
func (a Moment) Plus(b Moment) Moment {
	sum := a.Hi + b.Hi
	part := sum - a.Hi
	rest := (a.Hi - (sum - part)) + (b.Hi - part) + a.Lo + b.Lo
	hi := sum + rest
	return Moment{hi, rest - (hi - sum)}
}

// Minus is a - b.
func (a Moment) Minus(b Moment) Moment { return a.Plus(Moment{-b.Hi, -b.Lo}) }

func (a Moment) before(b Moment) bool { return a.Hi < b.Hi || a.Hi == b.Hi && a.Lo < b.Lo }

// After reports whether a is a later instant than b.
func (a Moment) After(b Moment) bool { return (a.Hi-b.Hi)+(a.Lo-b.Lo) > b.Hi*tie }

// Since is a - b, rounded once.
func (a Moment) Since(b Moment) float64 { return (a.Hi - b.Hi) + (a.Lo - b.Lo) }

func (a Moment) times(x float64) Moment {
	hi := float64(a.Hi * x)
	return Moment{Hi: hi}.Plus(Moment{Hi: math.FMA(a.Hi, x, -hi) + float64(a.Lo*x)})
}

func (a Moment) over(x float64) Moment {
	hi := a.Hi / x
	return Moment{Hi: hi}.Plus(Moment{Hi: (math.FMA(-hi, x, a.Hi) + a.Lo) / x})
}
