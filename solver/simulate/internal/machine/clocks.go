package machine

import (
	"math/rand/v2"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
)

// maxClocks bounds the memory of clocks that each need a deadline of their own.
const maxClocks = 10_000_000

// raceState is the clocks of a race that is not memoryless.
type raceState struct {
	agenda.List
	due       []int32         // its expired clocks, oldest first
	suspended []agenda.Moment // what was left of each interrupted clock, with memory = "resume"
}

func (r *raceState) copyFrom(from *raceState) {
	r.List, r.due, r.suspended = from.List, append(r.due[:0], from.due...), append(r.suspended[:0], from.suspended...)
}

func (x *Machine) race(step int32) *raceState { return &x.races[x.steps[step].race] }

// expired is the number of clocks of a step that have expired and not yet fired.
func (x *Machine) expired(step int32) int {
	if x.steps[step].race == none {
		return 0
	}
	return len(x.race(step).due)
}

// startClock starts a clock of a Start or a Race. A fresh one does not resume another.
func (x *Machine) startClock(i int32, fresh bool) {
	if x.agenda.Len() >= maxClocks {
		x.fail(x.Code.Steps[i].Fault(x.marking, "more clocks run at once than the limit of %d; give it fewer servers, or a rate", maxClocks))
		return
	}
	if x.steps[i].hold {
		if at, later := x.drawDeadline(i); later {
			x.agenda.Push(agenda.Deadline{At: at, Step: i + 1, Clock: none})
		} else {
			x.ending = append(x.ending, i+1)
		}
		return
	}
	race := x.race(i)
	clock := x.agenda.NewClock(&race.List)
	var at agenda.Moment
	var later bool
	if n := len(race.suspended); n > 0 && !fresh {
		left := race.suspended[n-1]
		race.suspended = race.suspended[:n-1]
		at, later = x.now.Plus(left), left.Hi > 0
		x.replayBarred -= oneIf(!later)
	} else {
		at, later = x.drawDeadline(i)
	}
	if later {
		x.agenda.Push(agenda.Deadline{At: at, Step: i, Clock: clock})
	} else {
		x.expire(i, clock)
	}
}

// drawDeadline reports later = false for a delay of 0.
func (x *Machine) drawDeadline(i int32) (at agenda.Moment, later bool) {
	if exact := x.steps[i].exact; exact.Hi > 0 {
		return x.now.Plus(exact), true
	}
	law := x.steps[i].law
	if law == nil {
		var err error
		if x.delays.law, err = x.Code.Steps[i].LawAt(x.marking, &x.delays.arguments); err != nil {
			x.fail(err)
		}
		law = &x.delays.law
	}
	x.extraCost += drawCost
	delay := law.Draw(x.delays.rand)
	if !law.Atomic() {
		// A draw too small to add must still not tie with this instant.
		return agenda.Moment{Hi: x.now.Hi + max(delay, x.now.Hi*0x1p-51, 0x1p-1000)}, true
	}
	return x.now.Plus(x.delays.fraction(delay)), delay > 0
}

// delays is what drawing a delay needs besides the state.
type delays struct {
	rand      *rand.Rand // over the delayStream
	law       dist.Law   // the last that read the marking
	arguments []float64
	fractions map[float64]agenda.Moment
}

// fraction is [agenda.Exactly], remembered.
func (d *delays) fraction(delay float64) agenda.Moment {
	const remembered = 1 << 14
	exact, ok := d.fractions[delay]
	if !ok {
		if len(d.fractions) == remembered {
			clear(d.fractions)
		}
		exact = agenda.Exactly(delay)
		d.fractions[delay] = exact
	}
	return exact
}

// stopClock interrupts the newest clock of a race.
func (x *Machine) stopClock(i int32) {
	race := x.race(i)
	var left agenda.Moment
	if x.agenda.Pending(race.Newest) {
		left = x.agenda.Cancel(race.Newest).At.Minus(x.now)
	} else {
		x.dropDue(i, slices.Index(race.due, race.Newest))
	}
	x.agenda.Release(race.Newest, &race.List)
	if x.Code.Steps[i].Resume {
		race.suspended = append(race.suspended, left)
		x.replayBarred += oneIf(left.Hi <= 0) // it would expire in the instant that resumes it
	}
}

func (x *Machine) expire(i, clock int32) {
	race := x.race(i)
	race.due = append(race.due, clock)
	x.ready.set(i, x.steps[i].class, true)
}

func (x *Machine) dropDue(i int32, at int) {
	race := x.race(i)
	if at == 0 && len(race.due) > 1 {
		race.due = race.due[1:]
	} else {
		race.due = slices.Delete(race.due, at, at+1)
	}
	x.ready.set(i, x.steps[i].class, len(race.due) > 0)
}

// expireAll takes every deadline of this instant off the agenda.
func (x *Machine) expireAll() {
	tied := int64(oneIf(!x.agenda.Alone()))
	for len(x.agenda.Soon()) > 0 && !x.agenda.Soon()[0].At.After(x.now) {
		x.ties += tied
		if d := x.agenda.Pop(); d.Clock == none {
			x.ending = append(x.ending, d.Step)
		} else {
			x.expire(d.Step, d.Clock)
		}
	}
}
