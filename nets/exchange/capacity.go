package exchange

import (
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// capacities gives the capacity of each place that has one. The marking must have been read.
func (g *graph) capacities() map[string]float64 {
	capacities := map[string]float64{}
	for i, n := range g.places {
		text := n.label("capacity")
		if text == "" {
			continue
		}
		capacity := g.wholeNumber(n.element, n.String()+": capacity", text)
		if capacity == 0 {
			continue
		}
		if tokens := tree(g.net.Places[i].Tokens, 0); tokens.Value > capacity {
			g.fault(n.element, "%v starts with %v tokens, above its capacity of %v; change one of them", n, tokens, capacity)
		}
		capacities[n.name] = capacity
	}
	return capacities
}

// keepCapacities disables a transition wherever its firing would leave a place over its capacity.
// What counts is the net gain, so a self-loop on a full place may fire. An inhibitor or a guard
// does this without bounding the enabling degree, as a complementary place would and PIPE does not.
func (d *draft) keepCapacities(t *petri.Transition, capacities map[string]float64) {
	if len(capacities) == 0 {
		return
	}
	taken := map[string]petri.Arc{}
	for _, arc := range d.totals(t, input) {
		taken[arc.Place] = arc
	}
	var conditions []*expr.Node
	for _, arc := range d.totals(t, output) {
		capacity, bounded := capacities[arc.Place]
		if !bounded {
			continue
		}
		gain := tree(arc.Count, 1)
		if in, loops := taken[arc.Place]; loops {
			gain = join("-", gain, tree(in.Count, 1))
		}
		if gain = folded(gain); gain.Kind != expr.Number || gain.Value > 0 && d.domain(arc.Place) != nil {
			conditions = append(conditions, join("<=", join("+", d.held(arc.Place), gain), number(capacity)))
		} else if gain.Value > 0 {
			t.Inhibit = append(t.Inhibit, petri.Arc{Place: arc.Place, Count: unless(1, number(max(capacity-gain.Value+1, 0)))})
		}
	}
	require(t, conditions)
}

// require adds conditions to a transition's guard.
func require(t *petri.Transition, conditions []*expr.Node) {
	if len(conditions) == 0 {
		return
	}
	if t.Guard != "" {
		conditions = append([]*expr.Node{tree(t.Guard, 1)}, conditions...)
	}
	t.Guard = textOf(join("&&", conditions...))
}
