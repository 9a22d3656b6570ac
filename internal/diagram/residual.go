package diagram

import (
	"math"
	"slices"

	"github.com/tpn/tpn/petri/expr"
)

func number(x float64) *expr.Node { return &expr.Node{Kind: expr.Number, Value: x} }

func isNumber(n *expr.Node) bool { return n.Kind == expr.Number }

// residual is what is left of an expression once a slot's count is known. Counts that make no
// difference to the rest should give the same tree, as when two terms of a sum trade a token.
func residual(n *expr.Node, slot, count int32) *expr.Node {
	if n.Kind == expr.Slot && n.Index == int(slot) {
		return number(float64(count))
	}
	var args []*expr.Node
	for i, arg := range n.Args {
		if left := residual(arg, slot, count); left != arg {
			if args == nil {
				args = slices.Clone(n.Args)
			}
			args[i] = left
		}
	}
	if args == nil {
		return n
	}
	left := new(*n)
	left.Args = args
	switch {
	case !slices.ContainsFunc(args, func(arg *expr.Node) bool { return !isNumber(arg) }):
		return number(expr.Compile[int32](left)(nil))
	case n.Kind == expr.Call && n.Text == "if" && isNumber(args[0]) && !math.IsNaN(args[0].Value):
		if args[0].Value != 0 {
			return args[1]
		}
		return args[2]
	case n.Kind == expr.Call && (n.Text == "min" || n.Text == "max"):
		return gather(left)
	case n.Kind != expr.Chain:
	case n.Ops[0] == "&&" || n.Ops[0] == "||":
		if left = gather(left); isNumber(left.Args[0]) && (left.Args[0].Value != 0) == (n.Ops[0] == "||") {
			return left.Args[0]
		}
	case (n.Ops[0] == "+" || n.Ops[0] == "-") && largest(left) <= exactWhole:
		return gather(left)
	}
	return left
}

// gather folds the numbers among the operands of n into one, which it puts first. The order of
// the operands must not matter.
func gather(n *expr.Node) *expr.Node {
	known, rest := &expr.Node{Kind: n.Kind, Text: n.Text}, &expr.Node{Kind: n.Kind, Text: n.Text, Args: make([]*expr.Node, 1)}
	first := "" // the operator that the first operand would have
	switch {
	case n.Kind == expr.Call && n.Text == "min":
		known.Args = []*expr.Node{number(math.Inf(1))}
	case n.Kind == expr.Call:
		known.Args = []*expr.Node{number(math.Inf(-1))}
	case n.Ops[0] == "&&":
		known.Args, first = []*expr.Node{number(1)}, "&&"
	case n.Ops[0] == "||":
		known.Args, first = []*expr.Node{number(0)}, "||"
	default:
		known.Args, first = []*expr.Node{number(0)}, "+"
	}
	ops := append([]string{first}, n.Ops...)
	for i, arg := range n.Args {
		side := rest
		if isNumber(arg) {
			side = known
		}
		if side.Args = append(side.Args, arg); n.Kind == expr.Chain {
			side.Ops = append(side.Ops, ops[i])
		}
	}
	if rest.Args[0] = known.Args[0]; len(known.Args) > 1 {
		rest.Args[0] = number(expr.Compile[int32](known)(nil))
	}
	return rest
}

// exactWhole is the size up to which sums of whole numbers are not rounded.
const exactWhole = 1 << 53

// largest bounds the size of an expression whose value is whole. It is +Inf for any other.
func largest(n *expr.Node) float64 {
	switch {
	case isNumber(n) && n.Value == math.Trunc(n.Value):
		return math.Abs(n.Value)
	case n.Kind == expr.Slot:
		return mostTokens
	case n.IsTest():
		return 1
	case n.Kind == expr.Chain && !slices.ContainsFunc(n.Ops, func(op string) bool { return op != "+" && op != "-" && op != "*" }):
		size := largest(n.Args[0])
		for i, op := range n.Ops {
			if op == "*" {
				size *= max(largest(n.Args[i+1]), 1)
			} else {
				size += largest(n.Args[i+1])
			}
		}
		return size
	}
	return math.Inf(1)
}
