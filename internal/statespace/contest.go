package statespace

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/dist"
)

// General clocks that start together and stop together make one period, which ends with the first
// of them. No exponential event depends on which that will be, so it is drawn when they start, like
// the branch of a mixture. The winner then has its law given that it wins, and the others outlast it.

// outlasting is the timer of a clock of which it is known only that another expires first.
var outlasting = &Timer{Law: dist.Law{Mean: math.Inf(1)}, id: math.MaxUint32}

// mostFactors bounds the work of one contest. Each kind of clock gets a density, of which every
// clock is a factor.
const mostFactors = 10_000

// contestant is a running general clock that may expire first.
type contestant struct {
	clock int // its index; the first of them for the shortest constants, which win together
	p     float64
	timer *Timer // given that it wins; nil for a constant
}

// contest gives the clocks that may be the first to expire, among several that have just started.
func (c *timerCache) contest(clocks []Clock) (contestants []contestant) {
	var laws []dist.Rival // of the contestants
	var key []byte
	shortest, total := -1, 0.0
	for i, clock := range clocks {
		if !clock.general() {
			continue
		}
		key = binary.AppendUvarint(binary.AppendUvarint(key, uint64(clock.Timer.id)), uint64(clock.Count))
		if clock.Timer.Exact == nil {
			contestants, laws = append(contestants, contestant{clock: i}), append(laws, dist.Rival{Law: clock.Timer.Law, Count: clock.Count})
		} else if shortest < 0 || clock.Timer.compare(clocks[shortest].Timer) < 0 {
			shortest = i
		}
	}
	rivals := laws
	if shortest >= 0 {
		rivals = append(slices.Clip(laws), dist.Rival{Law: clocks[shortest].Timer.Law, Count: 1})
	}
	for k := range contestants {
		entry := &contestants[k]
		entry.timer = c.intern(lawKey{kind: laws[k].Kind, phases: int32(k), text: string(key)}, func() *Timer {
			others := slices.Clone(rivals)
			if others[k].Count--; others[k].Count == 0 {
				others = slices.Delete(others, k, k+1)
			}
			d := dist.NewDensity(laws[k].Law, others)
			t := &Timer{Law: laws[k].Law, Contested: true, density: func() *dist.Density { return d }}
			if d != nil {
				t.Law.Mean = d.Mean
			}
			return t
		})
		if entry.timer.Density() != nil {
			entry.p = float64(laws[k].Count) * entry.timer.Density().Chance
		}
	}
	if shortest >= 0 {
		p := 1.0
		for i := range laws {
			p *= math.Pow(laws[i].Survival(clocks[shortest].Timer.Law.Mean), float64(laws[i].Count))
		}
		contestants = append(contestants, contestant{clock: shortest, p: p})
	}
	for _, entry := range contestants {
		total += entry.p
	}
	for k := range contestants {
		contestants[k].p /= total
	}
	return slices.DeleteFunc(contestants, func(c contestant) bool { return !(c.p > 0) })
}

// decide gives the clocks as they are if a contestant is to win.
func (r *rules) decide(clocks []Clock, winner contestant) []Clock {
	clocks = slices.Clone(clocks)
	for i := range clocks {
		if c := &clocks[i]; c.general() && (winner.timer != nil || c.Timer.Exact == nil) {
			c.Timer = outlasting
		}
	}
	if winner.timer == nil {
		return r.tidy(clocks)
	}
	return r.retime(clocks, winner.clock, 0, winner.timer)
}
