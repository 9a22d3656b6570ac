// Package fluid divides a channel among weighted classes whose traffic flows like a fluid.
package fluid

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/nets"
)

// Rounding is how near two loads are when they count as equal: 0.7 + 0.2 + 0.1 falls short of 1.
const Rounding = 1e-13

// Split is the division of a channel, with a value for each class. A value is NaN if it rests on
// a number that follows the queue lengths.
type Split struct {
	Guaranteed []float64 // its part of the channel when every class is backlogged
	Carried    []float64 // its packets per unit of time, if every queue is endless
	Saturated  []bool    // its queue, if endless, has no long-run mean

	flows []nets.Flow
	load  float64
}

// Divide lets class k carry min(λk, x vk) packets per unit of time, where vk is its packets in one
// round and x fills the channel (Strzeciwilk and Zuberek, section 3).
func Divide(d nets.Discipline, flows []nets.Flow) Split {
	s := Split{flows: flows}
	packets, round := make([]float64, len(flows)), 0.0
	for i, f := range flows {
		if packets[i] = f.Weight; d == nets.Fair { // whose weights count time
			packets[i] /= f.Mean
		}
		round, s.load = round+packets[i]*f.Mean, s.load+f.Load()
	}
	x := math.Inf(1)
	if math.IsNaN(round + s.load) {
		x = math.NaN()
	} else if s.load >= 1-Rounding {
		x = rounds(flows, packets)
	}
	for i, f := range flows {
		carried := min(f.Rate, x*packets[i])
		if s.load <= 1+Rounding || carried >= f.Rate*(1-Rounding) {
			carried = f.Rate
		}
		s.Guaranteed, s.Carried = append(s.Guaranteed, packets[i]*f.Mean/round), append(s.Carried, carried)
		s.Saturated = append(s.Saturated, f.Rate >= x*packets[i]*(1-Rounding*float64(len(flows))))
	}
	return s
}

// rounds gives the rounds per unit of time of a full channel. Classes are satisfied in the order of
// the rounds that they need, for as long as the rest of the channel gives them that many.
func rounds(flows []nets.Flow, packets []float64) float64 {
	var order []int
	for i, f := range flows {
		if f.Mean > 0 {
			order = append(order, i)
		}
	}
	need := func(i int) float64 { return flows[i].Rate / packets[i] }
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(need(a), need(b)) })
	round := make([]float64, len(order)+1) // its length with only the classes from each on
	for at, i := range slices.Backward(order) {
		round[at] = round[at+1] + packets[i]*flows[i].Mean
	}
	free := 1.0
	for at, i := range order {
		if x := free / round[at]; x <= need(i) {
			return x
		}
		free -= flows[i].Load()
	}
	return need(order[len(order)-1])
}

// HoldsBack reports whether the scheduler keeps a class from its demand, given the most of the
// channel that it was found to get. With endless queues the fluid decides. A finite queue may leave
// more to the others than its fluid would, so then the shortfall must also show.
func (s Split) HoldsBack(class int, achieved float64) bool {
	f := s.flows[class]
	short := achieved < f.Load()*(1-1e-6)
	switch {
	case !(s.load > 1+Rounding):
		return false
	case math.IsNaN(s.Carried[class]): // weights that vary promise nothing
		return achieved < f.Load()*0.99
	case slices.ContainsFunc(s.flows, func(f nets.Flow) bool { return !math.IsInf(f.Capacity, 1) }):
		return s.Carried[class] < f.Rate && (short || math.IsNaN(achieved))
	}
	return s.Carried[class] < f.Rate
}
