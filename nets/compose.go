package nets

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

func quote(name string) petri.Expr { return petri.Expr(expr.Quote(name)) }

// compose puts expressions in a pattern, each in parentheses unless it is a single term.
func compose(pattern string, parts ...petri.Expr) petri.Expr {
	terms := make([]any, len(parts))
	for i, part := range parts {
		terms[i] = "(" + part + ")"
	}
	text := fmt.Sprintf(pattern, terms...)
	if n, err := expr.Parse(text); err == nil {
		text = n.String() // drops the parentheses that are not needed
	}
	return petri.Expr(text)
}

// literal gives the value of an expression that is the same at every setting of the parameters.
func (b *builder) literal(source petri.Expr) (float64, bool) {
	n, err := expr.Parse(string(source))
	if err != nil {
		return 0, false
	}
	shadowed := false
	n, err = expr.Bind(n, func(n *expr.Node) *expr.Node {
		shadowed = shadowed || b.taken[n.Text]
		return nil
	})
	if err != nil || shadowed {
		return 0, false
	}
	return n.Value, true
}

// exponentialMean gives m for "exponential(m)", and nothing for another service.
func exponentialMean(service petri.Expr) petri.Expr {
	n, err := expr.Parse(string(service))
	if err != nil || n.Kind != expr.Call || n.Text != "exponential" || len(n.Args) != 1 {
		return ""
	}
	return petri.Expr(n.Args[0].String())
}

// sum joins terms that bind tighter than "+".
func sum(terms []petri.Expr) petri.Expr {
	var text strings.Builder
	for i, term := range terms {
		if i > 0 {
			text.WriteString(" + ")
		}
		text.WriteString(string(term))
	}
	return petri.Expr(text.String())
}

// rewrite replaces the outermost parts of an expression for which replace gives something. An
// expression with none, or one that does not parse, stays as it was written.
func rewrite(source petri.Expr, replace func(*expr.Node) petri.Expr) petri.Expr {
	root, err := expr.Parse(string(source))
	if err != nil {
		return source
	}
	changed := false
	var visit func(*expr.Node) *expr.Node
	visit = func(n *expr.Node) *expr.Node {
		if replacement, err := expr.Parse(string(replace(n))); err == nil {
			changed = true
			return replacement
		}
		copied := *n
		copied.Args = slices.Clone(n.Args)
		for i, arg := range n.Args {
			copied.Args[i] = visit(arg)
		}
		return &copied
	}
	if root = visit(root); !changed {
		return source
	}
	return petri.Expr(root.String())
}
