package nets

import (
	"slices"

	"github.com/tpn/tpn/petri"
)

// Deficit is deficit round robin (Shreedhar and Varghese, 1996): a turn adds Weight to the deficit
// of a class, which then sends packets for as long as that pays for their Size.
const Deficit Discipline = "deficit"

func deficitRules() rules {
	return rules{
		name: Deficit, readsSizes: true, express: true, check: (*checker).deficit, build: (*builder).deficit,
		weight: &weightRule{fixed: true, whole: true, asked: "give the quantum of a turn, in the units of size, as in weight = 1500", remedy: "a quantum must be a positive whole number, in the units of size"},
	}
}

// maxQuantum bounds quanta and sizes, so that a deficit, which is less than their sum, fits in a place.
const maxQuantum = 1e9

func (c *checker) deficit() {
	for class, f := range c.system.Flows {
		if c.faults == nil && !f.Express && max(f.Weight, c.largest(class)) > maxQuantum {
			c.fault(c.key(class, "weight"), "it or a size passes the limit of %.0f; count sizes in a larger unit", maxQuantum)
		}
	}
}

// mostKept bounds the deficit that a class keeps between turns, which does not pay for its first packet.
func (s *section) mostKept() petri.Expr {
	if s.head.sizes == nil {
		return petri.Num(maxQuantum)
	} else if len(s.head.sizes) == 1 {
		return s.head.sizes[0]
	}
	return "max(" + join(s.head.sizes, ", ") + ")"
}

// deficit keeps each deficit as tokens. A class whose first packet is too large passes the turn on
// and keeps them, and one that is empty ends its turn and loses them.
func (b *builder) deficit() {
	if b.isStrict() {
		b.strict()
		return
	}
	r := b.newRound()
	r.build("deficit", func(s *section, next string) {
		turn, deficit, picked := s.name("turn"), s.name("deficit"), s.place(s.name("picked"))
		s.heads(compose("%s > 0", quote(turn)))
		begin := &s.net.Transitions[s.begin]
		begin.Guard = all(begin.Guard, bounded(deficit, s.mostKept()))
		for _, h := range s.head.cases {
			s.member("pick", h, petri.Transition{
				In: []petri.Arc{{Place: turn}, {Place: deficit, Count: h.size}}, Out: petri.Arcs(picked), Guard: all(s.backlogged(), h.holds), Priority: "1",
			})
		}
		s.transition("pass", "", petri.Transition{In: petri.Arcs(turn), Out: petri.Arcs(next), Guard: s.backlogged()})
		s.transition("end", "", petri.Transition{In: []petri.Arc{{Place: turn}, flush(deficit)}, Out: petri.Arcs(next), Inhibit: petri.Arcs(s.waiting)})
		s.holdMeasures(s.serve(r.sending(s, picked)))
	})
	if slices.ContainsFunc(r.classes, func(s *section) bool { return b.largest(s.index) > mostTurns*s.flow.Weight }) {
		b.hurry(r)
	}
}

// mostTurns is how many turns a packet may need before the net gets the steps of hurry.
const mostTurns = 8

// hurry goes in two steps through all the rounds in which no class could send, however small the
// quanta are. A class whose first packet has no size yet might send at once.
func (b *builder) hurry(r *round) {
	hurried, extra := b.shared("hurried", ""), b.shared("rounds", "")
	var needs, within []petri.Expr
	credits := petri.Arcs(r.idle)
	for _, s := range r.classes {
		needs = append(needs, compose("if(%s, ceil((%s - %s) / %s), 1 / 0)", s.backlogged(), s.head.size, quote(s.name("deficit")), s.Weight))
		credits = append(credits, petri.Arc{Place: s.name("deficit"), Count: compose("if(%s, min(%s * %s, %s), 0)", s.backlogged(), quote(extra), s.Weight, s.mostKept())})
		within = append(within, bounded(s.name("deficit"), s.mostKept()))
	}
	b.common("hurry", r.whenFree(petri.Transition{
		In: petri.Arcs(r.idle), Out: []petri.Arc{{Place: hurried}, {Place: extra, Count: compose("%s - 1", least(append(needs, petri.Num(maxQuantum))))}}, Inhibit: petri.Arcs(extra),
		Guard: compose("%s > 0 && %s > 1", total(queuesOf(r.classes)), least(needs)), Priority: petri.Num(float64(len(b.sections) + 1)),
	}))
	b.common("credit", petri.Transition{In: []petri.Arc{{Place: hurried}, flush(extra)}, Out: credits, Guard: all(within...)})
}
