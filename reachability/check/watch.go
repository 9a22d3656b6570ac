package check

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// watchList finds the steps that may be enabled in a state without trying them all. A step that
// some slot of the initial marking disables need be tried only where that slot has changed. The
// other steps stand behind gates, so that one test dismisses all that wait for the same resource.
type watchList struct {
	always  []int32
	gates   []gate
	waiting [][]int32 // by slot; nil in a narrow net
	scratch []int32
}

// gate is a condition that some steps share.
type gate struct {
	firing.Bound
	steps []int32
}

func admits(b firing.Bound, m []int32) bool { return b.Min <= m[b.Slot] && m[b.Slot] <= b.Max }

func newWatchList(n *subject) *watchList {
	w := &watchList{}
	if n.Width > narrow {
		w.waiting = make([][]int32, n.Width)
	}
	byReaders := func(a, b firing.Bound) int { return len(n.Readers[a.Slot]) - len(n.Readers[b.Slot]) }
	gates := map[firing.Bound]int{}
	for i := range int32(len(n.Steps)) {
		bounds := n.Steps[i].Bounds
		if w.waiting == nil || len(bounds) == 0 {
			w.always = append(w.always, i)
			continue
		}
		if unmet := slices.DeleteFunc(slices.Clone(bounds), func(b firing.Bound) bool { return admits(b, n.Initial) }); len(unmet) > 0 {
			slot := slices.MinFunc(unmet, byReaders).Slot
			w.waiting[slot] = append(w.waiting[slot], i)
			continue
		}
		b := slices.MaxFunc(bounds, byReaders)
		if _, ok := gates[b]; !ok {
			gates[b], w.gates = len(w.gates), append(w.gates, gate{Bound: b})
		}
		w.gates[gates[b]].steps = append(w.gates[gates[b]].steps, i)
	}
	return w
}

// candidates are in rising order, and good until the next call.
func (w *watchList) candidates(s *state) []int32 {
	if w.waiting == nil {
		return w.always
	}
	w.scratch = append(w.scratch[:0], w.always...)
	for _, g := range w.gates {
		if admits(g.Bound, s.m) {
			w.scratch = append(w.scratch, g.steps...)
		}
	}
	for _, slot := range s.touched {
		w.scratch = append(w.scratch, w.waiting[slot]...)
	}
	slices.Sort(w.scratch)
	return w.scratch
}
