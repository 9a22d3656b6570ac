package check

import (
	"errors"
	"math"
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
	// together means that more holds end in this instant, before the lines follow.
	together bool
}

// outlook is what can happen in a state.
type outlook struct {
	moves    []move
	tangible bool
	// timeUncertain means that a race delay that reads the marking is 0 here. Whether a clock was started
	// with it is not in the state, so time may or may not advance.
	timeUncertain bool
}

// rule fills an outlook, given the steps that may be enabled.
type rule interface {
	look(s *state, candidates []int32, o *outlook) error
}

// untimed forgets how long the clocks have run. Every run of the net is a path in its graph, and
// a path with no doubtful move is a run that has a probability above 0: a clock that is not rigid
// can expire before all others or after, and so can the only rigid one.
type untimed struct {
	*subject
	choice  firing.Choice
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
	if err = u.Next(&u.choice, s.m, candidates, nil); err != nil {
		return err
	}
	if len(u.choice.Options) > 0 {
		err = u.choose(s.m, o)
	} else {
		err = u.expire(s.m, candidates, o)
	}
	if err == nil {
		o.timeUncertain, err = u.mayRaceAtOnce(s.m, candidates)
	}
	if o.timeUncertain {
		for i := range o.moves {
			o.moves[i].doubtful = true
		}
	}
	return err
}

func (u *untimed) choose(m []int32, o *outlook) error {
	for _, option := range u.choice.Options {
		s := &u.Steps[option.Step]
		zero, positive, err := u.delays(s, m)
		if err != nil {
			return err
		}
		doubtful := zero && s.Delay.Items != nil
		if zero {
			o.moves = append(o.moves, move{step: s.Index, phase: endDue + u.Transitions[s.Transition].Last, doubtful: doubtful})
		}
		if positive {
			o.moves = append(o.moves, move{step: s.Index, doubtful: doubtful})
		}
	}
	return nil
}

// delays reports whether a clock that starts in m may have a delay of 0, and one above 0. The
// position of a sequence is not followed, so it may be at any item.
func (u *untimed) delays(s *firing.Step, m []int32) (zero, positive bool, err error) {
	if !s.MayTakeNoTime() || s.Delay.Items != nil {
		return s.MayTakeNoTime(), true, nil
	}
	law, err := s.LawAt(m, &u.scratch)
	if math.IsInf(law.Mean, 1) {
		err = errEndless
	}
	return law.MayBeZero(), law.Mean > 0, err
}

// expire finds the timed steps of a marking in which nothing can happen at once.
func (u *untimed) expire(m, candidates []int32, o *outlook) error {
	var rigid, atomicHolds int64
	u.choice.Reset()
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
			u.choice.Offer(s, clocks)
			continue
		case t.atomic && s.Kind == firing.End:
			atomicHolds += int64(clocks)
			fallthrough
		case t.rigid:
			rigid += int64(clocks)
		}
		o.moves = append(o.moves, move{step: i})
	}
	if len(u.choice.Options) > 0 {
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
	err := u.choice.Weigh(m)
	for _, option := range u.choice.Options {
		o.moves = append(o.moves, move{step: option.Step})
	}
	return err
}

// mayRaceAtOnce reports whether an enabled race has a delay that varies, and would be 0 here.
func (u *untimed) mayRaceAtOnce(m, candidates []int32) (bool, error) {
	for _, i := range candidates {
		s := &u.Steps[i]
		if !u.clocking[i].mayBeZero || s.Kind != firing.Race || s.Delay.Args == nil {
			continue
		}
		if enabled, _ := s.Enabled(m); !enabled {
			continue
		}
		// A fault counts only where a clock starts, which may not be here.
		if zero, positive, err := u.delays(s, m); errors.Is(err, errEndless) {
			return false, err
		} else if err != nil || !positive || zero && s.Delay.Items != nil {
			return true, nil
		}
	}
	return false, nil
}
