package chain

import (
	"context"
	"math"
)

// wide is the nonnegative number frac·2^(wideStep·exp). The probabilities of
// one chain can span thousands of decades, far more than a float64 does.
// The fraction is 0 or lies between 2^(−wideStep/2) and 2^(wideStep/2).
type wide struct {
	frac float64
	exp  int32
}

const (
	wideStep = 512
	wideUp   = 0x1p512
	wideDown = 0x1p-512
	wideMax  = 0x1p256
	wideMin  = 0x1p-256
)

func widen(x float64) wide { return wide{x, 0}.tidy().tidy() }

// tidy moves the fraction one step toward its range.
func (a wide) tidy() wide {
	if a.frac > wideMax {
		return wide{a.frac * wideDown, a.exp + 1}
	}
	if a.frac < wideMin {
		return wide{a.frac * wideUp, a.exp - 1}
	}
	return a
}

func (a wide) times(b wide) wide { return wide{a.frac * b.frac, a.exp + b.exp}.tidy() }

func (a wide) over(b wide) wide { return wide{a.frac / b.frac, a.exp - b.exp}.tidy() }

func (a wide) plus(b wide) wide {
	switch {
	case a.frac == 0:
		return b
	case b.frac == 0:
		return a
	case a.exp == b.exp:
		return wide{a.frac + b.frac, a.exp}.tidy()
	case a.exp < b.exp:
		a, b = b, a
	}
	if a.exp == b.exp+1 {
		return wide{a.frac + b.frac*wideDown, a.exp}.tidy()
	}
	return a
}

func (a wide) float() float64 { return math.Ldexp(a.frac, wideStep*int(min(max(a.exp, -4), 4))) }

// shares returns each number's share of the total.
func shares(x []wide) []float64 {
	var total wide
	for _, v := range x {
		total = total.plus(v)
	}
	p := make([]float64, len(x))
	for i, v := range x {
		p[i] = v.over(total).float()
	}
	normalize(p) // the running total is less accurate than a sum by halves
	return p
}

// extended is elimination in wide numbers. It is many times slower than plain,
// and nothing in it can overflow or underflow.
type extended struct{}

func (extended) add(dst *wide, x float64) { *dst = dst.plus(widen(x)) }

func (extended) scatter(dst, src []wide, runs []run) {
	for _, r := range runs {
		for k, v := range src[:r.length] {
			dst[r.at+k] = dst[r.at+k].plus(v)
		}
		src = src[r.length:]
	}
}

func (extended) pivot(ctx context.Context, d dense[wide], states int) {
	for k := 0; k < states && ctx.Err() == nil; k++ {
		var exit wide
		onward := d.row(k)[k+1 : d.size]
		for _, rate := range onward {
			exit = exit.plus(rate)
		}
		d.row(k)[k] = exit
		for i := k + 1; i < d.size; i++ {
			addMultiple(d.row(i)[k+1:], onward, d.row(i)[k].over(exit))
		}
	}
}

func (extended) needed(i int) int { return i + 1 }

func (extended) restore(x, row []wide, i int) {
	if i < len(row) {
		x[i], row = x[i].over(row[i]), row[:i]
	}
	addMultiple(x, row, x[i])
}

func addMultiple(dst, src []wide, factor wide) {
	if factor.frac == 0 {
		return
	}
	for j, v := range src {
		dst[j] = dst[j].plus(factor.times(v))
	}
}
