package machine

import (
	"math"

	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
)

// unlikely is the probability below which an option can be favoured.
const unlikely = 1.0 / 64

// Course is how an instant went that was taken by hand.
type Course struct {
	Steps    []int32 // that were chosen
	Unlikely bool    // one of them was
	// Weight is the probability of this course over that with which it was drawn.
	Weight float64
}

// Instant goes through the next instant step by step, unless that lies beyond a point. If it is to
// tilt, the unlikely options of each choice share half of the chance evenly, which is balanced failure
// biasing (Shahabuddin, 1994). A tilted instant counts only if it is unlikely, and any other may be left undone.
func (x Player) Instant(until Time, tilt bool, c *Course) (reached bool, err error) {
	*c = Course{Steps: c.Steps[:0], Weight: 1}
	if x.takeOver(); !x.begin(until, tilt, c) {
		return true, nil
	}
	var options []Option
	for x.err == nil && (len(x.ending) > 0 || x.ready.size > 0) {
		if len(x.ending) > 0 {
			x.endHolds()
			continue
		}
		x.offer(x.ready.members[x.ready.best()])
		if options = x.chosen(options[:0], 1); x.err == nil {
			x.take(options[max(x.drawTilted(options, tilt, c), 0)].Step)
		}
	}
	if x.err == nil {
		x.settle()
	}
	return false, x.err
}

// begin starts the next instant, or else goes to the point. A deadline that comes early is unlikely
// too, and where there may be one, half of the tilted instants are kept for those.
func (x Player) begin(until Time, tilt bool, c *Course) (begun bool) {
	var hurried agenda.Deadline
	tiltTimed := tilt
	if tilt && x.ages && len(x.agenda.Soon()) > 0 {
		if c.Weight, tiltTimed = 2, x.uniform() < 0.5; !tiltTimed {
			_, total, _ := x.racing(Forever.at)
			var weight float64
			if hurried, weight = x.hurry(until, total); weight == 0 {
				return false
			}
			c.Weight *= weight
		}
	}
	end := x.firstDeadline()
	due := len(x.agenda.Soon()) > 0 && !end.After(until.at)
	if !due {
		end = until.at
	}
	options, total, chance := x.racing(end)
	if due {
		options = append(options, Option{x.agenda.Soon()[0].Step, math.Exp(-total * end.Since(x.now))})
	}
	k := x.drawTilted(options, tiltTimed, c)
	if k == none && !due {
		if until != Forever {
			x.advance(end)
		}
		return false
	}
	due = due && (k == none || k == len(options)-1)
	early := due && x.isEarly(until, total)
	if tilt && (early == tiltTimed || early && x.agenda.Soon()[0] != hurried) { // it belongs to the other half
		c.Unlikely = false
		return false
	}
	if x.events++; !due {
		x.advance(x.firstExpiry(total, chance))
		x.beginInstant(options[k].Step, false)
		return true
	}
	step := x.agenda.Soon()[0].Step
	c.Unlikely = c.Unlikely || early
	x.advance(end)
	x.beginInstant(step, true)
	return true
}

// drawTilted picks an option and notes it in a course, or gives none with the chance that they leave over.
func (x Player) drawTilted(options []Option, tilt bool, c *Course) int {
	isUnlikely := func(o Option) bool { return o.Probability > 0 && o.Probability < unlikely }
	few, rest := 0.0, 1.0
	for _, o := range options {
		if isUnlikely(o) {
			few, rest = few+1, rest-o.Probability
		}
	}
	favoured := 0.0 // the chance of all that are unlikely
	if tilt && few > 0 {
		favoured = max(0.5, 1-rest)
	}
	u := x.uniform()
	for k, o := range options {
		p := o.Probability
		if favoured > 0 && isUnlikely(o) {
			p = favoured / few
		} else if favoured > 0 && p > 0 {
			p *= (1 - favoured) / rest
		}
		if u -= p; u < 0 {
			c.Steps, c.Unlikely, c.Weight = append(c.Steps, o.Step), c.Unlikely || isUnlikely(o), c.Weight*o.Probability/p
			return k
		}
	}
	return none
}

// firstExpiry draws when a memoryless clock expires, given that this comes in a time that has some chance of it.
func (x Player) firstExpiry(total, chance float64) agenda.Moment {
	return agenda.Moment{Hi: x.now.Hi - math.Log1p(-chance*x.uniform())/total}
}
