package machine

import (
	"math"
	"math/bits"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
)

// maxClocks bounds the memory of clocks that each need a deadline of their own.
const maxClocks = 10_000_000

// clockState is the clocks of a step, if they must be told apart: those of a race that is not
// memoryless, and those of a hold in which followed tokens can overtake each other.
type clockState struct {
	agenda.List
	due      []int32         // the expired clocks of a race
	shuffled bool            // they are not in order of age
	paused   []agenda.Moment // what was left of each interrupted clock, with memory = "resume"; the last resumes first
}

func (c *clockState) copyFrom(from *clockState) {
	c.Set(&from.List)
	c.due, c.shuffled, c.paused = append(c.due[:0], from.due...), from.shuffled, append(c.paused[:0], from.paused...)
}

func (x *Machine) resetClocks() {
	x.agenda.Reset()
	for i, step := range x.clocked {
		c := &x.clocks[i]
		c.Reset(x.Code.Steps[step].Interrupt == firing.Random)
		c.due, c.paused = c.due[:0], c.paused[:0]
	}
	for _, d := range x.sequences {
		x.replayBarred += d.zeroNext(x.marking)
	}
}

func (x *Machine) clocksOf(step int32) *clockState { return &x.clocks[x.steps[step].clocks] }

// expired is the number of clocks of a race that have expired and not yet fired.
func (x *Machine) expired(step int32) int32 {
	if x.steps[step].clocks == none {
		return 0
	}
	return int32(len(x.clocksOf(step).due))
}

// startClock starts a clock of a Start or a Race. A fresh one does not resume another. A replay
// gives the law of a delay that reads the marking.
func (x *Machine) startClock(i int32, fresh bool, law *dist.Law) {
	if max(x.agenda.Len(), x.agenda.Clocks()) >= maxClocks {
		x.fail(x.Code.Steps[i].Fault(x.marking, "more clocks run at once than the limit of %d; give it fewer servers, or a rate", maxClocks))
		return
	}
	info := &x.steps[i]
	x.extraCost += 2 * int64(bits.Len(uint(x.agenda.Len())))
	d := agenda.Deadline{Step: i + int32(oneIf(info.hold)), Clock: none}
	var paused []agenda.Moment
	if info.clocks != none {
		c := &x.clocks[info.clocks]
		x.extraCost += drawCost
		if d.Clock, paused = x.agenda.NewClock(&c.List), c.paused; info.claims {
			x.tokens.Started(d.Step, d.Clock)
		}
	}
	var later bool
	if n := len(paused); n > 0 && !fresh {
		x.clocks[info.clocks].paused = paused[:n-1]
		d.At, later = x.now.Plus(paused[n-1]), paused[n-1].Hi > 0
		x.replayBarred -= oneIf(!later)
	} else {
		d.At, d.Delay, later = x.drawDeadline(i, law)
	}
	if !later {
		x.expire(d)
	} else if d.At.Hi <= math.MaxFloat64 {
		x.agenda.Push(d)
	}
}

// stopClocks interrupts so many clocks of a race.
func (x *Machine) stopClocks(i, n int32) {
	c := x.clocksOf(i)
	first, drawn := x.Code.Steps[i].Stopped(c.Len, n)
	x.extraCost += int64(n) * drawCost / 2
	fromOldest, paused := first == 0 && n < c.Len, len(c.paused)
	for range n {
		switch {
		case drawn:
			x.stopClock(i, c.Any(x.delayStream.Below(int(c.Len))))
		case fromOldest:
			x.stopClock(i, c.Oldest)
		default:
			x.stopClock(i, c.Newest)
		}
	}
	if fromOldest {
		slices.Reverse(c.paused[paused:])
	}
}

func (x *Machine) stopClock(i, clock int32) {
	s, c := &x.Code.Steps[i], x.clocksOf(i)
	var left agenda.Moment
	if x.agenda.Pending(clock) {
		left = x.agenda.Cancel(clock).At.Minus(x.now)
	} else if at, isDue := slices.BinarySearchFunc(x.dueByAge(i), clock, x.agenda.ByAge); isDue {
		x.dropDue(i, at)
	} else {
		left.Hi = math.Inf(1)
	}
	if x.agenda.Release(clock, &c.List); x.steps[i].claims {
		x.tokens.Stopped(i, clock)
	}
	if s.Resume {
		c.paused = append(c.paused, left)
		x.replayBarred += oneIf(left.Hi <= 0) // it would expire in the instant that resumes it
	}
}

// retire ends an expired clock, whose step happens now.
func (x *Machine) retire(step, clock int32) {
	info := &x.steps[step]
	if x.agenda.Release(clock, &x.clocks[info.clocks].List); info.claims {
		x.tokens.Fired(step, clock)
	}
}

// expire makes the step of a deadline wait for its turn in this instant.
func (x *Machine) expire(d agenda.Deadline) {
	class := x.steps[d.Step].class
	if class == none {
		x.ending = append(x.ending, ending{d.Step, d.Clock})
		return
	}
	c := x.clocksOf(d.Step)
	c.shuffled = len(c.due) > 0 && (c.shuffled || x.agenda.ByAge(d.Clock, c.due[len(c.due)-1]) < 0)
	c.due = append(c.due, d.Clock)
	x.ready.set(d.Step, class, true)
}

// dueByAge gives the expired clocks of a race, of which the oldest fires first.
func (x *Machine) dueByAge(i int32) []int32 {
	c := x.clocksOf(i)
	if c.shuffled {
		slices.SortFunc(c.due, x.agenda.ByAge)
		c.shuffled = false
	}
	return c.due
}

func (x *Machine) dropDue(i int32, at int) {
	c := x.clocksOf(i)
	if at == 0 && len(c.due) > 1 {
		c.due = c.due[1:]
	} else {
		c.due = slices.Delete(c.due, at, at+1)
	}
	x.ready.set(i, x.steps[i].class, len(c.due) > 0)
}

// expireAll takes every deadline of this instant off the agenda.
func (x *Machine) expireAll() {
	tied := int64(oneIf(!x.agenda.Alone()))
	for len(x.agenda.Soon()) > 0 && !x.agenda.Soon()[0].At.After(x.now) {
		x.ties += tied
		x.expire(x.agenda.Pop())
	}
}
