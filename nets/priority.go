package nets

import (
	"cmp"
	"math"

	"github.com/tpn/tpn/petri"
)

// fifo has one queue for all classes. With Poisson arrivals the classes of the waiting packets are
// independent draws, so each can be drawn when its service starts.
func (b *builder) fifo() {
	waiting, idle := b.shared("waiting", ""), b.shared("idle", cmp.Or(b.queue.Servers, "1"))
	for _, s := range b.sections {
		s.waiting = waiting
		s.transition("arrive", "rate", s.source(waiting))
		serve := s.transition("serve", "service", petri.Transition{In: petri.Arcs(waiting, idle), Out: petri.Arcs(idle), Delay: s.delay(), Weight: s.Rate})
		s.mergedMeasures(serve)
	}
	// The nodes of one class do not touch each other, so they are grouped by their role.
	b.net.Places[0].Group, b.net.Places[1].Group = "queue", "servers"
	for i := range b.net.Transitions {
		b.net.Transitions[i].Group = b.net.Places[i%2].Group
	}
}

// strict gives a free server to the highest class that has a packet.
func (b *builder) strict() {
	idle := b.shared("idle", cmp.Or(b.queue.Servers, "1"))
	for _, s := range b.sections {
		s.arrivals(idle)
		s.holdMeasures(s.transition("serve", "service", petri.Transition{In: petri.Arcs(s.waiting, idle), Out: petri.Arcs(idle), Delay: s.delay(), Priority: s.rank()}))
	}
}

// mostInhibitors bounds the arcs by which the higher classes stop a service, and so keeps the net
// linear in the number of classes.
const mostInhibitors = 8

// preemptive runs the clock of a class only while all those above it are empty.
func (b *builder) preemptive() {
	var above []string
	for _, s := range b.sections {
		s.arrivals("")
		if len(above) > mostInhibitors {
			above = []string{s.flag(above)}
		}
		serve := petri.Transition{In: petri.Arcs(s.waiting), Inhibit: petri.Arcs(above...), Delay: s.delay()}
		if s.index > 0 && (exponentialMean(s.Service) == "" || b.queue.varies(s.Service)) {
			serve.Memory = petri.Resume
		}
		s.raceMeasures(s.transition("serve", "service", serve))
		above = append(above, s.waiting)
	}
}

// flag adds a place that is marked whenever time passes with a token in one of some places.
func (s *section) flag(places []string) string {
	flag := s.place(s.name("blocked"))
	var tokens []petri.Expr
	for _, place := range places {
		tokens = append(tokens, quote(place))
	}
	s.transition("block", "", petri.Transition{Out: petri.Arcs(flag), Inhibit: petri.Arcs(flag), Guard: compose("%s > 0", sum(tokens))})
	s.transition("unblock", "", petri.Transition{In: petri.Arcs(flag), Inhibit: petri.Arcs(places...)})
	return flag
}

// jump is the chain of Melikov and Jafar-zade. A low packet that moves up leaves its place to the
// one that arrives, so a jump adds to the high queue and leaves the low one as it is.
func (b *builder) jump() {
	high, low := b.sections[0], b.sections[1]
	room := high.Capacity
	if capacity, fixed := b.literal(room); !fixed || capacity != math.Round(capacity) {
		room = compose("%s - 0.5", room) // a capacity may be whole only to within rounding
	}
	stays := compose("if(n1 < %s, 1 - %s, 1)", room, b.queue.Jump)

	high.place(high.waiting)
	high.poisson("")
	high.raceMeasures(high.transition("serve", "service", petri.Transition{In: petri.Arcs(high.waiting), Delay: high.Service}))

	low.place(low.waiting)
	arrive := low.transition("arrive", "rate", petri.Transition{
		Out: petri.Arcs(low.waiting), Inhibit: []petri.Arc{{Place: low.waiting, Count: low.Capacity}}, Rate: compose("%s * %s", low.Rate, stays),
	})
	low.transition("jump", "", petri.Transition{
		Out: petri.Arcs(high.waiting), Inhibit: []petri.Arc{{Place: high.waiting, Count: high.Capacity}}, Rate: compose("%s * %s", low.Rate, b.queue.Jump),
		Line: b.queue.lineOf("jump"),
	})
	low.raceMeasures(low.transition("serve", "service", petri.Transition{In: petri.Arcs(low.waiting), Inhibit: petri.Arcs(high.waiting), Delay: low.Service}))
	low.measures["drop"] = low.lost(compose("if(%s == 0, %s, 0)", arrive, stays), "mean")

	for _, s := range b.sections {
		s.measures["ctd"] = compose("%s / (%s * (1 - %s))", s.measure("present"), s.offered(), s.measure("drop"))
	}
}
