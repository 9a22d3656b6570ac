// Package build makes and rewrites expression trees, for the readers and writers of other tools' nets.
package build

import (
	"slices"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// Number is a literal.
func Number(x float64) *expr.Node { return &expr.Node{Kind: expr.Number, Value: x} }

// Name is a parameter, a place or a variable.
func Name(name string) *expr.Node { return &expr.Node{Kind: expr.Name, Text: name} }

// Call applies a function.
func Call(function string, args ...*expr.Node) *expr.Node {
	return &expr.Node{Kind: expr.Call, Text: function, Args: args}
}

// Join puts op between one or more operands.
func Join(op string, operands ...*expr.Node) *expr.Node {
	if len(operands) == 1 {
		return operands[0]
	}
	return &expr.Node{Kind: expr.Chain, Args: operands, Ops: slices.Repeat([]string{op}, len(operands)-1)}
}

// WithArgs copies a node with each of its operands changed.
func WithArgs(n *expr.Node, change func(*expr.Node) *expr.Node) *expr.Node {
	changed := *n
	changed.Args = nil
	for _, arg := range n.Args {
		changed.Args = append(changed.Args, change(arg))
	}
	return &changed
}

// Any reports whether n or a node below it passes the test.
func Any(n *expr.Node, test func(*expr.Node) bool) bool {
	return test(n) || slices.ContainsFunc(n.Args, func(arg *expr.Node) bool { return Any(arg, test) })
}

// Parse reads an expression that is known to be sound, or whose faults compiling will report.
func Parse(e petri.Expr, byDefault float64) *expr.Node {
	if e == "" {
		return Number(byDefault)
	}
	n, err := expr.Parse(string(e))
	if err != nil {
		return Name(string(e))
	}
	return n
}

// Text gives a tree as text.
func Text(n *expr.Node) petri.Expr { return petri.Expr(n.String()) }

// Unless gives the text of n, or nothing if n is the number that applies by default.
func Unless(byDefault float64, n *expr.Node) petri.Expr {
	if Is(n, byDefault) {
		return ""
	}
	return Text(n)
}

// Is reports whether n is the literal x.
func Is(n *expr.Node, x float64) bool { return n.Kind == expr.Number && n.Value == x }
