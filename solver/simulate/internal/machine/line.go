package machine

import (
	"iter"
	"slices"
)

// lineUp brings the lines whose counts have changed up to date. What then stands at the front does
// not follow from the marking, so no recording can hold such an instant.
func (x *Machine) lineUp() {
	for _, i := range x.staleLines.drain() {
		x.recorder.abandon()
		x.extraCost += int64(len(x.Code.Lines[i].Members) / 2)
		x.changes = x.lines[i].Follow(&x.Code.Lines[i], x.marking, x.changes[:0])
		for _, c := range x.changes {
			x.noteChange(c.Slot, c.By)
		}
	}
}

// Line gives the slot of each token in a line, from the front.
func (x *Machine) Line(line int) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		x.lines[line].Tokens(func(member int32) bool { return yield(x.Code.Lines[line].Members[member]) })
	}
}

// available is the number of tokens that can be taken from a place now.
func (x *Machine) available(slot int32) int32 {
	for _, line := range x.Code.Lines {
		if member := slices.Index(line.Members, slot); member >= 0 {
			return x.marking[line.Fronts[member]]
		}
	}
	return x.marking[slot]
}

func (x *Machine) reviewAllLines() {
	for i := range x.lines {
		x.staleLines.add(int32(i))
	}
	x.lineUp()
}
