package nets

import (
	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// maxPeakedness keeps the longest burst, which takes a step for each packet, within the limit of
// steps in one instant.
const maxPeakedness = 100_000

// arrivals adds the class's queue, its sources and its admission, and the measure drop. Under a
// discipline that does not interrupt, idle is the place of the free servers: a packet that finds one
// needs no waiting place.
func (s *section) arrivals(idle string) {
	s.place(s.waiting)
	if s.flow.Replayed && s.drops() {
		s.trail = s.newTrail()
	}
	if s.intensity = s.Rate; s.On != "" {
		s.switches()
	}
	z, fixed := s.literal(s.Peakedness)
	bursty := s.Peakedness != "" && !(fixed && z == 1)
	watched := s.Police.Rate != "" || s.trail != nil // even a packet that is dropped leaves a mark
	switch {
	case bursty && (watched || s.Admit+s.queue.Capacity != "" || s.line != ""):
		batch := s.place(s.name("batch"))
		s.bursts(func(size petri.Expr) []petri.Arc { return []petri.Arc{{Place: batch, Count: size}} })
		// A hold of no time and low priority lets each packet start its service before the next is looked at.
		s.oneByOne(idle, "next", petri.Transition{In: petri.Arcs(batch), Delay: timed("0"), Servers: "1", Priority: "-1", Semantics: s.timing(petri.Hold)})
	case bursty:
		s.wholeBursts(idle)
	case s.Gap != "":
		s.oneByOne(idle, "arrive", s.spaced())
	case watched:
		s.oneByOne(idle, "arrive", s.stream())
	default:
		s.poisson(idle)
	}
}

// stream is a Poisson source. It races, so that it sees the marking of the moment.
func (s *section) stream() petri.Transition {
	return petri.Transition{Rate: s.intensity, Semantics: s.timing(petri.Race)}
}

// spaced is a source by gaps. A race fires after whatever ends or starts in its instant, and its
// priority below 0 puts it after the other races too, in the order of the classes.
func (s *section) spaced() petri.Transition {
	t := petri.Transition{Delay: s.Gap, Semantics: s.timing(petri.Race), Line: s.Class.lineOf("gap")}
	if v := s.value(s.index, "gap"); v.fixed && v.atoms() != nil || !v.fixed && (!isLaw(parsed(s.Gap)) || call(s.Gap, "discrete") != nil) {
		t.Priority = petri.Num(float64(-1 - s.index))
	}
	return t
}

// switches adds sources that go on and off, and makes the rate follow the number that are on.
func (s *section) switches() {
	off, on := s.place(s.name("off")), s.place(s.name("on"))
	s.net.Places[len(s.net.Places)-2].Tokens = "1"
	s.intensity = compose("%s * (1 + %s / %s)", s.Rate, s.meanOf("off", s.Off), s.meanOf("on", s.On))
	var servers petri.Expr
	if s.Sources != "" {
		s.net.Places[len(s.net.Places)-2].Tokens, servers, s.intensity = s.Sources, "inf", compose("%s / %s", s.intensity, s.Sources)
	}
	s.intensity = compose("%s * %s", s.intensity, quote(on))
	s.transition("wake", "off", petri.Transition{In: petri.Arcs(off), Out: petri.Arcs(on), Delay: timed(s.Off), Servers: servers, Semantics: s.timing(petri.Race)})
	s.transition("pause", "on", petri.Transition{In: petri.Arcs(on), Out: petri.Arcs(off), Delay: s.On, Servers: servers, Semantics: s.timing(petri.Race)})
}

// meanOf is the mean of a delay: in its parameters if it is written out, and otherwise a number.
func (s *section) meanOf(key string, delay petri.Expr) petri.Expr {
	n := parsed(delay)
	values, weights := writtenOut(delay)
	switch kind, named := dist.Named(n.Text); {
	case values != nil:
		for i := range values {
			values[i] = compose("%s * %s", values[i], weights[i])
		}
		return compose("%s / %s", sum(values), sum(weights))
	case n.Kind != expr.Call || !isLaw(n):
		return delay
	case kind == dist.Uniform:
		return compose("(%s + %s) / 2", text(n.Args[0]), text(n.Args[1]))
	case named && kind != dist.Discrete:
		return text(n.Args[0])
	}
	return petri.Num(s.value(s.index, key).mean())
}

// bursts adds Pólya arrivals of peakedness z: Poisson batches of logarithmic size. A batch
// lands by the arcs that are given for its size.
//
// With p = 1 - 1/z, batches of k packets must come at rate λ p^(k-1) / (k z). A candidate comes at
// rate λ with one packet. At size k it lands with probability 1/z, grows with probability
// p k/(k+1) and is otherwise cancelled, so it lands at size k with probability p^(k-1) / (k z).
// That needs no sum over the tail of the distribution, and at z = 1 it is a Poisson stream.
//
// A burst stops growing at 40 z packets, which keeps the graph finite. Longer ones would bring less
// than e^-40, or 5e-18, of the packets.
func (s *section) bursts(landing func(size petri.Expr) []petri.Arc) {
	place := s.place(s.name("burst"))
	size, z, whole, source := quote(place), s.Peakedness, []petri.Arc{flush(place)}, s.stream()
	source.Out = petri.Arcs(place)
	s.transition("arrive", "rate", source)
	s.transition("grow", "peakedness", petri.Transition{
		In: petri.Arcs(place), Out: []petri.Arc{{Place: place, Count: "2"}}, Inhibit: []petri.Arc{{Place: place, Count: compose("ceil(40 * %s)", z)}},
		Weight: compose("(%s - 1) * %s / (%[2]s + 1)", z, size),
	})
	s.transition("cancel", "peakedness", petri.Transition{In: whole, Guard: compose("%s > 0", size), Weight: compose("(%s - 1) / (%s + 1)", z, size)})
	s.transition("land", "peakedness", petri.Transition{In: whole, Out: landing(size), Guard: compose("%s > 0", size)})
}
