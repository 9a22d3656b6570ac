package machine

import (
	"math"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

// All that a replication has shown of a running clock is its age. Copies of it that kept the same
// deadline would share their luck, which under a long tail is nearly all there is to share.

// quantileCost is that of inverting a law: see drawCost.
const quantileCost = 24 * drawCost

// age is how long the delay behind a deadline has run.
func (x *Machine) age(d *agenda.Deadline) float64 { return max(d.Delay-d.At.Since(x.now), 0) }

// aged gives what is left of the delay behind a deadline, which must have one.
func (x *Machine) aged(d *agenda.Deadline) (dist.Aged, float64) {
	age := x.age(d)
	return x.steps[d.Step].delay.Law.After(age), age
}

// endIn gives a clock of some age so much time left.
func (x *Machine) endIn(d *agenda.Deadline, age, left float64) {
	d.At, d.Delay = x.after(left), age+left
}

// Redraw is Reseed that also draws each clock of a fixed continuous law again, given its age.
func (x *Machine) Redraw(seed, index uint64) {
	const often = 1.0 / 8 // the chance of an age, from which whole delays are drawn until one is longer
	x.Reseed(seed, index)
	if !x.ages {
		return
	}
	x.agenda.Move(func(d *agenda.Deadline) {
		if d.Delay == 0 {
			return
		}
		rest, age := x.aged(d)
		left := 0.0
		if rest.Chance() < often {
			left, x.extraCost = rest.Quantile(x.delays.rand.Float64()), x.extraCost+quantileCost
		}
		for rest.Chance() >= often && left <= 0 {
			left, x.extraCost = x.steps[d.Step].delay.Law.Draw(x.delays.rand)-age, x.extraCost+2*drawCost
		}
		x.endIn(d, age, left)
	})
}

// Overdue is a hash of how many times over each clock with a long tail has doubled its mean, or 0 if none has.
func (x *Machine) Overdue() (hash uint64) {
	const mostClocks = 16 // among many, some always have
	if !x.ages || x.agenda.Len() > mostClocks {
		return 0
	}
	for _, d := range x.agenda.Soon() {
		if delay := x.steps[d.Step].delay; d.Delay > 0 && delay.longTail {
			if means := x.age(&d) / delay.Law.Mean; means >= 2 {
				hash += random.Mix(uint64(d.Step)<<32 + uint64(math.Ilogb(means)))
			}
		}
	}
	return hash
}

// earlyWindow is the time within which a deadline could begin the next instant, whenever it is set:
// up to the end, any other deadline, or a memoryless step that is all but sure to have come.
func (x *Machine) earlyWindow(own *agenda.Deadline, others []agenda.Deadline, until Time, total float64) float64 {
	const sure = 8 // means
	window := math.Min(until.at.Since(x.now), sure/total)
	for i := range others {
		if others[i] != *own {
			window = min(window, others[i].At.Since(x.now))
		}
	}
	return window
}

// isEarly reports whether the first deadline has come in a window in which that was unlikely.
func (x *Machine) isEarly(until Time, total float64) bool {
	soon := x.agenda.Soon()
	if soon[0].Delay == 0 {
		return false
	}
	window := x.earlyWindow(&soon[0], soon[1:min(len(soon), 3)], until, total) // the second of a heap is among these
	rest, _ := x.aged(&soon[0])
	return soon[0].At.Since(x.now) <= window && rest.Within(window) < unlikely
}

// hurry picks a deadline and makes it early, if that is unlikely. It gives the weight of that, or 0.
func (x *Machine) hurry(until Time, total float64) (hurried agenda.Deadline, weight float64) {
	all := x.agenda.All()
	own := all[x.delayStream.Below(len(all))]
	if own.Delay == 0 {
		return own, 0
	}
	rest, age := x.aged(&own)
	chance := rest.Within(x.earlyWindow(&own, all, until, total))
	if !(chance > 0 && chance < unlikely) {
		return own, 0
	}
	x.extraCost += quantileCost
	x.agenda.Move(func(d *agenda.Deadline) {
		if *d == own {
			x.endIn(d, age, rest.Quantile(chance*(1-x.delays.rand.Float64())))
			hurried = *d
		}
	})
	return hurried, chance * float64(len(all))
}
