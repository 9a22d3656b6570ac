package machine

import (
	"math"

	"github.com/tpn/tpn/internal/firing"
)

// A condition that is waited for counts only in tangible markings. It is looked at in vanishing
// ones too, so that the modeller can be told when that makes a difference.

// glimpses is what an instant keeps for this.
type glimpses struct {
	unseen indexSet // awaited rewards whose slots have changed since they were looked at
	// seen is kept while recording. For each look it has an opOffset for each slot, with its change
	// since the instant began, and then an opGlimpse.
	seen    []op
	offsets []op // that a replay has applied and must take back
}

// glimpse looks at a vanishing marking.
func (x *Machine) glimpse() {
	for _, reward := range x.unseen.drain() {
		if x.look(reward); x.recorder.on {
			for _, slot := range x.rewards[reward].Reads {
				x.seen = append(x.seen, op{opOffset, slot, x.net[slot], 0})
			}
			x.seen = append(x.seen, op{opGlimpse, reward, 0, 0})
		}
	}
}

func (x *Machine) look(reward int32) {
	if trace := &x.traces[reward]; math.IsNaN(trace.firstGlimpse) && math.IsNaN(trace.firstTrue) && x.rewards[reward].At(x.marking) != 0 {
		trace.firstGlimpse = x.now.Hi
	}
}

// recordGlimpses notes the markings that were looked at, by how they differ from the tangible one.
// Most do not differ in any slot that matters, and cost a replay nothing.
func (x *Machine) recordGlimpses() {
	x.unseen.drain()
	differs := false
	for _, o := range x.seen {
		if o.a == opGlimpse && differs {
			x.recorder.act(opGlimpse, o.b, 0)
			differs = false
		} else if o.a == opOffset && o.c != x.net[o.b] {
			x.recorder.act(opOffset, o.b, o.c-x.net[o.b])
			differs = true
		}
	}
	x.seen = x.seen[:0]
}

// replayGlimpse takes an opOffset or an opGlimpse.
func (x *Machine) replayGlimpse(o op) {
	if o.a == opOffset {
		x.marking[o.b], x.offsets = x.marking[o.b]+o.c, append(x.offsets, o)
		return
	}
	x.look(o.b)
	for _, o := range x.offsets {
		x.marking[o.b] -= o.c
	}
	x.offsets = x.offsets[:0]
}

// Glimpsed reports whether the condition of a TimeTo or Within term has held in a vanishing marking,
// at an earlier time than in any tangible one. For Within, only times up to its own count.
func (x *Machine) Glimpsed(term int) bool {
	t, trace := &x.Code.Terms[term], &x.traces[x.Term[term]]
	if t.Kind == firing.Within {
		return happenedBy(trace.firstGlimpse, t.Arg) && !happenedBy(trace.firstTrue, t.Arg)
	}
	return !math.IsNaN(trace.firstGlimpse)
}

// happenedBy reports whether something happened by a deadline, which as a fraction may be a rounding later.
func happenedBy(time, deadline float64) bool { return time <= deadline*(1+0x1p-51) }
