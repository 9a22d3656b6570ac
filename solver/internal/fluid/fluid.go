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

// noticeable is the part of its due below which a class counts as getting less.
const noticeable = 0.99

// Split is the division of a channel, with a value for each class. A value is NaN if it rests on
// a number that follows the queue lengths.
type Split struct {
	Guaranteed []float64 // its part of what the express classes leave; for one of those, all that the higher ones do
	Carried    []float64 // its packets per unit of time, if every queue is endless
	Saturated  []bool    // its queue, if endless, has no long-run mean

	flows []nets.Flow
	load  float64
}

// Divide serves the express classes first. Of the others, class k carries min(λk, x vk) packets per
// unit of time, where vk is its packets in one round and x fills the rest of the channel
// (Strzeciwilk and Zuberek, section 3).
func Divide(d nets.Discipline, flows []nets.Flow) Split {
	s, free := Split{flows: flows}, 1.0
	for _, f := range flows {
		s.load += f.Load()
	}
	add := func(f nets.Flow, guaranteed, most float64) {
		carried := min(f.Rate, most)
		if s.load <= 1+Rounding || carried >= f.Rate*(1-Rounding) {
			carried = f.Rate
		}
		s.Guaranteed, s.Carried = append(s.Guaranteed, guaranteed), append(s.Carried, carried)
		s.Saturated = append(s.Saturated, f.Rate >= most*(1-Rounding*float64(len(s.flows))))
	}
	for ; len(flows) > 0 && flows[0].Express; flows = flows[1:] {
		most := 0.0
		if !(free <= Rounding) {
			most = free / flows[0].Mean
		}
		add(flows[0], free, most)
		free = max(free-flows[0].Load(), 0)
	}
	packets, round, countsTime := make([]float64, len(flows)), 0.0, !d.WeighsPackets()
	for i, f := range flows {
		if packets[i] = f.Weight; countsTime && f.Mean != 0 {
			packets[i] /= f.Mean
		} else if countsTime { // its packets cost nothing
			packets[i] = math.MaxFloat64
		}
		round += packets[i] * f.Mean
	}
	x := math.Inf(1)
	if math.IsNaN(round + s.load) {
		x = math.NaN()
	} else if s.load >= 1-Rounding {
		x = rounds(flows, packets, free)
	}
	for i, f := range flows {
		add(f, free*packets[i]*f.Mean/round, x*packets[i])
	}
	return s
}

// rounds gives the rounds per unit of time of a full channel. Classes are satisfied in the order of
// the rounds that they need, for as long as the rest of the channel gives them that many.
func rounds(flows []nets.Flow, packets []float64, free float64) float64 {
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
	if len(order) == 0 {
		return math.Inf(1)
	}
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
		return achieved < f.Load()*noticeable
	case slices.ContainsFunc(s.flows, nets.Flow.Loses):
		return s.Carried[class] < f.Rate && (short || math.IsNaN(achieved))
	}
	return s.Carried[class] < f.Rate
}

// Shortens reports whether a class gets less than it is sure of for want of a buffer. The guarantee
// holds only while it has packets, and a short buffer runs empty.
func (s Split) Shortens(class int, achieved float64) bool {
	f := s.flows[class]
	return f.Loses() && achieved < noticeable*min(f.Load(), s.Guaranteed[class])
}
