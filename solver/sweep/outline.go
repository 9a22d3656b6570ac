package sweep

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// outlineOf gives a net that unfolds to the parameters of a model and the names of its measures,
// for far less than the model itself. It has the names of the nodes only where they are the measures.
func outlineOf(model *nets.Model) *petri.Net {
	var o petri.Net
	if q := model.Queue; q != nil {
		o = petri.Net{File: q.File, Params: q.Params, Indices: q.Indices, Measures: q.Measures}
	} else {
		n := model.Net
		o = petri.Net{File: n.File, Params: n.Params, Indices: n.Indices, Measures: n.Measures, References: n.References}
		if len(n.Measures) == 0 {
			for _, p := range n.Places {
				o.Places = append(o.Places, petri.Place{Name: p.Name, When: p.When})
			}
			for _, t := range n.Transitions {
				o.Transitions = append(o.Transitions, petri.Transition{Name: t.Name, When: t.When})
			}
		}
	}
	o.Measures = slices.Clone(o.Measures)
	for i := range o.Measures {
		o.Measures[i].Value = "0"
	}
	return &o
}

// parameters gives their values at a setting.
func (m *model) parameters(overrides petri.Overrides) ([]petri.Param, error) {
	program, err := petri.Compile(&petri.Net{File: m.outline.File, Params: m.outline.Params, Indices: m.outline.Indices}, overrides)
	if err != nil {
		return nil, err
	}
	return program.Params(), nil
}

// goalName is that of the measure as which an expression is unfolded.
const goalName = "the goal"

// unfold writes an expression in measures and parameters without subscripts or sums.
func (m *model) unfold(text string, overrides petri.Overrides) (string, error) {
	net := *m.outline
	net.File, net.References = "", nil
	net.Measures = append(slices.Clip(net.Measures), petri.Definition{Name: goalName, Value: petri.Expr(text)})
	flat, err := petri.Unfold(&net, overrides)
	if err != nil {
		return "", err
	}
	return string(flat.Measures[len(flat.Measures)-1].Value), nil
}

// needsUnfolding reports whether a tree has what only a model can give a meaning to.
func (m *model) needsUnfolding(n *expr.Node) (needs bool) {
	n.Walk(func(n *expr.Node) {
		switch n.Kind {
		case expr.List, expr.Subscript, expr.Each:
			needs = true
		case expr.Call:
			needs = needs || len(m.outline.Indices) > 0 || n.Text == "len" || n.Text == "sum"
		case expr.Name:
			needs = needs || slices.ContainsFunc(m.outline.Indices, func(x petri.Index) bool { return slices.Contains(x.Names, n.Text) })
		}
	})
	return needs
}

// sizes gives a point for each combination of the axes that decide which members there are, or
// only a few where those are many.
func (s *Sweep) sizes(m *model) []int {
	const most = 256
	indices, stride := []int{0}, 1
	for _, axis := range slices.Backward(s.plan.Axes) {
		if m.sizing.has(familyOf(axis.Name)) {
			if len(indices)*len(axis.Values) > most {
				return s.probes()
			}
			others := indices
			for i := 1; i < len(axis.Values); i++ {
				for _, index := range others {
					indices = append(indices, index+i*stride)
				}
			}
		}
		stride *= len(axis.Values)
	}
	return indices
}

// probes are the points at which a plan is tried before any work.
func (s *Sweep) probes() []int { return []int{0, s.cells / 2, s.cells - 1} }

// listMeasures finds the measures that the points of a model have between them.
func (s *Sweep) listMeasures(m *model) {
	add := func(program *petri.Program) {
		m.measures = merge(m.measures, program.Measures())
		for _, measure := range firing.Of(program).Measures {
			if measure.Reference != nil {
				m.referenced = append(m.referenced, measure.Name)
			}
		}
	}
	if slices.ContainsFunc(s.plan.Axes, func(a Axis) bool { return m.sizing.has(familyOf(a.Name)) }) {
		for _, index := range s.sizes(m) {
			overrides := m.overrides(s.plan.Axes, index)
			program, err := petri.Compile(m.outline, overrides)
			if m.Parsed.Queue != nil || len(m.outline.Measures) == 0 {
				program, err = m.compile(overrides)
			}
			if err == nil {
				add(program)
			}
		}
	}
	if m.measures == nil {
		add(m.program)
	}
	m.referenced = union(nil, m.referenced)
}

// merge puts each name that a list lacks after the one that it follows in names, so that the members
// of a family stay together.
func merge(list, names []string) []string {
	have, after := map[string]bool{}, map[string][]string{}
	for _, name := range list {
		have[name] = true
	}
	last := ""
	for _, name := range names {
		if have[name] {
			last = name
		} else {
			after[last] = append(after[last], name)
		}
	}
	merged := after[""]
	for _, name := range list {
		merged = append(append(merged, name), after[name]...)
	}
	return merged
}
