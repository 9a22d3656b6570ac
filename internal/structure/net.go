package structure

import (
	"context"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// Net is all that the structure of a program proves.
type Net struct {
	*Arcs
	Invariants    []Invariant
	AllInvariants bool    // none was left out for the work or for the size of its weights
	Limits        []int64 // a count that each slot of the state never passes, or NoLimit
	Idle          []bool  // the steps that never happen
	MayStall      bool    // a sequence of steps that take no time might never end
}

// Of analyses a program. If the context ends, it proves less.
func Of(ctx context.Context, code *firing.Program) *Net {
	n := &Net{Arcs: NewArcs(code)}
	n.Invariants, n.AllInvariants = PlaceInvariants(ctx, code)
	n.findLimits()
	n.findIdle()
	n.MayStall = n.instantsMayNotEnd()
	return n
}

// findIdle spreads tokens through the net as if none were ever taken. A step that this does not
// reach never happens, and a slot that it adds nothing to never rises.
func (n *Net) findIdle() {
	n.Idle = slices.Repeat([]bool{true}, len(n.Steps))
	missing, waiting := make([]int, len(n.Steps)), make([][]int32, n.Width)
	var ready []int32
	for i := range n.Steps {
		if n.ruledOut(&n.Steps[i]) {
			continue
		}
		for _, b := range n.Steps[i].Bounds {
			if b.Min > n.Initial[b.Slot] {
				missing[i], waiting[b.Slot] = missing[i]+1, append(waiting[b.Slot], int32(i))
			}
		}
		if missing[i] == 0 {
			ready = append(ready, int32(i))
		}
	}
	fed := make([]bool, n.Width)
	for k := 0; k < len(ready); k++ {
		n.Idle[ready[k]] = false
		for _, c := range PossibleChanges(&n.Steps[ready[k]]) {
			if c.By < 0 || fed[c.Slot] {
				continue
			}
			fed[c.Slot] = true
			for _, i := range waiting[c.Slot] {
				if missing[i]--; missing[i] == 0 {
					ready = append(ready, i)
				}
			}
		}
	}
	for slot := range fed {
		if !fed[slot] && !n.Hidden(int32(slot)) {
			n.Limits[slot] = int64(n.Initial[slot])
		}
	}
}

func isZero(v *firing.Value) bool { return v.Func == nil && v.Const == 0 }

func (n *Net) ruledOut(s *firing.Step) bool {
	return isZero(&s.Guard) || !s.Timed() && isZero(&s.Weight) || s.Timed() && s.Memoryless && isZero(&s.Rate) ||
		slices.ContainsFunc(s.Bounds, func(b firing.Bound) bool { return b.Min > b.Max || int64(b.Min) > n.Limits[b.Slot] })
}

// instantsMayNotEnd strikes out the steps that can happen only so often in one instant, since
// they use up what no remaining step gives, or fill up what none takes. If none is left, every
// instant ends.
func (n *Net) instantsMayNotEnd() bool {
	// Resource 2*slot is the tokens in a slot, and 2*slot + 1 the room in it.
	supplied := func(c firing.Change) int32 { return 2*c.Slot + max(0, min(1, -c.By)) }
	suppliers, users := make([]int, 2*n.Width), make([][]int32, 2*n.Width)
	left := map[int32]bool{}
	for i := range int32(len(n.Steps)) {
		s := &n.Steps[i]
		if n.Idle[i] || s.Timed() && !s.MayTakeNoTime() {
			continue
		}
		left[i] = true
		for _, c := range PossibleChanges(s) {
			suppliers[supplied(c)]++
			if (c.By < 0 || n.Limits[c.Slot] != NoLimit) && !s.VariableArcs {
				users[supplied(c)^1] = append(users[supplied(c)^1], i)
			}
		}
	}
	var spent []int32
	for resource, count := range suppliers {
		if count == 0 {
			spent = append(spent, int32(resource))
		}
	}
	for k := 0; k < len(spent); k++ {
		for _, i := range users[spent[k]] {
			if !left[i] {
				continue
			}
			delete(left, i)
			for _, c := range n.Steps[i].Delta {
				if suppliers[supplied(c)]--; suppliers[supplied(c)] == 0 {
					spent = append(spent, supplied(c))
				}
			}
		}
	}
	return len(left) > 0
}

// HasSource reports whether some transition goes on for ever whatever the others do, which rules
// out a deadlock: it is enabled at first, and no other touches what it reads.
func (n *Net) HasSource() bool {
	return slices.ContainsFunc(n.Transitions, func(t firing.Transition) bool {
		s := &n.Steps[t.First]
		if enabled, _ := s.Enabled(n.Initial); !enabled || !s.Simple || s.Memoryless && s.Rate.Const == 0 {
			return false
		}
		changed := map[int32]bool{}
		for _, e := range Effects(n.Steps[t.First : t.Last+1]...) {
			changed[e.Slot] = true
		}
		other := func(i int32) bool { return i < t.First || i > t.Last }
		return !slices.ContainsFunc(s.Bounds, func(b firing.Bound) bool {
			return changed[b.Slot] || slices.ContainsFunc(n.Givers[b.Slot], other) || slices.ContainsFunc(n.Takers[b.Slot], other)
		})
	})
}
