package machine

import (
	"math"
	"slices"

	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

// The most memoryless steps for which a scan beats the bands: if most have constant rates, and if
// most read the marking, so that a firing changes many.
const fewRates, fewChangingRates = 32, 128

// scanned reports whether a scan suits the rates of a net.
func (l *Layout) scanned() bool {
	changing := 0
	for _, s := range l.memoryless {
		changing += oneIf(s.varies)
	}
	n := len(l.memoryless)
	return n <= fewRates || l.classic != nil || n <= fewChangingRates && 2*changing > n
}

// rateTable is one clock for all memoryless steps: it draws when the first of them expires, and
// which. A draw stays good until a rate changes.
//
// A few rates are scanned. Many are kept in bands between powers of two, and drawn by thinning
// (Slepoy, Thompson and Plimpton, 2008), which takes constant time. Neither keeps a running sum,
// so a large rate that comes and goes leaves no rounding behind.
type rateTable struct {
	few     []float64 // padded to a multiple of four; nil if there are many
	scan    *scan     // has their memory
	changed bool      // the last draw is void

	many   []banded
	bands  []band
	bandOf []int16 // by exponent, counted from 1
}

// scan is laid out so that a draw needs no check of an index.
type scan struct {
	rates [maxDirect]float64
	sums  [maxDirect / 4]float64 // of those before each four
}

const exponents = 1 << 11 // of a float

type banded struct {
	rate  float64
	band  int16 // counted from 1; 0 for a rate of 0
	place int32
}

type band struct {
	top     float64 // the greatest rate that a member has had; none is as low as half of it
	members []int32
}

func newRateTable(n int, scanned bool) rateTable {
	if scanned {
		s := new(scan)
		return rateTable{few: s.rates[:(n+3)/4*4], scan: s}
	}
	return rateTable{many: make([]banded, n), bandOf: make([]int16, exponents)}
}

func (r *rateTable) reset() {
	clear(r.few)
	clear(r.many)
	clear(r.bandOf)
	r.bands, r.changed = r.bands[:0], true
}

// copyFrom makes a copy of another table, in the memory that this one has.
func (r *rateTable) copyFrom(from *rateTable) {
	r.few, r.changed = append(r.few[:0], from.few...), from.changed
	if from.many == nil {
		r.many = nil
		return
	}
	r.many, r.bandOf = append(r.many[:0], from.many...), append(r.bandOf[:0], from.bandOf...)
	r.bands = slices.Grow(r.bands[:0], len(from.bands))[:len(from.bands)]
	for i, b := range from.bands {
		r.bands[i] = band{b.top, append(r.bands[i].members[:0], b.members...)}
	}
}

func (r *rateTable) rate(i int32) float64 {
	if r.many == nil {
		return r.few[i]
	}
	return r.many[i].rate
}

// touch comes before scanned rates are written directly.
func (r *rateTable) touch() { r.changed = r.changed || r.many == nil }

func (r *rateTable) set(i int32, rate float64) {
	if r.many != nil {
		r.setBanded(i, rate)
	} else {
		r.few[i], r.changed = rate, true
	}
}

func (r *rateTable) setBanded(i int32, rate float64) {
	entry := &r.many[i]
	if rate > 0x1p990 { // keep the sum finite, and the bands normal
		rate = 0x1p990
	} else if rate < 0x1p-1000 {
		rate = 0
	}
	if entry.rate == rate {
		return
	}
	exponent := (math.Float64bits(rate) + 1<<52 - 1) >> 52 % exponents // rounded up
	if rate > 0 && r.bandOf[exponent] == 0 {
		r.addBand(exponent)
	}
	to := r.bandOf[exponent]
	if entry.rate, r.changed = rate, true; entry.band != to && entry.band != 0 {
		b := &r.bands[entry.band-1]
		last := b.members[len(b.members)-1]
		b.members[entry.place], r.many[last].place = last, entry.place
		b.members = b.members[:len(b.members)-1]
	}
	if to != 0 {
		b := &r.bands[to-1]
		if entry.band != to {
			entry.place = int32(len(b.members))
			b.members = append(b.members, i)
		}
		if rate > b.top {
			b.top = rate
		}
	}
	entry.band = to
}

func (r *rateTable) addBand(exponent uint64) {
	var spare []int32
	if n := len(r.bands); n < cap(r.bands) {
		spare = r.bands[:n+1][n].members[:0]
	}
	r.bands = append(r.bands, band{members: spare})
	r.bandOf[exponent] = int16(len(r.bands))
}

// draw gives the time until a clock expires, and its source. With no rate that time is infinite.
func (r *rateTable) draw(stream *random.Stream) (wait float64, i int32) {
	r.changed = false
	if r.many != nil {
		return r.drawBanded(stream)
	}
	// Rates are summed and searched four at a time, by counting and not by branching. One of 0 has
	// the same running sum as the one before it, and so is never found.
	const fours = maxDirect/4 - 1
	rates, sums, groups, total := &r.scan.rates, &r.scan.sums, len(r.few)/4, 0.0
	for g := range groups {
		at := 4 * (g & fours)
		sums[g&fours] = total
		total += (rates[at] + rates[at+1]) + (rates[at+2] + rates[at+3])
	}
	if total == 0 {
		return math.Inf(1), none
	} else if total > math.MaxFloat64 {
		total = math.MaxFloat64
	}
	next, first := stream.Next()
	wait, ok := random.QuickExponential(first)
	if !ok {
		next, wait = next.Exponential(first)
	}
	*stream, first = next.Next()
	u, g := random.Uniform(first)*total, 0
	for k := 1; k < groups; k++ {
		g += oneIf(u >= sums[k&fours])
	}
	at, before := 4*(g&fours), sums[g&fours]
	two := rates[at] + rates[at+1]
	return wait / total, int32(at + oneIf(u >= before+rates[at]) + oneIf(u >= before+two) + oneIf(u >= before+(two+rates[at+2])))
}

func (r *rateTable) drawBanded(stream *random.Stream) (wait float64, i int32) {
	total := 0.0
	for _, b := range r.bands {
		total += b.top * float64(len(b.members))
	}
	if total == 0 {
		return math.Inf(1), none
	}
	for {
		first := stream.Uint64()
		more, ok := random.QuickExponential(first)
		if !ok {
			*stream, more = stream.Exponential(first)
		}
		wait += more
		u := random.Uniform(stream.Uint64()) * total
		for _, b := range r.bands {
			width := b.top * float64(len(b.members))
			if u >= width {
				u -= width
				continue
			}
			// The whole part of u/top picks a member, and the rest accepts or rejects it.
			place := 0
			if u >= b.top {
				place = min(int(u/b.top), len(b.members)-1)
			}
			if i := b.members[place]; u-float64(place)*b.top <= b.top/2 || u-float64(place)*b.top < r.many[i].rate {
				return wait / total, i
			}
			break
		}
	}
}
