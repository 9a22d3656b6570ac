package simulate

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// region is a part of the net.
type region struct{ slots, transitions []bool }

func (s *session) newRegion() region {
	return region{make([]bool, s.code.Slots), make([]bool, len(s.code.Transitions))}
}

func (r region) meets(other region) bool {
	for i, in := range r.slots {
		if in && other.slots[i] {
			return true
		}
	}
	for i, in := range r.transitions {
		if in && other.transitions[i] {
			return true
		}
	}
	return false
}

// targets is what the long-run measures read, or every place if no measure is declared.
func (s *session) targets() region {
	r := s.newRegion()
	for place := range s.code.Places {
		r.slots[place] = len(s.code.Measures) == 0
	}
	for _, m := range s.focus {
		for _, i := range m.Terms {
			t := s.code.Terms[i]
			if t.Kind == firing.Throughput {
				r.transitions[t.Transition] = true
			}
			for _, slot := range t.X.Reads {
				r.slots[slot] = r.slots[slot] || !isTransient(t)
			}
		}
	}
	return r
}

// expressions are the numbers of a step that read the marking, those that decide enabling first.
func expressions(step *firing.Step) (enabling, others []*firing.Value) {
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

// readers gives, by slot, the steps whose behaviour depends on it in any way.
func readers(code *firing.Program) [][]int32 {
	all := make([][]int32, code.Slots)
	for i := range code.Steps {
		_, others := expressions(&code.Steps[i])
		slots := slices.Clone(code.Steps[i].Reads)
		for _, v := range others {
			slots = append(slots, v.Reads...)
		}
		for _, slot := range slots {
			all[slot] = append(all[slot], int32(i))
		}
	}
	return all
}

// downstream is all that a change in these slots can affect.
func (s *session) downstream(from []int32) region {
	r := s.newRegion()
	for queue := slices.Clone(from); len(queue) > 0; queue = queue[1:] {
		slot := queue[0]
		if r.slots[slot] {
			continue
		}
		r.slots[slot] = true
		for _, i := range s.readers[slot] {
			step := &s.code.Steps[i]
			if r.transitions[step.Transition] {
				continue
			}
			r.transitions[step.Transition] = true
			queue = append(queue, s.changedBy(step.Transition)...)
		}
	}
	return r
}

// changedBy lists the slots that a transition can change.
func (s *session) changedBy(transition int32) []int32 {
	var slots []int32
	t := s.code.Transitions[transition]
	if t.Busy >= 0 {
		slots = append(slots, t.Busy)
	}
	for _, step := range s.code.Steps[t.First : t.Last+1] {
		for _, c := range step.Delta {
			slots = append(slots, c.Slot)
		}
		if step.VariableArcs {
			for _, arc := range slices.Concat(step.In, step.Out) {
				slots = append(slots, arc.Slot)
			}
		}
	}
	return slots
}

// mayBeNegative errs on the side of yes.
func mayBeNegative(n *expr.Node, slotMay func(index int) bool) bool {
	may := false
	n.Walk(func(n *expr.Node) {
		may = may || n.Value < 0 || n.Text == "-" || n.Text == "log" || slices.Contains(n.Ops, "-") || n.Kind == expr.Slot && slotMay(n.Index)
	})
	return may
}
