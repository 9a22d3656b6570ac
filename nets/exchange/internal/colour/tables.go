package colour

import (
	"fmt"
	"slices"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/petri/expr"
)

// tables gives the places whose tokens every transition puts back as it took them. Modellers use
// such a place as a table of the tuples that go together.
func (n *Net) tables(schemas []*schema) map[string]bool {
	tables := map[string]bool{}
	for name := range n.Places {
		tables[name] = true
	}
	for _, s := range schemas {
		balance := map[[2]string]int{}
		for sort, sign := range []int{inputs: -1, outputs: 1} {
			for _, arc := range s.arcs[sort] {
				for _, t := range arc.Tokens {
					balance[[2]string{arc.Place, fmt.Sprint(t.tuple(), t.Count, t.If)}] += sign
				}
			}
		}
		for key, gain := range balance {
			if gain != 0 {
				delete(tables, key[0])
			}
		}
	}
	return tables
}

// inTables is the condition that the tables hold the tuples that a binding takes from them. Any
// other binding can never fire.
func (n *Net) inTables(s *schema, tables map[string]bool) *expr.Node {
	var conditions []*expr.Node
	for _, arc := range s.arcs[inputs] {
		for _, t := range arc.Tokens {
			if tables[arc.Place] && !slices.Contains(t.Colours, nil) && build.Is(t.If, 1) && t.Count.Kind == expr.Number {
				conditions = append(conditions, build.Op(">=", n.Places[arc.Place].Marking.Count(t.Colours), t.Count))
			}
		}
	}
	return build.And(conditions...)
}
