// Package possible says what a net cannot do, from its arcs and, if that is small, from the shape
// of its state graph. No number of a result comes from it but 0.
package possible

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
)

// Facts is what is known of a net so far.
type Facts struct {
	code     *firing.Program
	net      *influence.Graph
	live     []bool  // by step: it is not known to be dead from the start
	limits   []int64 // by slot of the state, once they have been looked for
	graph    *graph  // nil unless all of it has been seen
	explored int     // the states that the last look for it could afford
}

// New finds what follows from the arcs.
func New(code *firing.Program, net *influence.Graph) *Facts {
	f := &Facts{code: code, net: net}
	f.live = f.LiveFrom(code.Initial)
	return f
}

// LiveFrom marks the steps that may yet fire from any of some markings. A step is dead if it has
// no rate, or needs more tokens than a slot has to which no live step adds.
func (f *Facts) LiveFrom(markings ...[]int32) []bool {
	most := make([]int32, f.code.Slots)
	for _, m := range markings {
		for slot, count := range m {
			most[slot] = max(most[slot], count)
		}
	}
	live, queue := make([]bool, len(f.code.Steps)), make([]int32, len(f.code.Steps))
	for i := range queue {
		queue[i] = int32(i)
	}
	for ; len(queue) > 0; queue = queue[1:] {
		s := &f.code.Steps[queue[0]]
		idle := s.Timed() && s.Memoryless && s.Rate.Func == nil && s.Rate.Const == 0 || s.Kind == firing.End && most[s.Busy] == 0
		if live[queue[0]] || idle || slices.ContainsFunc(s.Bounds, func(b firing.Bound) bool { return most[b.Slot] < b.Min || b.Max < b.Min }) {
			continue
		}
		live[queue[0]] = true
		for _, arc := range s.Out {
			adds := s.VariableArcs || slices.ContainsFunc(s.Delta, func(c firing.Change) bool { return c.Slot == arc.Slot && c.By > 0 })
			if adds && most[arc.Slot] != firing.Unlimited {
				most[arc.Slot] = firing.Unlimited
				if queue = append(queue, f.net.Readers[arc.Slot]...); s.Kind == firing.Start {
					queue = append(queue, f.code.Transitions[s.Transition].Last)
				}
			}
		}
	}
	return live
}

// frozen reports whether no step ever changes some slots.
func (f *Facts) frozen(slots ...int32) bool {
	return !slices.ContainsFunc(slots, func(slot int32) bool {
		return slices.ContainsFunc(f.net.Writers[slot], func(step int32) bool {
			return f.live[step] || int(slot) >= f.code.Width && f.code.Steps[step].Memoryless // a clock may stand still
		})
	})
}

// Empty reports whether a slot is certain to be empty in the long run.
func (f *Facts) Empty(slot int32) bool {
	return f.code.Initial[slot] == 0 && f.frozen(slot) || f.graph != nil && f.graph.closed.Slots[slot] == 0
}

// Unfed reports whether no token is certain to enter a place in the long run.
func (f *Facts) Unfed(place int32) bool {
	return f.frozen(place) || f.graph != nil && f.graph.closed.Inflows[place] == 0
}

// Idle reports whether a step is certain not to fire in the long run.
func (f *Facts) Idle(step int32) bool {
	return !f.live[step] || f.graph != nil && f.graph.closed.Firings[step] == 0
}

// Zero reports whether a term is certain to be 0.
func (f *Facts) Zero(term int) bool {
	switch t := &f.code.Terms[term]; t.Kind {
	case firing.Throughput:
		return f.Idle(f.code.Transitions[t.Transition].Last)
	case firing.Fired:
		return !f.live[f.code.Transitions[t.Transition].Last]
	case firing.Inflow:
		return f.frozen(t.X.Reads...) || f.graph != nil && f.graph.closed.Sizes[term] == 0
	case firing.Mean:
		return f.vanishes(t) || f.graph != nil && f.graph.closed.Sizes[term] == 0
	case firing.At, firing.Within, firing.Integral:
		return f.vanishes(t) || f.graph != nil && f.graph.vanishes[term]
	}
	return false
}

// One reports whether the long-run probability of a condition is certain to be 1.
func (f *Facts) One(term int) bool {
	return f.frozen(f.code.Terms[term].X.Reads...) || f.graph != nil && f.graph.holds[term]
}

// ChanceAtStart reports whether the first instant may leave some slots to chance: there is a step
// upstream of them that can be part of it, and that has a rival or may draw a delay of 0.
func (f *Facts) ChanceAtStart(slots []int32) bool {
	m := slices.Clone(f.code.Initial)
	var scratch []firing.Change
	upstream := make([]bool, len(f.code.Steps))
	for _, slot := range f.net.Upstream(slots, f.code.Slots) {
		for _, step := range slices.Concat(f.net.Writers[slot], f.net.Readers[slot]) {
			if upstream[step] = true; f.code.Steps[step].MayTakeNoTime() {
				return true
			}
		}
	}
	const mostWork = 1 << 20
	for work := 0; work < mostWork; work += len(f.code.Steps) {
		choices, err := f.code.Choices(m, nil)
		if len(choices) == 0 || err != nil || len(f.code.Lines) > 0 {
			return err != nil || len(choices) > 0
		}
		first := &f.code.Steps[choices[0]]
		writes := influence.Writes(first)
		for _, slot := range slices.Concat(writes, influence.Reads(first)) {
			for _, other := range choices[1:] {
				rival := &f.code.Steps[other]
				touches := slices.Contains(influence.Writes(rival), slot) || slices.Contains(writes, slot) && slices.Contains(influence.Reads(rival), slot)
				if upstream[other] && touches {
					return true
				}
			}
		}
		if _, err := first.Fire(m, &scratch); err != nil {
			break
		}
	}
	return true
}

// vanishes reports whether the arcs keep the expression of a term at 0.
func (f *Facts) vanishes(t *firing.Term) bool {
	return structure.Range(&t.X, func(slot int) expr.Interval {
		switch {
		case f.frozen(int32(slot)):
			return expr.Point(float64(f.code.Initial[slot]))
		case slot < len(f.limits):
			return expr.Interval{High: float64(f.limits[slot])}
		}
		return expr.Interval{High: firing.Unlimited}
	}).IsFalse()
}

// Limit is a count that a slot is known never to pass.
func (f *Facts) Limit(slot int32) float64 {
	if int(slot) < len(f.limits) {
		return float64(f.limits[slot])
	}
	return firing.Unlimited
}
