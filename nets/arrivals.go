package nets

import (
	"math"

	"github.com/tpn/tpn/petri"
)

// maxPeakedness keeps the longest burst, which takes a step for each packet, within the limit of
// steps in one instant.
const maxPeakedness = 100_000

// arrivals adds the class's queue and its source, and the measure drop. Under a discipline that
// does not interrupt, idle is the place of the free servers: a packet that finds one needs no
// waiting place.
func (s *section) arrivals(idle string) {
	s.place(s.waiting)
	if z, fixed := s.literal(s.Peakedness); s.Peakedness == "" || fixed && z == 1 {
		s.poisson(idle)
	} else {
		s.bursts(idle)
	}
}

func (s *section) endless() bool {
	capacity, fixed := s.literal(s.Capacity)
	return s.Capacity == "" || fixed && math.IsInf(capacity, 1)
}

// source is a Poisson stream into a place. It races, so that it sees the marking of the moment.
func (s *section) source(place string) petri.Transition {
	t := petri.Transition{Out: petri.Arcs(place), Rate: s.Rate}
	if s.net.Semantics != petri.Race {
		t.Semantics = petri.Race
	}
	return t
}

func (s *section) poisson(idle string) {
	source := s.source(s.waiting)
	if s.endless() {
		s.transition("arrive", "rate", source)
		s.measures["drop"] = "0"
		return
	}
	// A server is free only while nothing waits, so it matters only to a capacity of 0.
	limit := s.Capacity
	if capacity, fixed := s.literal(limit); idle != "" && fixed && capacity < 0.5 {
		limit = quote(idle)
	} else if idle != "" && !fixed {
		limit = compose("if(%s > 0, %[1]s, %s)", limit, quote(idle))
	}
	source.Inhibit = []petri.Arc{{Place: s.waiting, Count: limit}}
	s.measures["drop"] = s.lost(compose("%s == 0", s.transition("arrive", "rate", source)), "prob")
}

// lost is the fraction of arrivals that are dropped, from the chance of that in each marking.
// Poisson arrivals see time averages, so no drop needs to be counted.
func (s *section) lost(chance petri.Expr, average string) petri.Expr {
	if s.queue.varies(s.Rate) {
		return compose("mean(%s * %s) / %s", s.Rate, chance, s.offered())
	}
	return compose(average+"(%s)", chance)
}

// offered is the long-run rate of arrivals, dropped ones included.
func (s *section) offered() petri.Expr {
	if s.queue.varies(s.Rate) {
		return compose("mean(%s)", s.Rate)
	}
	return s.Rate
}

// bursts adds Pólya arrivals of peakedness z: Poisson batches of logarithmic size.
//
// With p = 1 - 1/z, batches of k packets must come at rate λ p^(k-1) / (k z). A candidate comes at
// rate λ with one packet. At size k it lands with probability 1/z, grows with probability
// p k/(k+1) and is otherwise cancelled, so it lands at size k with probability p^(k-1) / (k z).
// That needs no sum over the tail of the distribution, and at z = 1 it is a Poisson stream.
//
// A burst stops growing at 40 z packets, which keeps the graph finite. Longer ones would bring less
// than e^-40, or 5e-18, of the packets.
func (s *section) bursts(idle string) {
	place := s.place(s.name("burst"))
	size, z := quote(place), s.Peakedness
	whole, landed := []petri.Arc{{Place: place, Count: size}}, []petri.Arc{{Place: s.waiting, Count: size}}
	s.measures["drop"] = "0"
	if !s.endless() {
		room := compose("%s - %s", s.Capacity, quote(s.waiting))
		if idle != "" {
			room = compose("%s + %s - %s", s.Capacity, quote(idle), quote(s.waiting))
		}
		landed[0].Count = compose("min(%s, %s)", size, room)
		landed = append(landed, petri.Arc{Place: s.place(s.name("excess")), Count: compose("max(%s - %s, 0)", size, room)})
	}
	s.transition("arrive", "rate", s.source(place))
	s.transition("grow", "peakedness", petri.Transition{
		In: petri.Arcs(place), Out: []petri.Arc{{Place: place, Count: "2"}}, Inhibit: []petri.Arc{{Place: place, Count: compose("ceil(40 * %s)", z)}},
		Weight: compose("(%s - 1) * %s / (%[2]s + 1)", z, size),
	})
	s.transition("cancel", "peakedness", petri.Transition{In: whole, Guard: compose("%s > 0", size), Weight: compose("(%s - 1) / (%s + 1)", z, size)})
	s.transition("land", "peakedness", petri.Transition{In: whole, Out: landed, Guard: compose("%s > 0", size)})
	if !s.endless() {
		// It goes before the scheduler, so that their steps do not interleave in many orders.
		lose := s.transition("lose", "capacity", petri.Transition{In: petri.Arcs(s.name("excess")), Priority: petri.Num(float64(len(s.sections) + 1))})
		s.measures["drop"] = compose("throughput(%s) / (throughput(%[1]s) + %s)", lose, s.measure("throughput"))
	}
}
