package machine

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// markIndependent finds the Starts and Immediates whose turn within an instant makes no difference:
// no other step can disable them, and none can tell whether they have happened. Taking one out of a
// choice by weight leaves the order of the others as it was, so it needs no draw.
func (l *Layout) markIndependent() {
	const nobody, several = -1, -2
	steps := l.Code.Steps
	reader := slices.Repeat([]int32{nobody}, l.Code.Slots) // by slot: the transition that reads it
	for i := range steps {
		s := &steps[i]
		if l.lazy(int32(i)) {
			continue
		}
		for _, slot := range append(s.InstantReads(), s.Weight.Reads...) {
			if reader[slot] == nobody {
				reader[slot] = s.Transition
			} else if reader[slot] != s.Transition {
				reader[slot] = several
			}
		}
	}
	for i := range steps {
		s := &steps[i]
		independent := !s.Timed() && s.Simple && s.Lines == nil && !s.MayTakeNoTime()
		for _, b := range s.Bounds {
			independent = independent && reader[b.Slot] == s.Transition && (b.Max == firing.Unlimited || b.Slot == s.Busy)
		}
		for _, c := range s.Delta {
			// Followed tokens can tell in which order they came to a place.
			ordered := c.By > 0 && c.Slot != s.Busy && l.slots[c.Slot].populations != nil
			independent = independent && !ordered && (reader[c.Slot] == s.Transition || reader[c.Slot] == nobody)
		}
		l.steps[i].independent = independent
	}
}

// lazy reports whether a step is a race that looks only at tangible markings.
func (l *Layout) lazy(step int32) bool {
	source := l.steps[step].source
	return source != none && l.memoryless[source].lazy
}
