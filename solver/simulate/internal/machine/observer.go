package machine

import (
	"math"
	"math/bits"

	"github.com/tpn/tpn/solver/simulate/internal/histogram"
)

// observer keeps the statistics of a period as sums that change only when the marking does.
type observer struct {
	origin float64 // the start of the period
	// moments has, by slot, the sum of each change times its time since the origin. The area
	// under the slot's count is its final count times the period, less this.
	moments []float64
	atStart []int32
	counts  []int64 // from Index.Firings on

	traces      []curveTrace
	populations []population
	moving      marks // flows that this step has changed

	// Waits has two sets of histograms, by Index.Term of a Quantile, that take the time of each
	// token that leaves. While a set is nil, times are dropped.
	Waits [2][]histogram.Histogram
}

// curveTrace follows a curve.
type curveTrace struct {
	value, since, area float64
	firstTrue          float64 // NaN until then
}

func newObserver(l *Layout) observer {
	return observer{
		moments:     isolated[float64](l.Code.Slots + 1),
		atStart:     make([]int32, l.Code.Slots),
		counts:      make([]int64, l.Size-l.Firings),
		traces:      isolated[curveTrace](len(l.curves)),
		populations: isolated[population](len(l.flows)),
		moving:      newMarks(len(l.flows)),
	}
}

func (x *Machine) resetObserver() {
	x.flushHits()
	if x.bits != nil {
		*x.bits = bitTally{}
	}
	x.origin, x.Waits = 0, [2][]histogram.Histogram{}
	clear(x.moments)
	clear(x.counts)
	copy(x.atStart, x.marking)
	x.moving.drain()
	for i := range x.traces {
		x.traces[i] = curveTrace{firstTrue: math.NaN()}
	}
	for i, flow := range x.flows {
		p := &x.populations[i]
		*p = population{tags: p.tags}
		for _, part := range flow.sum {
			if flow.histogram != none {
				p.enter(int64(math.Round(part.By))*int64(x.marking[part.Slot]), 0)
			}
		}
	}
}

// Harvest adds the totals of the period that ends at the given time, as Index lays them out, and
// starts the next period. Run must have reached that time.
func (x *Machine) Harvest(end float64, totals []float64) {
	x.flushHits()
	if x.bits != nil {
		x.flushBits(end)
	}
	length := end - x.origin
	totals[timeIndex] += length
	for slot, count := range x.marking {
		totals[x.Area+slot] += float64(float64(count)*length) - x.moments[slot]
		totals[x.Gain+slot] += float64(count - x.atStart[slot])
	}
	for i := range x.traces {
		c := &x.traces[i]
		c.extend(end)
		totals[x.curveArea+i] += c.area
		c.area = 0
	}
	for i, count := range x.counts {
		totals[x.Layout.Firings+i] += float64(count)
	}
	x.origin = end
	clear(x.moments)
	clear(x.counts)
	copy(x.atStart, x.marking)
}

// FirstTrue is when the condition of a TimeTo term first held, or NaN if it has not.
func (x *Machine) FirstTrue(term int) float64 { return x.traces[x.Term[term]].firstTrue }

func (x *Machine) count(index int, n int64) {
	x.counts[index-x.Layout.Firings] += n
	if x.recorder.on {
		x.recorder.count(int32(index-x.Layout.Firings), n)
	}
}

func (c *curveTrace) extend(now float64) {
	if now > c.since {
		c.area += c.value * (now - c.since)
		c.since = now
	}
}

// follow takes in a curve's value in a tangible marking.
func (x *Machine) follow(curve int32) {
	term, c := &x.curves[curve], &x.traces[curve]
	value := x.evaluate(&term.formula)
	if value == c.value {
		return
	}
	c.extend(x.now.hi)
	c.value = value
	if term.awaited && math.IsNaN(c.firstTrue) {
		c.firstTrue, x.limit = x.now.hi, 0
	}
}

// commitFlows takes in the net change that a step made to each flow, so that a token which is
// taken and put back moves nothing.
func (x *Machine) commitFlows() {
	for _, i := range x.moving.drain() {
		moved := x.populations[i].moved
		x.populations[i].moved = 0
		if moved > 0 {
			x.count(x.flowRises+int(i), moved)
		}
		if moved != 0 && x.flows[i].histogram != none {
			x.recorder.move(i, moved)
			x.move(i, moved)
		}
	}
}

// move lets tokens into a flow, or out of it in the order in which they came.
func (x *Machine) move(flow int32, by int64) {
	p := &x.populations[flow]
	if by > 0 {
		p.enter(by, x.now.hi)
		return
	}
	for p.left -= by; p.size > 0 && p.tags[p.head].number < p.left; p.size-- {
		t := p.tags[p.head]
		p.head = (p.head + 1) & (len(p.tags) - 1)
		for _, set := range x.Waits {
			if set != nil {
				set[x.flows[flow].histogram].Add(x.now.hi-t.entered, t.weight)
			}
		}
	}
}

// population is the tokens in a flow. To bound its memory, a long queue tags only every second,
// fourth, ... token with its time of entry, and that token then counts for as many.
type population struct {
	moved         int64 // in this step
	entered, left int64
	tags          []tag // a ring whose length is a power of two
	head, size    int
}

type tag struct {
	number, weight int64
	entered        float64
}

// taggedAll is the length of queue, as a power of two, up to which every token is tagged.
const taggedAll = 10

func (p *population) enter(n int64, now float64) {
	for end := p.entered + n; p.entered < end; {
		stride := int64(1) << bits.Len64(uint64(p.entered-p.left)>>taggedAll)
		next := (p.entered + stride - 1) &^ (stride - 1)
		if p.entered = min(next+1, end); next >= end {
			return
		}
		if p.size == len(p.tags) {
			grown := make([]tag, max(2*p.size, 16))
			copy(grown[copy(grown, p.tags[p.head:]):], p.tags[:p.head])
			p.tags, p.head = grown, 0
		}
		p.tags[(p.head+p.size)&(len(p.tags)-1)] = tag{next, stride, now}
		p.size++
	}
}
