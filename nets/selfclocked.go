package nets

import (
	"math"
	"math/big"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/petri"
)

// SelfClocked is fair queueing on whole packets (Golestani, 1994): a packet's tag lies its Size over
// Weight past that of the one before it or of the one last started, and the least tag goes next.
const SelfClocked Discipline = "self-clocked"

func selfClockedRules() rules {
	return rules{
		name: SelfClocked, readsSizes: true, express: true, check: (*checker).selfClocked, build: (*builder).selfClocked,
		weight: &weightRule{fixed: true, asked: "give its part of the channel, as in weight = 2", remedy: "it must be positive and finite"},
	}
}

const (
	// maxTag is the largest whole number up to which an expression computes exactly.
	maxTag = 1 << 53
	// tagBase splits a tag that is too large for one place into two digits.
	tagBase = 1 << 30
)

// tagScale makes every tag whole. A unit of size adds steps[class] = unit / weight to a tag, and no
// packet adds more than most.
func (c *checker) tagScale() (unit float64, steps []float64, most float64) {
	// The least fraction that each weight divides is the lcm of their numerators over the gcd of
	// their denominators.
	numerator, denominator := big.NewInt(1), new(big.Int)
	weights := make([]*big.Rat, len(c.system.Flows))
	for class, f := range c.system.Flows {
		if !f.Express {
			w := dist.Fraction(f.Weight)
			numerator.Mul(numerator, new(big.Int).Div(w.Num(), new(big.Int).GCD(nil, nil, numerator, w.Num())))
			weights[class], denominator = w, denominator.GCD(nil, nil, denominator, w.Denom())
		}
	}
	multiple := new(big.Rat).SetFrac(numerator, denominator)
	steps = make([]float64, len(weights))
	for class, w := range weights {
		if w != nil {
			steps[class], _ = new(big.Rat).Quo(multiple, w).Float64()
			most = max(most, steps[class]*max(c.largest(class), 1))
		}
	}
	unit, _ = multiple.Float64()
	return unit, steps, most
}

func (c *checker) selfClocked() {
	last := len(c.system.Flows) - 1
	if c.faults != nil || c.system.Flows[last].Express {
		return
	}
	if _, _, most := c.tagScale(); most >= maxTag {
		c.fault(c.key(last, "weight"), "tags are compared exactly, and the common multiple of the weights takes them past the limit of 2^53; round the weights to fewer digits")
	}
}

// selfClocked keeps, for the first packet of each class, how far its tag lies past that of the packet
// last started. A packet comes first either by arriving or because the one before it starts, and in
// both cases that distance is its size over the weight. So it can be stamped at the next choice.
func (b *builder) selfClocked() {
	if b.isStrict() {
		b.strict()
		return
	}
	unit, steps, most := b.tagScale()
	idle, found, chosen := b.shared("idle", "1"), b.shared("found", ""), b.shared("chosen", "")
	express, classes := b.express(idle)
	free := compose("%s > 0", quote(idle))
	for _, queue := range express {
		free = all(free, compose("%s == 0", quote(queue)))
	}
	var tags []tag
	var values, candidates []petri.Expr
	for _, s := range classes {
		s.arrivals(idle)
		s.heads(free)
		stamped, tag := s.place(s.name("stamped")), newTag(most, func(role string) string { return s.place(s.name(role)) })
		s.transition("stamp", "weight", petri.Transition{
			Out:     append(petri.Arcs(stamped), tag.put(compose("%s * %s", s.head.size, s.tagStep(unit, steps[s.index])))...),
			Inhibit: petri.Arcs(append([]string{stamped}, tag...)...), // the tag is then empty, and saying so bounds it
			Guard:   all(free, s.backlogged()), Priority: s.ahead(stamping),
		})
		s.holdMeasures(s.serve(petri.Transition{In: petri.Arcs(chosen, stamped, s.waiting), Out: petri.Arcs(idle), Inhibit: petri.Arcs(tag...), Priority: s.rank()}))
		tags, values = append(tags, tag), append(values, tag.value())
		candidates = append(candidates, compose("if(%s, %s, 1 / 0)", s.backlogged(), tag.value()))
	}
	// The sum of the tags is never less than the least, and shows the solver that this has a bound.
	leastTag := newTag(most, func(role string) string { return b.shared("least_"+role, "") })
	b.common("find", petri.Transition{
		In: petri.Arcs(idle), Out: append(petri.Arcs(found), leastTag.put(least(append(candidates, sum(values))))...),
		Inhibit: petri.Arcs(slices.Concat(express, leastTag)...), Guard: compose("%s > 0", total(queuesOf(classes))),
	})
	advance := petri.Transition{In: append(petri.Arcs(found), leastTag.flush()...), Out: petri.Arcs(chosen)}
	for _, tag := range tags {
		tag.lower(&advance, leastTag.value())
	}
	b.common("advance", advance)
}

// tagStep is unit / weight, written so that it is exact now and follows a weight that is set anew.
func (s *section) tagStep(unit, step float64) petri.Expr {
	if _, fixed := s.literal(s.Weight); fixed {
		return petri.Num(step)
	} else if unit/s.flow.Weight == step {
		return compose("%s / %s", petri.Num(unit), s.Weight)
	}
	return compose("%s * (%s / %s)", petri.Num(step), petri.Num(s.flow.Weight), s.Weight)
}

// tag is a whole number in one place, or in two: its low digit and its high one.
type tag []string

func newTag(most float64, place func(role string) string) tag {
	if most <= math.MaxInt32 {
		return tag{place("tag")}
	}
	return tag{place("tag"), place("high")}
}

func (t tag) value() petri.Expr {
	if len(t) == 1 {
		return quote(t[0])
	}
	return compose("%s + %s * %s", quote(t[0]), petri.Num(tagBase), quote(t[1]))
}

func (t tag) put(x petri.Expr) []petri.Arc {
	if len(t) == 1 {
		return []petri.Arc{{Place: t[0], Count: x}}
	}
	return []petri.Arc{{Place: t[0], Count: compose("%s %% %s", x, petri.Num(tagBase))}, {Place: t[1], Count: compose("floor(%s / %s)", x, petri.Num(tagBase))}}
}

func (t tag) flush() (arcs []petri.Arc) {
	for _, place := range t {
		arcs = append(arcs, flush(place))
	}
	return arcs
}

// lower has a transition take so much from the tag, or all that it has.
func (t tag) lower(by *petri.Transition, x petri.Expr) {
	if len(t) == 1 {
		by.In = append(by.In, t.put(compose("min(%s, %s)", t.value(), x))...)
	} else {
		by.In, by.Out = slices.Concat(by.In, t.flush()), slices.Concat(by.Out, t.put(compose("max(%s - %s, 0)", t.value(), x)))
	}
}
