package check

import (
	"math/bits"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
)

// A search may spend growthWork on proofs of growth, and tries sequences up to longestRepeat.
const growthWork, longestRepeat = 10_000_000, 2000

// earlyStates is how many states are tried even if they set no record.
const earlyStates = 20_000

// prover looks for a sequence that can repeat for ever and adds tokens each time.
//
// The covering argument of Karp and Miller says that a sequence that leads from a marking to a
// larger one can fire again. Inhibitors, guards, priorities and clocks break it, since more tokens
// can stop a step. So each step of the sequence is checked in the whole cone of larger markings.
type prover struct {
	*explorer
	other     *state
	open      []bool
	dependent [][]int32
	work      int
}

// atRecord tries a proof at each of the first few records of a slot, and then as they double.
func (p *prover) atRecord(i, slot int32) {
	const few = 8
	before, gain := uint32(p.reached[slot]-p.Initial[slot]), uint32(p.at.m[slot]-p.Initial[slot])
	if before <= few || bits.Len32(gain) > bits.Len32(before) {
		p.try(i, slot, longestRepeat)
	}
}

// atEarlyState tries short sequences that end in the step just taken. The quickest way to a record
// may be one that cannot repeat, such as a single large batch.
func (p *prover) atEarlyState(i int32) {
	const longest = 32
	if p.via[i] == noStep || p.work < growthWork/2 {
		return
	}
	changes := structure.PossibleChanges(&p.Steps[p.via[i]])
	p.work -= len(changes)
	for _, c := range changes {
		if c.By > 0 {
			p.try(i, c.Slot, longest)
		}
	}
}

// try looks among the ancestors of state i, which is loaded, for one that proves a slot unbounded.
func (p *prover) try(i, slot int32, longest int) {
	if p.Limits[slot] != structure.NoLimit || p.grows[slot] || p.abstract != nil {
		return
	}
	ancestor := i
	for length := 0; length < longest && ancestor > 0 && p.work > 0; length++ {
		ancestor = p.parent[ancestor]
		p.store.load(int(ancestor), p.other)
		p.work -= 1 + len(p.other.touched) + len(p.at.touched)
		grown := p.at.gainsOver(p.other, slot)
		if grown == nil || !p.repeats(ancestor, i, grown) {
			continue
		}
		grown = slices.DeleteFunc(grown, p.Hidden)
		for _, slot := range grown {
			p.grows[slot] = true
		}
		p.pumps = append(p.pumps, pump{grown, p.path(0, ancestor), p.path(ancestor, i)})
		return
	}
}

// gainsOver gives the slots in which s has more than other, if it covers it and slot is one.
func (s *state) gainsOver(other *state, slot int32) []int32 {
	if s.m[slot] <= other.m[slot] || s.phase() != other.phase() || !slices.Equal(s.clocks, other.clocks) {
		return nil
	}
	var grown []int32
	for _, touched := range [][]int32{s.touched, other.touched} {
		for _, slot := range touched {
			if s.m[slot] < other.m[slot] {
				return nil
			} else if s.m[slot] > other.m[slot] {
				grown = append(grown, slot)
			}
		}
	}
	slices.Sort(grown)
	return slices.Compact(grown)
}

// repeats reports whether the path between two states can fire with any number of tokens more in
// the grown slots.
func (p *prover) repeats(from, to int32, grown []int32) bool {
	for _, slot := range grown {
		p.open[slot] = true
	}
	defer func() {
		for _, slot := range grown {
			p.open[slot] = false
		}
	}()
	for i := to; i != from; i = p.parent[i] {
		if p.via[i] != noStep && slices.ContainsFunc(p.Steps[p.via[i]].In, func(arc firing.Arc) bool { return arc.Front != 0 }) {
			return false // more tokens in a line would put others at its front
		}
		p.store.load(int(p.parent[i]), p.other)
		p.work -= 1 + len(p.other.touched)
		for _, slot := range grown {
			p.work -= 4 * len(p.dependent[slot])
			if p.work < 0 || slices.ContainsFunc(p.dependent[slot], func(other int32) bool { return p.mayHinder(other, p.via[i]) }) {
				return false
			}
		}
	}
	return true
}

// mayHinder reports whether a step that reads a grown slot might, with more tokens there, change
// what the step taken does or whether it can go next.
func (p *prover) mayHinder(other, taken int32) bool {
	c, s, t := cone{p.other.m, p.open}, &p.Steps[other], p.clocking[other]
	switch {
	case other != taken && !s.Timed():
		return (p.Steps[taken].Timed() || s.Outranks(&p.Steps[taken])) && !c.enabled(s).IsPoint()
	case t.rigid && s.Timed() && (p.timed || p.clocking[taken].rigid && p.Steps[taken].Timed()):
		return !c.steady(s) || !c.steadyClocks(s)
	case other == taken, s.Kind == firing.Race && t.mayBeZero:
		return !c.steady(s)
	}
	return false
}
