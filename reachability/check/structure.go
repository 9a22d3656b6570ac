package check

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
)

// noLimit stands for a count with no known bound.
const noLimit = math.MaxInt64

// structure is what follows from the arcs and the initial marking, with no search. All of it
// takes time in step with the net.
type structure struct {
	*firing.Program
	names    []string  // of the slots
	clocking []timing  // of each step
	givers   [][]int32 // for each slot, the steps that may add to it
	takers   [][]int32 // and those that may take from it
	limits   []int64   // of each slot
	idle     []bool    // steps that never happen
	mayStall bool      // a sequence of steps that take no time might never end
}

// timing sorts the clocks by what they let happen first.
type timing struct {
	// rigid means that the delay has a least or a greatest value, so that with another such clock
	// not every order can occur.
	rigid bool
	// atomic means that some value has a probability above 0, so that two clocks can tie.
	atomic bool
	// zero means that the delay is always 0, and mayBeZero that it can be.
	zero, mayBeZero bool
}

func timingOf(s *firing.Step) timing {
	if s.Delay == nil {
		return timing{}
	}
	varies := s.Delay.Args != nil
	t := timing{zero: !varies && s.Delay.Law.Mean == 0, mayBeZero: varies || canBeZero(s.Delay.Law)}
	switch s.Delay.Kind {
	case dist.Exponential, dist.Erlang, dist.Hyperexp:
	case dist.Gamma, dist.Lognormal, dist.Weibull: // some arguments make these constant
		t.rigid, t.atomic = varies, varies
	case dist.Uniform, dist.Pareto:
		t.rigid, t.atomic = true, varies
	default:
		t.rigid, t.atomic = true, true
	}
	return t
}

func canBeZero(law dist.Law) bool {
	for i, value := range law.Values {
		if value == 0 && law.Weights[i] > 0 {
			return true
		}
	}
	return law.Mean == 0
}

func newStructure(code *firing.Program, invariants []invariant) *structure {
	n := &structure{Program: code, givers: make([][]int32, code.Width), takers: make([][]int32, code.Width)}
	n.names = make([]string, code.Slots)
	for i, p := range code.Places {
		n.names[i] = p.Name
	}
	for _, t := range code.Transitions {
		if t.Busy >= 0 {
			n.names[t.Busy] = t.Name
		}
	}
	for i := range code.Steps {
		n.clocking = append(n.clocking, timingOf(&code.Steps[i]))
		for _, c := range possibleChanges(&code.Steps[i]) {
			if c.By > 0 {
				n.givers[c.Slot] = append(n.givers[c.Slot], int32(i))
			} else {
				n.takers[c.Slot] = append(n.takers[c.Slot], int32(i))
			}
		}
	}
	n.findLimits(invariants)
	n.findIdle()
	n.mayStall = n.instantsMayNotEnd()
	return n
}

// possibleChanges is Delta, or where arcs read the marking, a change of the right sign for each.
func possibleChanges(s *firing.Step) []firing.Change {
	if !s.VariableArcs {
		return s.Delta
	}
	var changes []firing.Change
	for _, arc := range s.In {
		changes = append(changes, firing.Change{Slot: arc.Slot, By: -1})
	}
	for _, arc := range s.Out {
		changes = append(changes, firing.Change{Slot: arc.Slot, By: 1})
	}
	return changes
}

type stepSlot struct{ step, slot int32 }

// findLimits bounds slots by invariants, and by inhibitors on all that can add to them.
func (n *structure) findLimits(invariants []invariant) {
	ceilings := map[stepSlot]int64{}
	for i := range n.Steps {
		for _, b := range n.Steps[i].Bounds {
			if b.Max != firing.Unlimited {
				ceilings[stepSlot{int32(i), b.Slot}] = int64(b.Max)
			}
		}
	}
	for slot := range int32(n.Width) {
		n.limits = append(n.limits, n.inhibitedLimit(slot, ceilings))
	}
	for _, inv := range invariants {
		for _, w := range inv.weights {
			n.limits[w.Index] = min(n.limits[w.Index], inv.total/w.Value)
		}
	}
}

// inhibitedLimit argues from the last time that a giver began: the slot was then under that
// giver's ceiling, and has since gained at most its output and that of the holds in progress.
func (n *structure) inhibitedLimit(slot int32, ceilings map[stepSlot]int64) int64 {
	var highest, pending int64
	for _, i := range n.givers[slot] {
		s := &n.Steps[i]
		if s.Kind == firing.End {
			i = n.Transitions[s.Transition].First
		}
		ceiling, ok := ceilings[stepSlot{i, slot}]
		if !ok || s.VariableArcs && s.Kind != firing.Start {
			return noLimit
		}
		by := int64(1) // a Start gives only to its own slot
		if s.Kind != firing.Start {
			k, _ := slices.BinarySearchFunc(s.Delta, slot, func(c firing.Change, slot int32) int { return int(c.Slot - slot) })
			by = int64(s.Delta[k].By)
		}
		if s.Kind == firing.End {
			pending, by = pending+by*int64(s.Servers), 0
		}
		if highest = max(highest, ceiling+by); pending >= firing.Unlimited {
			return noLimit
		}
	}
	return max(int64(n.Initial[slot]), highest+pending)
}

// findIdle spreads tokens through the net as if none were ever taken. A step that this does not
// reach never happens, and a slot that it adds nothing to never rises.
func (n *structure) findIdle() {
	n.idle = slices.Repeat([]bool{true}, len(n.Steps))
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
		n.idle[ready[k]] = false
		for _, c := range possibleChanges(&n.Steps[ready[k]]) {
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
		if !fed[slot] {
			n.limits[slot] = int64(n.Initial[slot])
		}
	}
}

func isZero(v *firing.Value) bool { return v.Func == nil && v.Const == 0 }

func (n *structure) ruledOut(s *firing.Step) bool {
	return isZero(&s.Guard) || !s.Timed() && isZero(&s.Weight) || s.Timed() && s.Memoryless && isZero(&s.Rate) ||
		slices.ContainsFunc(s.Bounds, func(b firing.Bound) bool { return b.Min > b.Max || int64(b.Min) > n.limits[b.Slot] })
}

// instantsMayNotEnd strikes out the steps that can happen only so often in one instant, since
// they use up what no remaining step gives, or fill up what none takes. If none is left, every
// instant ends.
func (n *structure) instantsMayNotEnd() bool {
	// Resource 2*slot is the tokens in a slot, and 2*slot + 1 the room in it.
	supplied := func(c firing.Change) int32 { return 2*c.Slot + max(0, min(1, -c.By)) }
	suppliers, users := make([]int, 2*n.Width), make([][]int32, 2*n.Width)
	left := map[int32]bool{}
	for i := range int32(len(n.Steps)) {
		s := &n.Steps[i]
		if n.idle[i] || s.Timed() && !n.clocking[i].mayBeZero {
			continue
		}
		left[i] = true
		for _, c := range possibleChanges(s) {
			suppliers[supplied(c)]++
			if (c.By < 0 || n.limits[c.Slot] != noLimit) && !s.VariableArcs {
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

// hasSource reports whether some transition goes on for ever whatever the others do, which rules
// out a deadlock: it is enabled at first, and no other touches what it reads.
func (n *structure) hasSource() bool {
	return slices.ContainsFunc(n.Transitions, func(t firing.Transition) bool {
		s := &n.Steps[t.First]
		if enabled, _ := s.Enabled(n.Initial); !enabled || !s.Simple || s.Memoryless && s.Rate.Const == 0 {
			return false
		}
		changed := map[int32]bool{}
		for _, e := range effectsOf(n.Steps[t.First : t.Last+1]) {
			changed[e.slot] = true
		}
		other := func(i int32) bool { return i < t.First || i > t.Last }
		return !slices.ContainsFunc(s.Bounds, func(b firing.Bound) bool {
			return changed[b.Slot] || slices.ContainsFunc(n.givers[b.Slot], other) || slices.ContainsFunc(n.takers[b.Slot], other)
		})
	})
}
