// Package histogram counts waiting times in bins of equal relative width, so that its size
// depends on their range and not on their number.
package histogram

import (
	"math"
	"slices"
)

// Histogram has 2^Bits bins between each power of two and the next, and one for 0.
// Weights are whole, so a sum of histograms does not depend on its order.
type Histogram struct {
	Bits  uint
	Total int64
	zero  int64
	first int // the key of bins[0]
	bins  []bin
}

// bin keeps its extremes, so that a time that occurs exactly is reported exactly.
type bin struct {
	weight    int64
	low, high float64
}

// key rises with x, because the bits of a positive float do.
func (h *Histogram) key(x float64) int { return int(math.Float64bits(x) >> (52 - h.Bits)) }

// Add counts a time.
func (h *Histogram) Add(x float64, weight int64) {
	if x <= 0 {
		h.Total, h.zero = h.Total+weight, h.zero+weight
		return
	}
	h.merge(bin{weight, x, x})
}

func (h *Histogram) merge(add bin) {
	key := h.key(add.low)
	if uint(key-h.first) >= uint(len(h.bins)) {
		h.cover(key)
	}
	b := &h.bins[key-h.first]
	if b.weight == 0 || add.low < b.low {
		b.low = add.low
	}
	if add.high > b.high {
		b.high = add.high
	}
	b.weight += add.weight
	h.Total += add.weight
}

// cover widens the range by whole powers of two.
func (h *Histogram) cover(key int) {
	start := key >> h.Bits << h.Bits
	if h.bins == nil {
		h.first = start
	}
	if start < h.first {
		h.bins, h.first = slices.Concat(make([]bin, h.first-start), h.bins), start
	} else {
		h.bins = slices.Concat(h.bins, make([]bin, start+1<<h.Bits-h.first-len(h.bins)))
	}
}

// Merge adds a histogram with at least as many Bits.
func (h *Histogram) Merge(other *Histogram) {
	h.Add(0, other.zero)
	for _, b := range other.bins {
		if b.weight > 0 {
			h.merge(b)
		}
	}
}

// Quantile interpolates the q quantile, and gives the extremes of its bin, which bound it for certain.
func (h *Histogram) Quantile(q float64) (x, low, high float64) {
	rank := q*float64(h.Total) - float64(h.zero)
	if rank <= 0 && h.zero > 0 {
		return 0, 0, 0
	}
	for _, b := range h.bins {
		if b.weight == 0 {
			continue
		}
		x, low, high = b.low+(b.high-b.low)*min(max(rank, 0)/float64(b.weight), 1), b.low, b.high
		if rank -= float64(b.weight); rank <= 0 {
			break
		}
	}
	return x, low, high
}

// Around gives the weight below the bin of x, and the weight up to the end of that bin.
func (h *Histogram) Around(x float64) (below, through float64) {
	if x <= 0 {
		return 0, float64(h.zero)
	}
	below = float64(h.zero)
	for i, b := range h.bins {
		switch key := h.key(x); {
		case h.first+i < key:
			below += float64(b.weight)
		case h.first+i == key:
			return below, below + float64(b.weight)
		}
	}
	return below, below
}
