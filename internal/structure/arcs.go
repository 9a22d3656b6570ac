// Package structure finds what follows from the arcs of a net and its initial marking, with no
// search: the effect of a step, who reads and who changes a slot, invariants, and bounds. All of
// it takes time in step with the net.
package structure

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// Arcs says which steps touch each slot of the state. [firing.Program.Readers] has those whose
// enabling reads it.
type Arcs struct {
	*firing.Program
	Givers [][]int32 // the steps that may add to each slot
	Takers [][]int32 // and those that may take from it
}

// NewArcs indexes the arcs of a program.
func NewArcs(code *firing.Program) *Arcs {
	a := &Arcs{code, make([][]int32, code.Width), make([][]int32, code.Width)}
	for i := range code.Steps {
		for _, c := range PossibleChanges(&code.Steps[i]) {
			if c.By > 0 {
				a.Givers[c.Slot] = append(a.Givers[c.Slot], int32(i))
			} else {
				a.Takers[c.Slot] = append(a.Takers[c.Slot], int32(i))
			}
		}
	}
	return a
}

// Dependents gives for each slot the steps whose enabling, effect or timing reads it.
func Dependents(code *firing.Program) [][]int32 {
	dependents := make([][]int32, code.Width)
	for i := range code.Steps {
		s := &code.Steps[i]
		slots := slices.Concat(s.InstantReads(), s.Rate.Reads, s.Weight.Reads)
		slices.Sort(slots)
		for _, slot := range slices.Compact(slots) {
			dependents[slot] = append(dependents[slot], int32(i))
		}
	}
	return dependents
}

// MayLoseSomeClocks reports whether a race may have to stop some of its clocks and keep others:
// another step takes part of an input, or their counts vary. Any other race loses only the clock
// that fires, or else all at once. Paused clocks count as kept, since only some may resume
// after an input has been emptied.
func (a *Arcs) MayLoseSomeClocks(s *firing.Step) bool {
	return s.Servers > 1 && slices.ContainsFunc(s.In, func(arc firing.Arc) bool {
		return arc.Count.Func != nil || slices.ContainsFunc(a.Takers[arc.Slot], func(taker int32) bool {
			return taker != s.Index && (s.Resume || !empties(&a.Steps[taker], arc.Slot))
		})
	})
}

// empties reports whether a step takes all the tokens of a slot, and puts none there.
func empties(s *firing.Step, slot int32) bool {
	return slices.ContainsFunc(s.In, func(arc firing.Arc) bool {
		n := arc.Count.Node
		return arc.Slot == slot && n != nil && n.Kind == expr.Slot && n.Index == int(slot)
	}) && !slices.ContainsFunc(s.Out, func(arc firing.Arc) bool { return arc.Slot == slot })
}
