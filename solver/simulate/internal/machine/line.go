package machine

import (
	"cmp"
	"iter"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// What stands at the front of a line does not follow from the marking, so a recording branches on
// it, as it does on a random choice. That works for a line from which tokens are taken singly: there
// the slot of a front need only say whether the first token is the member's, and so holds 0 or 1.

// maxRecordedMembers bounds the branches at such a point.
const maxRecordedMembers = 64

// lineChange is what a step has done to a member of a line.
type lineChange struct{ line, member, by int32 }

// placeLines finds the lines that are taken singly, and gives the layout its own copy of the steps,
// in which the fronts of those lines are bounds like any other.
func (l *Layout) placeLines() {
	code := *l.Code
	code.Steps, l.singly = slices.Clone(code.Steps), slices.Repeat([]bool{true}, len(code.Lines))
	for i, line := range code.Lines {
		for member, slot := range line.Members {
			l.slots[slot].member = &lineChange{line: int32(i), member: int32(member)}
		}
	}
	for _, s := range code.Steps {
		for _, arc := range s.In {
			if arc.Front != 0 && (arc.Count.Const != 1 || s.Kind == firing.Race && s.Servers > 1) {
				l.singly[l.slots[arc.Slot].member.line] = false
			}
		}
	}
	computed := func(arc firing.Arc) bool { return arc.Count.Func != nil }
	for i := range code.Steps {
		s, fronts := &code.Steps[i], 0
		simple := !s.VariableArcs && s.Guard.Const != 0 && !slices.ContainsFunc(s.Inhibit, computed) && (s.Timed() || s.Weight.Const > 0)
		for _, arc := range s.In {
			if arc.Front == 0 {
				continue
			} else if !l.singly[l.slots[arc.Slot].member.line] {
				simple = false
				continue
			}
			implied := func(b firing.Bound) bool { return b == firing.Bound{Slot: arc.Slot, Min: 1, Max: firing.Unlimited} }
			s.Bounds = append(slices.DeleteFunc(slices.Clone(s.Bounds), implied), firing.Bound{Slot: arc.Front, Min: 1, Max: firing.Unlimited})
			fronts++
		}
		s.Simple = s.Simple || simple && fronts > 0
	}
	l.Code = &code
}

// lineUp brings lines, and the slots of their fronts, up to date with the counts that have changed.
func (x *Machine) lineUp() {
	if len(x.lineChanges) == 0 {
		return
	}
	slices.SortFunc(x.lineChanges, func(a, b lineChange) int {
		return cmp.Or(int(a.line-b.line), oneIf(b.by < 0)-oneIf(a.by < 0), int(a.member-b.member))
	})
	for changes := x.lineChanges; len(changes) > 0; {
		i, q := changes[0].line, &x.lines[changes[0].line]
		line, took := &x.Code.Lines[i], changes[0].by < 0
		before, _ := q.At(0)
		if took {
			x.recorder.act(opTake, i, -changes[0].by)
			q.Take(-changes[0].by)
			changes = changes[1:]
		}
		if x.recorder.on {
			x.recordFront(i, took)
		}
		for ; len(changes) > 0 && changes[0].line == i; changes = changes[1:] {
			x.recorder.add(&x.recorder.actions, op{opJoin, i, changes[0].member, changes[0].by})
			q.Join(changes[0].member, changes[0].by)
		}
		after, run := q.At(0)
		if x.singly[i] {
			run = min(run, 1)
		}
		if after != before {
			x.setFront(line.Fronts[before], 0)
		}
		x.setFront(line.Fronts[after], run)
	}
	x.lineChanges = x.lineChanges[:0]
}

func (x *Machine) setFront(slot, run int32) {
	if by := run - x.marking[slot]; by != 0 {
		x.marking[slot] = run
		x.noteChange(slot, by)
	}
}

// recordFront notes that what follows depends on the token that is now first in a line: on its member
// if the one before it has just been taken, and otherwise on whether there is one.
func (x *Machine) recordFront(line int32, took bool) {
	r, members := &x.recorder, len(x.Code.Lines[line].Members)
	if !x.singly[line] || members > maxRecordedMembers {
		r.abandon()
		return
	}
	// A replay sees the line as it was when the instant began.
	var taken, joined int32
	for _, o := range r.actions {
		if o.a == opTake && o.b == line {
			taken += o.c
		} else if o.a == opJoin && o.b == line {
			joined += o.d
		}
	}
	member, run := x.lines[line].At(0)
	if _, old := x.lines[line].At(joined); old == 0 { // any token here has come in this instant
		run = 0
	}
	if took {
		r.branch(op{opMember, line, taken, 0}, 1+members, oneIf(run > 0)*int(1+member))
	} else {
		r.branch(op{opOccupied, line, taken, 0}, 2, oneIf(run > 0))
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

// resetLines lines up the initial marking.
func (x *Machine) resetLines() {
	for i, line := range x.Code.Lines {
		x.lines[i].Set(&firing.Queue{})
		for member, slot := range line.Members {
			if count := x.marking[slot]; count > 0 {
				x.lineChanges = append(x.lineChanges, lineChange{int32(i), int32(member), count})
			}
		}
	}
	x.lineUp()
}
