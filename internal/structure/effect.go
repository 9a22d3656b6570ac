package structure

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// largestFactor keeps the whole numbers of an effect far from overflow.
const largestFactor = 1<<31 - 1

// Effect says that a firing adds By times the value of Factor to a slot. The factor is the text of
// an expression that reads the marking, or empty for 1.
type Effect struct {
	Factor string
	Slot   int32
	By     int64
}

// Effects gives the net effect of steps, sorted by factor and slot. Counts that read the marking
// are split into their terms, so that "n" taken from one place and "n - 1" and 1 given to two
// others are seen to conserve tokens.
func Effects(steps ...firing.Step) []Effect {
	var effects []Effect
	for i := range steps {
		for sign, arcs := range [][]firing.Arc{steps[i].In, steps[i].Out} {
			for _, arc := range arcs {
				count := cmp.Or(arc.Count.Node, &expr.Node{Value: arc.Count.Const})
				effects = appendTerms(effects, count, arc.Slot, int64(2*sign-1))
			}
		}
	}
	slices.SortFunc(effects, func(a, b Effect) int { return cmp.Or(cmp.Compare(a.Factor, b.Factor), cmp.Compare(a.Slot, b.Slot)) })
	var net []Effect
	for _, e := range effects {
		if last := len(net) - 1; last >= 0 && net[last].Factor == e.Factor && net[last].Slot == e.Slot {
			net[last].By += e.By
		} else {
			net = append(net, e)
		}
	}
	return slices.DeleteFunc(net, func(e Effect) bool { return e.By == 0 })
}

func appendTerms(effects []Effect, n *expr.Node, slot int32, by int64) []Effect {
	scales := func(n *expr.Node) bool {
		return n.Kind == expr.Number && n.Value == math.Trunc(n.Value) && math.Abs(n.Value*float64(by)) <= largestFactor
	}
	switch {
	case scales(n):
		return append(effects, Effect{"", slot, by * int64(n.Value)})
	case n.Kind != expr.Chain:
	case n.Ops[0] == "+" || n.Ops[0] == "-":
		for i, arg := range n.Args {
			if i > 0 && n.Ops[i-1] == "-" {
				effects = appendTerms(effects, arg, slot, -by)
			} else {
				effects = appendTerms(effects, arg, slot, by)
			}
		}
		return effects
	case slices.Equal(n.Ops, []string{"*"}):
		if i := slices.IndexFunc(n.Args, scales); i >= 0 {
			return appendTerms(effects, n.Args[1-i], slot, by*int64(n.Args[i].Value))
		}
	}
	return append(effects, Effect{n.String(), slot, by})
}

// PossibleChanges has a change for each way in which a step may move a slot. It is exact where the
// arcs of that slot are constant. Otherwise it is [firing.Unlimited] with the right sign, or the
// most that a constant arc allows.
func PossibleChanges(s *firing.Step) []firing.Change {
	if !s.VariableArcs {
		return s.Delta
	}
	var changes []firing.Change
	for sign, sides := range [][2][]firing.Arc{{s.In, s.Out}, {s.Out, s.In}} {
		for _, arc := range sides[0] {
			most := int32(firing.Unlimited)
			if arc.Count.Func == nil {
				most = int32(arc.Count.Const)
				if k := slices.IndexFunc(sides[1], func(back firing.Arc) bool { return back.Slot == arc.Slot }); k >= 0 {
					most -= int32(sides[1][k].Count.Const) // which is 0 if it varies
				}
			}
			if most > 0 {
				changes = append(changes, firing.Change{Slot: arc.Slot, By: most * int32(2*sign-1)})
			}
		}
	}
	return changes
}
