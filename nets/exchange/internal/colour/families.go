package colour

import (
	"slices"
	"strings"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// familyWriter gives a coloured net the syntax of families.
type familyWriter struct {
	*Net
	out     *petri.Net
	indices map[*Class][]string // those that have been declared
	classOf map[string]*Class   // of each index
	named   map[string]*schema
}

// families gives a net with an index for each variable, and a family for each coloured node.
func (n *Net) families() *petri.Net {
	out := *n.Plain
	out.Places, out.Transitions = nil, nil
	w := &familyWriter{Net: n, out: &out, indices: map[*Class][]string{}, classOf: map[string]*Class{}, named: map[string]*schema{}}
	schemas, used := n.schemas(), map[*Variable]bool{}
	for _, s := range schemas {
		for _, v := range s.variables {
			used[v] = true
		}
		w.named[s.Name] = s
	}
	for _, v := range n.Variables {
		if used[v] {
			w.declare(v.Name, v.Class)
		}
	}
	for _, p := range n.Plain.Places {
		w.place(p)
	}
	for _, s := range schemas {
		w.transition(s)
	}
	out.Measures = rewrittenAll(out.Measures, w.spelled)
	return &out
}

func (w *familyWriter) declare(name string, class *Class) {
	index := petri.Index{Name: name, Names: class.Names}
	if class.Names == nil {
		index.Range = build.Text(class.First) + ".." + build.Text(class.Last)
	} else if others := w.indices[class]; others != nil {
		index.Range, index.Names = petri.Expr(others[0]), nil
	}
	w.out.Indices, w.indices[class], w.classOf[name] = append(w.out.Indices, index), append(w.indices[class], name), class
}

// index gives an index over a class that is none of those taken, and declares one if it must.
func (w *familyWriter) index(class *Class, taken func(name string) bool) *expr.Node {
	at := slices.IndexFunc(w.indices[class], func(name string) bool { return !taken(name) })
	if at < 0 {
		at = len(w.indices[class])
		w.declare(w.Fresh("i"), class)
	}
	return build.Name(w.indices[class][at])
}

// completed puts an index of its own at each position that the colours leave open, and gives those too.
func (w *familyWriter) completed(domain Domain, colours []*expr.Node, taken []string) (tuple []*expr.Node, added []string) {
	tuple = slices.Clone(colours)
	for i, class := range domain {
		if tuple[i] == nil {
			tuple[i] = w.index(class, func(name string) bool { return slices.Contains(taken, name) || slices.Contains(added, name) })
			added = append(added, tuple[i].Text)
		}
	}
	return tuple, added
}

func (w *familyWriter) place(p petri.Place) {
	if rewrite(&p.Tokens, w.spelled); w.Places[p.Name] != nil {
		domain, marking := w.Places[p.Name].Domain, w.Places[p.Name].Marking
		tuple, indices := w.completed(domain, make([]*expr.Node, len(domain)), nil)
		p.Name, p.Tokens = member(p.Name, indices), build.Unless(0, w.spelled(marking.condensed(domain).Count(tuple)))
	}
	w.out.Places = append(w.out.Places, p)
}

func (s *schema) indices() []string {
	var names []string
	for _, v := range s.variables {
		names = append(names, v.Name)
	}
	return names
}

func (w *familyWriter) transition(s *schema) {
	t := rewritten(s.Transition, w.spelled)
	t.Name, t.When = member(s.Name, s.indices()), build.Unless(1, w.spelled(s.when))
	hasInput := []*expr.Node{build.Number(float64(len(t.In)))}
	for sort, list := range arcLists(&t) {
		for _, arc := range s.arcs[sort] {
			domain := w.Places[arc.Place].Domain
			for _, term := range arc.Tokens.condensed(domain) {
				if sort == inhibitors { // which would always block at a count of 0
					term.If = build.And(term.If, build.Op(">", term.Count, build.Number(0)))
				}
				term = w.decided(term)
				if *list = append(*list, w.arc(s, arc.Place, term)); sort == inputs {
					hasInput = append(hasInput, w.Size(Multiset{{term.Colours, build.Number(1), term.If}}, domain))
				}
			}
		}
	}
	if t.Servers == "inf" { // a member with no input has one server, as any source does
		if always := slices.ContainsFunc(s.arcs[inputs], alwaysThere); !always && !build.Is(build.Or(hasInput...), 1) {
			t.Servers = build.Text(w.spelled(build.Call("if", build.Or(hasInput...), build.Name("inf"), build.Number(1))))
		}
	}
	w.out.Transitions = append(w.out.Transitions, t)
}

// alwaysThere reports whether an arc stands for at least one in every binding.
func alwaysThere(arc Arc) bool {
	return slices.ContainsFunc(arc.Tokens, func(t Term) bool { return build.Is(t.If, 1) })
}

// decided moves the conditions that read the marking into the count, since the indices alone
// decide which arcs there are.
func (w *familyWriter) decided(t Term) Term {
	var conditions []*expr.Node
	for _, part := range build.Conjuncts(t.If) {
		if w.readsMarking(part) {
			t.Count = build.Op("*", t.Count, part)
		} else {
			conditions = append(conditions, part)
		}
	}
	t.If = build.And(conditions...)
	return t
}

func (w *familyWriter) arc(s *schema, place string, t Term) petri.Arc {
	tuple, added := w.completed(w.Places[place].Domain, t.Colours, s.indices())
	ends := each(w.spelled(Tokens(place, tuple...)), added, w.spelled(at(t.If, tuple)))
	return petri.Arc{Place: ends.String(), Count: build.Unless(1, w.spelled(at(t.Count, tuple)))}
}

// each is "body for i for j if condition", less the parts that say nothing.
func each(body *expr.Node, indices []string, condition *expr.Node) *expr.Node {
	n := &expr.Node{Kind: expr.Each, Args: []*expr.Node{body}}
	for _, index := range indices {
		n.Args = append(n.Args, &expr.Node{Kind: expr.For, Text: index})
	}
	if !build.Is(condition, 1) {
		n.Args = append(n.Args, condition)
	}
	if len(n.Args) == 1 {
		return body
	}
	return n
}

func subscripted(family string, subscripts []*expr.Node) *expr.Node {
	if len(subscripts) == 0 {
		return build.Name(family)
	}
	return &expr.Node{Kind: expr.Subscript, Args: append([]*expr.Node{build.Name(family)}, subscripts...)}
}

// spelled puts an expression in the syntax of families, with colours by their names where it can tell them.
func (w *familyWriter) spelled(n *expr.Node) *expr.Node {
	switch {
	case len(n.Args) == 0:
		return n
	case isCall(n, tokensCall):
		var subscripts []*expr.Node
		for i, class := range w.Places[n.Args[0].Text].Domain {
			subscripts = append(subscripts, w.colour(n.Args[i+1], class))
		}
		return subscripted(n.Args[0].Text, subscripts)
	case isCall(n, sumCall):
		over := &expr.Node{Kind: expr.For, Text: n.Args[0].Text, Args: n.Args[1:3]}
		return build.Call("sum", &expr.Node{Kind: expr.Each, Args: []*expr.Node{w.spelled(n.Args[3]), over}})
	case isCall(n, "throughput"):
		s := w.named[n.Args[0].Text]
		var subscripts []*expr.Node
		for _, index := range s.indices() {
			subscripts = append(subscripts, build.Name(index))
		}
		if subscripts != nil {
			return build.Call("sum", each(build.Call(n.Text, subscripted(s.Name, subscripts)), s.indices(), w.spelled(s.when)))
		} else if !build.Is(s.when, 1) {
			return build.Call("if", w.spelled(s.when), n, build.Number(0))
		}
		return n
	case n.IsTest() && len(n.Args) == 2 && !strings.ContainsAny(n.Ops[0], "&|") && n.Args[0].Kind == expr.Name:
		return build.Join(n.Ops[0], n.Args[0], w.colour(n.Args[1], w.classOf[n.Args[0].Text]))
	}
	return build.WithArgs(n, w.spelled)
}

// colour spells an expression that stands for a colour of a class, if that is known.
func (w *familyWriter) colour(n *expr.Node, class *Class) *expr.Node {
	if class != nil && n.Kind == expr.Number && class.shown(n.Value) != expr.Format(n.Value) {
		return build.Name(class.shown(n.Value))
	}
	return w.spelled(n)
}
