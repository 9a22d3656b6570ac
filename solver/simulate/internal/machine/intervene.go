package machine

import (
	"math"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
)

// takeOver readies a tangible marking for a step that Run does not make: it moves the time to the
// point reached, and leaves the paths that keep no rates. Memoryless clocks will be drawn again.
func (x *Machine) takeOver() {
	if x.thinning || x.bits != nil || x.direct != nil {
		x.restoreRates()
	}
	x.rates.changed, x.calm = true, 0
	x.advance(x.point)
}

// advance moves the time on, outside Run.
func (x *Machine) advance(to agenda.Moment) {
	if x.bits != nil {
		x.bits.dwell(x.enabledBits(), to.Hi)
	}
	x.now, x.point = to, to
}

// Vanishing reports whether an instant is under way. Run finishes it, even if it is allowed no firing.
func (x *Machine) Vanishing() bool { return x.open }

// Force hurries or delays a timed step that is Running, at the point reached. A memoryless one
// begins to fire at once; of any other, one clock gets the given time left.
func (x *Machine) Force(step int32, left float64) {
	x.takeOver()
	if x.steps[step].source != none {
		x.beginInstant(step, false)
		return
	}
	d := agenda.Deadline{At: x.now.Plus(agenda.Moment{Hi: left}), Step: step, Clock: none}
	if x.steps[step].clocks == none {
		x.agenda.Withdraw(step)
	} else if d.Clock = x.clocksOf(step).Oldest; x.agenda.Pending(d.Clock) {
		x.agenda.Cancel(d.Clock)
	}
	x.agenda.Push(d)
}

// Shift adds tokens to places and takes them away, at the point reached, and so begins an instant.
// It takes no more than an arc could, and adds no more than it can hold.
func (x *Machine) Shift(changes []firing.Change) {
	x.takeOver()
	x.open, x.taken = true, 0
	for _, c := range changes {
		if by := min(max(c.By, -x.available(c.Slot)), math.MaxInt32-x.marking[c.Slot]); by != 0 {
			x.marking[c.Slot] += by
			x.noteChange(c.Slot, by)
			x.lineUp()
		}
	}
	x.reviewSteps(none)
	x.commitStep(none)
}
