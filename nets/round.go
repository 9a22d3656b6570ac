package nets

import (
	"github.com/tpn/tpn/petri"
)

// round is the way of one control token through the classes that have a weight, as in the net of
// Strzeciwilk and Zuberek. Between rounds it rests in idle, and a round opens at the highest class
// that has a packet.
//
// A service holds the token, which so is the channel, unless express classes or lookahead make
// the channel a place of its own.
type round struct {
	idle, channel string
	express       []string // the queues of the express classes
	classes       []*section
	// waits means that the token moves only while the channel is free and no express packet waits.
	waits bool
}

func (b *builder) newRound() *round {
	r := &round{idle: b.shared("idle", "1"), waits: b.sections[0].Express && !b.queue.Lookahead}
	if r.channel = r.idle; b.queue.Lookahead || b.sections[0].Express {
		r.channel = b.shared("channel", "1")
	}
	r.express, r.classes = b.express(r.channel)
	return r
}

// leapLength is how many empty classes the control token can pass in one step.
const leapLength = 8

// build adds the classes. Each one's turn takes the token from its place turn to next. The turn
// starts with the tokens of its weight in the place credit, to which the discipline gives a name.
func (r *round) build(credit string, turn func(s *section, next string)) {
	entry := func(i int) string {
		if i >= len(r.classes) {
			return r.idle
		}
		return r.classes[i].name("visit")
	}
	for i, s := range r.classes {
		s.arrivals(r.channel)
		visit, backlogged, weight := s.place(s.name("visit")), s.backlogged(), s.Weight
		if s.queue.varies(weight) {
			weight = compose("if(%s > 0, %[1]s, -1)", weight) // a count of -1 stops the run, where 0 would starve the class
		}
		s.transition("open", "", r.whenFree(petri.Transition{In: petri.Arcs(r.idle), Out: petri.Arcs(visit), Guard: backlogged, Priority: s.rank()}))
		s.begin = len(s.net.Transitions)
		s.transition("begin", "weight", petri.Transition{
			In: petri.Arcs(visit), Out: []petri.Arc{{Place: s.place(s.name("turn"))}, {Place: s.place(s.name(credit)), Count: weight}}, Guard: backlogged,
		})
		s.mayExplain("begin", r.classes[i:i+1], "weight")
		if i > 0 {
			s.transition("skip", "", petri.Transition{In: petri.Arcs(visit), Out: petri.Arcs(entry(i + 1)), Inhibit: petri.Arcs(s.waiting)})
		}
		if i > 0 && i%leapLength == 0 && i+leapLength <= len(r.classes) { // among many classes, most steps would otherwise be skips
			s.transition("leap", "", petri.Transition{
				In: petri.Arcs(visit), Out: petri.Arcs(entry(i + leapLength)), Inhibit: petri.Arcs(queuesOf(r.classes[i : i+leapLength])...), Priority: "1",
			})
		}
		turn(s, entry(i+1))
	}
}

// whenFree makes a step of the resting token wait for the express classes.
func (r *round) whenFree(t petri.Transition) petri.Transition {
	if r.waits {
		t.Guard, t.Inhibit = all(t.Guard, compose("%s > 0", quote(r.channel))), petri.Arcs(r.express...)
	}
	return t
}

// sending gives the arcs of the service of a packet that has been picked, after which the turn goes on.
func (r *round) sending(s *section, picked string) petri.Transition {
	turn := s.name("turn")
	if !r.waits {
		return petri.Transition{In: petri.Arcs(picked, s.waiting), Out: petri.Arcs(turn)}
	}
	sent := s.place(s.name("sent"))
	s.transition("resume", "", r.whenFree(petri.Transition{In: petri.Arcs(sent), Out: petri.Arcs(turn)}))
	return petri.Transition{In: petri.Arcs(picked, s.waiting, r.channel), Out: petri.Arcs(sent, r.channel), Priority: s.rank()}
}
