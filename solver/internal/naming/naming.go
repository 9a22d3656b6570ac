// Package naming names the measures that a net gets when it has none of its own.
package naming

import (
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// Call gives a function of a place or a transition of the unfolded net, as a modeller would write it
// in the net, which may be nil: mean(queue[2]) for a member, and with backticks for any other odd name.
func Call(function, node string, net *petri.Net) string {
	if family, indices := petri.SplitMember(node); indices != nil && net != nil && len(net.Indices) > 0 {
		return function + "(" + expr.Quote(family) + node[len(family):] + ")"
	}
	return function + "(" + expr.Quote(node) + ")"
}
