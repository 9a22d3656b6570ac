package machine

import (
	"math/bits"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

// Thinning (Lewis and Shedler, 1979) lets every server of every memoryless step tick as if it were
// busy, and ignores the ticks of those that are idle. The ticks do not depend on the marking, so
// they are drawn in batches, no rate needs keeping, and what they will need can be fetched early.
// It pays while enough servers are busy; a replication turns to it and away from it as that
// changes, and the memoryless law makes both turns exact.

const (
	maxThinnedServers = 8 // of one step
	batchSize         = 32
	// Ticks to an event, below which thinning starts and above which it stops.
	thinBelow, thinUpTo = 4, 6
)

// server is one clock of a memoryless step. It runs while the busy slot is above its index.
type server struct{ step, busy, index int32 }

// tickTable draws servers by their rates, with Walker's alias method.
type tickTable struct {
	total   float64 // 0 if the net cannot be thinned
	columns []column
}

type column struct {
	share   uint64 // of 2^64, that the first server has
	servers [2]server
}

func newTickTable(l *Layout) tickTable {
	var t tickTable
	var shares []float64
	gains := gainingSlots(l.Code)
	for _, source := range l.memoryless {
		s := &l.Code.Steps[source.step]
		servers := s.Servers
		// A place that nothing adds to, such as a channel, bounds the servers too.
		for _, arc := range l.Code.Steps[l.Code.Transitions[s.Transition].First].In {
			if !gains[arc.Slot] && arc.Count.Func == nil && arc.Count.Const > 0 {
				servers = min(servers, l.Code.Initial[arc.Slot]/int32(arc.Count.Const))
			}
		}
		if s.Rate.Func != nil || servers > maxThinnedServers {
			return tickTable{}
		}
		for i := int32(0); i < servers && source.rate > 0; i++ {
			own := server{source.step, int32(source.busy), i}
			t.columns, shares = append(t.columns, column{servers: [2]server{own, own}}), append(shares, source.rate)
			t.total += source.rate
		}
	}
	if t.total > 0x1p990 || t.total < 0x1p-990 {
		return tickTable{}
	}
	var light, heavy []int
	for i := range shares {
		if shares[i] *= float64(len(shares)) / t.total; shares[i] < 1 {
			light = append(light, i)
		} else {
			heavy = append(heavy, i)
		}
	}
	for ; len(light) > 0 && len(heavy) > 0; light = light[1:] {
		i, giver := light[0], heavy[0]
		t.columns[i].share, t.columns[i].servers[1] = uint64(shares[i]*0x1p64), t.columns[giver].servers[0]
		if shares[giver] = max(shares[giver]+shares[i]-1, 0); shares[giver] < 1 {
			light, heavy = append(light, giver), heavy[1:]
		}
	}
	return t
}

// gainingSlots marks those to which some transition may give more than it takes.
func gainingSlots(code *firing.Program) []bool {
	gains := make([]bool, code.Slots)
	for _, t := range code.Transitions {
		for _, e := range structure.Effects(code.Steps[t.First : t.Last+1]...) {
			gains[e.Slot] = gains[e.Slot] || e.By > 0 || e.Factor != ""
		}
	}
	return gains
}

type tick struct {
	at float64
	server
}

// thinner is the state of thinning, and of the trial that decides whether it pays.
type thinner struct {
	thinning bool
	ticks    [batchSize]tick
	unused   uint // the first tick that is still to come

	trialStart  float64
	trialEvents int64 // at its start
}

// trialLength is the number of events in a trial: enough to pay for a turn, which looks at every step.
func (x *Machine) trialLength() int64 { return 64 + int64(len(x.memoryless)) }

// endTrial gives the ticks to an event since the last call.
func (x *Machine) endTrial(now float64) float64 {
	ratio := (now - x.trialStart) * x.tickTable.total / float64(x.events-x.trialEvents)
	x.trialStart, x.trialEvents = now, x.events
	return ratio
}

// considerThinning is called after each trial on the rate table.
func (x *Machine) considerThinning() {
	if x.endTrial(x.now.Hi) < thinBelow && x.tickTable.total > 0 {
		x.thinning = true
		x.drawTicks(x.now.Hi)
	}
}

// afterBatch draws more ticks, or else goes back to the rate table.
func (x *Machine) afterBatch() {
	last := x.ticks[batchSize-1].at
	onTrial := (last-x.trialStart)*x.tickTable.total < thinUpTo*float64(x.trialLength())
	// Once time is so large that ticks no longer add to it, no trial would end.
	if last > x.ticks[0].at && (onTrial || x.endTrial(last) <= thinUpTo) {
		x.drawTicks(last)
		return
	}
	x.restoreRates()
	x.drawNext(last)
}

// restoreRates goes back to the rate table, for a net whose rates are constant.
func (x *Machine) restoreRates() {
	x.thinning = false
	x.rates.reset()
	for i := range x.memoryless {
		source := &x.memoryless[i]
		x.rates.set(int32(i), float64(x.marking[source.busy])*source.rate)
	}
}

func (x *Machine) drawTicks(at float64) {
	columns, mean, stream := x.tickTable.columns, 1/x.tickTable.total, x.rateStream
	for i := range x.ticks {
		var first, second uint64
		stream, first = stream.Next()
		wait, ok := random.QuickExponential(first)
		if !ok {
			stream, wait = stream.Exponential(first)
		}
		at += wait * mean
		stream, second = stream.Next()
		which, part := bits.Mul64(second, uint64(len(columns)))
		c := &columns[which]
		x.ticks[i] = tick{at, c.servers[oneIf(part >= c.share)]}
	}
	x.rateStream, x.unused = stream, 0
	if x.large && x.replayBarred == 0 {
		x.fetchTicks()
	}
}

// runThinned is Run while thinning lasts.
func (x *Machine) runThinned(until agenda.Moment) (reached bool) {
	for x.firings < x.limit {
		// Pass over the ticks of idle servers, as far as the first deadline.
		next, marking, horizon := x.unused, x.marking, until.Hi
		due := false
		if soon := x.agenda.Soon(); len(soon) > 0 && (soon[0].At.Hi < until.Hi || !soon[0].At.After(until)) { // the first is quicker
			due, horizon = true, soon[0].At.Hi
		}
		for next < batchSize && x.ticks[next].at < horizon && marking[x.ticks[next].busy] <= x.ticks[next].index {
			next++
		}
		switch {
		case next >= batchSize:
			if x.afterBatch(); !x.thinning {
				return false
			}
			continue
		case x.ticks[next].at < horizon:
			x.now, x.unused = agenda.Moment{Hi: x.ticks[next].at}, next+1
			x.happen(x.ticks[next].step, false)
		case due:
			x.now, x.unused = x.agenda.Soon()[0].At, next
			x.happen(x.agenda.Soon()[0].Step, true)
		default:
			x.unused = next
			return true
		}
		x.events++
	}
	return false
}
