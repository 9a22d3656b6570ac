package machine

import (
	"math/big"

	"github.com/tpn/tpn/internal/dist"
)

// moment is a time held as the sum of two floats (Dekker, 1971), which gives it 32 digits. That
// lets constant delays add as fractions do, also after a random start.
type moment struct{ hi, lo float64 }

// tie is the relative distance within which two moments are one. Each addition errs by 2^-105 at
// most, so it takes over 2^33 of them, all erring one way, to drift so far.
const tie = 0x1p-72

// exactly gives the fraction that a constant stands for.
func exactly(x float64) moment {
	r := dist.Fraction(x)
	hi, _ := r.Float64()
	rounded := new(big.Rat).SetFloat64(hi)
	if rounded == nil { // x was within rounding of the largest float
		return moment{hi: x}
	}
	lo, _ := r.Sub(r, rounded).Float64()
	return moment{hi, lo}
}

func (a moment) plus(b moment) moment {
	sum := a.hi + b.hi
	part := sum - a.hi
	rest := (a.hi - (sum - part)) + (b.hi - part) + a.lo + b.lo
	hi := sum + rest
	return moment{hi, rest - (hi - sum)}
}

func (a moment) minus(b moment) moment { return a.plus(moment{-b.hi, -b.lo}) }

func (a moment) before(b moment) bool { return a.hi < b.hi || a.hi == b.hi && a.lo < b.lo }

// after reports whether a is a later instant than b.
func (a moment) after(b moment) bool { return (a.hi-b.hi)+(a.lo-b.lo) > b.hi*tie }
