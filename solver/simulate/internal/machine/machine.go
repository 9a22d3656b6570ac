package machine

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
)

// Machine is the state of one replication. It is reused for the next, and keeps its cache.
type Machine struct {
	*Layout
	code *firing.Program

	marking []int32
	now     moment
	firings int64 // completed occurrences
	events  int64 // instants after the first
	ties    int64 // deadlines that shared their instant with another
	toil    int64 // the cost of formulas, delays and the like: see drawToil
	limit   int64 // of firings, at which Run returns
	err     error

	rates      rateTable
	next       float64 // when the memoryless clock expires, unless rates have changed
	nextSource int32
	agenda     agenda
	races      []raceState // by step

	// Three streams, so that a replay may draw its choices before its delays.
	rateSource, delaySource, choiceSource stream
	delayRand                             *rand.Rand

	thinner
	bits *bitTally // nil unless runBits is in use
	instant
	observer
	cache    cache
	recorder recorder
	values   *values // nil without the cache
	// unsafe counts the reasons why no recording may be replayed or made just now.
	unsafe  int
	fetched int32 // keeps the compiler from dropping the reads in fetch.go

	law       dist.Law
	arguments []float64
	fractions map[float64]moment
}

// New makes a machine. Without the cache, every instant takes the plain path.
func New(l *Layout, cached bool) *Machine {
	code := l.Code
	x := &Machine{
		Layout:    l,
		code:      code,
		marking:   isolated[int32](code.Slots + 1)[:code.Slots],
		rates:     newRateTable(len(l.memoryless)),
		races:     make([]raceState, len(code.Steps)),
		instant:   newInstant(l),
		observer:  newObserver(l),
		cache:     newCache(l, cached && l.bitNet == nil),
		recorder:  newRecorder(code.Slots),
		fractions: map[float64]moment{},
	}
	x.agenda = newAgenda()
	x.delayRand = rand.New(&x.delaySource)
	if cached {
		x.values = new(values)
	}
	if cached && l.bitNet != nil {
		x.bits = new(bitTally)
	}
	return x
}

// isolated makes a slice that shares no cache line with another core's.
func isolated[T any](n int) []T {
	const margin = 16 // elements, which are four bytes at least
	return make([]T, n+2*margin)[margin : margin+n : margin+n]
}

// Reset begins a replication, whose random numbers depend only on the two keys. The steps of
// time 0 are still to come.
func (x *Machine) Reset(seed, index uint64) {
	for i, source := range []*stream{&x.rateSource, &x.delaySource, &x.choiceSource} {
		*source = newStream(mix(mix(seed)+uint64(i)), index)
	}
	x.thinning, x.trialStart, x.trialEvents = false, 0, 0
	copy(x.marking, x.code.Initial)
	x.cache.rehash(x.marking)
	x.now, x.firings, x.events, x.ties, x.toil, x.err = moment{}, 0, 0, 0, 0, nil
	x.rates.reset()
	x.agenda.reset()
	for i := range x.races {
		race := &x.races[i]
		race.newest, race.due, race.suspended = none, race.due[:0], race.suspended[:0]
	}
	x.unsafe = oneIf(x.cache.roots == nil)
	for _, count := range x.marking {
		x.unsafe += oneIf(count >= nearOverflow)
	}
	x.resetObserver()
	x.beginFirstInstant()
}

// Marking is the current marking, race clocks included. It is read-only.
func (x *Machine) Marking() []int32 { return x.marking }

// Now is the time of the last instant.
func (x *Machine) Now() float64 { return x.now.hi }

// Firings is the number of occurrences completed in this replication.
func (x *Machine) Firings() int64 { return x.firings }

// Events is the number of times that time has advanced in this replication.
func (x *Machine) Events() int64 { return x.events }

// drawToil is the number of nodes of a formula that cost as much as a firing, or as drawing a delay.
const drawToil = 16

// Work is what the replication has cost so far, in firings that each take an instant of their own.
// A firing that shares an instant is usually replayed, and costs a fraction; one in a long or
// tied instant never is, and costs more, as do drawing a delay and evaluating a formula.
// It does not depend on the cache, so runs stay repeatable.
func (x *Machine) Work() int64 {
	const replayed = 16 // firings in an instant
	shared := min(x.firings, replayed*x.events)
	fraction := shared / 8
	if x.dearness > 1 { // few of its instants are replayed
		fraction = shared / 2
	}
	return x.dearness*(x.events+fraction+2*(x.firings-shared)+4*x.ties) + x.toil/drawToil + int64(len(x.steps))
}

// Dead reports whether nothing can ever happen again.
func (x *Machine) Dead() bool {
	return !x.open && len(x.agenda.heap) == 0 && !slices.ContainsFunc(x.memoryless, func(s source) bool { return x.Running(s.step) })
}

// Running reports whether a timed step has a clock that is not standing still.
func (x *Machine) Running(step int32) bool {
	s := &x.code.Steps[step]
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
type Time struct{ at moment }

// Near is a point whose last digits do not matter.
func Near(t float64) Time { return Time{moment{hi: t}} }

// Exactly is a point that ties with constant delays which add up to it.
func Exactly(t float64) Time { return Time{exactly(t)} }

// Run goes through every instant up to and including until, and reports whether it got there. It
// returns sooner, between instants, once it has fired about as often as allowed or a time_to
// condition has come true. Where it is stopped has no effect on the replication.
func (x *Machine) Run(until Time, allowed int64) (reached bool, err error) {
	x.limit = x.firings + allowed
	if x.open {
		x.finishInstant()
	}
	for !reached && x.firings < x.limit {
		switch {
		case x.bits != nil:
			reached = x.runBits(until.at.hi)
		case x.thinning:
			reached = x.runThinned(until.at)
		default:
			reached = x.runByRates(until.at)
		}
	}
	return reached, x.err
}

// runByRates is Run until thinning starts.
func (x *Machine) runByRates(until moment) (reached bool) {
	for trial := x.trialLength(); x.firings < x.limit; x.events++ {
		if x.events-x.trialEvents >= trial {
			if x.considerThinning(); x.thinning {
				return false
			}
		}
		if x.rates.changed {
			x.drawNext(x.now.hi)
		}
		if heap := x.agenda.heap; len(heap) > 0 && heap[0].at.hi <= x.next {
			if heap[0].at.after(until) {
				return true
			}
			x.now = heap[0].at
			x.happen(heap[0].step, true)
		} else {
			if x.next > until.hi {
				return true
			}
			x.now, x.rates.changed = moment{hi: x.next}, true
			x.happen(x.memoryless[x.nextSource].step, false)
		}
	}
	return false
}

func (x *Machine) drawNext(now float64) {
	wait, source := x.rates.draw(&x.rateSource)
	x.next, x.nextSource = now+wait, source
	if x.bitNet == nil && len(x.memoryless) > 4 {
		x.toil += drawToil / 2
	}
}

// Forever is a point that Run reaches only in a deadlock.
var Forever = Near(math.MaxFloat64)
