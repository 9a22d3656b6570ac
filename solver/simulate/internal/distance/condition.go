package distance

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
)

// Number is a constant as a tree.
func Number(x float64) *expr.Node { return &expr.Node{Kind: expr.Number, Value: x} }

// Slot is the count in a slot as a tree.
func Slot(slot int32) *expr.Node { return &expr.Node{Kind: expr.Slot, Index: int(slot)} }

// Compare is the tree of a comparison.
func Compare(left *expr.Node, op string, right *expr.Node) *expr.Node {
	return &expr.Node{Kind: expr.Chain, Args: []*expr.Node{left, right}, Ops: []string{op}}
}

// Not is the opposite of a condition.
func Not(n *expr.Node) *expr.Node {
	if IsComparison(n) {
		return Compare(n.Args[0], opposite[n.Ops[0]], n.Args[1])
	}
	return &expr.Node{Kind: expr.Unary, Text: "!", Args: []*expr.Node{n}}
}

func and(parts []*expr.Node) *expr.Node {
	switch len(parts) {
	case 0:
		return Number(1)
	case 1:
		return parts[0]
	}
	return &expr.Node{Kind: expr.Chain, Args: parts, Ops: slices.Repeat([]string{"&&"}, len(parts)-1)}
}

// Requirements are the conditions that must all hold for a step to be enabled.
func Requirements(s *firing.Step) (parts []*expr.Node) {
	if s.Kind == firing.End {
		return []*expr.Node{Compare(Slot(s.Busy), ">=", Number(1))}
	}
	for _, b := range s.Bounds {
		if b.Min > 0 {
			parts = append(parts, Compare(Slot(b.Slot), ">=", Number(float64(b.Min))))
		}
		if b.Max < firing.Unlimited {
			parts = append(parts, Compare(Slot(b.Slot), "<", Number(float64(b.Max)+1)))
		}
	}
	return append(parts, VariableRequirements(s)...)
}

// VariableRequirements are the conditions of a step's enabling that are not among its Bounds.
func VariableRequirements(s *firing.Step) (parts []*expr.Node) {
	for i, arc := range slices.Concat(s.In, s.Inhibit) {
		if op := ">="; arc.Count.Func != nil {
			if i >= len(s.In) {
				op = "<"
			}
			parts = append(parts, Compare(Slot(arc.Slot), op, arc.Count.Node))
		}
	}
	if s.Guard.Func != nil {
		parts = append(parts, s.Guard.Node)
	}
	return parts
}

// Enabling is the condition under which a step is enabled.
func Enabling(s *firing.Step) *expr.Node { return and(Requirements(s)) }

// Firing is the condition under which a step can fire: it is enabled, and any that outranks it
// and takes from the same place is kept back by something else.
func Firing(g *influence.Graph, s *firing.Step) *expr.Node {
	parts := Requirements(s)
	takes := func(s *firing.Step, slot int32) bool {
		return slices.ContainsFunc(s.In, func(arc firing.Arc) bool { return arc.Slot == slot })
	}
	for _, arc := range s.In {
		for _, i := range g.Readers[arc.Slot] {
			rival := &s.Program.Steps[i]
			if s.Timed() || !rival.Outranks(s) || !takes(rival, arc.Slot) {
				continue
			}
			own := slices.DeleteFunc(Requirements(rival), func(n *expr.Node) bool {
				slots := firing.SlotsOf(n)
				return len(slots) == 1 && takes(s, slots[0])
			})
			parts = append(parts, Not(and(own)))
		}
	}
	return and(parts)
}

// Text shows a condition with the names of its places and transitions.
func Text(code *firing.Program, n *expr.Node) string {
	var named func(n *expr.Node) *expr.Node
	named = func(n *expr.Node) *expr.Node {
		if n.Kind == expr.Slot {
			return &expr.Node{Kind: expr.Name, Text: code.SlotName(int32(n.Index))}
		}
		copied := *n
		copied.Args = nil
		for _, arg := range n.Args {
			copied.Args = append(copied.Args, named(arg))
		}
		return &copied
	}
	return named(n).String()
}
