package colour

import (
	"slices"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

const (
	// maxMarkingTerms bounds a marking that a family says with one expression, which every member
	// evaluates. Nobody would edit a longer one.
	maxMarkingTerms = 50
	// maxCandidates bounds the combinations of indices, all of which a family tries each time that
	// it is unfolded, to about a second.
	maxCandidates = 2_000_000
)

// Lower gives the net as families where they suit it, judged by these values of its parameters.
// Otherwise it gives the flat net, with the parameters that shape it worked in and named in fixed.
// The error is a [petri.Faults].
func (n *Net) Lower(params map[string]float64) (net *petri.Net, fixed []string, err error) {
	short := true
	for _, p := range n.Places {
		short = short && len(p.Marking.condensed(p.Domain)) <= maxMarkingTerms
	}
	if candidates := n.candidates(params); short && candidates <= maxCandidates {
		if net = n.families(); candidates <= petri.MaxNodes {
			return net, nil, nil
		} else if _, err := petri.Unfold(net, nil); err == nil {
			return net, nil, nil
		}
	}
	net, fixed, err = n.flat(params)
	if err != nil && slices.ContainsFunc(n.Classes, func(c *Class) bool { return c.size().Kind != expr.Number }) {
		return n.families(), nil, nil // an override may yet make it fit
	}
	return net, fixed, err
}

// candidates counts the nodes that the net would have with no guards.
func (n *Net) candidates(params map[string]float64) float64 {
	values := map[string]*expr.Node{}
	for name, value := range params {
		values[name] = build.Number(value)
	}
	size := func(c *Class) float64 { return max(putting(values)(c.size()).Value, 1) } // 1 while it has no value
	nodes := float64(len(n.Plain.Places) - len(n.Places))
	for _, p := range n.Places {
		members := 1.0
		for _, class := range p.Domain {
			members *= size(class)
		}
		nodes += members
	}
	for _, s := range n.schemas() {
		bindings := 1.0
		for _, v := range s.variables {
			bindings *= size(v.Class)
		}
		nodes += bindings
	}
	return nodes
}
