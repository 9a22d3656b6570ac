package firing

import (
	"cmp"
	"slices"
)

// Which token a step moves is the same for every engine that follows tokens:
//
//  1. Each race clock belongs to one token, or to one set where the arc takes several. A new clock
//     goes to the tokens longest in the place that have none.
//  2. A step takes, by the first of these that applies: the token of a clock that it stops, in the
//     first race of the file that is not memoryless and loses one to it; the token of the clock
//     that fired; the token longest in the place.
//  3. An occurrence of a hold is one token, in the slot of its transition.
//  4. [Step.Transfer] says what then leaves a population, what is carried on, and what is new.

// Weight is how many times a token of a slot counts in a term's Sum.
func (t *Term) Weight(slot int32) float64 {
	if i, found := slices.BinarySearchFunc(t.Sum, slot, func(p Part, slot int32) int { return cmp.Compare(p.Slot, slot) }); found {
		return t.Sum[i].By
	}
	return 0
}

// Transfer picks from the changes of a step those within a term's population, and appends them to
// takes and puts, with counts above 0. A token that is taken and put back is in neither.
//
// The tokens taken, the longest in the population first, are carried on into puts in their order.
// Any taken beyond those leave, and any put beyond those are new.
func (s *Step) Transfer(t *Term, changes, takes, puts []Change) (_, _ []Change) {
	for _, c := range changes {
		if c.By < 0 && t.Weight(c.Slot) > 0 {
			takes = append(takes, Change{c.Slot, -c.By})
		}
	}
	for i := range s.Out {
		slot := s.Out[i].Slot
		if k := slices.IndexFunc(changes, func(c Change) bool { return c.Slot == slot }); k >= 0 && changes[k].By > 0 && t.Weight(slot) > 0 {
			puts = append(puts, changes[k])
		}
	}
	return takes, puts
}

// Counts reports whether the tokens that leave by a transition count in a term.
func (t *Term) Counts(transition int32) bool {
	_, found := slices.BinarySearch(t.Exit, transition)
	return found || t.Exit == nil
}
