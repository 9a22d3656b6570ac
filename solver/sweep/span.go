package sweep

import (
	"math"
	"slices"

	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
)

// span is a value with bounds on it, for interval arithmetic. As a condition it is true if it
// cannot be 0, false if it can only be 0, and otherwise undecided. Each use of a measure counts as
// independent, so bounds may be wider than they need be but never narrower.
type span struct {
	value, low, high float64
	void             bool // it has no value, and so meets no condition
}

var (
	void     = span{value: math.NaN(), void: true}
	anything = span{value: math.NaN(), low: math.Inf(-1), high: math.Inf(1)}
)

func exactly(x float64) span {
	if math.IsNaN(x) {
		return void
	}
	return span{value: x, low: x, high: x}
}

// spanOf gives the bounds of an estimate that is not growing.
func spanOf(e solver.Estimate) span {
	switch {
	case e.Status == solver.Unavailable:
		return anything
	case e.Status == solver.Unseen:
		return span{high: math.Inf(1)}
	case !e.Status.HasValue():
		return void
	case e.Interval != nil:
		return hull(e.Value, e.Interval.Low, e.Interval.High)
	}
	return hull(e.Value, e.Value-e.Error, e.Value+e.Error)
}

// hull has the least and the greatest of ends as its bounds, or none if an end is undefined.
func hull(value float64, ends ...float64) span {
	s := span{value: value, low: slices.Min(ends), high: slices.Max(ends)}
	if math.IsNaN(s.low) {
		s.low, s.high = anything.low, anything.high
	}
	return s
}

func (s span) isPoint() bool { return s.low == s.high }
func (s span) isTrue() bool  { return !s.void && (s.low > 0 || s.high < 0) }
func (s span) isFalse() bool { return !s.void && s.low == 0 && s.high == 0 }

// decided is a condition that surely holds, surely fails, or else is undecided with a likely value.
func decided(value float64, holds, fails bool) span {
	switch {
	case holds:
		return exactly(1)
	case fails:
		return exactly(0)
	}
	return span{value: value, high: 1}
}

// evaluate gives the bounds of a bound tree whose slots are spans.
func evaluate(n *expr.Node, slots []span) span {
	switch n.Kind {
	case expr.Number:
		return exactly(n.Value)
	case expr.Slot:
		return slots[n.Index]
	}
	first := evaluate(n.Args[0], slots)
	if n.Kind == expr.Call && n.Text == "if" {
		return choose(first, evaluate(n.Args[1], slots), evaluate(n.Args[2], slots))
	}
	if len(n.Args) == 1 && n.Text != "min" && n.Text != "max" {
		return unary(n, first)
	}
	for i, arg := range n.Args[1:] {
		op := n.Text
		if n.Kind == expr.Chain {
			op = n.Ops[i]
		}
		first = binary(op, first, evaluate(arg, slots))
	}
	return first
}

func choose(condition, then, otherwise span) span {
	switch {
	case condition.void:
		return void
	case condition.isTrue():
		return then
	case condition.isFalse():
		return otherwise
	}
	likely := otherwise.value
	if condition.value != 0 {
		likely = then.value
	}
	if then.void || otherwise.void {
		return hull(likely, math.NaN())
	}
	return hull(likely, then.low, then.high, otherwise.low, otherwise.high)
}

var operands = []*expr.Node{{Kind: expr.Slot}, {Kind: expr.Slot, Index: 1}}

// unary relies on every function of one argument being monotone on each side of 0.
func unary(n *expr.Node, a span) span {
	compiled := expr.Compile[float64](&expr.Node{Kind: n.Kind, Text: n.Text, Args: operands[:1]})
	f := func(x float64) float64 { return compiled([]float64{x}) }
	switch {
	case a.void:
		return void
	case a.isPoint():
		return exactly(f(a.low))
	case n.Text == "!":
		return decided(f(a.value), a.isFalse(), a.isTrue())
	}
	return hull(f(a.value), f(a.low), f(a.high), f(min(max(0, a.low), a.high)))
}

func binary(op string, a, b span) span {
	node := &expr.Node{Kind: expr.Chain, Ops: []string{op}, Args: operands}
	if op == "min" || op == "max" {
		node = &expr.Node{Kind: expr.Call, Text: op, Args: operands}
	}
	compiled := expr.Compile[float64](node)
	f := func(x, y float64) float64 { return compiled([]float64{x, y}) }
	switch {
	case op == "&&" && (a.isFalse() || b.isFalse()):
		return exactly(0)
	case op == "||" && (a.isTrue() || b.isTrue()):
		return exactly(1)
	case op == "||" && a.void && !b.void && !b.isFalse():
		return decided(b.value, false, false)
	case op == "||" && b.void && !a.void && !a.isFalse():
		return decided(a.value, false, false)
	case a.void || b.void:
		return void
	case a.isPoint() && b.isPoint():
		return exactly(f(a.low, b.low))
	}
	value := f(a.value, b.value)
	corners := []float64{f(a.low, b.low), f(a.low, b.high), f(a.high, b.low), f(a.high, b.high)}
	apart := a.high < b.low || b.high < a.low
	switch op {
	case "&&":
		return decided(value, a.isTrue() && b.isTrue(), false)
	case "||":
		return decided(value, false, a.isFalse() && b.isFalse())
	case "==":
		return decided(value, false, apart)
	case "!=":
		return decided(value, apart, false)
	case "/":
		if !b.isTrue() {
			return hull(value, math.NaN())
		}
	case "%":
		if !b.isPoint() || math.Floor(a.low/b.low) != math.Floor(a.high/b.low) {
			return hull(value, math.NaN())
		}
	case "^":
		if a.low < 0 && (!b.isPoint() || b.low < 0 && a.high >= 0) {
			return hull(value, math.NaN())
		}
		corners = append(corners, f(min(max(0, a.low), a.high), b.low))
	}
	return hull(value, corners...) // what is left is monotone in each operand
}

// shortfall says how far the likely values are from making a condition come out as wanted: the
// sum over the comparisons that must change of their gap, as a fraction of their target.
func shortfall(n *expr.Node, slots []span, want bool) float64 {
	if n.Kind == expr.Unary && n.Text == "!" {
		return shortfall(n.Args[0], slots, !want)
	}
	if n.Kind == expr.Chain && (n.Ops[0] == "&&" || n.Ops[0] == "||") {
		total, least := 0.0, math.Inf(1)
		for _, arg := range n.Args {
			gap := shortfall(arg, slots, want)
			total, least = total+gap, min(least, gap)
		}
		if (n.Ops[0] == "&&") == want {
			return total
		}
		return least
	}
	switch value := evaluate(n, slots).value; {
	case math.IsNaN(value):
		return math.Inf(1)
	case (value != 0) == want:
		return 0
	case !isComparison(n) || len(n.Args) > 2:
		return 1
	}
	got, target := evaluate(n.Args[0], slots).value, evaluate(n.Args[1], slots).value
	if n.Args[0].Kind == expr.Number {
		got, target = target, got
	}
	gap := math.Abs(got - target)
	if math.IsNaN(gap) || math.IsInf(gap, 0) {
		return math.Inf(1)
	}
	if target != 0 {
		gap /= math.Abs(target)
	}
	return gap
}

func isComparison(n *expr.Node) bool {
	return n.Kind == expr.Chain && slices.Contains([]string{"<", "<=", ">", ">=", "==", "!="}, n.Ops[0])
}
