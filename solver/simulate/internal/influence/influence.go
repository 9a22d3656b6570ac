// Package influence says which parts of a net a change in one part can reach.
package influence

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// Graph ties each slot to the steps that read it and those that change it.
type Graph struct {
	code *firing.Program
	// Readers has, by slot, the steps whose behaviour depends on it in any way, and Writers those
	// that can change it.
	Readers, Writers [][]int32
}

// New builds the graph of a program.
func New(code *firing.Program) *Graph {
	g := &Graph{code: code, Readers: make([][]int32, code.Slots), Writers: make([][]int32, code.Slots)}
	for i := range code.Steps {
		for _, slot := range Reads(&code.Steps[i]) {
			g.Readers[slot] = append(g.Readers[slot], int32(i))
		}
		for _, slot := range Writes(&code.Steps[i]) {
			g.Writers[slot] = append(g.Writers[slot], int32(i))
		}
	}
	return g
}

// Expressions are the numbers of a step that read the marking, those that decide enabling first.
func Expressions(step *firing.Step) (enabling, others []*firing.Value) {
	enabling, others = []*firing.Value{&step.Guard}, []*firing.Value{&step.Rate, &step.Weight}
	for i := range step.Inhibit {
		enabling = append(enabling, &step.Inhibit[i].Count)
	}
	for _, arcs := range [][]firing.Arc{step.In, step.Out} {
		for i := range arcs {
			others = append(others, &arcs[i].Count)
		}
	}
	if step.Delay != nil {
		for i := range step.Delay.Args {
			others = append(others, &step.Delay.Args[i])
		}
	}
	constant := func(v *firing.Value) bool { return v.Func == nil }
	return slices.DeleteFunc(enabling, constant), slices.DeleteFunc(others, constant)
}

// Reads lists the slots on which a step depends in any way.
func Reads(step *firing.Step) []int32 {
	slots := slices.Clone(step.Reads)
	_, others := Expressions(step)
	for _, v := range others {
		slots = append(slots, v.Reads...)
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}

// Writes lists the slots that a step can change. A race counts as changing its own clocks.
func Writes(step *firing.Step) []int32 {
	var slots []int32
	if step.Busy >= 0 {
		slots = append(slots, step.Busy)
	}
	for _, c := range step.Delta {
		slots = append(slots, c.Slot)
	}
	if step.VariableArcs {
		for _, arc := range slices.Concat(step.In, step.Out) {
			slots = append(slots, arc.Slot)
		}
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}

// Spread follows a change in some slots downstream. It calls enter with each slot and each step
// that the change can affect, and goes on only from those for which that gives true.
func (g *Graph) Spread(from []int32, enterSlot, enterStep func(int32) bool) {
	walk(from, g.Readers, enterSlot, enterStep, func(step int32) []int32 { return Writes(&g.code.Steps[step]) })
}

// Upstream lists these slots and those that can affect them, the nearest first, up to a number of them.
func (g *Graph) Upstream(of []int32, most int) (slots []int32) {
	hasSlot, hasStep := make([]bool, g.code.Slots), make([]bool, len(g.code.Steps))
	walk(of, g.Writers, func(slot int32) bool {
		if hasSlot[slot] || len(slots) >= max(most, len(of)) {
			return false
		}
		hasSlot[slot], slots = true, append(slots, slot)
		return true
	}, func(step int32) (isNew bool) {
		isNew, hasStep[step] = !hasStep[step], true
		return isNew
	}, func(step int32) []int32 { return Reads(&g.code.Steps[step]) })
	return slots
}

// walk goes breadth first from slots to steps and on to slots.
func walk(from []int32, steps [][]int32, enterSlot, enterStep func(int32) bool, slots func(step int32) []int32) {
	for queue := slices.Clone(from); len(queue) > 0; queue = queue[1:] {
		if enterSlot(queue[0]) {
			for _, step := range steps[queue[0]] {
				if enterStep(step) {
					queue = append(queue, slots(step)...)
				}
			}
		}
	}
}

// Taint gives a reason to everything that is downstream of a cause. The first reason stands.
type Taint struct {
	g     *Graph
	slots []string
	steps []string
}

// NewTaint has no reason anywhere.
func (g *Graph) NewTaint() Taint {
	return Taint{g, make([]string, g.code.Slots), make([]string, len(g.code.Steps))}
}

// Downstream taints all that some steps can affect.
func (g *Graph) Downstream(steps ...int32) Taint {
	t := g.NewTaint()
	for _, step := range steps {
		t.Add("downstream", Writes(&g.code.Steps[step]))
	}
	return t
}

// Add gives a reason to some slots, and to all that they can affect.
func (t Taint) Add(reason string, from []int32) {
	enter := func(reasons []string) func(int32) bool {
		return func(i int32) (isNew bool) {
			if isNew = reasons[i] == ""; isNew {
				reasons[i] = reason
			}
			return isNew
		}
	}
	t.g.Spread(from, enter(t.slots), enter(t.steps))
}

// Reader asks a taint for the reason that it has on some part of the net.
type Reader func(Taint) string

// OfSlot reads a slot.
func OfSlot(slot int32) Reader { return func(t Taint) string { return t.Slots(slot) } }

// OfTransition reads a transition.
func OfTransition(i int32) Reader { return func(t Taint) string { return t.Transition(i) } }

// OfTerm reads all that a term does.
func OfTerm(term *firing.Term) Reader { return func(t Taint) string { return t.Term(term) } }

// Slots is the reason of the first of some slots that has one.
func (t Taint) Slots(slots ...int32) string {
	for _, slot := range slots {
		if t.slots[slot] != "" {
			return t.slots[slot]
		}
	}
	return ""
}

// Transition is the reason that a transition has, if any.
func (t Taint) Transition(i int32) string {
	transition := &t.g.code.Transitions[i]
	if reason := t.steps[transition.First]; reason != "" || transition.Busy < 0 {
		return reason
	}
	return t.slots[transition.Busy]
}

// Term is the reason of anything that a term reads.
func (t Taint) Term(term *firing.Term) string {
	if term.Kind == firing.Throughput || term.Kind == firing.Fired {
		return t.Transition(term.Transition)
	}
	return t.Slots(term.X.Reads...)
}
