package sweep

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
)

// A curve is the points of a series that differ only in parameters which nothing but measures read.
// They have one net, so one run of an engine serves them all. The units of work are the curves, and
// where there are none, the points.

// longestRun is the most points of a curve that share a run, which keeps totals for each of them.
const longestRun = 2048

// layOut finds the curves of each series, and numbers the units.
func (s *Sweep) layOut() {
	next := 0
	for i := range s.series {
		series, units := &s.series[i], 1
		series.firstUnit, series.along = next, make([]bool, len(s.plan.Axes))
		for a, axis := range s.plan.Axes {
			if series.along[a] = series.Method != solver.Formula && !series.model.shapes(axis.Name); !series.along[a] {
				units *= len(axis.Values)
			}
		}
		next += units
	}
}

// unitOf gives the number of the unit that a point belongs to.
func (s *Sweep) unitOf(index int) int {
	series := s.seriesOf(index)
	unit, stride := series.firstUnit, 1
	for a, axis := range slices.Backward(s.plan.Axes) {
		n := len(axis.Values)
		if !series.along[a] {
			unit, stride = unit+index%n*stride, stride*n
		}
		index /= n
	}
	return unit
}

// units groups points by their unit.
func (s *Sweep) units(indices []int) (units [][]int) {
	indices = slices.Clone(indices)
	slices.SortStableFunc(indices, func(a, b int) int { return s.unitOf(a) - s.unitOf(b) })
	for start, i := 0, 1; i <= len(indices); i++ {
		if i == len(indices) || s.unitOf(indices[i]) != s.unitOf(indices[start]) {
			units, start = append(units, indices[start:i]), i
		}
	}
	return units
}

// unit works out the points of one unit.
func (s *Sweep) unit(ctx context.Context, indices []int, threads int) (points []Point) {
	if len(indices) == 1 {
		return []Point{s.point(ctx, indices[0], s.engineOptions(indices[0], threads))}
	}
	for part := range slices.Chunk(indices, longestRun) {
		points = append(points, s.curve(ctx, part, threads)...)
	}
	return points
}

// curvePoint is a point of a curve, before the run.
type curvePoint struct {
	index    int
	params   []petri.Param
	measures []firing.Measure // the kept ones, over the terms of the whole curve
	label    string           // follows the names of its own measures in the run, as in "late (t = 5)"
}

// curve runs one program that has the measures of all the points.
func (s *Sweep) curve(ctx context.Context, indices []int, threads int) (points []Point) {
	m := s.seriesOf(indices[0]).model
	var joint firing.Joint
	var members []curvePoint
	for _, index := range indices {
		program, err := m.compile(m.overrides(s.plan.Axes, index))
		if err != nil {
			points = append(points, s.failure(index, err))
			continue
		}
		members = append(members, curvePoint{index, program.Params(), joint.Add(firing.Of(kept(program, m.selects))), s.labelOf(index)})
	}
	if len(members) == 0 {
		return points
	}

	// A measure that is the same at every point is there once, under its own name.
	varies := make([]bool, len(members[0].measures))
	for i, first := range members[0].measures {
		varies[i] = slices.ContainsFunc(members, func(p curvePoint) bool { return !reflect.DeepEqual(p.measures[i].Node, first.Node) })
	}
	var measures []firing.Measure
	at, selected := map[string]int{}, map[string]bool{}
	nameOf := func(p *curvePoint, i int) string {
		if varies[i] {
			return p.measures[i].Name + p.label
		}
		return p.measures[i].Name
	}
	for _, p := range members {
		for i, measure := range p.measures {
			name := nameOf(&p, i)
			if _, have := at[name]; !have {
				at[name], selected[name] = len(measures), m.selects(measure.Name)
				measure.Name = name
				measures = append(measures, measure)
			}
		}
	}
	opts := s.engineOptions(members[0].index, threads)
	opts.Program = new(petri.Program)
	joint.Fill(opts.Program, measures)
	whole, err := m.answer(ctx, opts, func(name string) bool { return selected[name] })

	warnings := byPoint(whole.Warnings, members)
	for n, p := range members {
		if err != nil {
			points = append(points, s.failure(p.index, err))
			continue
		}
		r := whole
		r.Params, r.Measures, r.Warnings = p.params, nil, warnings[n]
		for i, measure := range p.measures {
			r.Measures = append(r.Measures, solver.Measure{Name: measure.Name, Estimate: whole.Measures[at[nameOf(&p, i)]].Estimate, Reference: measure.Reference})
		}
		points = append(points, Point{Index: p.index, Result: r})
	}
	return points
}

func (s *Sweep) labelOf(index int) string {
	var parts []string
	for a, value := range settings(s.plan.Axes, index) {
		if s.seriesOf(index).along[a] {
			parts = append(parts, fmt.Sprintf("%s = %s", s.plan.Axes[a].Name, value))
		}
	}
	return " (" + strings.Join(parts, ", ") + ")"
}

// byPoint gives each point the warnings that name its measures, and those that name no point's.
func byPoint(warnings []string, members []curvePoint) [][]string {
	own := make([][]string, len(members))
	for _, warning := range union(nil, warnings) {
		general := !slices.ContainsFunc(members, func(p curvePoint) bool { return strings.Contains(warning, p.label) })
		for n, p := range members {
			if general || strings.Contains(warning, p.label) {
				own[n] = append(own[n], warning)
			}
		}
	}
	return own
}
