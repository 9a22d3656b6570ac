package nets

import (
	"fmt"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
)

// suspect is a key that reads the lengths of the queues, and may turn invalid during a run.
type suspect struct {
	class int
	key   string
}

// mayExplain notes that a fault in one of the class's transitions may lie in a key of some classes.
func (s *section) mayExplain(role string, readers []*section, key string) {
	for _, reader := range readers {
		if s.value(reader.index, key).number.Func != nil {
			s.suspects[s.name(role)] = append(s.suspects[s.name(role)], suspect{reader.index, key})
		}
	}
}

// explained makes such a fault one of its class, where the net alone would blame an arc or a rate.
func (b *builder) explained(program *petri.Program) *petri.Program {
	slots := make([]int, len(b.sections)) // of n1, n2, …
	for slot, place := range firing.Of(program).Places {
		if class, ok := b.queue.counted(place.Name); ok {
			slots[class] = slot
		}
	}
	return firing.Explained(program, func(t *firing.Transition) func([]int32) error {
		return func(marking []int32) error {
			lengths := make([]int32, len(slots))
			for i, slot := range slots {
				lengths[i] = marking[slot]
			}
			for _, s := range b.suspects[t.Name] {
				if err := b.explain(s, lengths); err != nil {
					return err
				}
			}
			return nil
		}
	})
}

func (b *builder) explain(s suspect, lengths []int32) error {
	at, number := b.key(s.class, s.key), b.value(s.class, s.key).number
	x := number.At(lengths)
	valid, remedy := isProbability(x), admitRemedy+", so bound it with min and max"
	if rule := b.rules.weight; s.key == "weight" {
		valid, remedy = lengths[s.class] == 0 || rule.valid(x), rule.remedy+", so bound it with max, ceil or if"
	}
	if valid {
		return nil
	}
	var state []string
	for _, read := range number.Reads {
		state = append(state, fmt.Sprintf("%s = %d", counter(int(read)), lengths[read]))
	}
	return petri.Faults{{File: b.queue.File, Line: at.line, Message: fmt.Sprintf("%s: %s: %.60q is %v when %.200s; %s",
		at.owner, s.key, at.source, x, strings.Join(state, " and "), remedy)}}
}
