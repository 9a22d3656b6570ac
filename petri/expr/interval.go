package expr

import (
	"math"
	"slices"
)

// Interval holds every value that an expression takes over a set of vectors. If its ends are NaN,
// the expression may take any value, or be undefined.
type Interval struct{ Low, High float64 }

var (
	unknown   = Interval{math.NaN(), math.NaN()}
	undecided = Interval{0, 1}
)

// Point is the interval of one value.
func Point(x float64) Interval { return Interval{x, x} }

// IsPoint reports whether the interval has one value.
func (a Interval) IsPoint() bool { return a.Low == a.High }

// IsTrue reports whether the interval surely leaves out 0.
func (a Interval) IsTrue() bool { return a.Low > 0 || a.High < 0 }

// IsFalse reports whether the interval has only 0.
func (a Interval) IsFalse() bool { return a == Interval{} }

func (a Interval) isUnknown() bool { return !(a.Low <= a.High) }

func hull(values ...float64) Interval { return Interval{slices.Min(values), slices.Max(values)} }

// Bound gives the range of a bound tree, given the range of each slot. Each use of a slot counts
// as independent, so the range may be wider than it need be, but never narrower: rounding is
// monotone, so it calls for no widening.
func Bound(n *Node, slot func(index int) Interval) Interval {
	switch n.Kind {
	case Number:
		return Point(n.Value)
	case Slot:
		return slot(n.Index)
	case Unary, Chain, Call, Lookup:
	default:
		return unknown
	}
	a := Bound(n.Args[0], slot)
	switch {
	case n.Kind == Lookup:
		return boundItems(n.Items, a)
	case n.Kind == Unary && n.Text == "-":
		return Interval{-a.High, -a.Low}
	case n.Kind == Unary:
		return a.Apply("==", Interval{})
	case n.Kind == Call && n.Text == "if":
		return boundChoice(a, n.Args[1], n.Args[2], slot)
	case n.Kind == Call && unaryFunctions[n.Text] != nil: // each is monotone on either side of 0
		f := unaryFunctions[n.Text]
		return hull(f(a.Low), f(a.High), f(min(max(0, a.Low), a.High)))
	}
	for i, arg := range n.Args[1:] {
		op := n.Text
		if n.Kind == Chain {
			op = n.Ops[i]
		}
		a = a.Apply(op, Bound(arg, slot))
	}
	return a
}

func boundChoice(condition Interval, then, otherwise *Node, slot func(int) Interval) Interval {
	switch {
	case condition.isUnknown():
		return unknown
	case condition.IsTrue():
		return Bound(then, slot)
	case condition.IsFalse():
		return Bound(otherwise, slot)
	}
	a, b := Bound(then, slot), Bound(otherwise, slot)
	return hull(a.Low, a.High, b.Low, b.High)
}

// boundItems takes it that a position which varies is whole.
func boundItems(items []float64, at Interval) Interval {
	if at.IsPoint() {
		return Point(item(items, at.Low))
	} else if low, high := math.Ceil(at.Low), math.Floor(at.High); low >= 1 && low <= high && high <= float64(len(items)) {
		return hull(items[int(low)-1 : int(high)]...)
	}
	return unknown
}

// operations has each operator, with min and max, as a function of two slots.
var operations = func() map[string]Func[float64] {
	a, b := Compile[float64](&Node{Kind: Slot}), Compile[float64](&Node{Kind: Slot, Index: 1})
	table := map[string]Func[float64]{}
	for _, op := range []string{"+", "-", "*", "/", "%", "^", "<", "<=", ">", ">=", "==", "!=", "&&", "||", "min", "max"} {
		table[op] = binary(op, a, b)
	}
	return table
}()

// Apply gives the range of an operator, or of "min" or "max", over two intervals.
func (a Interval) Apply(op string, b Interval) Interval {
	operation := operations[op]
	f := func(x, y float64) float64 { return operation([]float64{x, y}) }
	switch {
	case op == "&&" && (a.IsFalse() || b.IsFalse()):
		return Point(0)
	case op == "||" && (a.IsTrue() || b.IsTrue()), op == "&&" && a.IsTrue() && b.IsTrue():
		return Point(1)
	case operation == nil || a.isUnknown() || b.isUnknown():
		return unknown
	case a.IsPoint() && b.IsPoint():
		return Point(f(a.Low, b.Low))
	case op == "&&", op == "||", (op == "==" || op == "!=") && a.Low <= b.High && b.Low <= a.High:
		return undecided
	case op == "/" && !b.IsTrue(), op == "%" && (!b.IsTrue() || math.IsInf(a.High-a.Low+b.High-b.Low, 0)),
		op == "^" && a.Low < 0 && (!b.IsPoint() || b.Low < 0 && a.High >= 0):
		return unknown
	case op == "%" && (!b.IsPoint() || math.Floor(a.Low/b.Low) != math.Floor(a.High/b.Low) || f(a.Low, b.Low) > f(a.High, b.Low)):
		return hull(0, b.Low, b.High)
	}
	// What is left is monotone in each operand, or for a power, on either side of 0.
	inner := a.Low
	if op == "^" {
		inner = min(max(0, a.Low), a.High)
	}
	return hull(f(a.Low, b.Low), f(a.Low, b.High), f(a.High, b.Low), f(a.High, b.High), f(inner, b.Low))
}
