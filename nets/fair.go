package nets

import "github.com/tpn/tpn/petri"

// Fair shares the channel among the backlogged classes in proportion to Weight.
const Fair Discipline = "fair"

func fairRules() rules {
	return rules{
		name: Fair, interrupts: true, exponential: true, build: (*builder).fair,
		weight: &weightRule{asked: "give its part of the channel, as in weight = 2", remedy: "it must be positive and finite"},
	}
}

// mostShared is the most classes whose rates each spell out the weights of all, which takes text
// quadratic in their number.
const mostShared = 16

// fair runs the clock of each backlogged class at its part of the full rate.
func (b *builder) fair() {
	if len(b.sections) > mostShared {
		b.fairByTicks()
		return
	}
	var claims []petri.Expr
	for _, s := range b.sections {
		claims = append(claims, compose("if(%s > 0, %s, 0)", quote(s.waiting), s.claim()))
	}
	for _, s := range b.sections {
		s.arrivals("")
		part := compose("%s / %s", s.claim(), sum(claims))
		rate := part
		if mean := exponentialMean(s.Service); mean != "1" {
			rate = compose("%s / %s / %s", s.claim(), sum(claims), mean)
		}
		serve := s.transition("serve", "weight", petri.Transition{In: petri.Arcs(s.waiting), Rate: rate})
		s.mayExplain("serve", b.sections, "weight")
		inUse := compose("if(%s > 0, %s, 0)", quote(s.waiting), part)
		s.interruptedMeasures(serve, compose("mean(%s)", inUse), compose("mean(%s - %s)", quote(s.waiting), inUse))
	}
}

// claim is the weight of a backlogged class. One that turns invalid in a run is not a number,
// which stops the run.
func (s *section) claim() petri.Expr {
	if s.queue.varies(s.Weight) {
		return compose("if(%s > 0, %[1]s, 0 / 0)", s.Weight)
	}
	return s.Weight
}

// fairByTicks is the same chain by uniformisation, in a net linear in the number of classes. One
// clock ticks at the highest service rate. A tick goes to a backlogged class by weight, and ends a
// packet with the probability that slows it down to the rate of that class.
func (b *builder) fairByTicks() {
	shortest := "min(inf"
	for _, s := range b.sections {
		shortest += ", " + string(exponentialMean(s.Service))
	}
	period, tick := b.free("shortest"), b.shared("tick", "")
	b.net.Params = append(b.net.Params, petri.Definition{Name: period, Value: petri.Expr(shortest + ")"), Line: b.queue.Line})
	b.common("clock", petri.Transition{Out: petri.Arcs(tick), Rate: compose("1 / %s", quote(period))})
	b.common("waste", petri.Transition{In: petri.Arcs(tick), Priority: "-1"})
	for _, s := range b.sections {
		s.arrivals("")
		mean := exponentialMean(s.Service)
		ends := compose("%s / %s", quote(period), mean)
		serve := s.transition("serve", "weight", petri.Transition{In: petri.Arcs(tick, s.waiting), Weight: compose("%s * %s", s.claim(), ends)})
		s.transition("work", "weight", petri.Transition{In: petri.Arcs(tick), Guard: compose("%s > 0", quote(s.waiting)), Weight: compose("%s * (1 - %s)", s.claim(), ends)})
		s.mayExplain("serve", []*section{s}, "weight")
		s.mayExplain("work", []*section{s}, "weight")
		s.interruptedMeasures(serve, compose("throughput(%s) * %s", serve, mean), compose("%s - %s", s.measure("present"), s.measure("util")))
	}
}
