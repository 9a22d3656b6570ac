package nets

import (
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// Weighted gives the classes turns, in order, of at most Weight packets.
const Weighted Discipline = "weighted"

func weightedRules() rules {
	return rules{
		name: Weighted, express: true, lookahead: true, build: (*builder).weighted,
		weight: &weightRule{packets: true, whole: true, asked: "give the most packets in one turn, as in weight = 2", remedy: "it must be a positive whole number of packets"},
	}
}

// weighted keeps in credit the packets that a class may still pick. When it cannot pick, it passes
// the turn on and loses the rest. A packet that has been picked stays in its queue until it gets
// the channel.
func (b *builder) weighted() {
	r := b.newRound()
	r.build("credit", func(s *section, next string) {
		turn, credit, picked := s.name("turn"), s.name("credit"), s.place(s.name("picked"))
		s.transition("pick", "", petri.Transition{In: petri.Arcs(turn, credit), Out: petri.Arcs(picked), Guard: s.backlogged(), Priority: "1"})
		s.transition("pass", "", petri.Transition{In: []petri.Arc{{Place: turn}, flush(credit)}, Out: petri.Arcs(next)})
		if b.queue.Lookahead {
			s.holdMeasures(s.sendAhead(r, picked))
		} else {
			s.holdMeasures(s.serve(r.sending(s, picked)))
		}
	})
}

// sendAhead adds a service that holds only the channel, while the token goes on to pick the next packet.
func (s *section) sendAhead(r *round, picked string) (serve petri.Expr) {
	n := s.waiting
	s.started = s.place(s.name("started"))
	s.transition("start", "", petri.Transition{In: petri.Arcs(picked, r.channel, n), Out: petri.Arcs(s.started, s.name("turn")), Inhibit: petri.Arcs(r.express...)})
	// The service must count the packet itself, as it does without lookahead.
	s.Service = rewrite(s.Service, func(node *expr.Node) petri.Expr {
		if node.Kind == expr.Name && node.Text == n {
			return compose("%s + 1", quote(n))
		}
		return ""
	})
	return s.serve(petri.Transition{In: petri.Arcs(s.started), Out: petri.Arcs(r.channel), Servers: "1"})
}
