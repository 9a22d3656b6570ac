// Package order puts the slots of a net on the levels of a decision diagram.
//
// A diagram is narrow where little is shared across a cut between levels: few steps that touch
// both sides, and few conserved sums of tokens with terms on both. No known rule finds the best
// order for every net (Amparore and others, 2018), so several are offered.
package order

import (
	"cmp"
	"context"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// Net is the shape of a net. Its variables are what this package calls slots.
type Net struct {
	Variables int
	Steps     []Step
}

// Step is the slots that a step reads or changes, and its usual effect.
type Step struct {
	Support []int32
	Changes []firing.Change
}

// Candidates gives some orders of the slots, each from the lowest level, the most promising first.
func Candidates(ctx context.Context, net Net) [][]int32 {
	steps := newHypergraph(net.Variables)
	for _, s := range net.Steps {
		steps.add(s.Support, 1)
	}
	written := make([]int32, net.Variables)
	for i := range written {
		written[i] = int32(i)
	}
	type scored struct {
		slots []int32
		cost  float64
	}
	var found []scored
	offer := func(slots []int32) {
		if slots = steps.orient(slots); !slices.ContainsFunc(found, func(s scored) bool { return slices.Equal(s.slots, slots) }) {
			found = append(found, scored{slots, steps.with(net, slots).spans(slots)})
		}
	}
	for _, start := range [][]int32{written, steps.force(written), steps.grow()} {
		if ctx.Err() != nil && found != nil {
			break
		}
		offer(start)
		all := steps.with(net, start)
		offer(all.sift(start))
		again := all.sift(all.force(start))
		offer(steps.with(net, again).sift(again))
		offer(all.sift(all.grow()))
	}
	slices.SortStableFunc(found, func(a, b scored) int { return cmp.Compare(a.cost, b.cost) })
	var orders [][]int32
	for _, s := range found {
		reversed := slices.Clone(s.slots) // which can be ten times better, or worse
		slices.Reverse(reversed)
		orders = append(orders, s.slots, reversed)
	}
	return orders
}

// hypergraph has the sets of slots that should lie close together.
type hypergraph struct {
	sets     [][]int32
	weights  []float64
	memberOf [][]int32
	degrees  []float64 // the weight of the sets of each slot
	size     int       // of all sets together
}

func newHypergraph(slots int) *hypergraph {
	return &hypergraph{memberOf: make([][]int32, slots), degrees: make([]float64, slots)}
}

func (h *hypergraph) add(set []int32, weight float64) {
	if len(set) < 2 {
		return
	}
	for _, slot := range set {
		h.memberOf[slot] = append(h.memberOf[slot], int32(len(h.sets)))
		h.degrees[slot] += weight
	}
	h.sets, h.weights, h.size = append(h.sets, set), append(h.weights, weight), h.size+len(set)
}

// with gives h and the conserved sums that are shortest under an order. Together they weigh as
// much as the steps.
func (h *hypergraph) with(net Net, slots []int32) *hypergraph {
	both, flows := newHypergraph(len(slots)), shortestFlows(net, slots)
	for i, set := range h.sets {
		both.add(set, h.weights[i])
	}
	for _, flow := range flows {
		both.add(flow, float64(len(h.sets))/float64(len(flows)))
	}
	return both
}

func positions(slots []int32) []int32 {
	at := make([]int32, len(slots))
	for i, slot := range slots {
		at[slot] = int32(i)
	}
	return at
}

// extent gives the first and last position of a set.
func extent(set, at []int32) (first, last int32) {
	first = int32(len(at))
	for _, slot := range set {
		first, last = min(first, at[slot]), max(last, at[slot])
	}
	return first, last
}

// spans is the weighted sum of the lengths of the sets, and so of what crosses each cut.
func (h *hypergraph) spans(slots []int32) (total float64) {
	at := positions(slots)
	for i, set := range h.sets {
		first, last := extent(set, at)
		total += float64(h.weights[i] * float64(last-first))
	}
	return total
}

// orient gives an order or its reverse, whichever has the highest levels of the sets lower.
// Saturation does the more work for an event, the higher that is.
func (h *hypergraph) orient(slots []int32) []int32 {
	at, excess := positions(slots), 0
	for _, set := range h.sets {
		first, last := extent(set, at)
		excess += int(last) - (len(slots) - 1 - int(first))
	}
	if slots = slices.Clone(slots); excess > 0 {
		slices.Reverse(slots)
	}
	return slots
}
