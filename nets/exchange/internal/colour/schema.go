package colour

import (
	"math"
	"slices"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// schema is a transition with the condition on its bindings apart from that on the marking.
type schema struct {
	petri.Transition
	variables []*Variable
	when      *expr.Node
	arcs      [3][]Arc
}

func (n *Net) schemas() []*schema {
	n.isPlace = map[string]bool{}
	for _, p := range n.Plain.Places {
		n.isPlace[p.Name] = true
	}
	order := map[*Variable]int{}
	for i, v := range n.Variables {
		order[v] = i
	}
	var schemas []*schema
	for _, t := range n.Plain.Transitions {
		coloured := n.Transition(t.Name)
		s := &schema{Transition: t, arcs: coloured.Arcs}
		for v := range coloured.Variables {
			s.variables = append(s.variables, v)
		}
		slices.SortFunc(s.variables, func(a, b *Variable) int { return order[a] - order[b] })
		s.splitGuard(n.readsMarking)
		for s.eliminate() {
		}
		schemas = append(schemas, s)
	}
	return schemas
}

func (n *Net) readsMarking(e *expr.Node) bool {
	return build.Any(e, func(e *expr.Node) bool { return e.Kind == expr.Name && n.isPlace[e.Text] })
}

func (s *schema) splitGuard(readsMarking func(*expr.Node) bool) {
	if s.when = build.Number(1); len(s.variables) == 0 {
		return
	}
	var when, guard []*expr.Node
	for _, part := range build.Conjuncts(build.Parse(s.Guard, 1)) {
		if readsMarking(part) {
			guard = append(guard, part)
		} else {
			when = append(when, part)
		}
	}
	s.when, s.Guard = build.And(when...), build.Unless(1, build.And(guard...))
}

// eliminate replaces one variable that an equation of the guard determines, and reports whether it
// found one. The bindings stay the same, one for one, and there are fewer candidates to try.
func (s *schema) eliminate() bool {
	parts := build.Conjuncts(s.when)
	for i, v := range slices.Backward(s.variables) {
		for j, part := range parts {
			value := solved(part, v.Name)
			if value == nil {
				continue
			}
			parts[j] = v.Class.Has(value)
			if slices.ContainsFunc(s.variables, func(other *Variable) bool { return other.Class == v.Class && other.Name == value.Text }) {
				parts[j] = build.Number(1)
			}
			s.when, s.variables = build.And(parts...), slices.Delete(s.variables, i, i+1)
			*s = s.rewritten(putting(map[string]*expr.Node{v.Name: value}))
			return true
		}
	}
	return false
}

// maxSolution bounds the operations that elimination copies to each use of a variable.
const maxSolution = 30

// solved gives the whole number that an equation makes of a variable, or nil.
func solved(equation *expr.Node, variable string) *expr.Node {
	if !slices.Equal(equation.Ops, []string{"=="}) {
		return nil
	}
	for i, side := range equation.Args {
		other, size := equation.Args[1-i], 0
		unfit := func(n *expr.Node) bool {
			size++
			return size > maxSolution || n.Kind == expr.Call || n.Value != math.Floor(n.Value) ||
				slices.Contains(n.Ops, "/") || slices.Contains(n.Ops, "^") || n.Kind == expr.Name && n.Text == variable
		}
		if side.Kind == expr.Name && side.Text == variable && !build.Any(other, unfit) {
			return other
		}
	}
	return nil
}

// putting gives the change that puts values for names.
func putting(values map[string]*expr.Node) func(*expr.Node) *expr.Node {
	return func(n *expr.Node) *expr.Node {
		return build.Replace(n, func(n *expr.Node) *expr.Node {
			if n.Kind == expr.Name {
				return values[n.Text]
			}
			return nil
		})
	}
}

// rewritten changes every expression of a schema.
func (s schema) rewritten(change func(*expr.Node) *expr.Node) schema {
	s.when, s.Transition = change(s.when), rewritten(s.Transition, change)
	for sort := range s.arcs {
		s.arcs[sort] = slices.Clone(s.arcs[sort])
		for i, arc := range s.arcs[sort] {
			s.arcs[sort][i].Tokens = arc.Tokens.rewritten(change)
		}
	}
	return s
}

func arcLists(t *petri.Transition) [3]*[]petri.Arc {
	return [...]*[]petri.Arc{&t.In, &t.Out, &t.Inhibit}
}

// rewritten changes every expression of a plain transition.
func rewritten(t petri.Transition, change func(*expr.Node) *expr.Node) petri.Transition {
	for _, e := range []*petri.Expr{&t.Guard, &t.Rate, &t.Delay, &t.Weight, &t.Priority, &t.Servers} {
		rewrite(e, change)
	}
	for _, arcs := range arcLists(&t) {
		*arcs = slices.Clone(*arcs)
		for i := range *arcs {
			rewrite(&(*arcs)[i].Count, change)
		}
	}
	if t.Guard == "1" {
		t.Guard = ""
	}
	if t.Delay == "0" { // a bare 0 would make the transition immediate
		t.Delay = "0 + 0"
	}
	return t
}

func rewrite(e *petri.Expr, change func(*expr.Node) *expr.Node) {
	if *e == "" {
		return
	}
	before := build.Parse(*e, 0)
	if after := change(before); after != before {
		*e = build.Text(after)
	}
}

// rewrittenAll changes the value of each definition.
func rewrittenAll(definitions []petri.Definition, change func(*expr.Node) *expr.Node) []petri.Definition {
	definitions = slices.Clone(definitions)
	for i := range definitions {
		rewrite(&definitions[i].Value, change)
	}
	return definitions
}
