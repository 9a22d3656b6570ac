package check

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
)

// abstraction makes the graph of an unbounded net finite. A slot counts up to its cap, which
// stands for "that many or more", and taking from there may leave any count that it could. Every
// run of the net is a path in this graph, so what never happens here never happens.
type abstraction struct {
	caps      []int32 // Unlimited for a slot that is counted exactly
	dependent [][]int32
	open      []bool
	saturated []int32
}

// widestAbstraction is the most slots for which the graph is tried, since each state reads them all.
const widestAbstraction = 512

// highestCap leaves a place that is really bounded room to show it.
const highestCap = 64

// newAbstraction caps each slot that has no limit just past the counts that its arcs test.
func newAbstraction(k *knowledge) *abstraction {
	a := &abstraction{caps: make([]int32, k.Width), dependent: structure.Dependents(k.Program), open: make([]bool, k.Width)}
	for i := range k.Steps {
		for _, b := range k.Steps[i].Bounds {
			if a.caps[b.Slot] = max(a.caps[b.Slot], b.Min); b.Max != firing.Unlimited {
				a.caps[b.Slot] = max(a.caps[b.Slot], b.Max+1)
			}
		}
	}
	for slot := range a.caps {
		least := int64(k.Initial[slot])
		if !k.grows[slot] && k.reached[slot] < highestCap {
			least = k.reached[slot] + 1
		}
		if slot >= len(k.Places) { // two clocks behave unlike one
			least = max(least, 2)
		}
		if a.caps[slot] = max(a.caps[slot], int32(least), 1); k.Limits[slot] != structure.NoLimit {
			a.caps[slot] = firing.Unlimited
		}
	}
	return a
}

func (a *abstraction) capsAny() bool {
	return slices.ContainsFunc(a.caps, func(c int32) bool { return c != firing.Unlimited })
}

// faithful reports whether the same steps can happen in all the markings that s stands for. It
// notes which slots are at their caps.
func (a *abstraction) faithful(n *subject, s *state) bool {
	clear(a.open)
	a.saturated = a.saturated[:0]
	for slot, most := range a.caps {
		if a.open[slot] = s.m[slot] == most; a.open[slot] {
			a.saturated = append(a.saturated, int32(slot))
		}
	}
	c := cone{s.m, a.open}
	for _, slot := range a.saturated {
		for _, i := range a.dependent[slot] {
			step := &n.Steps[i]
			if !c.steady(step) || step.Kind == firing.Race && n.clocking[i].rigid && !c.steadyClocks(step) {
				return false
			}
		}
	}
	return true
}

// outcomes calls visit with each change that a step may make to the capped marking m, until it
// returns false. A change is a guess if the step takes from a slot that is at its cap.
func (a *abstraction) outcomes(m []int32, changes []firing.Change, visit func(changes []firing.Change, guess bool) bool) {
	outcome := slices.Clone(changes)
	var vary func(k int, guess bool) bool
	vary = func(k int, guess bool) bool {
		if k == len(changes) {
			return visit(outcome, guess)
		}
		c := changes[k]
		if a.caps[c.Slot] != firing.Unlimited {
			c.By = min(c.By, a.caps[c.Slot]-m[c.Slot])
		}
		last := c.By
		if a.open[c.Slot] {
			last = 0
		}
		for by := c.By; ; by++ {
			if outcome[k].By = by; !vary(k+1, guess || last != c.By) {
				return false
			}
			if by == last {
				return true
			}
		}
	}
	vary(0, false)
}
