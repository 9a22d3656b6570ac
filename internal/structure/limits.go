package structure

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// NoLimit stands for a count with no known bound.
const NoLimit = math.MaxInt64

// guardWork bounds the slots that are read in looking for ceilings in guards.
const guardWork = 2_000_000

type stepSlot struct{ step, slot int32 }

// findLimits bounds slots by invariants, and by what blocks all that can add to them.
func (n *Net) findLimits() {
	n.Limits = slices.Repeat([]int64{NoLimit}, n.Width)
	for _, inv := range n.Invariants {
		for _, w := range inv.Weights {
			n.Limits[w.Index] = min(n.Limits[w.Index], inv.Total/w.Value)
		}
	}
	c := ceilings{Net: n, known: map[stepSlot]int64{}, work: guardWork}
	for i := range n.Steps {
		for _, b := range n.Steps[i].Bounds {
			if b.Max != firing.Unlimited {
				c.known[stepSlot{int32(i), b.Slot}] = int64(b.Max)
			}
		}
	}
	for slot := range int32(n.Width) {
		if n.Limits[slot] = min(n.Limits[slot], c.limit(slot)); n.Hidden(slot) {
			n.Limits[slot] = firing.Unlimited
		}
	}
}

// ceilings finds the most that a slot can hold where a step is enabled.
type ceilings struct {
	*Net
	known map[stepSlot]int64
	work  int
}

// of looks in the step's constant conditions, and then in the rest, such as "a + b < K".
func (c *ceilings) of(s *firing.Step, slot int32) (int64, bool) {
	if ceiling, ok := c.known[stepSlot{s.Index, slot}]; ok {
		return ceiling, true
	}
	if _, reads := slices.BinarySearch(s.Reads, slot); s.Simple || !reads || c.work < 0 {
		return 0, false
	}
	blocks := func(least int) bool {
		c.work -= len(s.Reads)
		return Enabled(s, func(other int) expr.Interval {
			if other == int(slot) {
				return expr.Interval{Low: float64(least), High: firing.Unlimited}
			}
			return expr.Interval{High: float64(min(c.Limits[other], firing.Unlimited))}
		}).IsFalse()
	}
	const highest = 1 << 30 // past it, the limit on any count would be what blocks
	if !blocks(highest) {
		return 0, false
	}
	return int64(sort.Search(highest, blocks)) - 1, true
}

// limit argues from the last time that a giver began: the slot was then under that giver's
// ceiling, and has since gained at most its output and that of the holds in progress.
func (c *ceilings) limit(slot int32) int64 {
	var highest, pending int64
	for _, i := range c.Givers[slot] {
		s := &c.Steps[i]
		ceiling, ok := c.of(&c.Steps[c.Transitions[s.Transition].First], slot)
		by := min(gain(s, slot), c.output(s, slot))
		if !ok || by == firing.Unlimited {
			return NoLimit
		}
		if s.Kind == firing.End {
			pending, by = pending+by*int64(s.Servers), 0
		}
		if highest = max(highest, ceiling+by); pending >= firing.Unlimited {
			return NoLimit
		}
	}
	return max(int64(c.Initial[slot]), highest+pending)
}

// output bounds the count of a giver's arc to a slot, from the limits of what that reads.
func (c *ceilings) output(s *firing.Step, slot int32) int64 {
	k := slices.IndexFunc(s.Out, func(arc firing.Arc) bool { return arc.Slot == slot && arc.Count.Node != nil })
	if k < 0 {
		return firing.Unlimited
	}
	most := expr.Bound(s.Out[k].Count.Node, func(other int) expr.Interval {
		if c.Limits[other] >= firing.Unlimited {
			return expr.Interval{High: math.Inf(1)}
		}
		return expr.Interval{High: float64(c.Limits[other])}
	}).High
	if !(most < firing.Unlimited) {
		return firing.Unlimited
	}
	return int64(math.Ceil(max(most, 0)))
}

// gain is the most that one of its givers adds to a slot.
func gain(s *firing.Step, slot int32) int64 {
	changes := PossibleChanges(s)
	k, _ := slices.BinarySearchFunc(changes, slot, func(c firing.Change, slot int32) int { return cmp.Compare(c.Slot, slot) })
	if s.VariableArcs { // then they are not sorted
		k = slices.IndexFunc(changes, func(c firing.Change) bool { return c.Slot == slot && c.By > 0 })
	}
	return int64(changes[k].By)
}
