package petri

import (
	"fmt"
	"slices"

	"github.com/tpn/tpn/petri/expr"
)

// maxWork bounds unfolding: each value that an index takes costs 1, and each term, arc or member
// that comes of it costs termWork, since it stays in memory.
const maxWork, termWork = 25_000_000, 4

// parsed gives the tree of an expression, which the members of a family share, or nil after a fault.
func (u *unfolder) parsed(source Expr) *expr.Node {
	if u.trees[source] == nil {
		tree, err := expr.Parse(string(source))
		if err != nil {
			return u.complain("in %.80q, %v", source, err)
		}
		u.trees[source] = tree
	}
	return u.trees[source]
}

// text unfolds an expression. One that has nothing to unfold stays as it was written.
func (u *unfolder) text(source Expr) Expr {
	if source == "" {
		return source
	}
	if written := u.parsed(source); written != nil {
		if flat := u.tree(written); flat != nil && flat != written {
			return Expr(flat.String())
		}
	}
	return source
}

func number(x int) *expr.Node { return &expr.Node{Kind: expr.Number, Value: float64(x)} }

// binding finds the innermost index of a name.
func (u *unfolder) binding(name string) *binding {
	for i := len(u.bound) - 1; i >= 0; i-- {
		if u.bound[i].name == name {
			u.outermost = min(u.outermost, i)
			return &u.bound[i]
		}
	}
	return nil
}

// tree unfolds a tree that stands for a number. It gives n itself if nothing changes, and nil after
// a fault.
func (u *unfolder) tree(n *expr.Node) *expr.Node {
	flat := u.listOrTree(n)
	if flat == nil || flat.Kind != expr.List || n.Kind == expr.List { // the compiler refuses that one
		return flat
	}
	if e := u.named(n.Text); n.Kind == expr.Name && e.family != nil {
		return u.complain("%s is a family; name one member, as in %s, or all, as in sum(%[1]s[i] for i)", n, e.at.name)
	}
	return u.complain("%s is a list; name one item, with an index for each level, as in rho[1] or P[i,j]", n)
}

// listOrTree is tree where a list may stand. A family or an index is the list of its members.
func (u *unfolder) listOrTree(n *expr.Node) *expr.Node {
	switch {
	case n.Kind == expr.Number:
		return n
	case n.Kind == expr.Name:
		return u.name(n)
	case n.Kind == expr.Subscript:
		return u.subscript(n)
	case n.Kind == expr.Each:
		return u.complain(`"for" stands only in sum, min, max, all, any or a list, as in sum(%.60s)`, n)
	case n.Kind == expr.List && !isWrittenOut(n):
		if items, ok := u.terms(n.Args[0]); ok {
			return &expr.Node{Kind: expr.List, Args: items}
		}
		return nil
	case n.Kind == expr.List:
		return u.rebuild(n, u.listOrTree)
	case n.Kind == expr.Call:
		return u.call(n)
	case n.Kind == expr.Chain && (n.Ops[0] == "&&" || n.Ops[0] == "||"):
		return u.logic(n)
	}
	return u.rebuild(n, u.tree)
}

func (u *unfolder) rebuild(n *expr.Node, unfold func(*expr.Node) *expr.Node) *expr.Node {
	flat := n
	for i, arg := range n.Args {
		switch unfolded := unfold(arg); {
		case unfolded == nil:
			return nil
		case unfolded != arg && flat == n:
			flat = &expr.Node{Kind: n.Kind, Text: n.Text, Ops: n.Ops, Args: slices.Clone(n.Args)}
			fallthrough
		case unfolded != arg:
			flat.Args[i] = unfolded
		}
	}
	return flat
}

func (u *unfolder) name(n *expr.Node) *expr.Node {
	if b := u.binding(n.Text); b != nil {
		return number(b.value)
	}
	switch e := u.named(n.Text); {
	case e == nil:
	case e.position > 0:
		return number(e.position)
	case e.index != nil:
		return u.complain("%s is an index, which has a value only inside a family over it, such as \"queue[%[1]s]\", or before \"for %[1]s\"", n)
	case e.family != nil:
		list := &expr.Node{Kind: expr.List}
		for _, d := range e.family {
			for _, m := range u.members(d) {
				list.Args = append(list.Args, &expr.Node{Kind: expr.Name, Text: m.name})
			}
		}
		if !u.spend(len(list.Args)) {
			return nil
		}
		return list
	case e.param != nil && len(e.param.bound) == 0:
		if flat := u.unfoldParam(e.param); flat == nil || flat.Kind == expr.List {
			return flat
		}
	}
	return n
}

func (u *unfolder) subscript(n *expr.Node) *expr.Node {
	base, written := n.Args[0], n.Args[1:]
	values, ok := u.subscripts(written)
	if !ok {
		return nil
	}
	asked := func() string { return memberName(base.Text, u.labels(written, values)) }
	switch e := u.named(base.Text); {
	case base.Kind != expr.Name:
	case e != nil && e.family != nil:
		if name := u.directory(e)[memberKey(values)]; name != "" {
			return &expr.Node{Kind: expr.Name, Text: name}
		}
		return u.complain("there is no %s; the members are %s, so widen that or leave this out with \"when\" or \"if\"", asked(), u.extent(e))
	case e != nil && e.param != nil:
	case u.named(asked()) != nil: // an ordinary name, in a net that was unfolded before
		return &expr.Node{Kind: expr.Name, Text: asked()}
	case e != nil:
		return u.complain("%q is a single %s, so %s has no meaning; remove the brackets, or declare a family such as \"%[1]s[i]\"", base.Text, e.at.sort, asked())
	default:
		return u.complain("no family or list named %q%s", base.Text, u.hint(base.Text, sortPlace, sortParam, sortTransition, sortMeasure))
	}
	item := u.listOrTree(base)
	for level, i := range values {
		switch {
		case item == nil:
			return nil
		case item.Kind != expr.List:
			return u.complain("there is no %s, since %s is one number; remove an index, or make it a list", asked(), describeItem(base, values[:level]))
		case i < 1 || i > length(item):
			return u.complain("there is no %s, since the list %s has the items 1..%d; lengthen it, or narrow the index", asked(), describeItem(base, values[:level]), length(item))
		case item.Text != "":
			item = &expr.Node{Kind: expr.Number, Value: item.Items[i-1]}
		default:
			if item = item.Args[i-1]; item.Kind == expr.Name {
				item = u.name(item)
			}
		}
	}
	return item
}

func length(list *expr.Node) int { return len(list.Args) + len(list.Items) }

func describeItem(base *expr.Node, values []int) string {
	if len(values) == 0 {
		return fmt.Sprintf("%.40s", base)
	}
	return fmt.Sprintf("%.40s[%s]", base, memberKey(values))
}

// logic does not look past an operand that decides && or || from indices and parameters.
func (u *unfolder) logic(n *expr.Node) *expr.Node {
	deciding, decided := n.Ops[0] == "||", false
	flat := u.rebuild(n, func(arg *expr.Node) *expr.Node {
		if decided {
			return arg
		}
		if arg = u.tree(arg); arg != nil && u.isConstant(arg) {
			x, ok := u.evaluate(arg, "a condition")
			if decided = (x != 0) == deciding; !ok {
				return nil
			}
		}
		return arg
	})
	switch {
	case flat == nil || !decided:
		return flat
	case deciding:
		return number(1)
	}
	return number(0)
}

// joiners has the operator that joins the terms of each function over "for", if it is not a call.
var joiners = map[string]string{"sum": "+", "all": "&&", "any": "||", "min": "", "max": ""}

func (u *unfolder) call(n *expr.Node) *expr.Node {
	_, joins := joiners[n.Text]
	switch f := measureFunctions[n.Text]; {
	case n.Text == "if":
		return u.choose(n)
	case n.Text == "len":
		return u.len(n)
	case joins && len(n.Args) == 1:
		return u.total(n)
	case n.Text == "discrete" || n.Text == "sequence" || n.Text == "item":
		return u.rebuild(n, u.listArithmetic)
	case f != nil && len(n.Args) == len(f.args) && f.args[len(f.args)-1] == anExit:
		return u.rebuild(n, func(arg *expr.Node) *expr.Node {
			if arg.Kind == expr.Name && arg == n.Args[len(n.Args)-1] { // it may be a whole family
				return arg
			}
			return u.tree(arg)
		})
	}
	return u.rebuild(n, u.tree)
}

func (u *unfolder) listArithmetic(n *expr.Node) *expr.Node {
	if n.Kind == expr.Chain {
		return u.rebuild(n, u.listArithmetic)
	}
	flat := u.listOrTree(n)
	if flat != nil && flat.Kind == expr.List && !u.spend(len(flat.Args)) {
		return nil
	}
	return flat
}

// choose does not look at the branch that indices and parameters leave out.
func (u *unfolder) choose(n *expr.Node) *expr.Node {
	condition := u.tree(n.Args[0])
	if condition == nil {
		return nil
	} else if !u.isConstant(condition) {
		return u.rebuild(n, func(arg *expr.Node) *expr.Node {
			if arg == n.Args[0] {
				return condition
			}
			return u.tree(arg)
		})
	}
	switch x, ok := u.evaluate(condition, "a condition"); {
	case !ok:
		return nil
	case x != 0:
		return u.listOrTree(n.Args[1])
	}
	return u.listOrTree(n.Args[2])
}

func (u *unfolder) len(n *expr.Node) *expr.Node {
	if len(n.Args) == 1 {
		if e := u.named(n.Args[0].Text); n.Args[0].Kind == expr.Name && e != nil && e.index != nil {
			x := u.span(e.index)
			return number(x.high - x.low + 1)
		}
		if list := u.listOrTree(n.Args[0]); list == nil {
			return nil
		} else if list.Kind == expr.List {
			return number(length(list))
		}
	}
	return u.complain("in %.60s, len takes one list, family or index", n)
}

// total unfolds sum and the like, over "for" or over a list.
func (u *unfolder) total(n *expr.Node) *expr.Node {
	if folded := u.totals[n]; folded != nil {
		return folded
	}
	outermost := u.outermost
	u.outermost = len(u.bound)
	terms, ok := u.terms(n.Args[0])
	sameForAll := u.outermost == len(u.bound)
	if u.outermost = min(u.outermost, outermost); !ok {
		return nil
	}
	flat, op := &expr.Node{Kind: expr.Call, Text: n.Text, Args: terms}, joiners[n.Text]
	switch {
	case len(terms) == 0 && op == "":
		return u.complain("%.80s has nothing to choose from; widen its range, or put it inside if(…)", n)
	case len(terms) == 0 && op == "&&":
		return number(1)
	case len(terms) == 0:
		return number(0)
	case len(terms) == 1 && (op == "+" || op == "" || terms[0].IsTest()):
		return terms[0]
	case len(terms) == 1:
		return &expr.Node{Kind: expr.Chain, Ops: []string{"!="}, Args: []*expr.Node{terms[0], number(0)}}
	case op != "":
		flat = &expr.Node{Kind: expr.Chain, Ops: slices.Repeat([]string{op}, len(terms)-1), Args: terms}
	}
	if !u.folds || !u.isConstant(flat) {
		return flat
	}
	x, ok := u.evaluate(flat, "a sum")
	if flat = (&expr.Node{Kind: expr.Number, Value: x}); !ok {
		return nil
	} else if sameForAll {
		u.totals[n] = flat
	}
	return flat
}

// terms unfolds an Each, or gives the items of a list.
func (u *unfolder) terms(n *expr.Node) (terms []*expr.Node, ok bool) {
	if n.Kind == expr.Each {
		ok = u.each(n, func() bool {
			terms = append(terms, u.tree(n.Args[0]))
			return terms[len(terms)-1] != nil
		})
		return terms, ok
	}
	flat := u.listOrTree(n)
	if flat != nil && flat.Kind != expr.List {
		flat = u.complain("%.60s is one value; write \"for\" after it, as in sum(queue[i] for i)", n)
	}
	if flat == nil || !u.spend(length(flat)) {
		return nil, false
	}
	return list{flat.Items, flat.Args}.nodes(), true
}

// spend counts work, and reports whether it is within the limit.
func (u *unfolder) spend(work int) bool {
	before := u.work
	if u.work += min(work, maxWork+1); before <= maxWork && u.work > maxWork {
		u.complain("unfolding passes the limit of %d values of indices, or %d terms and arcs; narrow a range", maxWork, maxWork/(1+termWork))
	}
	return u.work <= maxWork
}

// each calls visit with the indices of an Each bound to every value for which its condition holds.
// It reports whether it came to the end, with no fault and no false from visit.
func (u *unfolder) each(n *expr.Node, visit func() bool) bool {
	var run func(clauses []*expr.Node) bool
	run = func(clauses []*expr.Node) bool {
		if len(clauses) == 0 {
			return u.spend(termWork) && visit()
		} else if clauses[0].Kind != expr.For {
			x, ok := u.constant(clauses[0], "a condition on members")
			return ok && (x == 0 || run(nil))
		}
		x := u.rangeOf(clauses[0])
		if x == nil || !u.spend(x.high-x.low+1) {
			return false
		}
		at := len(u.bound)
		u.bound = append(u.bound, binding{name: clauses[0].Text, names: x.names})
		defer func() { u.bound = u.bound[:at] }()
		for value := x.low; value <= x.high; value++ {
			if u.bound[at].value = value; !run(clauses[1:]) {
				return false
			}
		}
		return true
	}
	return run(n.Args[1:])
}

func (u *unfolder) rangeOf(clause *expr.Node) *index {
	if clause.Args != nil {
		if low, high, ok := u.ends(clause.Args[0], clause.Args[1]); ok {
			return &index{low: low, high: high}
		}
	} else if e := u.named(clause.Text); e != nil && e.index != nil {
		return u.span(e.index)
	} else {
		u.complain("no index named %q%s, or write \"for %s in 1..N\"", clause.Text, u.hint(clause.Text, sortIndex), expr.Quote(clause.Text))
	}
	return nil
}
