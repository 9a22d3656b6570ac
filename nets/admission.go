package nets

import (
	"math"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

func (s *section) endless(capacity petri.Expr) bool {
	x, fixed := s.literal(capacity)
	return capacity == "" || fixed && math.IsInf(x, 1)
}

// drops reports whether the class can lose a packet.
func (s *section) drops() bool {
	return !s.endless(s.Capacity) || !s.endless(s.queue.Capacity) || s.Admit+s.Police.Rate != ""
}

// join makes t put a packet in the queue if there is room, and reports whether there may be none.
func (s *section) join(t *petri.Transition, idle string) (limited bool) {
	// A server is free only while nothing waits, so it matters only to a capacity of 0.
	limit := func(capacity petri.Expr) petri.Expr {
		if x, fixed := s.literal(capacity); idle != "" && fixed && x < 0.5 {
			return quote(idle)
		} else if idle != "" && !fixed {
			return compose("if(%s > 0, %[1]s, %s)", capacity, quote(idle))
		}
		return capacity
	}
	if t.Out = petri.Arcs(s.waiting); s.line != "" {
		t.Out = petri.Arcs(s.waiting, s.line)
	}
	if s.trail != nil {
		t.In, t.Out = append(t.In, flush(s.trail.missed)), append(t.Out, petri.Arc{Place: s.trail.lost, Count: quote(s.trail.missed)}, petri.Arc{Place: s.trail.kept})
	}
	if !s.endless(s.Capacity) {
		t.Inhibit = []petri.Arc{{Place: s.waiting, Count: limit(s.Capacity)}}
	}
	if shared := s.queue.Capacity; !s.endless(shared) && !s.merged {
		if x := s.value(wholeQueue, "capacity").number.Const; x != math.Round(x) { // it is whole only to within rounding
			shared = compose("floor(%s + 0.5)", shared)
		}
		t.Guard = compose("%s < %s", total(queuesOf(s.sections)), limit(shared))
	}
	return t.Inhibit != nil || t.Guard != ""
}

// admission is the probability of Admit. One that may pass 1 is negative there, which stops the run.
func (s *section) admission() petri.Expr {
	if n := s.value(s.index, "admit").number.Node; n != nil {
		if anyLength := func(int) expr.Interval { return expr.Interval{High: firing.Unlimited} }; !(expr.Bound(n, anyLength).High <= 1) {
			return compose("if(%s <= 1, %[1]s, -1)", s.Admit)
		}
	}
	return s.Admit
}

// poisson is one transition, whose rate is that of the packets let in. Poisson arrivals see time
// averages, so no drop needs to be counted.
func (s *section) poisson(idle string) {
	source := s.stream()
	limited := s.join(&source, idle)
	if s.Admit != "" {
		source.Rate = compose("%s * %s", source.Rate, s.admission())
		s.mayExplain("arrive", []*section{s}, "admit")
	}
	switch arrive := s.transition("arrive", "rate", source); {
	case limited && s.Admit != "":
		s.measures["drop"] = s.lost(compose("if(%s == 0, 1, 1 - %s)", arrive, s.Admit), "mean")
	case limited:
		s.measures["drop"] = s.lost(compose("%s == 0", arrive), "prob")
	case s.Admit != "":
		s.measures["drop"] = s.lost(compose("1 - %s", s.Admit), "mean")
	default:
		s.measures["drop"] = "0"
	}
}

func (s *section) steady() bool { return s.On == "" && !s.queue.varies(s.Rate) }

// lost is the fraction of arrivals that are dropped, from the chance of that in each marking.
func (s *section) lost(chance petri.Expr, average string) petri.Expr {
	if !s.steady() {
		return compose("mean(%s * %s) / %s", s.intensity, chance, s.offered())
	}
	return compose(average+"(%s)", chance)
}

// offered is the long-run rate of arrivals, dropped ones included.
func (s *section) offered() petri.Expr {
	if !s.steady() {
		return compose("mean(%s)", s.intensity)
	}
	return s.Rate
}

// wholeBursts lets each burst in as far as it fits, in one step.
func (s *section) wholeBursts(idle string) {
	if s.endless(s.Capacity) {
		s.bursts(func(size petri.Expr) []petri.Arc { return []petri.Arc{{Place: s.waiting, Count: size}} })
		s.measures["drop"] = "0"
		return
	}
	room := compose("%s - %s", s.Capacity, quote(s.waiting))
	if idle != "" {
		room = compose("%s + %s - %s", s.Capacity, quote(idle), quote(s.waiting))
	}
	s.bursts(func(size petri.Expr) []petri.Arc {
		return []petri.Arc{{Place: s.waiting, Count: compose("min(%s, %s)", size, room)}, {Place: s.place(s.name("excess")), Count: compose("max(%s - %s, 0)", size, room)}}
	})
	// It goes before the scheduler, so that their steps do not interleave in many orders.
	lose := s.transition("lose", "capacity", petri.Transition{In: petri.Arcs(s.name("excess")), Priority: s.ahead(loading)})
	s.measures["drop"] = compose("throughput(%s) / (throughput(%[1]s) + %s)", lose, s.measure("throughput"))
}

// oneByOne takes each packet of a source past the policer, Admit and the capacities, and counts
// those that they drop.
func (s *section) oneByOne(idle, role string, source petri.Transition) {
	if !s.drops() {
		s.join(&source, idle)
		s.transition(role, "rate", source)
		s.measures["drop"] = "0"
		return
	}
	packet := s.place(s.name("offered"))
	source.Out = petri.Arcs(packet)
	offered := s.transition(role, "rate", source)
	var dropped []petri.Expr
	drop := func(role, key string, t petri.Transition) {
		if t.In = petri.Arcs(packet); s.trail != nil {
			_, length := s.sequence()
			t.In = append(t.In, petri.Arc{Place: s.trail.missed, Count: compose("if(%s + 1 == %s, %[1]s, 0)", quote(s.trail.missed), length)})
			t.Guard = bounded(s.trail.missed, length)
			t.Out = []petri.Arc{{Place: s.trail.missed, Count: compose("%s + 1 < %s", quote(s.trail.missed), length)}}
		}
		dropped = append(dropped, compose("throughput(%s)", s.transition(role, key, t)))
	}
	if s.Police.Rate != "" {
		drop("police", "police.rate", petri.Transition{Inhibit: petri.Arcs(s.name("bucket"))})
		packet = s.bucket(packet)
	}
	join := petri.Transition{In: petri.Arcs(packet), Weight: s.Admit, Priority: "1"}
	limited := s.join(&join, idle)
	s.transition("join", "admit", join)
	if s.Admit != "" {
		drop("refuse", "admit", petri.Transition{Weight: compose("1 - %s", s.Admit), Priority: "1"})
		s.mayExplain("join", []*section{s}, "admit")
		s.mayExplain("refuse", []*section{s}, "admit")
	}
	if limited {
		drop("lose", "capacity", petri.Transition{})
	}
	s.measures["drop"] = compose("%s / throughput(%s)", sum(dropped), offered)
}

// bucket adds a token bucket, and gives the place of the packets that pass it. Its place holds the
// whole tokens, and the clock of refill the part of the next one.
func (s *section) bucket(offered string) (passed string) {
	bucket := s.place(s.name("bucket"))
	s.net.Places[len(s.net.Places)-1].Tokens = s.Police.Burst
	s.transition("refill", "police.rate", petri.Transition{
		Out: petri.Arcs(bucket), Inhibit: []petri.Arc{{Place: bucket, Count: s.Police.Burst}}, Delay: compose("1 / %s", s.Police.Rate), Semantics: s.timing(petri.Race),
	})
	passed = s.place(s.name("passed"))
	s.transition("conform", "police.rate", petri.Transition{In: petri.Arcs(offered, bucket), Out: petri.Arcs(passed)})
	return passed
}
