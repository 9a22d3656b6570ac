package firing

import "slices"

// turn is the place of each kind of step in the order of an instant:
//
//  1. Every End whose clock has expired happens, all together.
//  2. While an Immediate is enabled, one is chosen and fires.
//  3. If a Start is enabled, one is chosen and fires; back to 1.
//  4. If a Race clock has expired, one is chosen and fires; back to 2.
//  5. Time advances.
//
// After each step, and after all the Ends that happen together, lines follow the counts (see
// [Program.LineUp]) and then race clocks follow the marking (see [Step.Reclock]).
var turn = [...]uint8{End: 0, Immediate: 1, Start: 2, Race: 3}

// Outranks reports whether s goes before other when both could happen in one instant.
func (s *Step) Outranks(other *Step) bool {
	return turn[s.Kind] < turn[other.Kind] || s.Kind == other.Kind && s.Kind != End && s.Priority > other.Priority
}

// Compare sorts steps in the order of an instant. Those that compare equal make up one choice.
func (s *Step) Compare(other *Step) int {
	if s.Outranks(other) {
		return -1
	} else if other.Outranks(s) {
		return 1
	}
	return 0
}

// Option is a step that can happen next.
type Option struct {
	Step   int32
	Clocks int32   // of a timed step, those that have expired
	P      float64 // its probability, once the choice is weighed
}

// Choice is how an instant goes on from a state: every engine that lists a state's successors
// gets them here. The zero value is empty, which means that time advances.
//
// [Program.Next] fills one. An engine that keeps track of what is enabled may instead Reset it,
// Offer those steps, and Weigh it.
type Choice struct {
	Options []Option
	best    *Step
}

// Next fills c, given the marking, the steps that may be enabled, and the timed steps that have
// expired clocks which are not paused. A timed step among the candidates is passed over.
func (p *Program) Next(c *Choice, m, candidates []int32, expired []Option) error {
	c.Reset()
	for _, due := range expired {
		c.Offer(&p.Steps[due.Step], due.Clocks)
	}
	for _, i := range candidates {
		if s := &p.Steps[i]; !s.Timed() && c.Admits(s) {
			if enabled, err := s.Enabled(m); err != nil {
				return err
			} else if enabled {
				c.Offer(s, 1)
			}
		}
	}
	return c.Weigh(m)
}

// Choices appends the steps among which an instant chooses next, if no clock has expired.
func (p *Program) Choices(m []int32, choices []int32) ([]int32, error) {
	all := make([]int32, len(p.Steps))
	for i := range all {
		all[i] = int32(i)
	}
	var c Choice
	err := p.Next(&c, m, all, nil)
	for _, o := range c.Options {
		choices = append(choices, o.Step)
	}
	return choices, err
}

// Reset empties the choice.
func (c *Choice) Reset() { c.Options, c.best = c.Options[:0], nil }

// Admits reports whether s could still be an option.
func (c *Choice) Admits(s *Step) bool { return c.best == nil || !c.best.Outranks(s) }

// Offer adds an enabled untimed step, or so many expired clocks of a timed one. Offers of one step
// in a row add up. Only the steps that no other outranks stay.
func (c *Choice) Offer(s *Step, clocks int32) {
	switch {
	case s == c.best:
		c.Options[len(c.Options)-1].Clocks += clocks
		return
	case !c.Admits(s):
		return
	case c.best != nil && s.Outranks(c.best):
		c.Options = c.Options[:0]
	}
	c.best, c.Options = s, append(c.Options, Option{s.Index, clocks, 1})
}

// Together reports whether the options are Ends, which all happen and so are not weighed.
func (c *Choice) Together() bool { return c.best != nil && c.best.Kind == End }

// Weigh gives the options their probabilities, and drops those that have none. Each expired clock
// counts with the weight of its step. If all weigh 0, which only races can, the steps are equally
// likely.
func (c *Choice) Weigh(m []int32) (err error) {
	if len(c.Options) < 2 || c.Together() {
		return nil
	}
	heaviest, total := 0.0, 0.0
	for i := range c.Options {
		o := &c.Options[i]
		if o.P, err = c.best.Program.Steps[o.Step].WeightAt(m); err != nil {
			return err
		}
		heaviest = max(heaviest, o.P)
	}
	for i := range c.Options {
		if o := &c.Options[i]; heaviest == 0 {
			o.P = 1
		} else {
			o.P = o.P / heaviest * float64(o.Clocks) // so that the total cannot overflow
		}
		total += c.Options[i].P
	}
	for i := range c.Options {
		c.Options[i].P /= total
	}
	c.Options = slices.DeleteFunc(c.Options, func(o Option) bool { return o.P == 0 })
	return nil
}
