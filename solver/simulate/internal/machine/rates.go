package machine

import (
	"math"
	"slices"

	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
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
	changed bool      // the last draw is void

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

func (r *rateTable) set(i int32, rate float64) {
	if r.many != nil {
		r.setBanded(i, rate)
	} else {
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
func (r *rateTable) draw(stream *random.Stream) (wait float64, i int32) {
	r.changed = false
	if r.many != nil {
		return r.drawBanded(stream)
	}
	// Rates are summed and searched four at a time, by counting and not by branching.
	var before [fewRates/4 + 1]float64
	groups, total := len(r.few)/4, 0.0
	for g := range groups {
		four := (*[4]float64)(r.few[4*g:])
		total += (four[0] + four[1]) + (four[2] + four[3])
		before[g+1] = total
	}
	if total == 0 {
		return math.Inf(1), none
	}
	first := stream.Uint64()
	wait, ok := random.QuickExponential(first)
	if !ok {
		*stream, wait = stream.Exponential(first)
	}
	for total = min(total, math.MaxFloat64); ; { // only rounding brings a second turn
		u, g := random.Uniform(stream.Uint64())*total, 0
		for _, sum := range before[1:groups] {
			g += oneIf(u >= sum)
		}
		four := (*[4]float64)(r.few[4*g:])
		u -= before[g]
		if k := oneIf(u >= four[0]) + oneIf(u >= four[0]+four[1]) + oneIf(u >= four[0]+four[1]+four[2]); four[k] > 0 {
			return wait / total, int32(4*g + k)
		}
	}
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
		wait += stream.Wait()
		u := random.Uniform(stream.Uint64()) * total
		for _, b := range r.bands {
			width := b.top * float64(len(b.members))
			if u >= width {
				u -= width
				continue
			}
			// The whole part of u/top picks a member, and the rest accepts or rejects it.
			place := int(u / b.top)
			if i := b.members[place]; u-float64(place)*b.top <= b.top/2 || u-float64(place)*b.top < r.many[i].rate {
				return wait / total, i
			}
			break
		}
	}
}
