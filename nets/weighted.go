package nets

import (
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// weighted passes one control token round the classes, as in the net of Strzeciwilk and Zuberek.
// Between rounds it rests in idle, and a round opens at the highest class that has a packet.
//
// Without lookahead the service holds the token, so the token is the channel. With it, the service
// holds only the channel, and the token goes on to pick the next packet.
func (b *builder) weighted() {
	idle := b.shared("idle", "1")
	channel := idle
	if b.queue.Lookahead {
		channel = b.shared("channel", "1")
	}
	// entry is where the token goes to offer the turn to a class, or to end the round.
	entry := func(class int) string {
		if class >= len(b.sections) {
			return idle
		}
		return b.sections[class].name("visit")
	}
	for i, s := range b.sections {
		s.arrivals(channel)
		s.turns(idle, entry(i+1))
		if i > 0 && i%leapLength == 0 && i+leapLength <= len(b.sections) {
			s.leap(entry(i + leapLength))
		}
		s.holdMeasures(s.send(channel))
	}
}

// leapLength is how many empty classes the control token can pass in one step.
const leapLength = 8

// leap adds a short cut past this class and the next few, for when all are empty. Among many
// classes, most steps would otherwise be skips.
func (s *section) leap(next string) {
	var queues []string
	for _, other := range s.sections[s.index : s.index+leapLength] {
		queues = append(queues, other.waiting)
	}
	s.transition("leap", "", petri.Transition{In: petri.Arcs(s.name("visit")), Out: petri.Arcs(next), Inhibit: petri.Arcs(queues...), Priority: "1"})
}

// turns adds the way of the control token through a class, from visit to next. While the class has
// the turn, credit holds the packets that it may still pick. When it cannot pick, it passes the turn
// on and loses the rest.
func (s *section) turns(idle, next string) {
	n, visit, turn, credit, picked := s.waiting, s.place(s.name("visit")), s.place(s.name("turn")), s.place(s.name("credit")), s.place(s.name("picked"))
	weight := s.Weight
	if s.queue.varies(weight) {
		weight = compose("if(%s > 0, %[1]s, -1)", weight) // a count of -1 stops the run, where 0 would starve the class
	}
	backlogged := compose("%s > 0", quote(n))
	s.transition("open", "", petri.Transition{In: petri.Arcs(idle), Out: petri.Arcs(visit), Guard: backlogged, Priority: s.rank()})
	s.transition("begin", "weight", petri.Transition{In: petri.Arcs(visit), Out: []petri.Arc{{Place: turn}, {Place: credit, Count: weight}}, Guard: backlogged})
	if s.index > 0 {
		s.transition("skip", "", petri.Transition{In: petri.Arcs(visit), Out: petri.Arcs(next), Inhibit: petri.Arcs(n)})
	}
	s.transition("pick", "", petri.Transition{In: petri.Arcs(turn, credit), Out: petri.Arcs(picked), Guard: backlogged, Priority: "1"})
	s.transition("pass", "", petri.Transition{In: []petri.Arc{{Place: turn}, {Place: credit, Count: quote(credit)}}, Out: petri.Arcs(next)})
}

// send adds the service of a packet that has been picked. It stays in its queue until it gets the
// channel.
func (s *section) send(channel string) (serve petri.Expr) {
	n, turn, picked := s.waiting, s.name("turn"), s.name("picked")
	if !s.queue.Lookahead {
		return s.transition("serve", "service", petri.Transition{In: petri.Arcs(picked, n), Out: petri.Arcs(turn), Delay: s.delay()})
	}
	started := s.place(s.name("started"))
	s.transition("start", "", petri.Transition{In: petri.Arcs(picked, channel, n), Out: petri.Arcs(started, turn)})
	delay := s.delay()
	if s.queue.varies(delay) { // it must count the packet itself, as it does without lookahead
		delay = rewrite(delay, func(node *expr.Node) petri.Expr {
			if node.Kind == expr.Name && node.Text == n {
				return compose("%s + 1", quote(n))
			}
			return ""
		})
	}
	return s.transition("serve", "service", petri.Transition{In: petri.Arcs(started), Out: petri.Arcs(channel), Delay: delay, Servers: "1"})
}
