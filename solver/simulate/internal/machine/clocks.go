package machine

import (
	"slices"

	"github.com/tpn/tpn/internal/dist"
)

// maxClocks bounds the memory of clocks that each need a deadline of their own.
const maxClocks = 10_000_000

// raceState is the clocks of a race that is not memoryless.
type raceState struct {
	newest    int32
	due       []int32  // its expired clocks, oldest first
	suspended []moment // what was left of each interrupted clock, with memory = "resume"
}

// startClock starts a clock of a Start or a Race. A fresh one does not resume another.
func (x *Machine) startClock(i int32, fresh bool) {
	if x.agenda.len() >= maxClocks {
		x.fail(x.code.Steps[i].Fault(x.marking, "more clocks run at once than the limit of %d; give it fewer servers, or a rate", maxClocks))
		return
	}
	if x.steps[i].hold {
		if at, later := x.drawDeadline(i); later {
			x.agenda.push(deadline{at, i + 1, none})
		} else {
			x.ending = append(x.ending, i+1)
		}
		return
	}
	race := &x.races[i]
	race.newest = x.agenda.newClock(race.newest)
	var at moment
	var later bool
	if n := len(race.suspended); n > 0 && !fresh {
		left := race.suspended[n-1]
		race.suspended = race.suspended[:n-1]
		at, later = x.now.plus(left), left.hi > 0
		x.unsafe -= oneIf(!later)
	} else {
		at, later = x.drawDeadline(i)
	}
	if later {
		x.agenda.push(deadline{at, i, race.newest})
	} else {
		x.expire(i, race.newest)
	}
}

// drawDeadline reports later = false for a delay of 0.
func (x *Machine) drawDeadline(i int32) (at moment, later bool) {
	if exact := x.steps[i].exact; exact.hi > 0 {
		return x.now.plus(exact), true
	}
	law := x.steps[i].law
	if law == nil {
		var err error
		if x.law, err = x.code.Steps[i].LawAt(x.marking, &x.arguments); err != nil {
			x.fail(err)
		}
		law = &x.law
	}
	x.toil += drawToil
	delay := law.Draw(x.delayRand)
	if !law.Atomic() {
		// A draw too small to add must still not tie with this instant.
		return moment{hi: x.now.hi + max(delay, x.now.hi*0x1p-51, 0x1p-1000)}, true
	}
	return x.now.plus(x.fraction(delay)), delay > 0
}

// fraction is exactly, remembered.
func (x *Machine) fraction(delay float64) moment {
	const remembered = 1 << 14
	exact, ok := x.fractions[delay]
	if !ok {
		if len(x.fractions) == remembered {
			clear(x.fractions)
		}
		exact = exactly(delay)
		x.fractions[delay] = exact
	}
	return exact
}

// stopClock interrupts the newest clock of a race.
func (x *Machine) stopClock(i int32) {
	race := &x.races[i]
	var left moment
	if x.agenda.clocks[race.newest].place != expired {
		left = x.agenda.cancel(race.newest).at.minus(x.now)
	} else {
		x.dropDue(i, slices.Index(race.due, race.newest))
	}
	x.agenda.release(race.newest, &race.newest)
	if x.code.Steps[i].Resume {
		race.suspended = append(race.suspended, left)
		x.unsafe += oneIf(left.hi <= 0) // it would expire in the instant that resumes it
	}
}

func (x *Machine) expire(i, clock int32) {
	x.races[i].due = append(x.races[i].due, clock)
	x.ready.set(i, x.steps[i].class, true)
}

func (x *Machine) dropDue(i int32, at int) {
	race := &x.races[i]
	if at == 0 && len(race.due) > 1 {
		race.due = race.due[1:]
	} else {
		race.due = slices.Delete(race.due, at, at+1)
	}
	x.ready.set(i, x.steps[i].class, len(race.due) > 0)
}

// expireAll takes every deadline of this instant off the agenda.
func (x *Machine) expireAll() {
	tied := int64(oneIf(!x.agenda.alone()))
	for len(x.agenda.heap) > 0 && !x.agenda.heap[0].at.after(x.now) {
		x.ties += tied
		if d := x.agenda.remove(0); d.clock == none {
			x.ending = append(x.ending, d.step)
		} else {
			x.expire(d.step, d.clock)
		}
	}
}

// pick draws an index by weight. If all weigh 0, as tied races may, they are equally likely.
func (x *Machine) pick(weights []float64) int {
	total := 0.0
	for _, w := range weights {
		total += w
	}
	u := uniform(x.choiceSource.Uint64())
	if total == 0 {
		return int(u * float64(len(weights)))
	}
	return dist.Pick(weights, u*total)
}
