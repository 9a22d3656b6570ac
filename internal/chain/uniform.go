package chain

import (
	"slices"

	"github.com/tpn/tpn/internal/sys/huge"
	"github.com/tpn/tpn/internal/sys/parallel"
)

// uniformized is a chain seen at the ticks of a Poisson clock.
type uniformized struct {
	m       *Matrix
	rate    float64
	threads int

	// ticks has the probabilities of a tick, with those of not moving in stay.
	ticks *inflows
	// x and next are framed as for a sweep. Both are 0 from the block numbered live on. A tick from the
	// blocks up to each stays within the first so many of reach.
	x, next []float64
	live    int
	reach   []int
	// The last live blocks are emptied while they hold no more than negligible. Dropped is their sum.
	negligible, dropped float64
}

func uniformize(m *Matrix, threads int) *uniformized {
	// A clock a little faster than any state keeps the chain aperiodic.
	return &uniformized{m: m, rate: 1.02 * fastestExit(m), threads: threads}
}

// visits is the cost of a tick.
func (u *uniformized) visits() float64 { return float64(u.m.Edges() + 2*u.m.Len() + 20) }

func (u *uniformized) prepare() {
	blocks := u.m.blocks()
	u.ticks = newInflows(blocks, false, func(k int) {
		furthest := k
		if len(blocks[k].to) > 0 {
			furthest = max(k, int(slices.Max(blocks[k].to))>>blockShift)
		}
		if k > 0 {
			furthest = max(furthest, u.reach[k-1]-1)
		}
		u.reach = append(u.reach, furthest+1)
	})
	u.ticks.merge(u.rate)
	for i, exit := range u.ticks.stay[:u.m.Len()] {
		u.ticks.stay[i] = 1 - exit/u.rate
	}
	u.x, u.next = huge.Make[float64](u.m.Len()+2*lanes), huge.Make[float64](u.m.Len()+2*lanes)
}

// merge joins the diagonals of a band that differ only in their rates, which it divides by unit. Rates
// that follow a count so cost no more than a constant one, and the same few patterns of them recur.
func (in *inflows) merge(unit float64) {
	codes := map[[lanes]float64]uint32{{}: 0}
	in.patterns = make([][lanes]float64, 1)
	var order []uint64 // the source of each diagonal of a band, above its position there
	var old []diagonal
	merged, first := in.diagonals[:0], 0
	for band, end := range in.start[1:] {
		order, old = order[:0], append(old[:0], in.diagonals[first:end]...)
		for k, d := range old {
			order = append(order, uint64(d.from)<<32|uint64(k))
		}
		slices.Sort(order)
		var pattern [lanes]float64
		for at, key := range order {
			d := old[uint32(key)]
			for lane, on := range &laneFactors[in.masks[first+int(uint32(key))]] {
				pattern[lane] += on * (in.rates[d.code] / unit)
			}
			if at+1 < len(order) && order[at+1]>>32 == key>>32 {
				continue
			}
			code, known := codes[pattern]
			if !known {
				code = uint32(len(in.patterns))
				codes[pattern], in.patterns = code, append(in.patterns, pattern)
			}
			merged, pattern = append(merged, diagonal{d.from, code}), [lanes]float64{}
		}
		in.start[band+1], first = len(merged), end
	}
	in.diagonals, in.masks, in.rates = merged, nil, nil
}

// tick gives x after one tick. The result lasts until the second call from now. It is quickest to pass
// it to the next, and the caller may first set entries of it to 0.
func (u *uniformized) tick(x []float64) []float64 {
	const leastShare = 16 // blocks that are worth a goroutine
	if u.ticks == nil {
		u.prepare()
	}
	if &x[0] != &u.x[lanes] {
		copy(u.x[lanes:], x)
		clear(u.next)
		u.live = 1
		for i := blockRows; i < len(x); i++ {
			if x[i] != 0 {
				u.live = i>>blockShift + 1
			}
		}
	}
	blocks := u.reach[u.live-1]
	parallel.For(min(u.threads, blocks/leastShare), blocks, func(_, k int) {
		flow(u.ticks, u.next, u.x, k*blockBands, min((k+1)*blockBands, len(u.ticks.start)-1))
	})
	u.x, u.next = u.next, u.x
	x = u.x[lanes:][:len(x)]
	for u.live = blocks; u.live > 1; u.live-- {
		first, end := (u.live-1)*blockRows, min(u.live*blockRows, len(x))
		if slices.ContainsFunc(x[first:end], func(p float64) bool { return p > u.negligible }) {
			break
		}
		u.dropped += sum(x[first:end])
		clear(x[first:end])
		clear(u.before()[first:end])
	}
	return x
}

// before is the vector that the last tick began with.
func (u *uniformized) before() []float64 { return u.next[lanes:][:u.m.Len()] }

// flowPortably sets the bands from band to end−1 of next to what a tick makes of x. Numbers below the
// normal range are slow, and too coarse to decay, so they become 0.
func flowPortably(in *inflows, next, x []float64, band, end int) {
	for ; band < end; band++ {
		var sum [lanes]float64
		for lane := range sum {
			sum[lane] = in.stay[lanes*band+lane] * x[lanes*(band+1)+lane]
		}
		for _, d := range in.diagonals[in.start[band]:in.start[band+1]] {
			p, rates := (*[lanes]float64)(x[d.from:]), &in.patterns[d.code]
			for lane := range sum {
				sum[lane] += float64(rates[lane] * p[lane]) // not fused, as in the vector version
			}
		}
		for lane, p := range sum {
			if p < underflow {
				p = 0
			}
			next[lanes*(band+1)+lane] = p
		}
	}
}
