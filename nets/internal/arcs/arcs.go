// Package arcs serves the writers of formats that join a place and a transition only once.
package arcs

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/petri"
)

// Merge adds up the arcs to each place, in the order of their first mention.
func Merge(arcs []petri.Arc) []petri.Arc {
	if len(arcs) == 1 {
		return []petri.Arc{{Place: norm.NFC.String(arcs[0].Place), Count: arcs[0].Count}}
	}
	var merged []petri.Arc
	counts := map[string][]string{}
	for _, arc := range arcs {
		if arc.Place = norm.NFC.String(arc.Place); counts[arc.Place] == nil {
			merged = append(merged, arc)
		}
		counts[arc.Place] = append(counts[arc.Place], cmp.Or(string(arc.Count), "1"))
	}
	for i, arc := range merged {
		switch parts := counts[arc.Place]; {
		case len(parts) == 1:
		case slices.ContainsFunc(parts, func(count string) bool { return count != "1" }):
			merged[i].Count = petri.Expr("(" + strings.Join(parts, ") + (") + ")")
		default:
			merged[i].Count = petri.Expr(strconv.Itoa(len(parts)))
		}
	}
	return merged
}
