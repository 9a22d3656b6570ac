package nets

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/petri"
)

// FIFO serves packets in the order of their arrival.
const FIFO Discipline = "fifo"

func fifoRules() rules { return rules{name: FIFO, servers: true, build: (*builder).fifo} }

func (b *builder) fifo() {
	switch {
	case len(b.sections) == 1:
		b.strict()
	case b.canMerge():
		b.mergedFIFO()
	default:
		b.linedFIFO()
	}
}

// canMerge reports whether all classes may wait in one place. That needs Poisson arrivals, nothing
// that treats one class differently before it is served, and measures that can do without n1, n2, ….
func (b *builder) canMerge() bool {
	q := b.queue
	for _, s := range b.sections {
		own := b.value(s.index, "capacity")
		if s.Gap+s.On+s.Admit+s.Police.Rate != "" || s.flow.Peakedness > 1 || own.sound && !math.IsInf(own.number.Const, 1) ||
			q.varies(s.Rate) || q.varies(s.Service) || s.flow.Replayed && q.Capacity != "" {
			return false
		}
	}
	t := newTranslator(b, true)
	return !slices.ContainsFunc(q.Measures, func(m petri.Definition) bool { return q.varies(t.translate(m.Value)) })
}

// mergedFIFO has one place for all classes. The classes of the waiting packets are independent
// draws, so each can be drawn when its service starts, and the state need not hold their order.
func (b *builder) mergedFIFO() {
	waiting, idle := b.shared("waiting", ""), b.shared("idle", cmp.Or(b.queue.Servers, "1"))
	b.merged = true
	for _, s := range b.sections {
		s.waiting, s.intensity, s.Capacity = waiting, s.Rate, b.queue.Capacity
		s.poisson(idle)
		s.mergedMeasures(s.serve(petri.Transition{In: petri.Arcs(waiting, idle), Out: petri.Arcs(idle), Weight: s.Rate}))
	}
	// The nodes of one class do not touch each other, so they are grouped by their role.
	b.net.Places[0].Group, b.net.Places[1].Group = "queue", "servers"
	for i := range b.net.Transitions {
		b.net.Transitions[i].Group = b.net.Places[i%2].Group
	}
}

// mergedMeasures are those of a class that shares its queue, where every packet waits alike.
func (s *section) mergedMeasures(serve petri.Expr) {
	s.serverMeasures(serve)
	admitted := s.Rate
	if s.measures["drop"] != "0" {
		admitted = compose("%s * (1 - %s)", s.Rate, s.measure("drop"))
	}
	s.measures["queue"] = compose("if(%s > 0, %s * wait(%s), 0)", s.Rate, admitted, quote(s.waiting))
	if rate, fixed := s.literal(s.Rate); fixed && rate > 0 {
		s.measures["queue"] = compose("%s * wait(%s)", admitted, quote(s.waiting))
	}
	s.measures["present"] = compose("%s + mean(%s)", s.measure("queue"), serve)
	s.measures["wait"] = compose("%s / %s", s.measure("queue"), admitted)
	s.measures["sojourn"] = compose("%s / %s", s.measure("present"), admitted)
}

// linedFIFO gives each packet a token in a line too, and serves the class at its front.
func (b *builder) linedFIFO() {
	idle := b.shared("idle", cmp.Or(b.queue.Servers, "1"))
	for _, s := range b.sections {
		s.line = s.ordered(fmt.Sprintf("%s[%d]", b.free("line"), s.index+1), "")
		s.arrivals(idle)
		s.holdMeasures(s.serve(petri.Transition{In: petri.Arcs(s.waiting, s.line, idle), Out: petri.Arcs(idle)}))
	}
}
