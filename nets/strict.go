package nets

import (
	"cmp"

	"github.com/tpn/tpn/petri"
)

// Strict serves the highest class that has a packet, and never interrupts.
const Strict Discipline = "strict"

func strictRules() rules { return rules{name: Strict, servers: true, build: (*builder).strict} }

func (b *builder) strict() {
	idle := b.shared("idle", cmp.Or(b.queue.Servers, "1"))
	for _, s := range b.sections {
		s.byRank(idle)
	}
}

// byRank adds a class that takes a free server before any class below it.
func (s *section) byRank(idle string) {
	s.arrivals(idle)
	s.holdMeasures(s.serve(petri.Transition{In: petri.Arcs(s.waiting, idle), Out: petri.Arcs(idle), Priority: s.rank()}))
}

// express adds the express classes, and gives their queues and the other classes.
func (b *builder) express(channel string) (queues []string, others []*section) {
	for _, s := range b.sections {
		if s.Express {
			s.byRank(channel)
			queues = append(queues, s.waiting)
		}
	}
	return queues, b.sections[len(queues):]
}

// isStrict reports whether at most one class has a weight, so that weights have nothing to decide.
func (b *builder) isStrict() bool {
	return len(b.sections) < 2 || b.sections[len(b.sections)-2].Express
}
