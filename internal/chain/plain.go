package chain

import (
	"context"
	"sync"
)

// panel is how many pivots are applied to a row in one pass over it.
const panel = 16

// plain is elimination in float64.
type plain struct {
	threads int
	// longest bounds the mean time from any state to the root. It sums, over the
	// states, the mean time to reach one that is eliminated later.
	longest float64
}

func (*plain) add(dst *float64, x float64) { *dst += x }

func (*plain) scatter(dst, src []float64, at []uint32) {
	for k, j := range at[:len(src)] {
		dst[j] += src[k]
	}
}

func (p *plain) pivot(ctx context.Context, d dense[float64], states int) {
	for lo := 0; lo < states && ctx.Err() == nil; lo += panel {
		hi := min(lo+panel, states)
		for k := lo; k < hi; k++ {
			bypass(d, k, lo, k)
			row := d.row(k)
			row[k] = sum(row[k+1 : d.size])
			scale(row[k+1:], 1/row[k])
			p.longest += row[d.size]
		}
		if rows := d.size - hi; rows < 256 {
			bypassAll(d, hi, d.size, lo, hi)
		} else {
			inParallel(p.threads, rows, func(from, to int) { bypassAll(d, hi+from, hi+to, lo, hi) })
		}
	}
}

func bypassAll(d dense[float64], from, to, lo, hi int) {
	for i := from; i < to; i++ {
		bypass(d, i, lo, hi)
	}
}

// bypass sends the rates from state i into the states lo to hi−1 on to wherever
// those lead. Their rows already hold probabilities.
func bypass(d dense[float64], i, lo, hi int) {
	var terms [panel]term
	row, used := d.row(i), 0
	for k := lo; k < hi; k++ {
		rate := row[k]
		if rate == 0 {
			continue
		}
		near := row[k+1 : hi]
		for j, p := range d.row(k)[k+1:][:len(near)] {
			near[j] += rate * p
		}
		terms[used] = term{rate, k*(d.size+1) + hi}
		used++
	}
	if used > 0 {
		combine(row[hi:], d.a, terms[:used])
	}
}

func (*plain) restore(x, columns []float64, states int) {
	for i := len(x) - 1; i >= 0; i-- {
		row := columns[i*states:][:states]
		if i < states {
			x[i] /= row[i]
			row = row[:i]
		}
		for k, rate := range row {
			x[k] += x[i] * rate
		}
	}
}

func scale(x []float64, factor float64) {
	for i := range x {
		x[i] *= factor
	}
}

// inParallel splits 0 to n among goroutines. The parts must be independent, so
// that the split cannot change the result.
func inParallel(threads, n int, do func(from, to int)) {
	var group sync.WaitGroup
	threads = max(min(threads, n/64), 1)
	for t := 1; t < threads; t++ {
		group.Go(func() { do(n*t/threads, n*(t+1)/threads) })
	}
	do(0, n/threads)
	group.Wait()
}
