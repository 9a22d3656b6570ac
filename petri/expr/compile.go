package expr

import (
	"math"
	"slices"
)

// Element is what a compiled expression reads: token counts, or real numbers.
type Element interface{ int32 | float64 }

// Func is a compiled expression. It allocates nothing and is safe for concurrent use.
// True is 1 and false is 0; an undefined result is NaN.
type Func[T Element] func(slots []T) float64

// longChain is the length from which a chain runs as a loop and not as nested closures.
const longChain = 8

// Compile turns a tree from [Bind] into a closure. What is still unbound evaluates to NaN.
func Compile[T Element](n *Node) Func[T] {
	if f := overSlots[T](n); f != nil {
		return f
	}
	args := make([]Func[T], len(n.Args))
	for i, arg := range n.Args {
		args[i] = Compile[T](arg)
	}
	switch {
	case n.Kind == Number:
		value := n.Value
		return func([]T) float64 { return value }
	case n.Kind == Slot:
		i := n.Index
		return func(v []T) float64 { return float64(v[i]) }
	case n.Kind == Unary && n.Text == "-":
		a := args[0]
		return func(v []T) float64 { return -a(v) }
	case n.Kind == Unary:
		a := args[0]
		return func(v []T) float64 { return truth(a(v) == 0) }
	case n.Kind == Chain && len(args) < longChain:
		f := args[0]
		for i, op := range n.Ops {
			f = binary(op, f, args[i+1])
		}
		return f
	case n.Kind == Chain:
		return loop(args, func(i int) string { return n.Ops[i] })
	case n.Kind == Lookup:
		a, items := args[0], n.Items
		return func(v []T) float64 { return item(items, a(v)) }
	case n.Kind == Call && isBuiltin(n.Text):
		return call(n.Text, args)
	}
	return func([]T) float64 { return math.NaN() }
}

// overSlots compiles the sum, least or greatest of some slots, such as the tokens in all queues, to
// a loop that calls nothing. It gives nil for any other node.
func overSlots[T Element](n *Node) Func[T] {
	var slots []int
	for _, arg := range n.Args {
		if arg.Kind != Slot {
			return nil
		}
		slots = append(slots, arg.Index)
	}
	switch {
	case n.Kind == Chain && !slices.ContainsFunc(n.Ops, func(op string) bool { return op != "+" }):
		return func(v []T) float64 {
			sum := float64(v[slots[0]])
			for _, i := range slots[1:] {
				sum += float64(v[i])
			}
			return sum
		}
	case n.Kind == Call && (n.Text == "min" || n.Text == "max"):
		least := n.Text == "min"
		return func(v []T) float64 {
			low, high := v[slots[0]], v[slots[0]]
			for _, i := range slots[1:] {
				low, high = min(low, v[i]), max(high, v[i])
			}
			if least {
				return float64(low)
			}
			return float64(high)
		}
	}
	return nil
}

func item(items []float64, position float64) float64 {
	if i := int(position); float64(i) == position && i >= 1 && i <= len(items) {
		return items[i-1]
	}
	return math.NaN()
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

var operators = map[string]func(a, b float64) float64{
	"+":   func(a, b float64) float64 { return a + b },
	"-":   func(a, b float64) float64 { return a - b },
	"*":   func(a, b float64) float64 { return a * b },
	"/":   func(a, b float64) float64 { return a / b },
	"%":   modulo,
	"^":   math.Pow,
	"&&":  func(a, b float64) float64 { return truth(a != 0 && b != 0) },
	"||":  func(a, b float64) float64 { return truth(a != 0 || b != 0) },
	"min": math.Min,
	"max": math.Max,
}

// modulo has the sign of the divisor, so that (i - 1) % n steps back round a ring.
func modulo(a, b float64) float64 {
	if i, k := int32(a), int32(b); float64(i) == a && float64(k) == b && i > 0 && k > 0 { // math.Mod is slow
		return float64(i % k)
	}
	r := math.Mod(a, b)
	if r != 0 && (r < 0) != (b < 0) {
		r += b
	}
	return r
}

// binary gives the common operators a closure each, which saves a call in the hot loops.
func binary[T Element](op string, a, b Func[T]) Func[T] {
	switch op {
	case "+":
		return func(v []T) float64 { return a(v) + b(v) }
	case "*":
		return func(v []T) float64 { return a(v) * b(v) }
	case "==":
		return func(v []T) float64 { return truth(a(v) == b(v)) }
	case "!=":
		return func(v []T) float64 { return truth(a(v) != b(v)) }
	case "<":
		return func(v []T) float64 { return truth(a(v) < b(v)) }
	case "<=":
		return func(v []T) float64 { return truth(a(v) <= b(v)) }
	case ">":
		return func(v []T) float64 { return truth(a(v) > b(v)) }
	case ">=":
		return func(v []T) float64 { return truth(a(v) >= b(v)) }
	}
	f := operators[op]
	return func(v []T) float64 { return f(a(v), b(v)) }
}

// loop folds args from the left, with op(i) between argument i and the next.
func loop[T Element](args []Func[T], op func(i int) string) Func[T] {
	ops := make([]func(a, b float64) float64, len(args)-1)
	for i := range ops {
		ops[i] = operators[op(i)]
	}
	return func(v []T) float64 {
		x := args[0](v)
		for i, f := range ops {
			x = f(x, args[i+1](v))
		}
		return x
	}
}

func call[T Element](name string, args []Func[T]) Func[T] {
	a := args[0]
	if f := unaryFunctions[name]; f != nil {
		return func(v []T) float64 { return f(a(v)) }
	}
	if name != "if" {
		return loop(args, func(int) string { return name })
	}
	then, otherwise := args[1], args[2]
	return func(v []T) float64 {
		switch condition := a(v); {
		case math.IsNaN(condition):
			return condition
		case condition != 0:
			return then(v)
		}
		return otherwise(v)
	}
}
