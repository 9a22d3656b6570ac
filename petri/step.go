package petri

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// addStep works out what is constant about a step's enabling and its effect, and appends it.
func (c *compiler) addStep(s firing.Step) {
	var delta []firing.Change
	s.Simple = true
	for _, arc := range s.In {
		s.Reads = append(append(s.Reads, arc.Slot), arc.Count.Reads...)
		if count := int32(arc.Count.Const); arc.Count.Func == nil {
			s.Bounds = append(s.Bounds, firing.Bound{Slot: arc.Slot, Min: count, Max: firing.Unlimited})
			delta = append(delta, firing.Change{Slot: arc.Slot, By: -count})
		}
		if arc.Front != 0 {
			s.Reads, s.Simple = append(s.Reads, arc.Front), false
		}
		s.VariableArcs = s.VariableArcs || arc.Count.Func != nil
	}
	for _, arc := range s.Out {
		delta = append(delta, firing.Change{Slot: arc.Slot, By: int32(arc.Count.Const)})
		s.VariableArcs = s.VariableArcs || arc.Count.Func != nil
	}
	for _, arc := range s.Inhibit {
		s.Reads = append(append(s.Reads, arc.Slot), arc.Count.Reads...)
		if arc.Count.Func == nil {
			s.Bounds = append(s.Bounds, firing.Bound{Slot: arc.Slot, Max: int32(arc.Count.Const) - 1})
		}
		s.Simple = s.Simple && arc.Count.Func == nil
	}
	if s.Kind == firing.Start && s.Servers != firing.Unlimited {
		s.Reads = append(s.Reads, s.Busy)
		s.Bounds = append(s.Bounds, firing.Bound{Slot: s.Busy, Max: s.Servers - 1})
	}
	s.Reads = append(s.Reads, s.Guard.Reads...)
	splitGuard(&s)
	if !s.Timed() {
		s.Reads = append(s.Reads, s.Weight.Reads...)
		s.Simple = s.Simple && s.Weight.Const > 0
	}
	s.Simple = s.Simple && !s.VariableArcs && s.Guard.Const != 0
	if !s.VariableArcs {
		s.Delta = netChanges(delta)
	}
	for _, arcs := range [][]firing.Arc{s.In, s.Out} {
		for _, arc := range arcs {
			if m, inLine := c.members[arc.Slot]; inLine && !slices.Contains(s.Lines, m.line) {
				s.Lines = append(s.Lines, m.line)
			}
		}
	}
	s.Bounds = tightest(s.Bounds)
	slices.Sort(s.Reads)
	s.Reads = slices.Compact(s.Reads)
	c.out.Steps = append(c.out.Steps, s)
}

func netChanges(changes []firing.Change) []firing.Change {
	slices.SortFunc(changes, func(a, b firing.Change) int { return cmp.Compare(a.Slot, b.Slot) })
	var net []firing.Change
	for _, c := range changes {
		if last := len(net) - 1; last >= 0 && net[last].Slot == c.Slot {
			net[last].By += c.By
		} else {
			net = append(net, c)
		}
	}
	return slices.DeleteFunc(net, func(c firing.Change) bool { return c.By == 0 })
}

// tightest leaves one bound for each slot.
func tightest(bounds []firing.Bound) []firing.Bound {
	var merged []firing.Bound
	at := map[int32]int{}
	for _, b := range bounds {
		if i, ok := at[b.Slot]; ok {
			merged[i].Min, merged[i].Max = max(merged[i].Min, b.Min), min(merged[i].Max, b.Max)
		} else {
			at[b.Slot], merged = len(merged), append(merged, b)
		}
	}
	return merged
}

// splitGuard turns the parts of a guard such as "queue < 4 && idle" into bounds, which the
// engines test without a closure.
func splitGuard(s *firing.Step) {
	if s.Guard.Func == nil {
		return
	}
	parts := []*expr.Node{s.Guard.Node}
	if n := s.Guard.Node; n.Kind == expr.Chain && n.Ops[0] == "&&" {
		parts = n.Args
	}
	var rest []*expr.Node
	for _, part := range parts {
		if b, ok := asBound(part); ok {
			s.Bounds = append(s.Bounds, b)
		} else {
			rest = append(rest, part)
		}
	}
	switch len(rest) {
	case 0:
		s.Guard = firing.Value{Const: 1}
	case 1:
		s.Guard = firing.NewValue(rest[0])
	default:
		s.Guard = firing.NewValue(&expr.Node{Kind: expr.Chain, Args: rest, Ops: slices.Repeat([]string{"&&"}, len(rest)-1)})
	}
}

var mirrored = map[string]string{"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}

func asBound(n *expr.Node) (firing.Bound, bool) {
	switch {
	case n.Kind == expr.Slot:
		return comparison(n, ">", 0)
	case n.Kind == expr.Unary && n.Text == "!":
		return comparison(n.Args[0], "==", 0)
	case n.Kind == expr.Chain && n.Args[1].Kind == expr.Number:
		return comparison(n.Args[0], n.Ops[0], n.Args[1].Value)
	case n.Kind == expr.Chain && n.Args[0].Kind == expr.Number:
		return comparison(n.Args[1], mirrored[n.Ops[0]], n.Args[0].Value)
	}
	return firing.Bound{}, false
}

func comparison(slot *expr.Node, op string, x float64) (firing.Bound, bool) {
	low, high := 0.0, float64(firing.Unlimited)
	switch op {
	case "<":
		high = math.Ceil(x) - 1
	case "<=":
		high = math.Floor(x)
	case ">":
		low = math.Floor(x) + 1
	case ">=":
		low = math.Ceil(x)
	case "==":
		low, high = math.Ceil(x), math.Floor(x)
	default:
		return firing.Bound{}, false
	}
	bound := firing.Bound{Slot: int32(slot.Index), Min: int32(max(low, 0)), Max: int32(min(max(high, -1), firing.Unlimited))}
	return bound, slot.Kind == expr.Slot && low <= firing.Unlimited && !math.IsNaN(x)
}
