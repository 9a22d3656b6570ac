package nets

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/dist"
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

// parsed is the tree of an expression that has been checked.
func parsed(source petri.Expr) *expr.Node {
	n, _ := expr.Parse(string(source))
	return n
}

func text(n *expr.Node) petri.Expr { return petri.Expr(n.String()) }

// call gives the tree of an expression if that is a call of some function.
func call(source petri.Expr, function string) *expr.Node {
	if n, err := expr.Parse(string(source)); err == nil && n.Kind == expr.Call && n.Text == function {
		return n
	}
	return nil
}

// isLaw reports whether a delay is a distribution or a sequence.
func isLaw(n *expr.Node) bool {
	_, named := dist.Named(n.Text)
	return n.Kind == expr.Call && (named || n.Text == "sequence")
}

// exponentialMean gives m for "exponential(m)", and nothing for another service.
func exponentialMean(service petri.Expr) petri.Expr {
	if n := call(service, "exponential"); n != nil && len(n.Args) == 1 {
		return text(n.Args[0])
	}
	return ""
}

// writtenOut gives the values and the weights of a discrete law, unless they come from a file.
func writtenOut(delay petri.Expr) (values, weights []petri.Expr) {
	n := call(delay, "discrete")
	if n == nil {
		return nil, nil
	}
	values = items(n.Args[0])
	if weights = slices.Repeat([]petri.Expr{"1"}, len(values)); len(n.Args) > 1 {
		weights = items(n.Args[1])
	}
	if len(values) != len(weights) {
		return nil, nil
	}
	return values, weights
}

// items gives those of a list that is written out, or of arithmetic on one.
func items(n *expr.Node) (all []petri.Expr) {
	for i, arg := range n.Args {
		if n.Kind == expr.List {
			all = append(all, text(arg))
		} else if n.Kind == expr.Chain {
			for _, item := range items(arg) {
				each := &expr.Node{Kind: expr.Chain, Ops: n.Ops, Args: slices.Clone(n.Args)}
				each.Args[i] = parsed(item)
				all = append(all, text(each))
			}
		}
	}
	return all
}

// timed is a delay for a transition that a literal 0 would make immediate.
func timed(delay petri.Expr) petri.Expr {
	if (&petri.Transition{Delay: delay}).Immediate() {
		return "exponential(0)"
	}
	return delay
}

// bounded is a guard that always holds. It shows the exact solver that a place is no queue, which
// it would otherwise cut off.
func bounded(place string, most petri.Expr) petri.Expr {
	return compose("%s <= %s", quote(place), most)
}

// flush is an input arc that takes every token.
func flush(place string) petri.Arc { return petri.Arc{Place: place, Count: quote(place)} }

func join(terms []petri.Expr, between string) petri.Expr {
	var texts []string
	for _, term := range terms {
		texts = append(texts, string(term))
	}
	return petri.Expr(strings.Join(texts, between))
}

func list(terms []petri.Expr) petri.Expr  { return "[" + join(terms, ", ") + "]" }
func least(terms []petri.Expr) petri.Expr { return "min(" + join(terms, ", ") + ")" }

// sum adds up some expressions.
func sum(terms []petri.Expr) petri.Expr {
	if len(terms) == 1 {
		return terms[0]
	}
	return text(parsed("(" + join(terms, ") + (") + ")"))
}

// total is the sum of some places or transitions.
func total(names []string) petri.Expr {
	var terms []petri.Expr
	for _, name := range names {
		terms = append(terms, quote(name))
	}
	return join(terms, " + ")
}

// all joins conditions that have no "||" outside brackets, of which some may be empty.
func all(conditions ...petri.Expr) petri.Expr {
	return join(slices.DeleteFunc(conditions, func(c petri.Expr) bool { return c == "" }), " && ")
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
