package machine

import (
	"math"
	"math/rand/v2"
)

// fewRates is the most memoryless steps for which a scan beats the bands.
const fewRates = 32

// rateTable is one clock for all memoryless steps: it draws when the first of them expires, and
// which. A draw stays good until a rate changes.
//
// A few rates are scanned. Many are kept in bands between powers of two, and drawn by thinning
// (Slepoy, Thompson and Plimpton, 2008), which takes constant time. Neither keeps a running sum,
// so a large rate that comes and goes leaves no rounding behind.
type rateTable struct {
	few     []float64 // padded to a multiple of four; nil if there are many
	total   float64
	changed bool // since the last draw

	many   []banded
	bands  []band
	bandOf []int16 // by exponent, counted from 1
}

type banded struct {
	rate        float64
	band, place int32
}

type band struct {
	top     float64 // no member's rate is above it, nor as low as half of it
	members []int32
}

func newRateTable(n int) rateTable {
	if n <= fewRates {
		return rateTable{few: isolated[float64]((n + 3) / 4 * 4)}
	}
	return rateTable{many: make([]banded, n), bandOf: make([]int16, 1<<11)}
}

func (r *rateTable) reset() {
	clear(r.few)
	clear(r.many)
	clear(r.bandOf)
	r.bands, r.changed = r.bands[:0], true
}

func (r *rateTable) rate(i int32) float64 {
	if r.many == nil {
		return r.few[i]
	}
	return r.many[i].rate
}

func (r *rateTable) set(i int32, rate float64) {
	if r.many != nil {
		r.setBanded(i, rate)
	} else if r.few[i] != rate {
		r.few[i], r.changed = rate, true
	}
}

func (r *rateTable) setBanded(i int32, rate float64) {
	entry := &r.many[i]
	if rate = min(rate, 0x1p990); rate < 0x1p-1000 { // keep the sum finite, and the bands normal
		rate = 0
	}
	if entry.rate == rate {
		return
	}
	if entry.rate > 0 {
		b := &r.bands[entry.band]
		last := b.members[len(b.members)-1]
		b.members[entry.place], r.many[last].place = last, entry.place
		b.members = b.members[:len(b.members)-1]
	}
	entry.rate, r.changed = rate, true
	if rate == 0 {
		return
	}
	exponent := (math.Float64bits(rate) + 1<<52 - 1) >> 52 // rounded up
	if r.bandOf[exponent] == 0 {
		r.addBand(exponent)
	}
	entry.band = int32(r.bandOf[exponent] - 1)
	b := &r.bands[entry.band]
	entry.place, b.members = int32(len(b.members)), append(b.members, i)
}

func (r *rateTable) addBand(exponent uint64) {
	var spare []int32
	if n := len(r.bands); n < cap(r.bands) {
		spare = r.bands[:n+1][n].members[:0]
	}
	r.bands = append(r.bands, band{math.Float64frombits(exponent << 52), spare})
	r.bandOf[exponent] = int16(len(r.bands))
}

// draw gives the time until a clock expires, and its source. With no rate that time is infinite.
func (r *rateTable) draw(random *rand.Rand, source *rand.PCG) (wait float64, i int32) {
	if r.many != nil {
		return r.drawBanded(random, source)
	}
	if r.changed {
		var a, b float64
		for rest := r.few; len(rest) >= 4; rest = rest[4:] {
			a, b = a+(rest[0]+rest[1]), b+(rest[2]+rest[3])
		}
		r.total, r.changed = min(a+b, math.MaxFloat64), false
	}
	if r.total == 0 {
		return math.Inf(1), none
	}
	wait = random.ExpFloat64() / r.total
	for { // only rounding brings a second turn
		u, sum := uniform(source.Uint64())*r.total, 0.0
		for i, rate := range r.few {
			if sum += rate; u < sum {
				return wait, int32(i)
			}
		}
	}
}

func (r *rateTable) drawBanded(random *rand.Rand, source *rand.PCG) (wait float64, i int32) {
	r.total, r.changed = 0, false
	for _, b := range r.bands {
		r.total += b.top * float64(len(b.members))
	}
	if r.total == 0 {
		return math.Inf(1), none
	}
	for {
		wait += random.ExpFloat64()
		u := uniform(source.Uint64()) * r.total
		for _, b := range r.bands {
			width := b.top * float64(len(b.members))
			if u >= width {
				u -= width
				continue
			}
			// The whole part of u/top picks a member, and the rest accepts or rejects it.
			place := int(u / b.top)
			if i := b.members[place]; u-float64(place)*b.top <= b.top/2 || u-float64(place)*b.top < r.many[i].rate {
				return wait / r.total, i
			}
			break
		}
	}
}
