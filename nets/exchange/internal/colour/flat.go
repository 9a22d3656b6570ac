package colour

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

const (
	// maxWork bounds the operations evaluated in one unfolding, to about half a minute.
	maxWork = 200_000_000
	// maxArcs bounds the memory of a flat net.
	maxArcs = 5_000_000
)

// flattener keeps its first fault, after which every enumeration ends at once.
type flattener struct {
	*Net
	out     *petri.Net
	values  map[string]*expr.Node // of the parameters that were worked in, and of the variables now bound
	members map[string][]string   // of each transition
	work    int
	arcs    int
	subject string // the node in hand, and its line
	line    int
	fault   petri.Faults
}

// flat gives a place for each tuple and a transition for each binding, but for those that
// take from a place that never changes what it does not hold.
func (n *Net) flat(params map[string]float64) (net *petri.Net, fixed []string, err error) {
	out := *n.Plain
	out.Params, out.Places, out.Transitions = nil, nil, nil
	f := &flattener{Net: n, out: &out, values: map[string]*expr.Node{}, members: map[string][]string{}}
	schemas := n.schemas()
	shaping := n.shaping(schemas)
	for _, p := range n.Plain.Params {
		if value, known := params[p.Name]; !shaping[p.Name] {
			out.Params = append(out.Params, p)
		} else if f.subject, f.line = fmt.Sprintf("parameter %q", p.Name), p.Line; known {
			f.values[p.Name], fixed = build.Number(value), append(fixed, p.Name)
		} else {
			f.fail("the colours depend on it; give it a value in the file")
		}
	}
	out.Params = rewrittenAll(out.Params, f.evaluate)
	for _, p := range n.Plain.Places {
		f.place(p)
	}
	tables := n.tables(schemas)
	for _, s := range schemas {
		s.when = build.And(s.when, n.inTables(s, tables))
		f.transition(s)
	}
	out.Measures = rewrittenAll(out.Measures, f.evaluate)
	if f.fault != nil {
		return nil, nil, f.fault
	}
	return &out, fixed, nil
}

// shaping gives the names that classes, bindings and multisets read, and those that they read in turn.
func (n *Net) shaping(schemas []*schema) map[string]bool {
	definitions, names := map[string]petri.Expr{}, map[string]bool{}
	for _, p := range n.Plain.Params {
		definitions[p.Name] = p.Value
	}
	var note func(*expr.Node) *expr.Node
	note = func(e *expr.Node) *expr.Node {
		e.Walk(func(e *expr.Node) {
			if e.Kind == expr.Name && !names[e.Text] {
				names[e.Text] = true
				note(build.Parse(definitions[e.Text], 0))
			}
		})
		return e
	}
	for _, class := range n.Classes {
		note(class.size())
	}
	for _, p := range n.Places {
		p.Marking.rewritten(note)
	}
	for _, s := range schemas {
		note(s.when)
		for _, arc := range slices.Concat(s.arcs[:]...) {
			arc.Tokens.rewritten(note)
		}
	}
	return names
}

func (f *flattener) fail(format string, args ...any) {
	if f.fault == nil {
		f.fault = petri.Faults{{File: f.Plain.File, Line: f.line, Message: f.subject + ": " + fmt.Sprintf(format, args...)}}
	}
}

// going reports whether the unfolding is still within its limits, with so many more nodes.
func (f *flattener) going(nodes int) bool {
	const remedy = "; make the colour classes smaller"
	switch f.work++; {
	case len(f.out.Places)+len(f.out.Transitions)+nodes > petri.MaxNodes:
		f.fail("the unfolded net passes the limit of %d places and transitions"+remedy, petri.MaxNodes)
	case f.arcs > maxArcs:
		f.fail("the unfolded net passes the limit of %d arcs"+remedy, maxArcs)
	case f.work > maxWork:
		f.fail("unfolding passes the limit of %d operations"+remedy, maxWork)
	}
	return f.fault == nil
}

// evaluate works out all that the values decide, and names members for the tokens that are read.
func (f *flattener) evaluate(n *expr.Node) *expr.Node {
	return build.Replace(n, func(n *expr.Node) *expr.Node {
		switch f.work++; {
		case n.Kind == expr.Name:
			return f.values[n.Text]
		case isCall(n, tokensCall):
			return build.Name(f.placeName(n.Args[0].Text, n.Args[1:]))
		case isCall(n, sumCall):
			var terms []*expr.Node
			f.bind(n.Args[0].Text, n.Args[1], n.Args[2], func() { terms = append(terms, f.evaluate(n.Args[3])) })
			return build.Sum(terms...)
		case isCall(n, "throughput"):
			var terms []*expr.Node
			for _, name := range f.members[n.Args[0].Text] {
				terms = append(terms, build.Call(n.Text, build.Name(name)))
			}
			return build.Sum(terms...)
		}
		return nil
	})
}

// span yields the whole numbers between two bounds.
func (f *flattener) span(first, last *expr.Node, visit func(*expr.Node)) {
	for x, end := f.evaluate(first).Value, f.evaluate(last).Value; x <= end && f.going(0); x++ {
		visit(build.Number(x))
	}
}

// bind gives a variable each value between two bounds.
func (f *flattener) bind(variable string, first, last *expr.Node, visit func()) {
	outer := f.values[variable]
	f.span(first, last, func(x *expr.Node) {
		f.values[variable] = x
		visit()
	})
	f.values[variable] = outer
}

// tuples visits each tuple that matches the colours.
func (f *flattener) tuples(domain Domain, colours []*expr.Node, visit func([]*expr.Node)) {
	open := slices.Index(colours, nil)
	if open < 0 {
		visit(colours)
		return
	}
	colours = slices.Clone(colours)
	f.span(domain[open].First, domain[open].Last, func(x *expr.Node) {
		colours[open] = x
		f.tuples(domain, colours, visit)
	})
}

func (f *flattener) placeName(place string, tuple []*expr.Node) string {
	shown := make([]string, len(tuple))
	for i, class := range f.Places[place].Domain {
		colour := f.evaluate(tuple[i])
		if !build.Is(f.evaluate(class.Has(colour)), 1) {
			f.fail("the class %q has no colour %v", class.Name, colour)
		}
		shown[i] = class.shown(colour.Value)
	}
	return member(place, shown)
}

// spread gives the count of each member of a place that a multiset has tokens of.
func (f *flattener) spread(place string, m Multiset) []petri.Arc {
	var arcs []petri.Arc
	counts := map[string][]*expr.Node{}
	for _, t := range m {
		f.tuples(f.Places[place].Domain, t.Colours, func(tuple []*expr.Node) {
			condition := f.evaluate(at(t.If, tuple))
			if build.Is(condition, 0) {
				return
			}
			if count := build.Op("*", f.evaluate(at(t.Count, tuple)), condition); !build.Is(count, 0) {
				name := f.placeName(place, tuple)
				if counts[name] == nil {
					arcs = append(arcs, petri.Arc{Place: name})
				}
				counts[name] = append(counts[name], count)
				f.arcs++
			}
		})
	}
	for i, arc := range arcs {
		arcs[i].Count = build.Unless(1, build.Sum(counts[arc.Place]...))
	}
	return arcs
}

func (f *flattener) place(p petri.Place) {
	f.subject, f.line = fmt.Sprintf("place %q", p.Name), p.Line
	coloured := f.Places[p.Name]
	if rewrite(&p.Tokens, f.evaluate); coloured == nil {
		f.out.Places = append(f.out.Places, p)
		return
	}
	tokens := map[string]petri.Expr{}
	for _, arc := range f.spread(p.Name, coloured.Marking) {
		tokens[arc.Place] = cmp.Or(arc.Count, "1")
	}
	f.tuples(coloured.Domain, All(coloured.Domain)[0].Colours, func(tuple []*expr.Node) {
		one := p
		one.Name = f.placeName(p.Name, tuple)
		one.Tokens = tokens[one.Name]
		f.out.Places = append(f.out.Places, one)
	})
}

func (f *flattener) transition(s *schema) {
	f.subject, f.line = fmt.Sprintf("transition %q", s.Name), s.Line
	var bindings [][]float64
	f.search(s, f.evaluate(s.when), &bindings)
	slices.SortFunc(bindings, slices.Compare)
	for _, binding := range bindings {
		if !f.going(0) {
			break
		}
		shown := make([]string, len(binding))
		for i, v := range s.variables {
			f.values[v.Name], shown[i] = build.Number(binding[i]), v.Class.shown(binding[i])
		}
		t := rewritten(s.Transition, f.evaluate)
		t.Name = member(s.Name, shown)
		for sort, list := range arcLists(&t) {
			for _, arc := range s.arcs[sort] {
				*list = append(*list, f.spread(arc.Place, arc.Tokens)...)
			}
		}
		if t.Servers == "inf" && len(t.In) == 0 { // as for any source
			t.Servers = ""
		}
		f.out.Transitions, f.members[s.Name] = append(f.out.Transitions, t), append(f.members[s.Name], t.Name)
	}
	for _, v := range s.variables {
		delete(f.values, v.Name)
	}
}

// search binds one variable at a time, and turns back as soon as what is left of the guard is
// false. So it never lists the bindings that a guard rules out early.
func (f *flattener) search(s *schema, guard *expr.Node, found *[][]float64) {
	if build.Is(guard, 0) || !f.going(len(*found)) {
		return
	}
	if v := f.next(s, guard); v != nil {
		f.bind(v.Name, v.Class.First, v.Class.Last, func() { f.search(s, f.evaluate(guard), found) })
		return
	}
	binding := make([]float64, len(s.variables))
	for i, v := range s.variables {
		binding[i] = f.values[v.Name].Value
	}
	*found = append(*found, binding)
}

// next picks a variable that is not bound yet: the first that the guard reads, if it reads any.
func (f *flattener) next(s *schema, guard *expr.Node) *Variable {
	at := -1
	build.Any(guard, func(n *expr.Node) bool {
		at = slices.IndexFunc(s.variables, func(v *Variable) bool { return n.Kind == expr.Name && n.Text == v.Name })
		return at >= 0
	})
	if at < 0 {
		at = slices.IndexFunc(s.variables, func(v *Variable) bool { return f.values[v.Name] == nil })
	}
	if at < 0 {
		return nil
	}
	return s.variables[at]
}
