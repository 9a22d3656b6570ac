package machine

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/histogram"
	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
	"github.com/tpn/tpn/solver/simulate/internal/machine/tokens"
)

// State is all that the future of a replication depends on. Its zero value is ready for [Machine.Save].
type State struct {
	marking []int32
	scalars
	rates rateTable
	// cofactorValues are by 1 + index, after a 1 for the sources that have none.
	cofactorValues []float64
	agenda         agenda.Agenda
	clocks         []clockState
	traces         []rewardTrace
	lines          []firing.Queue
	tokens         tokens.Tokens
}

// scalars is the part of a State that assignment copies.
type scalars struct {
	now   agenda.Moment // the last instant
	point agenda.Moment // to which Run has come

	firings   int64 // completed occurrences
	events    int64 // instants after the first
	ties      int64 // deadlines that shared their instant with another
	extraCost int64 // of formulas, delays and the like: see drawCost

	next       float64 // when the memoryless clock expires, unless rates have changed
	nextSource int32
	// calm, if above 0, is the time of a firing that was drawn and lay beyond the end of a Run.
	calm float64
	// replayBarred counts the reasons why no recording may be replayed or made just now.
	replayBarred int

	// Separate streams, so that a replay may draw its choices before its delays.
	rateStream, delayStream, choiceStream random.Stream
	thinner
}

func newState(l *Layout) State {
	marking := isolated[int32](l.Code.Slots + extraSlots)
	marking[l.Code.Slots+unitSlot] = 1
	return State{
		marking:        marking[:l.Code.Slots],
		rates:          newRateTable(len(l.memoryless), l.scanned()),
		cofactorValues: isolated[float64](1 + len(l.cofactors)),
		agenda:         agenda.New(),
		clocks:         make([]clockState, len(l.clocked)),
		traces:         isolated[rewardTrace](len(l.rewards)),
		lines:          make([]firing.Queue, len(l.Code.Lines)),
	}
}

// resized keeps the elements of a slice, and so the memory that they own.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func (s *State) copyFrom(from *State) {
	s.marking, s.scalars = append(s.marking[:0], from.marking...), from.scalars
	s.rates.copyFrom(&from.rates)
	s.cofactorValues = append(s.cofactorValues[:0], from.cofactorValues...)
	s.agenda.Set(&from.agenda)
	s.clocks = resized(s.clocks, len(from.clocks))
	for i := range s.clocks {
		s.clocks[i].copyFrom(&from.clocks[i])
	}
	s.traces = append(s.traces[:0], from.traces...)
	s.lines = resized(s.lines, len(from.lines))
	for i := range s.lines {
		s.lines[i].Set(&from.lines[i])
	}
	s.tokens.Set(&from.tokens)
}

func (s *State) seed(seed, index uint64) {
	stream := func(i uint64) random.Stream { return random.New(random.Mix(random.Mix(seed)+i), index) }
	s.rateStream, s.delayStream, s.choiceStream = stream(0), stream(1), stream(2)
	s.tokens.Seed(stream(3))
}

// Reset begins a replication, whose random numbers depend only on the two keys. The steps of
// time 0 are still to come.
func (x *Machine) Reset(seed, index uint64) {
	x.scalars, x.err = scalars{replayBarred: oneIf(x.cache.roots == nil)}, nil
	x.seed(seed, index)
	copy(x.marking, x.Code.Initial)
	for _, count := range x.marking {
		x.replayBarred += oneIf(count >= nearOverflow)
	}
	x.cache.rehash(x.marking)
	x.rates.reset()
	clear(x.cofactorValues)
	x.cofactorValues[0] = 1
	x.resetClocks()
	for i := range x.traces {
		x.traces[i] = rewardTrace{firstTrue: math.NaN(), firstGlimpse: math.NaN()}
	}
	x.tokens.Reset(x.plan, x.marking)
	x.Waits = [2][]histogram.Histogram{}
	x.beginPeriod(0)
	x.beginFirstInstant()
}

// Save copies the state of the replication, into the memory that the copy already has.
func (x *Machine) Save(into *State) {
	if x.open {
		x.finishInstant()
	}
	into.copyFrom(&x.State)
}

// Restore goes on from a state that a machine of the same Layout and caching has saved, and begins
// a period at the point that it had reached. Without a Reseed, the same future follows again.
func (x *Machine) Restore(from *State) {
	if x.open { // after a Reset or a fault
		x.clearInstant()
	}
	x.err = nil
	x.copyFrom(from)
	x.cache.rehash(x.marking)
	x.beginPeriod(x.point.Hi)
}

// Reseed gives the replication a future of its own, from the point that Run has reached. Memoryless
// clocks are drawn again; any other keeps its deadline.
func (x *Machine) Reseed(seed, index uint64) {
	x.seed(seed, index)
	x.now, x.rates.changed, x.calm = x.point, true, 0
	if x.thinning {
		x.drawTicks(x.now.Hi)
	}
}
