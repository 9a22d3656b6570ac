package machine

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
)

// Machine runs replications, one after another. Only its State differs between them: the rest is
// empty between instants, is read out after each period, or only saves time.
type Machine struct {
	*Layout
	State
	instant
	period
	refresher

	limit     int64 // of firings, at which Run returns
	err       error
	plainCost int64 // see plainWork

	cache     cache
	recorder  recorder
	values    *values     // nil without the cache
	bits      *bitTally   // nil unless runBits is in use
	direct    *directLoop // nil unless runDirect may be
	reactions []reaction  // nil unless runReactions may be
	delays    delayScratch
}

// New makes a machine. Without the cache, every instant takes the plain path.
func New(l *Layout, cached bool) *Machine {
	x := &Machine{Layout: l, State: newState(l), instant: newInstant(l), period: newPeriod(l)}
	x.refresher = newRefresher(x)
	x.cache = newCache(x, cached && l.bitNet == nil)
	x.recorder = newRecorder(l, x.marking, x.net)
	x.delays = delayScratch{rand: rand.New(&x.delayStream)}
	if !cached {
		return x
	}
	if x.values = new(values); l.classic != nil {
		x.fired = isolated[int64](len(l.steps))
	}
	if l.bitNet != nil {
		x.bits = new(bitTally)
	} else if l.classic != nil && l.classic.varies {
		x.reactions = newReactions(x)
	} else if l.classic != nil {
		x.direct = newDirectLoop(x)
	}
	return x
}

// Marking is the current marking, race clocks included. It is read-only.
func (x *Machine) Marking() []int32 { return x.marking }

// Reached is the point to which Run has come: the time it was given, or else Now.
func (x *Machine) Reached() float64 { return x.point.Hi }

// Now is the time of the last instant.
func (x *Machine) Now() float64 { return x.now.Hi }

// Firings is the number of occurrences completed in this replication.
func (x *Machine) Firings() int64 { return x.firings }

// Events is the number of times that time has advanced in this replication.
func (x *Machine) Events() int64 { return x.events }

// Dead reports whether nothing can ever happen again.
func (x *Machine) Dead() bool {
	return !x.open && len(x.agenda.Soon()) == 0 && !slices.ContainsFunc(x.memoryless, func(s source) bool { return x.Running(s.step) })
}

// Running reports whether a timed step has a clock that is not standing still.
func (x *Machine) Running(step int32) bool {
	s := &x.Code.Steps[step]
	if s.Memoryless && s.Rate.Func != nil {
		return x.rates.rate(x.steps[step].source) > 0
	}
	return x.marking[s.Busy] > 0 && (!s.Memoryless || s.Rate.Const > 0)
}

func (x *Machine) fail(err error) {
	if x.err == nil {
		x.err, x.limit = err, 0
	}
}

// Time is a point to run to.
type Time struct{ at agenda.Moment }

// Near is a point whose last digits do not matter.
func Near(t float64) Time { return Time{agenda.Moment{Hi: t}} }

// Exactly is a point that ties with constant delays which add up to it.
func Exactly(t float64) Time { return Time{agenda.Exactly(t)} }

// Run goes through every instant up to and including until, and reports whether it got there. It
// returns sooner, between instants, once it has fired about as often as allowed or the condition of a
// time_to or a within has come true. Where it is stopped has no effect on the replication.
func (x *Machine) Run(until Time, allowed int64) (reached bool, err error) {
	x.limit = x.firings + allowed
	if x.open {
		x.finishInstant()
	}
	for reached = until.at.Hi < x.calm && allowed > 0; !reached && x.firings < x.limit; {
		switch {
		case x.bits != nil:
			reached = x.runBits(until.at.Hi)
		case x.thinning:
			reached = x.runThinned(until.at)
		case x.reactions != nil && x.replayBarred == 0:
			reached = x.runReactions(until.at.Hi)
		case x.goesDirect():
			reached = x.runDirect(until.at.Hi)
		default:
			reached = x.runByRates(until.at)
		}
	}
	x.Tallies.Flush()
	last := x.now
	if reached {
		last = until.at
	}
	if last.After(x.point) {
		x.point = last
	}
	return reached, x.err
}

// goesDirect reports whether runDirect can take over from the rate table, which has no draw in hand.
func (x *Machine) goesDirect() bool { return x.direct != nil && x.rates.changed && x.replayBarred == 0 }

// runByRates is Run until another loop takes over.
func (x *Machine) runByRates(until agenda.Moment) (reached bool) {
	for trial := x.trialLength(); x.firings < x.limit; x.events++ {
		if x.events-x.trialEvents >= trial {
			if x.considerThinning(); x.thinning {
				return false
			}
		}
		if x.goesDirect() {
			return false
		} else if x.rates.changed {
			x.drawNext(x.now.Hi)
		}
		if heap := x.agenda.Soon(); len(heap) > 0 && heap[0].At.Hi <= x.next {
			if heap[0].At.After(until) {
				return true
			}
			x.now = heap[0].At
			x.happen(heap[0].Step, true)
		} else {
			if x.next > until.Hi {
				return true
			}
			x.now, x.rates.changed = agenda.Moment{Hi: x.next}, true
			x.happen(x.sourceSteps[x.nextSource], false)
		}
	}
	return false
}

func (x *Machine) drawNext(now float64) {
	wait, source := x.rates.draw(&x.rateStream)
	x.next, x.nextSource = now+wait, source
	if x.classic == nil && len(x.memoryless) > 0 {
		x.extraCost += drawCost * 3 / 4
	}
}

// Forever is a point that Run reaches only in a deadlock.
var Forever = Near(math.MaxFloat64)
