package machine

import (
	"math/bits"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

// In a small classicNet the bounds that hold are bits of a word. Tables turn each byte of it into
// enabled steps and each byte of those into rates, and so a firing has no branch that depends on chance.

const maxBounds = 64

// bitNet is such a net, in tables.
type bitNet struct {
	bounds  []firing.Bound
	allowed [maxBounds / 8][256]uint32 // by a byte of the bounds that hold: the steps that it does not block
	sums    [fewRates / 8][256]octet   // by a byte of the enabled steps
	scale   float64                    // that of the classicNet
	steps   [fewRates]bitStep
}

// octet has the running sums of the rates of eight steps.
type octet [8]uint64

type bitStep struct {
	first    [2]bitChange // most steps have no others
	more     bool         // it has further changes, or is observed
	observed bool
	changes  []bitChange
}

// bitChange changes a slot and tests one bound on it. A slot's further bounds change it by 0.
type bitChange struct {
	slot, by, low, width int32
	bit                  uint64
	amount               float64 // by, converted
}

// newBitNet gives nil for a net that is too large.
func newBitNet(l *Layout) *bitNet {
	steps := l.Code.Steps
	if len(steps) > fewRates {
		return nil
	}
	n := &bitNet{scale: l.classic.scale}
	for i := range steps {
		for _, b := range steps[i].Bounds {
			if !slices.Contains(n.bounds, b) {
				n.bounds = append(n.bounds, b)
			}
		}
		if len(n.bounds) > maxBounds {
			return nil
		}
	}
	for i := range steps {
		n.tabulate(i, &steps[i])
		changes := n.changes(&steps[i])
		step := &n.steps[i]
		step.changes = changes[copy(step.first[:], changes):]
		step.observed = l.classic.firings[i].observed()
		step.more = len(step.changes) > 0 || step.observed
	}
	return n
}

func (n *bitNet) tabulate(i int, s *firing.Step) {
	var needs uint64
	for _, b := range s.Bounds {
		needs |= 1 << slices.Index(n.bounds, b)
	}
	for pattern := range 256 {
		for k := range n.allowed {
			n.allowed[k][pattern] |= uint32(oneIf(uint8(needs>>(8*k))&^uint8(pattern) == 0)) << i
		}
		for k := i % 8; k < 8 && pattern>>(i%8)&1 == 1; k++ {
			n.sums[i/8][pattern][k] += uint64(s.Rate.Const * n.scale)
		}
	}
}

func (n *bitNet) changes(s *firing.Step) (changes []bitChange) {
	for _, c := range s.Delta {
		change := bitChange{slot: c.Slot, by: c.By, amount: float64(c.By)}
		for k, b := range n.bounds {
			if test := asTest(b); b.Slot == c.Slot {
				change.low, change.width, change.bit = test.low, test.width, 1<<k
				changes, change = append(changes, change), bitChange{slot: c.Slot}
			}
		}
		if change.by != 0 { // no bound reads it
			changes = append(changes, change)
		}
	}
	return changes
}

// bitTally is what runBits keeps of a period, in place of the moments of clocks.
type bitTally struct {
	since float64
	dwelt [fewRates / 8][256]float64 // the time spent with each byte of the enabled steps
}

// dwell notes that these steps have been enabled until now.
func (t *bitTally) dwell(enabled uint32, now float64) {
	time := now - t.since
	t.dwelt[0][uint8(enabled)] += time
	t.dwelt[1][uint8(enabled>>8)] += time
	t.dwelt[2][uint8(enabled>>16)] += time
	t.dwelt[3][uint8(enabled>>24)] += time
	t.since = now
}

// enabledBits gives the steps that have a clock.
func (x *Machine) enabledBits() (steps uint32) {
	for i := range x.memoryless {
		steps |= uint32(x.marking[x.memoryless[i].busy]) << i
	}
	return steps
}

// enabled gives the steps whose bounds all hold.
func (n *bitNet) enabled(holds uint64) (steps uint32) {
	for k := range n.allowed {
		steps |= ^n.allowed[k][uint8(holds>>(8*k))]
	}
	return ^steps
}

// runBits is Run for a bitNet.
func (x *Machine) runBits(until float64) (reached bool) {
	n := x.bitNet
	var holds uint64
	for k, b := range n.bounds {
		holds |= uint64(oneIf(x.marking[b.Slot] >= b.Min && x.marking[b.Slot] <= b.Max)) << k
	}
	for !reached && x.firings < x.limit {
		stream, first := x.rateStream.Next()
		wait, ok := random.QuickExponential(first)
		if !ok {
			stream, wait = stream.Exponential(first)
		}
		stream, second := stream.Next()
		// If the firing lies beyond the end, the same numbers will be drawn again.
		if holds, reached = x.fireBits(holds, wait, second, until); !reached {
			x.rateStream = stream
		}
	}
	enabled := n.enabled(holds)
	x.events = x.firings
	for i, source := range x.memoryless {
		x.marking[source.busy] = int32(enabled >> i & 1)
	}
	return reached
}

// fireBits makes one firing out of an exponential variate and a random number, unless it would come
// too late. The loops over bytes are written out, which halves its cost.
func (x *Machine) fireBits(h uint64, wait float64, draw uint64, until float64) (holds uint64, late bool) {
	n, tally := x.bitNet, x.bits
	a := &n.allowed
	enabled := (a[0][uint8(h)] & a[1][uint8(h>>8)]) & (a[2][uint8(h>>16)] & a[3][uint8(h>>24)])
	if len(n.bounds) > 32 {
		enabled = n.enabled(h)
	}
	octets := [4]*octet{&n.sums[0][uint8(enabled)], &n.sums[1][uint8(enabled>>8)], &n.sums[2][uint8(enabled>>16)], &n.sums[3][uint8(enabled>>24)]}
	var before [4]uint64
	before[1] = n.sums[0][uint8(enabled)][7]
	before[2] = n.sums[1][uint8(enabled>>8)][7] + before[1]
	before[3] = n.sums[2][uint8(enabled>>16)][7] + before[2]
	total := n.sums[3][uint8(enabled>>24)][7] + before[3]
	now := x.now.Hi + wait*n.scale/float64(int64(total))
	if !(now <= until) {
		x.calm = now
		return h, true
	}
	tally.dwell(enabled, now)
	x.now.Hi = now

	u, _ := bits.Mul64(draw, total)
	below := func(sum uint64) uint64 { return (u - sum) >> 63 }
	group := (3 - below(before[1]) - below(before[2]) - below(before[3])) & 3
	u -= before[group]
	o := octets[group]
	i := (8*group + 7 - (below(o[0]) + below(o[1])) - (below(o[2]) + below(o[3])) - (below(o[4]) + below(o[5])) - below(o[6])) % fewRates
	x.fired[i]++
	x.firings++

	step, marking, elapsed, signs := &n.steps[i], x.marking, now-x.origin, int32(0)
	moments := x.moments[:len(marking)]
	change := func(c *bitChange) {
		slot := uint32(c.slot)
		count := marking[slot] + c.by
		marking[slot], signs = count, signs|count
		moments[slot] += c.amount * elapsed
		h = h&^c.bit | c.bit&uint64((int64(uint32(count-c.low))-int64(c.width)-1)>>63)
	}
	change(&step.first[0])
	change(&step.first[1])
	if step.more {
		for k := range step.changes {
			change(&step.changes[k])
		}
		if step.observed && signs >= 0 {
			x.observeFiring(&x.classic.firings[i])
		}
	}
	if signs < 0 {
		x.overflowed(&x.Code.Steps[i])
	}
	return h, false
}

// busyTime is how long a source has had its clock in the period, and how long it has not.
// Summing both keeps one that never changes exact.
func (t *bitTally) busyTime(source, sources int) (with, without float64) {
	var time [2]float64
	for pattern, dwelt := range t.dwelt[source/8][:1<<min(sources-source&^7, 8)] {
		time[pattern>>(source%8)&1] += dwelt
	}
	return time[1], time[0]
}

// restart empties the tally.
func (t *bitTally) restart(now float64, sources int) {
	t.since = now
	clear(t.dwelt[:(sources+7)/8])
}

// timeBits turns the times of the tally into the moments of a race's slot.
func (x *Machine) timeBits(source int) {
	busy := x.memoryless[source].busy
	with, without := x.bits.busyTime(source, len(x.memoryless))
	// The time since the last firing adds to neither moment: the present count stands for it.
	if x.moments[busy] = -with; x.marking[busy] == 1 {
		x.moments[busy] = without
	}
}
