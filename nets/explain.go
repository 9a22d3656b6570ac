package nets

import (
	"fmt"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// explainWeights makes a weight that turns invalid during a run a fault of its class, where the net
// alone would blame an arc or a rate.
func (q *Queue) explainWeights(program *petri.Program) *petri.Program {
	code := firing.Of(program)
	c := &checker{queue: q}
	c.setParams(program.Params())
	slots := make([]int, len(q.Classes)) // of n1, n2, …
	for slot, place := range code.Places {
		if class, ok := q.counted(place.Name); ok {
			slots[class] = slot
		}
	}
	valid, remedy := q.weightRule()
	explain := func(class int, marking []int32) error {
		at := c.classKey(class, "weight", q.Classes[class].Weight)
		lengths := make([]int32, len(slots))
		for i, slot := range slots {
			lengths[i] = marking[slot]
		}
		bound := c.bind(at, c.parse(at)) // the queue has been checked, so this finds no fault
		weight := expr.Compile[int32](bound)(lengths)
		if lengths[class] == 0 || valid(weight) {
			return nil
		}
		var state []string
		for _, read := range firing.SlotsOf(bound) {
			state = append(state, fmt.Sprintf("%s = %d", counter(int(read)), lengths[read]))
		}
		return petri.Faults{{File: q.File, Line: at.line, Message: fmt.Sprintf("%s: weight: %.60q is %v when %.200s; %s, so bound it with max, ceil or if",
			at.owner, at.source, weight, strings.Join(state, " and "), remedy)}}
	}
	return firing.Explained(program, func(t *firing.Transition) func([]int32) error {
		// Under Weighted only begin reads a weight, and under Fair every service reads them all.
		if q.Discipline == Weighted && !strings.HasPrefix(t.Name, "begin") {
			return nil
		}
		return func(marking []int32) error {
			for class := range q.Classes {
				if q.Discipline == Weighted && strings.TrimRight(t.Name, "_") != strings.TrimRight(q.NameOf("begin", class), "_") {
					continue
				}
				if err := explain(class, marking); err != nil {
					return err
				}
			}
			return nil
		}
	})
}
