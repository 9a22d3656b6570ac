package machine

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// A classicNet whose rates vary keeps the rate table, and spares only the way through the cache.
// Its sources under mass action need no tests: they are enabled just where their product is above 0.

// reaction is a machine's table for one step of such a net.
type reaction struct {
	changes    []directChange
	massAction []massAction
	// The other sources that it concerns, as the loops of refresh.go take them.
	counted, cofactors, varied []op
	observed                   bool
}

type massAction struct {
	a, b, busy    *int32
	moment, total *float64
	rate          float64
	offset        int32 // of b
}

// massAction reports whether the bounds of a source say no more than that its factors are above 0.
func (s *source) massAction(step *firing.Step, unit uint32) bool {
	const greatestRate = 1e200 // so that no product overflows
	a, b := s.factors[0], s.factors[1]
	implied := []firing.Bound{{Slot: int32(a.slot), Min: 1, Max: firing.Unlimited}}
	switch {
	case a.slot == unit || a.offset != 0 || s.cofactor != none || !(s.rate > 0 && s.rate < greatestRate):
		return false
	case b.slot == a.slot && b.offset == -1:
		implied[0].Min = 2
	case b.offset != 0:
		return false
	case b.slot != a.slot && b.slot != unit:
		implied = append(implied, firing.Bound{Slot: int32(b.slot), Min: 1, Max: firing.Unlimited})
	}
	return len(step.Bounds) == len(implied) && slices.Contains(step.Bounds, implied[0]) && slices.Contains(step.Bounds, implied[len(implied)-1])
}

func newReactions(x *Machine) []reaction {
	reactions := make([]reaction, len(x.steps))
	for i := range reactions {
		r := &reactions[i]
		r.changes, r.observed = x.directChanges(i), x.classic.firings[i].observed()
		for _, k := range x.dependents(i) {
			s, c := &x.memoryless[k], &x.counters[k]
			if s.massAction(&x.Code.Steps[k], uint32(x.Code.Slots+unitSlot)) {
				p := &x.products[k]
				r.massAction = append(r.massAction, massAction{p.factors[0], p.factors[1], c.busy, c.moment, &x.rates.few[k], s.rate, p.offsets[1]})
				continue
			}
			if r.counted = append(r.counted, op{a: k}); s.varies {
				r.varied = append(r.varied, op{a: k})
			}
		}
		for _, c := range x.Code.Steps[i].Delta {
			for _, cofactor := range x.slots[c.Slot].cofactors {
				if !slices.Contains(r.cofactors, op{a: cofactor}) {
					r.cofactors = append(r.cofactors, op{a: cofactor})
				}
			}
		}
	}
	return reactions
}

// runReactions is Run until a count nears overflow.
func (x *Machine) runReactions(until float64) (reached bool) {
	for x.firings < x.limit && x.replayBarred == 0 {
		if x.rates.changed {
			x.drawNext(x.now.Hi)
		}
		if x.next > until {
			return true
		}
		i := x.nextSource
		x.now.Hi, x.rates.changed, x.firings, x.events = x.next, true, x.firings+1, x.events+1
		x.fired[i]++
		r, elapsed := &x.reactions[i], x.next-x.origin
		if highest := applyChanges(r.changes, elapsed); highest < 0 {
			x.overflowed(&x.Code.Steps[i])
			return false
		} else if highest >= nearOverflow {
			x.replayBarred++
		}
		for k := range r.massAction {
			s := &r.massAction[k]
			product := int64(*s.a) * int64(*s.b+s.offset)
			clocks := int32(oneIf(product > 0))
			*s.total = s.rate * float64(product)
			*s.moment += float64(float64(clocks-*s.busy) * elapsed)
			*s.busy = clocks
		}
		if x.extraCost += int64(len(r.massAction)); len(r.counted)+len(r.cofactors) > 0 {
			x.countClocks(r.counted)
			x.evaluateCofactors(r.cofactors)
			x.multiplyRates(r.varied)
		}
		if r.observed {
			x.observeFiring(&x.classic.firings[i])
		}
	}
	return false
}
