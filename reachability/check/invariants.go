package check

import (
	"context"

	"github.com/tpn/tpn/internal/structure"
)

func (n *subject) placeInvariants() Invariants {
	result := Invariants{List: []Invariant{}, Complete: n.AllInvariants}
	for _, inv := range n.Invariants {
		result.List = append(result.List, Invariant{named(inv.Weights, func(slot int32) string { return n.names[slot] }), &inv.Total})
	}
	return result
}

func (n *subject) transitionInvariants(ctx context.Context) Invariants {
	name := func(t int32) string { return n.Transitions[t].Name }
	flows, leftOut, complete := structure.TransitionInvariants(ctx, n.Program)
	result := Invariants{List: []Invariant{}, Complete: complete}
	for _, flow := range flows {
		result.List = append(result.List, Invariant{Terms: named(flow, name)})
	}
	for _, t := range leftOut {
		result.LeftOut = append(result.LeftOut, name(t))
	}
	return result
}

func named(flow []structure.Weight, name func(int32) string) []Term {
	terms := make([]Term, len(flow))
	for i, w := range flow {
		terms[i] = Term{name(w.Index), w.Value}
	}
	return terms
}
