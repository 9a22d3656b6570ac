package sweep

import (
	"slices"
	"unique"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
)

// abridge drops from a point what no table, CSV or plot of a report shows, and no search reads.
// What is left is copied, so that the rest can be freed, and texts that points repeat are shared.
func (s *Sweep) abridge(p Point, search *Search) Point {
	r, m := &p.Result, s.seriesOf(p.Index).model
	g := search.at(p.Index)
	read := func(name string) bool { return slices.Contains(g.names, name) }
	r.Params = only(r.Params, func(param petri.Param) bool {
		return read(param.Name) || slices.ContainsFunc(s.plan.Axes, func(a Axis) bool { return a.Name == param.Name })
	})
	r.Measures = only(r.Measures, func(measure solver.Measure) bool { return m.selects(measure.Name) || read(measure.Name) })
	r.Places = only(r.Places, func(place solver.Place) bool { return place.Mean.Status == solver.Growing })
	r.Transitions = only(r.Transitions, func(t solver.Transition) bool { return t.Busy.Status == solver.Growing })
	r.Extras, r.Run.NeverFired, r.Warnings = solver.Extras{}, nil, slices.Clone(r.Warnings)
	texts := []*string{&r.Model, &r.Run.Method, &p.Error}
	for i := range r.Warnings {
		texts = append(texts, &r.Warnings[i])
	}
	for i := range r.Measures {
		texts = append(texts, &r.Measures[i].Name)
	}
	for _, text := range texts {
		*text = unique.Make(*text).Value()
	}
	return p
}

func only[T any](list []T, keep func(T) bool) (kept []T) {
	for _, item := range list {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return append([]T(nil), kept...)
}
