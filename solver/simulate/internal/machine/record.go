package machine

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine/tokens"
)

// Limits on one recording. Past them, checking it would cost as much as the plain path.
const (
	maxRecordedSteps = 200
	maxRecordedOps   = 250
	maxPinned        = 40 // the largest count that a recording may depend on exactly
	// With changes this small, a replay that starts below nearOverflow cannot overflow.
	maxRecordedChange = 1 << 20
	nearOverflow      = 1 << 30
)

// countRange is a range of token counts.
type countRange struct{ low, high int32 }

var anyCount = countRange{0, math.MaxInt32}

func (s countRange) within(other countRange) bool { return s.low >= other.low && s.high <= other.high }

func (s countRange) meet(other countRange) countRange {
	return countRange{max(s.low, other.low), min(s.high, other.high)}
}

// condition says that a slot's count at the start of the instant lies in a range.
type condition struct {
	slot int32
	countRange
}

// stage is a stretch of an instant up to a branch, or up to the end.
type stage struct {
	conditions, weights int // where those of this stage end, in the recorder's lists
	branch              op  // what decides how it goes on
	ways, picked        int // 0 ways at the end
}

// recorder watches the plain path go through an instant. It notes what was done, and the ranges
// of the starting marking within which exactly the same would be done.
type recorder struct {
	code         *firing.Program
	slots        []slotInfo
	marking, net []int32 // those of the machine and its instant

	on       bool // still noting; if it is off at the end, the recording was abandoned
	complete bool
	known    []countRange // by slot
	narrowed indexSet     // slots whose range has narrowed in this stage
	emptied  indexSet     // slots whose count no longer depends on that at the start: see forgets

	conditions []condition
	weights    []float64
	stages     []stage

	changes, gates, rates, actions, counts []op
	moves                                  []tokens.Move
	offsets                                [][]firing.Change // by opLaw
	firings, hold                          int32
}

func newRecorder(l *Layout, marking, net []int32) recorder {
	code := l.Code
	return recorder{code: code, slots: l.slots, emptied: newIndexSet(code.Slots), marking: marking, net: net, known: slices.Repeat([]countRange{anyCount}, code.Slots), narrowed: newIndexSet(code.Slots)}
}

func (r *recorder) begin() {
	r.on, r.complete, r.firings, r.hold = true, false, 0, 0
	r.moves, r.offsets = r.moves[:0], r.offsets[:0]
	r.conditions, r.weights, r.stages = r.conditions[:0], r.weights[:0], r.stages[:0]
	r.changes, r.gates, r.rates, r.actions, r.counts = r.changes[:0], r.gates[:0], r.rates[:0], r.actions[:0], r.counts[:0]
}

func (r *recorder) abandon() { r.on = false }

// branch ends a stage.
func (r *recorder) branch(by op, ways, picked int) {
	for _, slot := range r.narrowed.drain() {
		r.conditions = append(r.conditions, condition{slot, r.known[slot]})
	}
	r.stages = append(r.stages, stage{len(r.conditions), len(r.weights), by, ways, picked})
}

// close is called when the last condition is known, and the marking is tangible.
func (r *recorder) close() {
	for _, slot := range r.emptied.list {
		r.act(opAssign, slot, r.marking[slot])
	}
	if len(r.conditions)+len(r.narrowed.list) > maxRecordedOps {
		r.abandon()
	}
}

// end finishes the recording, and forgets the ranges.
func (r *recorder) end() {
	r.complete, r.on = r.on, false
	r.branch(op{}, 0, 0)
	r.emptied.drain()
	for _, c := range r.conditions {
		r.known[c.slot] = anyCount
	}
}

func (r *recorder) add(list *[]op, o op) {
	if r.on {
		*list = append(*list, o)
		r.on = len(*list) <= maxRecordedOps
	}
}

func (r *recorder) change(slot, by int32) {
	if !r.emptied.has[slot] {
		r.add(&r.changes, wideOp(slot, by, slotKey(slot)))
	}
}

func (r *recorder) act(kind, a, b int32) { r.add(&r.actions, op{kind, a, b, 0}) }

// gate notes how a gated source gets its clock while no rates are kept.
func (r *recorder) gate(s *firing.Step) {
	for k, b := range s.Bounds {
		target := int32(r.code.Slots + spareSlot)
		if k == len(s.Bounds)-1 {
			target = s.Busy
		}
		test := asTest(b)
		r.add(&r.gates, op{b.Slot, test.low, test.width, target})
	}
}

func (r *recorder) move(m *tokens.Move) {
	if r.on {
		r.act(opMove, int32(len(r.moves)), 0)
		r.moves = append(r.moves, m.Clone())
	}
}

func (r *recorder) count(index int32, n int64) {
	r.on = r.on && n <= maxRecordedChange
	for i := range r.counts {
		if r.counts[i].a == index {
			r.counts[i].b += int32(n)
			return
		}
	}
	r.add(&r.counts, op{a: index, b: int32(n)})
}
