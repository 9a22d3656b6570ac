package exchange

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

func number(x float64) *expr.Node { return &expr.Node{Kind: expr.Number, Value: x} }

func named(name string) *expr.Node { return &expr.Node{Kind: expr.Name, Text: name} }

func call(function string, args ...*expr.Node) *expr.Node {
	return &expr.Node{Kind: expr.Call, Text: function, Args: args}
}

// join puts op between one or more operands.
func join(op string, operands ...*expr.Node) *expr.Node {
	if len(operands) == 1 {
		return operands[0]
	}
	return &expr.Node{Kind: expr.Chain, Args: operands, Ops: slices.Repeat([]string{op}, len(operands)-1)}
}

// withArgs copies a node with each of its operands changed.
func withArgs(n *expr.Node, change func(*expr.Node) *expr.Node) *expr.Node {
	changed := *n
	changed.Args = nil
	for _, arg := range n.Args {
		changed.Args = append(changed.Args, change(arg))
	}
	return &changed
}

func textOf(n *expr.Node) petri.Expr { return petri.Expr(n.String()) }

// unless gives the text of n, or nothing if n is the number that applies by default.
func unless(byDefault float64, n *expr.Node) petri.Expr {
	if n.Kind == expr.Number && n.Value == byDefault {
		return ""
	}
	return textOf(n)
}

// tree parses an expression that is known to be sound, or whose faults compiling will report.
func tree(e petri.Expr, byDefault float64) *expr.Node {
	if e == "" {
		return number(byDefault)
	}
	n, err := expr.Parse(string(e))
	if err != nil {
		return named(string(e))
	}
	return n
}

// folded works out the parts of a tree that have only numbers.
func folded(n *expr.Node) *expr.Node {
	if bound, err := expr.Bind(n, func(n *expr.Node) *expr.Node { return n }); err == nil {
		return bound
	}
	return n
}

// anyNode reports whether n or a node below it passes the test.
func anyNode(n *expr.Node, test func(*expr.Node) bool) bool {
	found := false
	n.Walk(func(n *expr.Node) { found = found || test(n) })
	return found
}

func isMinus(n *expr.Node) bool {
	return n.Kind == expr.Unary && n.Text == "-" || slices.Contains(n.Ops, "-")
}

func isComparison(n *expr.Node) bool {
	return n.Kind == expr.Chain && strings.ContainsAny(n.Ops[0], "<=>")
}

func isCondition(n *expr.Node) bool {
	return isComparison(n) || n.Kind == expr.Chain && strings.ContainsAny(n.Ops[0], "&|") || n.Kind == expr.Unary && n.Text == "!"
}

// values are the parameters of a net, by name.
type values map[string]float64

func valuesOf(program *petri.Program) values {
	v := values{}
	for _, p := range program.Params() {
		v[nfc(p.Name)] = p.Value
	}
	return v
}

// of evaluates a tree, unless it needs more than parameters: a name for which isPlace is true,
// for one.
func (v values) of(n *expr.Node, isPlace func(string) bool) (x float64, constant bool) {
	bound, err := expr.Bind(n, func(n *expr.Node) *expr.Node {
		if x, ok := v[nfc(n.Text)]; ok && n.Kind == expr.Name {
			return number(x)
		} else if n.Kind == expr.Name && isPlace(nfc(n.Text)) {
			return n
		}
		return nil
	})
	if err != nil {
		return 0, false
	}
	return bound.Value, bound.Kind == expr.Number
}

func nfc(name string) string { return norm.NFC.String(name) }
