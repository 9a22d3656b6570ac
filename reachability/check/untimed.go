package check

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// The phase of a state says how far its instant has come.
const (
	settled = iota
	// ending follows the end of a hold with which others may tie. They deposit together, before
	// any immediate transition sees the marking. Such a state is not counted as a marking.
	ending
	// endDue plus the number of an End means that its delay was 0.
	endDue
)

// noStep is the step of a move that only changes the phase.
const noStep = -1

// move is an edge out of a state.
type move struct {
	step  int32
	phase int32 // of the state that it leads to
	// doubtful means that timing may rule it out.
	doubtful bool
	clocks   []clock // of the state that it leads to
}

// outlook is what can happen in a state.
type outlook struct {
	moves    []move
	tangible bool
	// hazy means that a race delay that reads the marking is 0 here. Whether a clock was started
	// with it is not in the state, so time may or may not advance.
	hazy bool
}

// rule fills an outlook, given the steps that may be enabled.
type rule interface {
	look(s *state, candidates []int32, o *outlook) error
}

// untimed forgets how long the clocks have run. Every run of the net is a path in its graph, and
// a path with no doubtful move is a run that has a probability above 0: a clock that is not rigid
// can expire before all others or after, and so can the only rigid one.
type untimed struct {
	*structure
	steps   []int32
	scratch []float64
}

func (u *untimed) look(s *state, candidates []int32, o *outlook) (err error) {
	switch phase := s.phase(); {
	case phase >= endDue:
		o.moves = append(o.moves, move{step: phase - endDue})
		return nil
	case phase == ending:
		o.moves = append(o.moves, move{step: noStep})
		for _, i := range candidates {
			if step := &u.Steps[i]; step.Kind == firing.End && u.clocking[i].atomic && s.m[step.Busy] > 0 {
				o.moves = append(o.moves, move{step: i, phase: ending, doubtful: true})
			}
		}
		return nil
	}
	if u.steps, err = u.instantChoices(s.m, candidates, u.steps[:0]); err != nil {
		return err
	}
	if len(u.steps) > 0 {
		err = u.choose(s.m, o)
	} else {
		err = u.expire(s.m, candidates, o)
	}
	if o.hazy = u.hazy(s.m, candidates); o.hazy {
		for i := range o.moves {
			o.moves[i].doubtful = true
		}
	}
	return err
}

// instantChoices is [firing.Program.Choices] among some of the steps.
func (n *structure) instantChoices(m, candidates, choices []int32) ([]int32, error) {
	for _, i := range candidates {
		s := &n.Steps[i]
		if s.Timed() || len(choices) > 0 && n.Steps[choices[0]].Outranks(s) {
			continue
		}
		if enabled, err := s.Enabled(m); err != nil {
			return nil, err
		} else if enabled {
			choices = n.appendRanked(choices, i)
		}
	}
	return choices, nil
}

// appendRanked keeps the steps of the highest rank.
func (n *structure) appendRanked(best []int32, i int32) []int32 {
	switch {
	case len(best) > 0 && n.Steps[best[0]].Outranks(&n.Steps[i]):
		return best
	case len(best) > 0 && n.Steps[i].Outranks(&n.Steps[best[0]]):
		best = best[:0]
	}
	return append(best, i)
}

// weighty leaves, of expired race clocks of one priority, those that can be chosen.
func (n *structure) weighty(m, expired []int32) ([]int32, error) {
	kept := 0
	for _, i := range expired {
		if weight, err := n.Steps[i].WeightAt(m); err != nil {
			return nil, err
		} else if weight > 0 {
			expired[kept], kept = i, kept+1
		}
	}
	if kept == 0 {
		return expired, nil
	}
	return expired[:kept], nil
}

func (u *untimed) choose(m []int32, o *outlook) error {
	for _, i := range u.steps {
		if u.clocking[i].mayBeZero {
			law, err := u.Steps[i].LawAt(m, &u.scratch)
			if err != nil {
				return err
			}
			if canBeZero(law) {
				o.moves = append(o.moves, move{step: i, phase: endDue + u.Transitions[u.Steps[i].Transition].Last})
			}
			if law.Mean == 0 {
				continue
			}
		}
		o.moves = append(o.moves, move{step: i})
	}
	return nil
}

// expire finds the timed steps of a marking in which nothing can happen at once.
func (u *untimed) expire(m, candidates []int32, o *outlook) error {
	var rigid, atomicHolds int64
	zero := u.steps[:0]
	for _, i := range candidates {
		s := &u.Steps[i]
		if !s.Timed() {
			continue
		}
		clocks, err := s.Clocks(m)
		if err != nil {
			return err
		}
		switch t := u.clocking[i]; {
		case clocks == 0:
			continue
		case t.zero:
			zero = u.appendRanked(zero, i)
			continue
		case t.atomic && s.Kind == firing.End:
			atomicHolds += int64(clocks)
			fallthrough
		case t.rigid:
			rigid += int64(clocks)
		}
		o.moves = append(o.moves, move{step: i})
	}
	if u.steps = zero; len(zero) > 0 {
		return u.expireAtOnce(m, o)
	}
	o.tangible = true
	running := o.moves[:0]
	for _, mv := range o.moves {
		s, t := &u.Steps[mv.step], u.clocking[mv.step]
		if s.Memoryless {
			if rate, err := s.RateAt(m); err != nil {
				return err
			} else if rate == 0 {
				continue
			}
		}
		if mv.doubtful = t.rigid && rigid > 1; t.atomic && s.Kind == firing.End && atomicHolds > 1 {
			mv.phase = ending
		}
		running = append(running, mv)
	}
	o.moves = running
	return nil
}

// expireAtOnce fires a race of delay 0, or perhaps another whose clock expires in this instant.
func (u *untimed) expireAtOnce(m []int32, o *outlook) error {
	o.moves = slices.DeleteFunc(o.moves, func(mv move) bool {
		t := u.clocking[mv.step]
		return u.Steps[mv.step].Kind != firing.Race || !t.atomic && !t.mayBeZero
	})
	for i := range o.moves {
		o.moves[i].doubtful = true
	}
	chosen, err := u.weighty(m, u.steps)
	for _, i := range chosen {
		o.moves = append(o.moves, move{step: i})
	}
	return err
}

func (u *untimed) hazy(m, candidates []int32) bool {
	return slices.ContainsFunc(candidates, func(i int32) bool {
		s := &u.Steps[i]
		if !u.clocking[i].mayBeZero || s.Kind != firing.Race || s.Delay.Args == nil {
			return false
		}
		if enabled, _ := s.Enabled(m); !enabled {
			return false
		}
		law, err := s.LawAt(m, &u.scratch)
		return err != nil || law.Mean == 0
	})
}
