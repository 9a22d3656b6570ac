package siderun

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// weigh makes the side runs of a goal. It gives no cause if there is no way to it.
func (s *search) weigh(g *goal) []Cause {
	if g.kind == seldomStep && g.states != nil {
		c := s.repeat(g, func(i int) (Event, bool) {
			s.Restore(g.states[i%len(g.states)])
			return s.force(g.step), true
		})
		const fewest = 3 // samples from which to judge a rate
		c.Expected, c.Bounded = s.fired(g.step)+estimate.RuleOfThree, s.fired(g.step) == 0
		if g.samples >= fewest {
			c.Expected, c.Bounded = max(g.rate*s.spacing*s.Scale, s.fired(g.step)), false
		}
		return s.noteStep(g, c)
	}
	if g.kind == longDelay && g.states != nil {
		return s.weighTail(g, func(i int) bool { s.Restore(g.states[i%len(g.states)]); return true })
	}
	if g.kind == seldomStep && s.code.Steps[g.step].Kind == firing.End {
		return nil // its Start has it
	}
	if g.kind == seldomStep && !s.endsGrowth(g) && s.isSequel(g.step) {
		return nil
	}
	c := s.findWay(g)
	switch {
	case c == nil:
		return nil
	case g.kind == longDelay:
		return s.weighTail(g, func(int) bool { return c.reach() })
	case g.kind == threshold:
		return c.weighThreshold()
	}
	level, way := c.level, c
	cause := s.repeat(g, func(i int) (Event, bool) {
		if i > 0 && !way.reach() { // it may have climbed past the way that it found
			if way = s.findWay(g); way == nil {
				return Event{}, false
			}
		}
		event := s.force(g.step)
		event.From, event.Back = way.from, way.back()
		return event, true
	})
	cause.Expected, cause.Bounded = min(s.fired(g.step)+estimate.RuleOfThree, c.bound), s.fired(g.step) == 0
	if c.chance > 0 && c.chance*c.rivals < cause.Expected {
		cause.Expected, cause.Bounded = c.chance*c.rivals, false
	}
	if s.fired(g.step) == 0 && c.levels > 0 && c.rare == 0 {
		expected, _ := c.splitTo(max(level, 0), s.harmless(&cause))
		cause.Expected, cause.farOff = min(cause.Expected, expected), true
	}
	cause.Expected = max(cause.Expected, s.fired(g.step))
	return s.noteStep(g, cause)
}

// harmless is a count of a cause that would move no total by more than its share of the tolerance.
func (s *search) harmless(c *Cause) float64 {
	if s.Tolerance == nil || c.Lasting != nil || c.Episodes == nil || c.duration() > s.Warmup/64 {
		return 0
	}
	count, time := math.Inf(1), s.X.Index.Time
	for i, tolerance := range s.Tolerance {
		rate := s.Totals[i] / s.Totals[time]
		if size := rootMeanSquare(c.Episodes, func(totals []float64) float64 { return totals[i] - rate*totals[time] }); size > 0 {
			count = min(count, tolerance/size)
		}
	}
	s.spent += int64(len(s.Tolerance) * len(c.Episodes) / 4)
	return count / c.caution() / float64(s.weighed)
}

// noteStep completes the cause of a step that seldom fired.
func (s *search) noteStep(g *goal, c Cause) []Cause {
	s.expected[g.step] = c.Expected
	if s.endsGrowth(g) {
		c.Lasting = g.slots
	}
	if c.Lasting == nil && c.Episodes != nil {
		s.sequels[s.code.Steps[g.step].Transition] = sequelOf(&c)
	}
	if c.Lasting == nil && c.starts != nil {
		longest := slices.MaxFunc(c.Episodes, func(a, b Episode) int { return cmp.Compare(a.Duration, b.Duration) })
		s.keepWake(wake{c.starts, 2 * longest.Duration, c.Expected})
	}
	return []Cause{c}
}

// What a large net with many goals may keep: the totals of all episodes, and the states of all wakes,
// in units of the work of copying them. Each is some tens of megabytes.
const mostTotals, mostWakeStates = 1 << 23, 1 << 17

// keepWake makes room by dropping the shortest wake, which is the least likely to lead anywhere.
func (s *search) keepWake(w wake) {
	if s.wakes = append(s.wakes, w); int64(len(s.wakes)-1)*statesEach*s.setup.CopyWork(s.X) > mostWakeStates {
		shortest := slices.MinFunc(s.wakes, func(a, b wake) int { return cmp.Compare(a.duration, b.duration) })
		s.wakes = slices.DeleteFunc(s.wakes, func(w wake) bool { return w.starts[0] == shortest.starts[0] })
	}
}

// endsGrowth reports whether a goal has an arc that may take all that a growing slot has.
func (s *search) endsGrowth(g *goal) bool {
	return g.kind == seldomStep && slices.ContainsFunc(s.code.Steps[g.step].In, func(arc firing.Arc) bool {
		return arc.Count.Func != nil && s.Ignored(arc.Slot) && !s.code.Hidden(arc.Slot)
	})
}

// findWay climbs to a goal by the steps that fired often, or failing that by any.
func (s *search) findWay(g *goal) *climb {
	others := s.moves.seldom
	if g.kind == seldomStep {
		others--
	}
	for _, bold := range []bool{false, true} {
		if bold && others == 0 {
			break
		}
		if c := s.newClimb(g, bold); c.reach() || g.farthest && c.levels > 0 && !s.Tired() {
			return c
		}
	}
	return nil
}

// force makes a step happen that the machine is ready for.
func (s *search) force(step int32) Event {
	before := slices.Clone(s.X.Marking())
	event := Event{From: before, Before: before}
	if !s.code.Steps[step].Timed() {
		s.play(step)
	} else if s.X.Force(step, 0); !s.X.Vanishing() {
		s.Run(machine.Forever, 1) // only its deadline has been moved
	}
	return event
}

// repeat follows an event a few times, and more often if that is cheap or its effect varies widely.
// It stops at an episode that lasts, or when the goal has had its share of memory.
func (s *search) repeat(g *goal, force func(i int) (Event, bool)) (c Cause) {
	const fewest, most, cheap = 4, 16, 256 // episodes; and a part of the round's work
	first := s.spent
	goOn := func(i int) bool {
		if (i+1)*s.X.Size*s.weighed > mostTotals {
			return false
		}
		spent := s.spent - first
		return i < most && spent < min(s.Work/cheap, s.spareEach()/2) || !s.Tired() && (i < fewest || i < most && c.dispersion() > 0.5 && spent < s.patience/2)
	}
	for i := 0; i == 0 || goOn(i); i++ {
		event, ok := force(i)
		if !ok {
			if i == 0 { // it is possible, and nothing is known of its effect
				c.Lasting, c.unrun = g.slots, true
			}
			break
		}
		s.settle()
		var start *machine.State
		if g.kind == seldomStep && len(c.starts) < statesEach && !s.Faulted {
			start = new(machine.State)
			s.save(start)
		}
		before := s.spent
		episode := s.Follow(s.Runner, event)
		if s.Faulted {
			continue
		} else if start != nil {
			c.starts = append(c.starts, start)
		}
		if c.Episodes, c.Lasting = append(c.Episodes, episode), episode.Lasting; c.Lasting != nil {
			s.limit, s.spare = s.limit+min(s.spent-before, s.spare), max(s.spare-(s.spent-before), 0)
			break
		}
	}
	return c
}

// weighThreshold follows the net from just beyond a threshold and, if it steers the net, from well
// beyond it, where a pull away from the ordinary markings would show.
func (c *climb) weighThreshold() (causes []Cause) {
	follow := func() (lasting bool) {
		from := func(starts ...*machine.State) Cause {
			return c.repeat(c.goal, func(i int) (Event, bool) {
				c.Restore(starts[i%len(starts)])
				return Event{From: c.from, Back: c.back()}, true
			})
		}
		cause := from(c.best)
		var arrivals []*machine.State
		if cause.Expected, cause.Bounded, cause.farOff = c.bound, true, true; c.farthest {
			cause.Expected = 0
		} else if c.rare == 0 {
			cause.Expected, arrivals = c.splitTo(c.level, c.harmless(&cause))
		}
		// What brings the net there of itself may also keep it there, which a forced way does not show.
		if arrivals != nil && cause.Lasting == nil && cause.Expected < 16*Enough {
			more := from(arrivals...)
			cause.Episodes, cause.Lasting = append(cause.Episodes, more.Episodes...), more.Lasting
		}
		causes = append(causes, cause)
		return cause.Lasting != nil
	}
	// One seldom step that leads straight there has been weighed as such.
	if straight := c.rare == 1 && c.levels == 1; !straight && follow() || !c.steers || c.farthest {
		return causes
	}
	crossed := c.levels
	for c.levels < crossed+depth && c.improve(false) == nearer {
	}
	if c.levels > crossed {
		follow()
	}
	return causes
}

// back is nil unless the way back from the goal is too long to follow. Then it reports whether the
// net has left the goal behind, by more than it usually wanders.
func (c *climb) back() func() bool {
	if !c.jumped && c.levels < 4*leapAfter {
		return nil
	}
	enough := min(c.typical, max(c.level, 0)+2*c.spread+depth*c.unit)
	return func() bool { return c.distance(c.X.Marking()) >= enough }
}

// weighTail gives one clock of a step a long delay, and then a longer one if the law has a long reach.
func (s *search) weighTail(g *goal, ready func(i int) bool) []Cause {
	step := &s.code.Steps[g.step]
	if !ready(0) {
		return nil
	}
	t := s.tailOf(g.step, s.X.Marking())
	if t == nil {
		return nil
	}
	follow := func(delay float64) Cause {
		return s.repeat(g, func(i int) (Event, bool) {
			if !ready(i) {
				return Event{}, false
			}
			end := s.X.Reached() + delay
			s.X.Force(g.step, delay)
			return Event{From: slices.Clone(s.X.Marking()), Pending: func() bool {
				return s.X.Reached() < end && (step.Resume || s.X.Running(g.step))
			}}, true
		})
	}
	// An episode may take a part of the round's work, and as much again to recover.
	const share, floor = 256, 10_000
	t.forced = min(t.forced, math.Max(float64(s.Work/share), floor)*s.Time/float64(s.Work))
	c := follow(t.forced)
	if c.tail, c.Bounded = t, true; c.Lasting == nil && t.extrapolated() {
		t.shorter = follow(t.forced / tailRatio).Episodes
	}
	return []Cause{c}
}
