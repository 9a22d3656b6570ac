package machine

import (
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine/tokens"
)

// period keeps the statistics of a stretch of time, as sums that change only when the marking does.
type period struct {
	origin float64 // its start
	// moments has, by slot, the sum of each change times its time since the origin. The area
	// under the slot's count is its final count times the period, less this.
	moments []float64
	atStart []int32
	counts  []int64 // from Index.Firings on
	fired   []int64 // by step of a classicNet: firings that are not yet in the counts

	tokens.Tallies
}

func newPeriod(l *Layout) period {
	return period{Tallies: tokens.NewTallies(l.plan), moments: isolated[float64](l.Code.Slots + extraSlots), atStart: make([]int32, l.Code.Slots), counts: make([]int64, l.Size-l.Firings)}
}

// beginPeriod drops the sums so far.
func (x *Machine) beginPeriod(origin float64) {
	x.cache.flushHits()
	clear(x.fired)
	if x.bits != nil {
		x.bits.restart(origin, len(x.memoryless))
	}
	x.origin = origin
	x.Tallies.Clear()
	clear(x.moments)
	clear(x.counts)
	copy(x.atStart, x.marking)
	for i := range x.traces {
		x.traces[i].area, x.traces[i].since = 0, origin
	}
}

// Harvest adds the totals of the period that ends at the given time, as Index lays them out, and
// starts the next period. Run must have reached that time.
func (x *Machine) Harvest(end float64, totals []float64) {
	totals[timeIndex] += end - x.origin
	for slot, count := range x.marking {
		if x.Code.Hidden(int32(slot)) {
			continue
		}
		totals[x.Area+slot] += x.area(int32(slot), end)
		totals[x.Gain+slot] += float64(count - x.atStart[slot])
	}
	for i := range x.traces {
		totals[x.rewardArea+i] += x.traces[i].areaTo(end)
	}
	for _, term := range x.followed {
		total, left := x.Tallies.Of(term)
		totals[x.Left[term]-1] += total
		totals[x.Left[term]] += left
	}
	x.flushCounts()
	for i, count := range x.counts {
		totals[x.Layout.Firings+i] += float64(count)
	}
	x.beginPeriod(end)
}

// Sum is what the period has added to a term, up to the point reached: the area under X, or the
// occurrences that its transition has completed.
func (x *Machine) Sum(term int) float64 {
	t, end := &x.Code.Terms[term], x.point.Hi
	switch {
	case t.Kind == firing.Throughput, t.Kind == firing.Fired:
		return float64(x.Completed()[t.Transition])
	case !t.Linear:
		return x.traces[x.Term[term]-x.rewardArea].areaTo(end)
	}
	sum := t.Offset * (end - x.origin)
	for _, part := range t.Sum {
		sum += part.By * x.area(part.Slot, end)
	}
	return sum
}

// Completed has the occurrences that each transition has completed in the period. It is read-only.
func (x *Machine) Completed() []int64 {
	x.flushCounts()
	return x.counts[:len(x.Code.Transitions)]
}

// Observe gives this replication's value of a term that has a horizon. Run must have just reached
// that time, in the first period.
func (x *Machine) Observe(term int) float64 {
	switch t := &x.Code.Terms[term]; t.Kind {
	case firing.At:
		return t.X.At(x.marking)
	case firing.Within:
		return float64(oneIf(happenedBy(x.FirstTrue(term), t.Arg)))
	}
	return x.Sum(term)
}

// area is the integral of a slot's count over the period.
func (x *Machine) area(slot int32, end float64) float64 {
	if x.bits != nil && int(slot) >= x.Code.Width { // every step is a race, and has the next slot
		x.timeBits(int(slot) - x.Code.Width)
	}
	return float64(float64(x.marking[slot])*(end-x.origin)) - x.moments[slot]
}

// flushCounts takes in what the fast paths count in bulk.
func (x *Machine) flushCounts() {
	x.cache.flushHits()
	x.countFirings()
}

func (x *Machine) count(index int, n int64) {
	x.counts[index-x.Layout.Firings] += n
	if x.recorder.on {
		x.recorder.count(int32(index-x.Layout.Firings), n)
	}
}
