package petri

import (
	"slices"

	"github.com/tpn/tpn/petri/expr"
)

// list is bound items: numbers if all are constant, and otherwise trees. It is empty after a fault.
type list struct {
	numbers []float64
	trees   []*expr.Node
}

func (l list) len() int { return len(l.numbers) + len(l.trees) }

func (l list) constants() ([]float64, bool) { return l.numbers, l.trees == nil }

func (l list) nodes() []*expr.Node {
	nodes := l.trees
	for _, x := range l.numbers {
		nodes = append(nodes, &expr.Node{Kind: expr.Number, Value: x})
	}
	return nodes
}

// lookup is the tree that reads a constant list, which was written as source, at a position.
func (l list) lookup(source, position *expr.Node) *expr.Node {
	n := &expr.Node{Kind: expr.Lookup, Items: l.numbers, Args: []*expr.Node{position}}
	if source.Kind == expr.Name {
		n.Text = source.Text
	}
	return n
}

func (c *compiler) bindAll(at site, items []*expr.Node, in scope) list {
	var l list
	for _, item := range items {
		l.trees = append(l.trees, c.bindNode(at, item, in))
	}
	switch {
	case slices.Contains(l.trees, nil):
		return list{}
	case slices.ContainsFunc(l.trees, func(n *expr.Node) bool { return n.Kind != expr.Number }):
		return l
	}
	for _, n := range l.trees {
		l.numbers = append(l.numbers, n.Value)
	}
	return list{numbers: l.numbers}
}

// isList reports whether a tree is a list, or arithmetic on one.
func (c *compiler) isList(n *expr.Node) bool {
	if n.Kind == expr.Name {
		s := c.lookup(n.Text)
		return s != nil && s.data != nil
	}
	return n.Kind == expr.List || n.Kind == expr.Chain && slices.ContainsFunc(n.Args, c.isList)
}

// list binds a list that is written out, one of measured data, or arithmetic on each item of
// either, as in sizes / speed. For anything else the fault says what is wanted.
func (c *compiler) list(at site, n *expr.Node, in scope, wanted string) list {
	switch {
	case n.Kind == expr.Name && c.lookup(n.Text) == nil:
		c.fault(at, "no list named %q%s", n.Text, c.hint(n.Text, sortParam))
	case !c.isList(n), n.Kind == expr.List && len(n.Args) == 0, n.Kind == expr.Name && len(c.lookup(n.Text).data.Values) == 0:
		c.fault(at, "%s", wanted)
	case n.Kind == expr.Name:
		return list{numbers: c.lookup(n.Text).data.Values}
	case n.Kind == expr.List:
		return c.bindAll(at, n.Args, in)
	default:
		return c.eachItem(at, n, wanted)
	}
	return list{}
}

// eachItem applies a chain of which one operand is a list to each of its items.
func (c *compiler) eachItem(at site, chain *expr.Node, wanted string) list {
	k := slices.IndexFunc(chain.Args, c.isList)
	items := c.list(at, chain.Args[k], inConstant, wanted)
	args := slices.Clone(chain.Args)
	for i, arg := range args {
		if i == k {
			args[i] = &expr.Node{Kind: expr.Slot}
		} else if args[i] = c.bindNode(at, arg, inConstant); args[i] == nil {
			return list{}
		}
	}
	f := expr.Compile[float64](&expr.Node{Kind: expr.Chain, Ops: chain.Ops, Args: args})
	numbers := make([]float64, len(items.numbers))
	for i := range numbers {
		numbers[i] = f(items.numbers[i : i+1])
	}
	return list{numbers: numbers}
}

// item binds item(list, position), in which the position may read the marking.
func (c *compiler) item(at site, call *expr.Node, in scope) *expr.Node {
	const wanted = "item takes a list and a position, as in item([4, 2, 1], queue + 1)"
	if len(call.Args) != 2 {
		c.fault(at, wanted)
		return nil
	}
	items, position := c.list(at, call.Args[0], inConstant, wanted), c.bindNode(at, call.Args[1], in)
	if items.len() == 0 || position == nil {
		return nil
	}
	return fold(items.lookup(call.Args[0], position))
}
