package machine

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine/tokens"
)

// In a net of single-server exponential races with constant arcs, the classic stochastic Petri net,
// an instant is one firing and bounds decide what is enabled. Such a net needs no recordings, and has
// loops of its own: bitset.go for a few constant rates, direct.go for more, and reaction.go for rates
// that vary. They draw the same numbers as a scan of the rates, and make the same choices short of
// rounding.

// classicNet is what those loops share.
type classicNet struct {
	varies  bool    // some rate reads the marking
	scale   float64 // of the whole numbers that stand for rates, whose sums are exact
	firings []classicFiring
}

// classicFiring is what a firing does besides changing the marking.
type classicFiring struct {
	counts  []op // wide ones, to add to the counts of the period
	rewards []int32
	moves   []tokens.Move
}

// newClassicNet gives nil for any other net, or one with too many steps for the loops.
func newClassicNet(l *Layout) *classicNet {
	const widestRates = 1 << 24 // so that the least keeps ten digits as a whole number
	steps := l.Code.Steps
	if len(steps) == 0 || len(steps) > maxDirect || len(l.memoryless) < len(steps) || l.Code.Lines != nil {
		return nil
	}
	n, total, least := &classicNet{}, 0.0, math.Inf(1)
	for i, s := range l.memoryless {
		if !s.gated || !steps[i].Simple || l.slots[s.busy].rewards != nil {
			return nil
		}
		n.varies = n.varies || s.varies
		total, least, n.firings = total+s.rate, min(least, s.rate), append(n.firings, newClassicFiring(l, &steps[i]))
	}
	if n.varies {
		return n
	}
	if n.scale = 0x1p62 / total; !(total < least*widestRates) || math.IsInf(n.scale, 1) {
		return nil
	}
	return n
}

func newClassicFiring(l *Layout, s *firing.Step) classicFiring {
	f, moved := classicFiring{counts: []op{wideOp(s.Transition, 0, 1)}}, make([]int64, l.flows)
	var populations []int32
	for _, c := range s.Delta {
		info := &l.slots[c.Slot]
		f.counts = append(f.counts, wideOp(int32(l.Inflow-l.Firings)+c.Slot, 0, uint64(max(c.By, 0))))
		f.rewards, populations = append(f.rewards, info.rewards...), append(populations, info.populations...)
		for _, part := range info.flows {
			moved[part.flow] += part.by * int64(c.By)
		}
	}
	for flow, by := range moved {
		f.counts = append(f.counts, wideOp(int32(l.flowRises-l.Firings+flow), 0, uint64(max(by, 0))))
	}
	slices.Sort(f.rewards)
	slices.Sort(populations)
	f.rewards, populations = slices.Compact(f.rewards), slices.Compact(populations)
	f.moves = make([]tokens.Move, len(populations))
	for k, population := range populations {
		l.plan.Prepare(&f.moves[k], population, s.Index, s.Delta)
	}
	return f
}

// observed reports whether the firing calls for observeFiring.
func (f *classicFiring) observed() bool { return len(f.rewards)+len(f.moves) > 0 }

func (x *Machine) observeFiring(f *classicFiring) {
	for k := range f.moves {
		x.move(&f.moves[k])
	}
	for _, reward := range f.rewards {
		x.updateReward(reward)
	}
}

// countFirings moves the firings that a loop has tallied into the counts.
func (x *Machine) countFirings() {
	for i, fired := range x.fired {
		if x.fired[i] = 0; fired > 0 {
			for _, c := range x.classic.firings[i].counts {
				x.counts[c.a] += int64(c.wide()) * fired
			}
		}
	}
}

// overflowed takes back a firing, so that the firing rule can report it.
func (x *Machine) overflowed(s *firing.Step) {
	for _, c := range s.Delta {
		x.marking[c.Slot] -= c.By
	}
	_, err := s.Fire(x.marking, &x.changes)
	x.fail(err)
}
