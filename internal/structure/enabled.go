package structure

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// Box is a set of markings, given by the range of each slot.
type Box = func(slot int) expr.Interval

// Range bounds a value over a box.
func Range(v *firing.Value, box Box) expr.Interval {
	if v.Func == nil {
		return expr.Point(v.Const)
	}
	return expr.Bound(v.Node, box)
}

// Enabled bounds whether a step is enabled in a box: it is 1 if so throughout, 0 if nowhere, and
// otherwise from 0 to 1.
func Enabled(s *firing.Step, box Box) expr.Interval {
	result := expr.Point(1)
	require := func(a expr.Interval, op string, b expr.Interval) {
		if holds := a.Apply(op, b); holds.IsFalse() {
			result = holds
		} else if !holds.IsTrue() {
			result.Low = 0
		}
	}
	for _, b := range s.Bounds {
		x := box(int(b.Slot))
		require(x, ">=", expr.Point(float64(b.Min)))
		if require(x, "<=", expr.Point(float64(b.Max))); result.IsFalse() {
			return result
		}
	}
	if s.Simple {
		return result
	}
	require(Range(&s.Guard, box), "!=", expr.Interval{})
	for sort, arcs := range [][]firing.Arc{s.In, s.Inhibit} {
		for i := range arcs {
			count := Range(&arcs[i].Count, box)
			require(box(int(arcs[i].Seen())), []string{">=", "<"}[sort], expr.Interval{Low: math.Round(count.Low), High: math.Round(count.High)})
		}
	}
	if !s.Timed() {
		require(Range(&s.Weight, box), ">", expr.Interval{})
	}
	return result
}

// Exclusive reports whether the conditions of two steps rule out a marking that enables both.
func Exclusive(a, b *firing.Step) bool {
	both := map[int]expr.Interval{}
	box := func(slot int) expr.Interval {
		if x, ok := both[slot]; ok {
			return x
		}
		return expr.Interval{High: firing.Unlimited}
	}
	for _, bound := range slices.Concat(a.Bounds, b.Bounds) {
		x := box(int(bound.Slot))
		if x.Low, x.High = max(x.Low, float64(bound.Min)), min(x.High, float64(bound.Max)); x.Low > x.High {
			return true
		}
		both[int(bound.Slot)] = x
	}
	if a.Simple && b.Simple {
		return false
	}
	if Enabled(a, box).IsFalse() || Enabled(b, box).IsFalse() || atOneFront(a, b) {
		return true
	}
	tests := comparisons(b.Guard.Node, true)
	return slices.ContainsFunc(comparisons(a.Guard.Node, true), func(c comparison) bool { return slices.ContainsFunc(tests, c.excludes) })
}

// atOneFront reports whether two steps need different members at the front of one line.
func atOneFront(a, b *firing.Step) bool {
	needs := func(s *firing.Step, line *firing.Line) int32 {
		for _, arc := range s.In {
			if arc.Count.Const > 0 && slices.Contains(line.Fronts, arc.Front) {
				return arc.Front
			}
		}
		return 0
	}
	return slices.ContainsFunc(a.Lines, func(i int32) bool {
		x, y := needs(a, &a.Program.Lines[i]), needs(b, &a.Program.Lines[i])
		return x != 0 && y != 0 && x != y
	})
}

// comparison says on which sides of a number an expression must lie.
type comparison struct {
	text   string
	number float64
	sides  uint8
}

const below, equal, above = 1, 2, 4

var sidesOf = map[string]uint8{"<": below, "<=": below | equal, "==": equal, "!=": below | above, ">=": equal | above, ">": above}

// comparisons lists what must all hold for a condition to come out as wanted.
func comparisons(n *expr.Node, wanted bool) (all []comparison) {
	switch {
	case n == nil:
		return nil
	case n.Kind == expr.Unary && n.Text == "!":
		return comparisons(n.Args[0], !wanted)
	case n.Kind == expr.Chain && (n.Ops[0] == "&&" && wanted || n.Ops[0] == "||" && !wanted):
		for _, arg := range n.Args {
			all = append(all, comparisons(arg, wanted)...)
		}
		return all
	}
	left, right, sides := n, &expr.Node{}, sidesOf["!="]
	if n.Kind == expr.Chain && sidesOf[n.Ops[0]] != 0 {
		left, right, sides = n.Args[0], n.Args[1], sidesOf[n.Ops[0]]
	}
	if !wanted {
		sides ^= below | equal | above
	}
	if left.Kind == expr.Number || right.Kind != expr.Number && left.String() > right.String() {
		left, right, sides = right, left, sides&equal|sides&below<<2|sides>>2
	}
	if right.Kind == expr.Number {
		return []comparison{{left.String(), right.Value, sides}}
	}
	return []comparison{{left.String() + " against " + right.String(), 0, sides}}
}

func (c comparison) excludes(d comparison) bool {
	if c.number > d.number {
		c, d = d, c
	}
	if c.text != d.text || c.number == d.number {
		return c.text == d.text && c.sides&d.sides == 0
	}
	return c.sides&above == 0 && d.sides&below == 0
}
