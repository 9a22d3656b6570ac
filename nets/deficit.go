package nets

import (
	"math"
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

func (c *checker) deficit() {
	for class, f := range c.system.Flows {
		if c.faults == nil && !f.Express && f.Weight+c.largest(class) > math.MaxInt32 {
			c.fault(c.key(class, "weight"), "with the largest packet it passes the limit of %d; count sizes in a larger unit", math.MaxInt32)
		}
	}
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
	var needs []petri.Expr
	credits := petri.Arcs(r.idle)
	for _, s := range r.classes {
		needs = append(needs, compose("if(%s, ceil((%s - %s) / %s), 1 / 0)", s.backlogged(), s.head.size, quote(s.name("deficit")), s.Weight))
		credits = append(credits, petri.Arc{Place: s.name("deficit"), Count: compose("if(%s, %s * %s, 0)", s.backlogged(), quote(extra), s.Weight)})
	}
	b.common("hurry", r.whenFree(petri.Transition{
		In: petri.Arcs(r.idle), Out: []petri.Arc{{Place: hurried}, {Place: extra, Count: compose("%s - 1", least(needs))}},
		Guard: compose("%s > 0 && %s > 1", total(queuesOf(r.classes)), least(needs)), Priority: petri.Num(float64(len(b.sections) + 1)),
	}))
	b.common("credit", petri.Transition{In: []petri.Arc{{Place: hurried}, flush(extra)}, Out: credits})
}
