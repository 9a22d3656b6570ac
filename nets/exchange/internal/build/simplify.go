package build

import (
	"slices"

	"github.com/tpn/tpn/petri/expr"
)

// Op is [Join] with what is known worked out.
func Op(op string, operands ...*expr.Node) *expr.Node {
	if len(operands) == 1 {
		return operands[0]
	}
	return simplified(Join(op, operands...))
}

// And holds where all the conditions do.
func And(conditions ...*expr.Node) *expr.Node { return logic("&&", 1, conditions) }

// Or holds where one of the conditions does.
func Or(conditions ...*expr.Node) *expr.Node { return logic("||", 0, conditions) }

// Not holds where the condition does not.
func Not(condition *expr.Node) *expr.Node {
	if opposite := map[string]string{"==": "!=", "!=": "=="}; len(condition.Ops) == 1 && opposite[condition.Ops[0]] != "" {
		return Join(opposite[condition.Ops[0]], condition.Args...)
	}
	return simplified(&expr.Node{Kind: expr.Unary, Text: "!", Args: []*expr.Node{condition}})
}

// Sum adds any number of terms.
func Sum(terms ...*expr.Node) *expr.Node {
	if len(terms) == 0 {
		return Number(0)
	}
	return Op("+", terms...)
}

// Conjuncts gives the conditions that && joins in n.
func Conjuncts(n *expr.Node) []*expr.Node {
	if n.Kind != expr.Chain || n.Ops[0] != "&&" {
		return []*expr.Node{n}
	}
	var parts []*expr.Node
	for _, arg := range n.Args {
		parts = append(parts, Conjuncts(arg)...)
	}
	return parts
}

// Replace puts what with gives, unless that is nil, in the place of each node from the top down.
// It works out what has become known, and shares the parts that did not change.
func Replace(n *expr.Node, with func(*expr.Node) *expr.Node) *expr.Node {
	if replaced := with(n); replaced != nil {
		return replaced
	}
	var args []*expr.Node
	for i, arg := range n.Args {
		if changed := Replace(arg, with); changed != arg {
			if args == nil {
				args = slices.Clone(n.Args)
			}
			args[i] = changed
		}
	}
	if args == nil {
		return n
	}
	changed := *n
	changed.Args = args
	return simplified(&changed)
}

// simplified works out the top operation of n, as far as its operands allow.
func simplified(n *expr.Node) *expr.Node {
	if !slices.ContainsFunc(n.Args, func(arg *expr.Node) bool { return arg.Kind != expr.Number }) {
		if n.Kind == expr.Chain { // the common case, which needs no check of names
			return Number(expr.Compile[float64](n)(nil))
		}
		if bound, err := expr.Bind(n, func(*expr.Node) *expr.Node { return nil }); err == nil {
			return bound
		}
	}
	switch first := n.Args[0]; {
	case n.Kind == expr.Call && n.Text == "if" && Is(first, 0):
		return n.Args[2]
	case n.Kind == expr.Call && n.Text == "if" && Is(first, 1):
		return n.Args[1]
	case n.Kind != expr.Chain:
		return n
	}
	switch op := n.Ops[0]; {
	case op == "&&":
		return And(n.Args...)
	case op == "||":
		return Or(n.Args...)
	case op == "+" || op == "-":
		return gathered(n)
	case slices.ContainsFunc(n.Ops, func(op string) bool { return op != "*" }):
		return n
	case slices.ContainsFunc(n.Args, func(arg *expr.Node) bool { return Is(arg, 0) }):
		return Number(0)
	}
	return Join("*", slices.DeleteFunc(slices.Clone(n.Args), func(arg *expr.Node) bool { return Is(arg, 1) })...)
}

// gathered puts the numbers of a sum together, at its end where it can.
func gathered(sum *expr.Node) *expr.Node {
	out, constant := &expr.Node{Kind: expr.Chain}, 0.0
	var add func(n *expr.Node, op string)
	add = func(n *expr.Node, op string) {
		switch {
		case n.Kind == expr.Number && op == "+":
			constant += n.Value
		case n.Kind == expr.Number:
			constant -= n.Value
		case op == "+" && n.Kind == expr.Chain && (n.Ops[0] == "+" || n.Ops[0] == "-"):
			add(n.Args[0], "+")
			for i, op := range n.Ops {
				add(n.Args[i+1], op)
			}
		default:
			out.Args, out.Ops = append(out.Args, n), append(out.Ops, op)
		}
	}
	add(sum, "+")
	switch {
	case len(out.Args) == 0 || out.Ops[0] == "-":
		out.Args, out.Ops = slices.Insert(out.Args, 0, Number(constant)), slices.Insert(out.Ops, 0, "+")
	case constant > 0:
		out.Args, out.Ops = append(out.Args, Number(constant)), append(out.Ops, "+")
	case constant < 0:
		out.Args, out.Ops = append(out.Args, Number(-constant)), append(out.Ops, "-")
	}
	if out.Ops = out.Ops[1:]; len(out.Args) == 1 {
		return out.Args[0]
	}
	return out
}

// logic joins conditions with an operator that passes over the idle value and stops at the other.
func logic(op string, idle float64, conditions []*expr.Node) *expr.Node {
	var open []*expr.Node
	for _, c := range conditions {
		switch {
		case c.Kind == expr.Chain && c.Ops[0] == op:
			open = append(open, c.Args...)
		case c.Kind != expr.Number:
			open = append(open, c)
		case (c.Value != 0) != (idle != 0):
			return Number(1 - idle)
		}
	}
	switch {
	case len(open) == 0:
		return Number(idle)
	case len(open) == 1 && !open[0].IsTest():
		return Join("!=", open[0], Number(0))
	}
	return Join(op, open...)
}
