// Package distance says how far a marking is from meeting a condition, so that a search or a
// splitting run can tell whether it is getting closer.
package distance

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// Func is above 0 where a condition fails, and falls towards it. Where the condition holds it is
// at most 0, and goes on falling with the depth. It is the branch distance of search-based testing.
type Func func(m []int32) float64

// To gives the distance to a condition over the slots of a program.
func To(code *firing.Program, condition *expr.Node) Func { return build(code, condition, true) }

func build(code *firing.Program, n *expr.Node, want bool) Func {
	switch {
	case n.Kind == expr.Unary && n.Text == "!":
		return build(code, n.Args[0], !want)
	case n.Kind == expr.Chain && (n.Ops[0] == "&&" || n.Ops[0] == "||"):
		var parts []Func
		for _, arg := range n.Args {
			parts = append(parts, build(code, arg, want))
		}
		if (n.Ops[0] == "&&") == want {
			return allOf(parts)
		}
		return anyOf(parts)
	case !IsComparison(n):
		return build(code, Compare(n, "!=", Number(0)), want)
	}
	if race, enabled, ok := asksIfEnabled(code, n); ok {
		return build(code, Enabling(race), enabled == want)
	}
	if raiser := raisesFlag(code, n, want); raiser != nil {
		flag, before := comparison(expr.Compile[int32](n.Args[0]), n.Ops[0], expr.Compile[int32](n.Args[1])), build(code, Enabling(raiser), true)
		return func(m []int32) float64 {
			if d := flag(m); d <= 0 {
				return d
			}
			return 1 + max(before(m), 0)
		}
	}
	op := n.Ops[0]
	if !want {
		op = opposite[op]
	}
	return comparison(expr.Compile[int32](n.Args[0]), op, expr.Compile[int32](n.Args[1]))
}

var opposite = map[string]string{"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}

// IsComparison reports whether a node compares two values.
func IsComparison(n *expr.Node) bool {
	return n.Kind == expr.Chain && len(n.Ops) == 1 && opposite[n.Ops[0]] != ""
}

func comparison(left expr.Func[int32], op string, right expr.Func[int32]) Func {
	if op == ">" || op == ">=" {
		left, right = right, left
	}
	strict := op == "<" || op == ">" || op == "!="
	return func(m []int32) float64 {
		gap := left(m) - right(m)
		switch op {
		case "==":
			gap = math.Abs(gap)
		case "!=":
			gap = -math.Abs(gap)
		}
		switch {
		case gap < 0 || gap == 0 && !strict:
			return gap
		case math.IsNaN(gap):
			return math.Inf(1)
		}
		return gap + 1
	}
}

func allOf(parts []Func) Func {
	return func(m []int32) float64 {
		missing, nearest := 0.0, math.Inf(-1)
		for _, part := range parts {
			d := part(m)
			missing, nearest = missing+max(d, 0), max(nearest, d)
		}
		if missing > 0 {
			return missing
		}
		return nearest
	}
}

func anyOf(parts []Func) Func {
	return func(m []int32) float64 {
		least := math.Inf(1)
		for _, part := range parts {
			least = min(least, part(m))
		}
		return least
	}
}

// raisesFlag gives the hidden step that makes a comparison true, if that only asks for the flag behind ever.
func raisesFlag(code *firing.Program, n *expr.Node, want bool) *firing.Step {
	if flag := n.Args[0]; want && flag.Kind == expr.Slot && code.Hidden(int32(flag.Index)) && (n.Ops[0] == "!=" || n.Ops[0][0] == '>') {
		for i := range code.Steps {
			if s := &code.Steps[i]; code.Transitions[s.Transition].Hidden && slices.Contains(s.Delta, firing.Change{Slot: int32(flag.Index), By: 1}) {
				return s
			}
		}
	}
	return nil
}

// asksIfEnabled recognises a comparison such as arrive == 0, which only asks whether a race has a
// clock. The count of clocks gives no hint of how near that is to changing, but the arcs do.
func asksIfEnabled(code *firing.Program, n *expr.Node) (race *firing.Step, enabled, ok bool) {
	slots := firing.SlotsOf(n)
	if len(slots) != 1 || int(slots[0]) < code.Width {
		return nil, false, false
	}
	holds, m := expr.Compile[int32](n), make([]int32, code.Slots)
	with := func(clocks int32) bool {
		m[slots[0]] = clocks
		return holds(m) != 0
	}
	race = &code.Steps[slices.IndexFunc(code.Steps, func(s firing.Step) bool { return s.Busy == slots[0] })]
	return race, with(1), with(0) != with(1) && with(1) == with(race.Servers)
}
