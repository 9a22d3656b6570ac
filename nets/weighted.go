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
	for i, s := range b.sections {
		next := idle
		if i+1 < len(b.sections) {
			next = b.sections[i+1].name("visit")
		}
		s.arrivals(channel)
		s.turns(idle, next)
		s.holdMeasures(s.send(channel))
	}
}

// turns adds the way of the control token through a class, from visit to next. While the class has
// the turn, credit holds the packets that it may still send.
func (s *section) turns(idle, next string) {
	n, visit, turn, credit := s.waiting, s.place(s.name("visit")), s.place(s.name("turn")), s.place(s.name("credit"))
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
	// A turn ends when the class is empty, or else when its credit is used up.
	s.transition("forfeit", "", petri.Transition{In: []petri.Arc{{Place: turn}, {Place: credit, Count: quote(credit)}}, Out: petri.Arcs(next), Inhibit: petri.Arcs(n)})
	s.transition("pass", "", petri.Transition{In: petri.Arcs(turn), Out: petri.Arcs(next), Inhibit: petri.Arcs(credit), Guard: backlogged})
}

// send adds the service of the class that has the turn. A packet that has been picked stays in its
// queue until it gets the channel.
func (s *section) send(channel string) (serve petri.Expr) {
	n, turn, credit := s.waiting, s.name("turn"), s.name("credit")
	if !s.queue.Lookahead {
		return s.transition("serve", "service", petri.Transition{In: petri.Arcs(turn, credit, n), Out: petri.Arcs(turn), Delay: s.delay()})
	}
	picked, started := s.place(s.name("picked")), s.place(s.name("started"))
	s.transition("pick", "", petri.Transition{In: petri.Arcs(turn, credit, n), Out: petri.Arcs(picked, n)})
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
