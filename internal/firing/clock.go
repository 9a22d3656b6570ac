package firing

import (
	"math"

	"github.com/tpn/tpn/internal/dist"
)

// Delay is the distribution of a clock that is not memoryless.
type Delay struct {
	Law  dist.Law // when Args is nil
	Kind dist.Kind
	Args []Value // of Kind, when some of them read the marking

	// Items are those of a sequence, and the hidden slot Position has the index of the next.
	// Such a delay is a Constant whose argument reads that item.
	Items    []float64
	Position int32

	// MayBeZero means that a draw may be 0, in some marking, with a probability above 0.
	MayBeZero bool
}

// Traits are those of the law in any marking.
func (d *Delay) Traits() dist.Traits { return d.Kind.Traits(d.Args != nil) }

// Advance moves a sequence on to its next item, and does nothing for any other delay. An engine
// calls it after [Step.LawAt] for each clock that it starts. No step waits on the position.
func (d *Delay) Advance(m []int32) {
	if d.Items == nil {
		return
	}
	if m[d.Position]++; int(m[d.Position]) == len(d.Items) {
		m[d.Position] = 0
	}
}

// MayTakeNoTime reports whether the clock of a step can expire in the instant in which it starts.
func (s *Step) MayTakeNoTime() bool { return s.Delay != nil && s.Delay.MayBeZero }

// LawAt is the distribution of a clock that starts in m: for a hold, the marking before the Start;
// for a race, the marking after the step that raised its degree. The Law may point into scratch.
// It is a Constant of infinite Mean for a clock that never expires.
func (s *Step) LawAt(m []int32, scratch *[]float64) (dist.Law, error) {
	if s.Delay.Args == nil {
		return s.Delay.Law, nil
	}
	*scratch = (*scratch)[:0]
	for i := range s.Delay.Args {
		*scratch = append(*scratch, s.Delay.Args[i].At(m))
	}
	if s.Delay.Kind == dist.Constant && math.IsInf((*scratch)[0], 1) {
		return dist.Law{Mean: math.Inf(1)}, nil
	}
	law, err := dist.New(s.Delay.Kind, *scratch)
	if err != nil {
		return law, s.Fault(m, "delay %v", err)
	}
	return law, nil
}

// Interrupt says which clock of a race stops when its enabling degree falls.
type Interrupt uint8

// The clocks that can stop.
const (
	Newest Interrupt = iota
	Oldest
	Random
)

// Stopped says which of the running clocks of a race, counted from 0 at the oldest, are the ones
// to stop: so many from first on, which keep their order if they are paused. If drawn, they are
// instead drawn one at a time, each running clock as likely as any other.
func (s *Step) Stopped(running, stop int32) (first int32, drawn bool) {
	if s.Interrupt == Newest {
		return running - stop, false
	}
	return 0, s.Interrupt == Random && stop < running
}

// Reclocking is what a race does, in this order, to have as many running clocks as its degree.
// Each clock that starts or resumes becomes the newest.
type Reclocking struct {
	// Stop so many; see [Step.Stopped]. If the race has Resume, they go to the front of the paused.
	Stop int32
	// Afresh is 1 if the clock that has just fired starts again, ahead of any that is paused.
	Afresh int32
	// Resume so many from the front of the paused.
	Resume int32
	Start  int32
}

// Reclock gives the Reclocking of a race. If it has just fired, that clock is not among the running.
func (s *Step) Reclock(running, paused, degree int32, fired bool) (r Reclocking) {
	lacking := degree - running
	if lacking <= 0 {
		return Reclocking{Stop: -lacking}
	}
	if fired {
		r.Afresh = 1
	}
	r.Resume = min(paused, lacking-r.Afresh)
	r.Start = lacking - r.Afresh - r.Resume
	return r
}
