package diagram

import (
	"slices"

	"github.com/tpn/tpn/internal/diagram/internal/order"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
	"github.com/tpn/tpn/petri/expr"
)

// variables are what the levels of a diagram hold. Most are the count of one slot. Slots that have
// at most one token among them, such as the states of a process, can share a variable, which says
// which of them has it, counting from 1. A move among them then touches one level and not many.
type variables struct {
	members  [][]int32 // the slots of each variable
	of       []int32   // the variable of each slot
	standsAs []int32   // for a slot that shares, the value that stands for it; else 0
}

// newVariables lets the slots of each exclusive set share a variable, the largest sets first.
func newVariables(code *firing.Program, exclusive [][]int32) *variables {
	v := &variables{of: make([]int32, code.Width), standsAs: make([]int32, code.Width)}
	taken, groupOf := countedSlots(code), make([][]int32, code.Width)
	bySize := make([][][]int32, code.Width+1)
	for _, set := range exclusive {
		bySize[len(set)] = append(bySize[len(set)], set)
	}
	for size := code.Width; size > 1; size-- {
		for _, set := range bySize[size] {
			if set = slices.DeleteFunc(slices.Clone(set), func(slot int32) bool { return taken[slot] }); len(set) < size {
				bySize[len(set)] = append(bySize[len(set)], set)
				continue
			}
			groupOf[set[0]] = set
			for i, slot := range set {
				taken[slot], v.standsAs[slot] = true, int32(i+1)
			}
		}
	}
	for slot, group := range groupOf {
		if v.standsAs[slot] == 0 {
			group = []int32{int32(slot)}
		}
		for _, member := range group {
			v.of[member] = int32(len(v.members))
		}
		if group != nil {
			v.members = append(v.members, group)
		}
	}
	return v
}

// countedSlots marks the slots of which some step asks anything but that they have a token.
func countedSlots(code *firing.Program) []bool {
	counted := make([]bool, code.Width)
	for i := range code.Steps {
		s := &code.Steps[i]
		slots := firing.SlotsOf(&expr.Node{Kind: expr.List, Args: expressions(s)})
		if s.VariableArcs {
			slots = Support(s)
		}
		for _, slot := range slots {
			counted[slot] = true
		}
		for _, b := range s.Bounds {
			counted[b.Slot] = counted[b.Slot] || b.Min != 1 || b.Max < 1
		}
	}
	return counted
}

// shape is what the order of the variables is chosen by.
func (v *variables) shape(code *firing.Program) order.Net {
	net := order.Net{Variables: len(v.members)}
	for i := range code.Steps {
		var step order.Step
		for _, slot := range Support(&code.Steps[i]) {
			step.Support = append(step.Support, v.of[slot])
		}
		slices.Sort(step.Support)
		step.Support = slices.Compact(step.Support)
		for _, c := range structure.PossibleChanges(&code.Steps[i]) {
			if v.standsAs[c.Slot] == 0 && !slices.ContainsFunc(step.Changes, func(other firing.Change) bool { return other.Slot == v.of[c.Slot] }) {
				step.Changes = append(step.Changes, firing.Change{Slot: v.of[c.Slot], By: c.By})
			}
		}
		net.Steps = append(net.Steps, step)
	}
	return net
}
