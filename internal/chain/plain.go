package chain

import (
	"context"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// panel is how many states are eliminated in one pass over a front.
const panel = 32

// plain is elimination in float64, a panel of states at a time. With P the panel,
// R the later states and G = (−Q_PP)⁻¹ the times spent in the panel before leaving
// it, Q_RP becomes Q_RP·G, and Q_RR gains Q_RP·G·Q_PR. G takes the place of Q_PP.
type plain struct {
	threads int
	// longest bounds the mean time from any state to the root. It sums, over the
	// panels, the longest mean time to reach a later state.
	longest float64

	times, onward packed
	live          []stripRun // of onward
}

func (*plain) add(dst *float64, x float64) { *dst += x }

func (*plain) scatter(dst, src []float64, runs []run) {
	const short = 8 // below this a call costs more than vectors save
	for _, r := range runs {
		to, from := dst[r.at:][:r.length], src[:r.length]
		if src = src[r.length:]; len(from) >= short {
			floats.Add(to, from)
			continue
		}
		for k, v := range from {
			to[k] += v
		}
	}
}

func (p *plain) pivot(ctx context.Context, d dense[float64], states int) {
	whole := view{d.a, d.stride}
	for lo := 0; lo < states && ctx.Err() == nil; lo += panel {
		hi := min(lo+panel, states)
		p.longest += invertPanel(d, lo, hi)
		p.times.pack(whole.from(lo, lo), hi-lo, hi-lo)
		p.onward.pack(whole.from(lo, hi), hi-lo, d.size+1-hi)
		p.live = p.onward.live(p.live[:0])
		inParallel(p.threads, (d.size-hi+tileRows-1)/tileRows, func(from, to int) {
			var buf [tileRows * panel]float64
			for tile := from; tile < to; tile++ {
				p.bypass(whole.from(hi+tile*tileRows, lo), view{buf[:], panel})
			}
		})
	}
}

// invertPanel turns the rates among the states lo to hi−1 into G, by Gauss-Jordan
// elimination with summed pivots. It returns the longest mean time to leave them.
func invertPanel(d dense[float64], lo, hi int) float64 {
	var leave, time [panel]float64
	for i := lo; i < hi; i++ {
		leave[i-lo], time[i-lo] = sum(d.row(i)[hi:d.size]), d.row(i)[d.size]
	}
	n := hi - lo
	for k := range n {
		pivot := d.row(lo + k)[lo:hi]
		stay := 1 / (leave[k] + sum(pivot[k+1:]))
		pivot[k] = 1
		scale(pivot, stay)
		leave[k], time[k] = leave[k]*stay, time[k]*stay
		for i := range n {
			row := d.a[(lo+i)*d.stride+lo:][:len(pivot)]
			rate := row[k]
			if i == k || rate == 0 {
				continue
			}
			row[k] = 0
			floats.AddScaled(row, rate, pivot)
			leave[i], time[i] = leave[i]+rate*leave[k], time[i]+rate*time[k]
		}
	}
	return slices.Max(time[:n])
}

// bypass sends the rates from tileRows states into the panel on to where it leads.
// Their rows are given from the panel's first column on.
func (p *plain) bypass(rows, scratch view) {
	width, entered := p.times.rows, false
	for i := range tileRows {
		into, saved := rows.a[i*rows.stride:][:width], scratch.a[i*scratch.stride:][:width]
		entered = entered || slices.ContainsFunc(into, nonzero)
		copy(saved, into)
		clear(into)
	}
	if !entered {
		return
	}
	addProduct(rows, scratch, &p.times)
	for _, s := range p.live {
		part := p.onward.part(s.first, s.end)
		addProduct(rows.from(0, width+s.first*tileColumns), rows, &part)
	}
}

func (*plain) needed(i int) int { return i - i%panel }

func (*plain) restore(x, row []float64, i int) { floats.AddScaled(x[:len(row)], x[i], row) }

func scale(x []float64, factor float64) {
	for i := range x {
		x[i] *= factor
	}
}

// inParallel splits 0 to n among goroutines, if that gives each enough to do. The
// parts must be independent, so that the split cannot change the result.
func inParallel(threads, n int, do func(from, to int)) {
	const leastShare = 64
	parts := min(threads, n/leastShare)
	if parts <= 1 {
		do(0, n)
		return
	}
	var group sync.WaitGroup
	for t := range parts {
		group.Go(func() { do(n*t/parts, n*(t+1)/parts) })
	}
	group.Wait()
}
