// Package histogram counts waiting times in bins of equal relative width, so that its size
// depends on their range and not on their number.
package histogram

import (
	"iter"
	"math"
	"slices"
)

// Histogram has 2^Bits bins between each power of two and the next, and one for 0.
// Weights are whole, so a sum of histograms does not depend on its order.
type Histogram struct {
	Bits    uint
	Total   int64
	zero    int64
	first   int     // the exponent of octaves[0]
	octaves [][]bin // nil until something falls in it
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

// Sample is a time with its weight.
type Sample struct {
	Value  float64
	Weight int64
}

// AddAll is a quicker Add for many times, none of them negative.
func (h *Histogram) AddAll(samples []Sample) {
	var positive [64]Sample
	for chunk := range slices.Chunk(samples, len(positive)) {
		// Times of 0 come at random, so they are sorted out without a branch.
		n, zero, total := uint(0), int64(0), int64(0)
		for _, s := range chunk {
			isZero := (int64(math.Float64bits(s.Value)&math.MaxInt64) - 1) >> 63
			positive[n%uint(len(positive))], n = s, n+1+uint(isZero)
			zero, total = zero+s.Weight&isZero, total+s.Weight
		}
		h.zero, h.Total = h.zero+zero, h.Total+total
		rest := positive[:n]
		for rest = h.addInside(rest); len(rest) > 0; rest = h.addInside(rest[1:]) {
			h.Total -= rest[0].Weight
			h.Add(rest[0].Value, rest[0].Weight)
		}
	}
}

// addInside adds samples to their bins, up to the first that lies outside the extremes of its bin.
// It calls nothing, and so keeps to registers.
func (h *Histogram) addInside(samples []Sample) (rest []Sample) {
	octaves, first, bits := h.octaves, h.first, h.Bits&63
	for k, s := range samples {
		key := math.Float64bits(s.Value)
		i, j := int(key>>52)-first, key<<12>>1>>(63-bits)
		if uint(i) >= uint(len(octaves)) || j >= uint64(len(octaves[i])) {
			return samples[k:]
		}
		b := &octaves[i][j]
		if s.Value < b.low || s.Value > b.high {
			return samples[k:]
		}
		b.weight += s.Weight
	}
	return nil
}

func (h *Histogram) merge(add bin) {
	key := h.key(add.low)
	exponent := key >> h.Bits
	if i := exponent - h.first; uint(i) >= uint(len(h.octaves)) || h.octaves[i] == nil {
		h.cover(exponent)
	}
	b := &h.octaves[exponent-h.first][key&(1<<h.Bits-1)]
	if b.weight == 0 || add.low < b.low {
		b.low = add.low
	}
	if add.high > b.high {
		b.high = add.high
	}
	b.weight += add.weight
	h.Total += add.weight
}

func (h *Histogram) cover(exponent int) {
	if h.octaves == nil {
		h.first = exponent
	}
	below, above := max(h.first-exponent, 0), max(exponent+1-h.first-len(h.octaves), 0)
	h.octaves, h.first = slices.Concat(make([][]bin, below), h.octaves, make([][]bin, above)), h.first-below
	h.octaves[exponent-h.first] = make([]bin, 1<<h.Bits)
}

// bins gives those that are not empty, in rising order.
func (h *Histogram) bins() iter.Seq[bin] {
	return func(yield func(bin) bool) {
		for _, octave := range h.octaves {
			for _, b := range octave {
				if b.weight > 0 && !yield(b) {
					return
				}
			}
		}
	}
}

// Merge adds a histogram with at least as many Bits.
func (h *Histogram) Merge(other *Histogram) {
	h.Add(0, other.zero)
	for b := range other.bins() {
		h.merge(b)
	}
}

// Quantile interpolates the q quantile, and gives the extremes of its bin, which bound it for certain.
func (h *Histogram) Quantile(q float64) (x, low, high float64) {
	rank := q*float64(h.Total) - float64(h.zero)
	if rank <= 0 && h.zero > 0 {
		return 0, 0, 0
	}
	for b := range h.bins() {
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
	for b := range h.bins() {
		switch key := h.key(b.low); {
		case key < h.key(x):
			below += float64(b.weight)
		case key == h.key(x):
			return below, below + float64(b.weight)
		}
	}
	return below, below
}
