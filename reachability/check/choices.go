package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
)

// Pairs of transitions may be compared for this much work, plus so much for each step. Past it, a
// choice that is not free is called a conflict.
const choiceWork, choiceWorkEach = 2_000_000, 50

// choices sorts the places that are input to several transitions, after Zuberek, into free-choice,
// guarded and conflict places.
func (n *subject) choices() []Choice {
	sharers := make([][]int32, len(n.Places))
	for _, t := range n.Transitions {
		for _, arc := range n.Steps[t.First].In {
			sharers[arc.Slot] = append(sharers[arc.Slot], t.First)
		}
	}
	c := newComparer(n)
	choices, index := []Choice{}, map[string]int{}
	for place, steps := range sharers {
		if len(steps) < 2 || len(n.Takers[place]) == 0 {
			continue
		}
		key := fmt.Sprint(steps)
		if _, ok := index[key]; !ok {
			index[key], choices = len(choices), append(choices, Choice{Kind: c.kind(steps), Transitions: n.transitionsOf(steps)})
		}
		choices[index[key]].Places = append(choices[index[key]].Places, n.names[place])
	}
	return choices
}

// transitionsOf names the transitions of steps, each once and in the order of the net.
func (n *subject) transitionsOf(steps []int32) []string {
	var names []string
	for _, i := range slices.Sorted(slices.Values(steps)) {
		names = append(names, n.Steps[i].Name())
	}
	return slices.Compact(names)
}

type comparer struct {
	*subject
	within  [][]membership // for each slot, the invariants that have it
	classes []int          // equal for steps with equal conditions
	work    int
}

type membership struct {
	invariant int
	weight    int64
}

func newComparer(n *subject) *comparer {
	c := &comparer{subject: n, within: make([][]membership, n.Width), work: choiceWork + choiceWorkEach*len(n.Steps)}
	for i, inv := range n.Invariants {
		for _, w := range inv.Weights {
			c.within[w.Index] = append(c.within[w.Index], membership{i, w.Value})
		}
	}
	classes := map[string]int{}
	for i := range n.Steps {
		key := conditions(&n.Steps[i])
		if _, ok := classes[key]; !ok {
			classes[key] = len(classes)
		}
		c.classes = append(c.classes, classes[key])
	}
	return c
}

// conditions spells out what enables a step, the same way whatever the order of its arcs.
func conditions(s *firing.Step) string {
	var parts []string
	for _, b := range s.Bounds {
		parts = append(parts, fmt.Sprint(b))
	}
	for sort, arcs := range [][]firing.Arc{s.In, s.Inhibit} {
		for _, arc := range arcs {
			if arc.Count.Func != nil {
				parts = append(parts, fmt.Sprint(sort, arc.Slot, arc.Count.Node))
			}
		}
	}
	slices.Sort(parts)
	return fmt.Sprint(strings.Join(parts, ";"), s.Guard.Const != 0, s.Guard.Node)
}

func (c *comparer) kind(steps []int32) ChoiceKind {
	if !slices.ContainsFunc(steps, func(i int32) bool { return c.classes[i] != c.classes[steps[0]] }) {
		return FreeChoice
	}
	for k, a := range steps {
		for _, b := range steps[:k] {
			if c.work < 0 || !c.exclusive(&c.Steps[a], &c.Steps[b]) {
				return Conflict
			}
		}
	}
	return Guarded
}

// exclusive reports whether two steps together ask too much: of one slot, or of the tokens that
// an invariant has to share out.
func (c *comparer) exclusive(a, b *firing.Step) bool {
	both := map[int32]firing.Bound{}
	for _, bound := range slices.Concat(a.Bounds, b.Bounds) {
		if other, ok := both[bound.Slot]; ok {
			bound.Min, bound.Max = max(bound.Min, other.Min), min(bound.Max, other.Max)
		}
		both[bound.Slot] = bound
		c.work -= 1 + len(c.within[bound.Slot])
	}
	if c.work -= len(a.Guard.Reads) + len(b.Guard.Reads); structure.Exclusive(a, b) {
		return true
	}
	needed := map[int]int64{}
	for slot, bound := range both {
		for _, m := range c.within[slot] {
			more := m.weight * int64(bound.Min)
			if more > c.Invariants[m.invariant].Total-needed[m.invariant] {
				return true
			}
			needed[m.invariant] += more
		}
	}
	return false
}
