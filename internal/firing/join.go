package firing

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/tpn/tpn/petri/expr"
)

// Joint gathers the measures of programs that differ in nothing else, so that one run of an engine
// answers them all. Terms that mean the same are kept once. The zero value is ready for use.
type Joint struct {
	first  *Program
	terms  []Term
	byText map[string][]int // terms that are likely to be equal
}

// Add gives the measures of a program as they read the joint terms.
func (j *Joint) Add(p *Program) []Measure {
	if j.first == nil {
		j.first, j.byText = p, map[string][]int{}
	}
	measures := slices.Clone(p.Measures)
	for i := range measures {
		// A bound tree has no name left, so binding it again cannot fail.
		measures[i].Node, _ = expr.Bind(measures[i].Node, func(slot *expr.Node) *expr.Node {
			return &expr.Node{Kind: expr.Slot, Index: j.indexOf(p.Terms[slot.Index])}
		})
	}
	return measures
}

func (j *Joint) indexOf(t Term) int {
	key := fmt.Sprint(t.Kind, t.Arg, t.Transition, t.X.Const, t.X.Node, t.Sum, t.Offset, t.Exit)
	for _, i := range j.byText[key] {
		if reflect.DeepEqual(j.terms[i].X.Node, t.X.Node) {
			return i
		}
	}
	j.byText[key], j.terms = append(j.byText[key], len(j.terms)), append(j.terms, t)
	return len(j.terms) - 1
}

// Fill makes a new(petri.Program) the first program with some of the measures that Add gave.
func (j *Joint) Fill(h interface{ set(*Program) }, measures []Measure) {
	p := *j.first
	p.Terms = j.terms
	h.set(p.WithMeasures(measures))
}
