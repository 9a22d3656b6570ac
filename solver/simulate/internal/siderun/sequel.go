package siderun

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// A repair is as seldom as the failure before it, and the side runs of the failure have it already.

// sequel is what side runs have shown to follow a transition that seldom fired.
type sequel struct {
	always   []int32 // the transitions that fired in every episode, in order
	expected float64 // its own count in the round
}

// sequelOf is that of a cause with episodes.
func sequelOf(c *Cause) sequel {
	s := sequel{c.Episodes[0].Fired, c.Expected}
	for _, e := range c.Episodes[1:] {
		s.always = inBoth(s.always, e.Fired)
	}
	return s
}

func inBoth(a, b []int32) []int32 {
	return slices.DeleteFunc(slices.Clone(a), func(i int32) bool {
		_, found := slices.BinarySearch(b, i)
		return !found
	})
}

// isSequel reports whether a step needs no side runs of its own: it uses up the tokens of a place that
// starts empty, and always followed each step that feeds that place. If so, it counts as weighed.
func (s *search) isSequel(i int32) bool {
	step := &s.code.Steps[i]
	for _, used := range step.Delta {
		if used.By >= 0 || s.code.Initial[used.Slot] > 0 {
			continue
		}
		if after := s.afterFeeding(used.Slot); slices.Contains(after.always, step.Transition) {
			after.expected = max(after.expected, s.fired(i))
			s.sequels[step.Transition], s.expected[i] = after, after.expected
			return true
		}
	}
	return false
}

// afterFeeding is the sequel of all steps that may add to a slot. It is empty unless each has been weighed.
func (s *search) afterFeeding(slot int32) (all sequel) {
	first := true
	for _, i := range s.setup.Net.Writers[slot] {
		step := &s.code.Steps[i]
		if !s.Live[i] || !step.VariableArcs && !slices.ContainsFunc(step.Delta, func(c firing.Change) bool { return c.Slot == slot && c.By > 0 }) {
			continue
		}
		own := s.sequels[step.Transition]
		if first {
			all.always, first = own.always, false
		}
		all = sequel{inBoth(all.always, own.always), all.expected + own.expected}
	}
	return all
}
