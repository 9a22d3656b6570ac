package exchange

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// Short names for what builds trees, which nearly every line of a translation does.
var (
	number   = build.Number
	named    = build.Name
	call     = build.Call
	join     = build.Join
	withArgs = build.WithArgs
	anyNode  = build.Any
	tree     = build.Parse
	textOf   = build.Text
	unless   = build.Unless
)

// folded works out the parts of a tree that have only numbers.
func folded(n *expr.Node) *expr.Node {
	if bound, err := expr.Bind(n, func(n *expr.Node) *expr.Node { return n }); err == nil {
		return bound
	}
	return n
}

func isMinus(n *expr.Node) bool {
	return n.Kind == expr.Unary && n.Text == "-" || slices.Contains(n.Ops, "-")
}

func isSum(n *expr.Node) bool { return n.Kind == expr.Chain && (n.Ops[0] == "+" || n.Ops[0] == "-") }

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
