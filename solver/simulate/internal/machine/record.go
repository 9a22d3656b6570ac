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
	marking, net []int32 // those of the machine and its instant

	on       bool // still noting; if it is off at the end, the recording was abandoned
	complete bool
	known    []countRange // by slot
	narrowed indexSet     // slots whose range has narrowed in this stage

	conditions []condition
	weights    []float64
	stages     []stage

	changes, gates, rates, actions, counts []op
	moves                                  []tokens.Move
	firings, hold                          int32
}

func newRecorder(code *firing.Program, marking, net []int32) recorder {
	return recorder{code: code, marking: marking, net: net, known: slices.Repeat([]countRange{anyCount}, code.Slots), narrowed: newIndexSet(code.Slots)}
}

func (r *recorder) begin() {
	r.on, r.complete, r.firings, r.hold = true, false, 0, 0
	r.moves = r.moves[:0]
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

// close is called when the last condition is known.
func (r *recorder) close() {
	if len(r.conditions)+len(r.narrowed.list) > maxRecordedOps {
		r.abandon()
	}
}

// end finishes the recording, and forgets the ranges.
func (r *recorder) end() {
	r.complete, r.on = r.on, false
	r.branch(op{}, 0, 0)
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

func (r *recorder) change(slot, by int32) { r.add(&r.changes, wideOp(slot, by, slotKey(slot))) }
func (r *recorder) act(kind, a, b int32)  { r.add(&r.actions, op{kind, a, b, 0}) }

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

// atOrigin turns a range of a slot's present count into one of its count at the start.
func (r *recorder) atOrigin(slot int32, s countRange) countRange {
	by := int64(r.net[slot])
	shifted := countRange{int32(min(max(int64(s.low)-by, 0), math.MaxInt32)), int32(min(max(int64(s.high)-by, -1), math.MaxInt32))}
	if s.low == 0 { // a count cannot fall below 0, whatever it started at
		shifted.low = 0
	}
	if s.high == math.MaxInt32 {
		shifted.high = s.high
	}
	return shifted
}

// require notes that what follows depends on a slot's present count lying in a range.
func (r *recorder) require(slot int32, s countRange) { r.narrow(slot, r.atOrigin(slot, s)) }

// narrow is require for the count at the start.
func (r *recorder) narrow(slot int32, s countRange) {
	if known := &r.known[slot]; !known.within(s) {
		*known = known.meet(s)
		r.narrowed.add(slot)
	}
}

// pin notes that what follows depends on the exact count of some slots.
func (r *recorder) pin(slots ...int32) {
	for _, slot := range slots {
		count := r.marking[slot]
		if count > maxPinned {
			r.abandon()
			return
		}
		r.require(slot, countRange{count, count})
	}
}

// review notes why a step is enabled or not. For a disabled one a single reason is enough,
// and one that is already known costs nothing.
func (r *recorder) review(s *firing.Step) {
	if s.Kind == firing.Race {
		if r.keepsPace(s) {
			return
		}
		r.pin(s.Busy)
	}
	reason := condition{slot: none}
	for _, b := range s.Bounds {
		failed := condition{b.Slot, countRange{0, b.Min - 1}}
		if count := r.marking[b.Slot]; count > b.Max {
			failed.countRange = countRange{b.Max + 1, math.MaxInt32}
		} else if count >= b.Min {
			continue
		}
		if r.known[b.Slot].within(r.atOrigin(b.Slot, failed.countRange)) {
			return
		}
		if reason.slot == none {
			reason = failed
		}
	}
	switch {
	case reason.slot != none:
		r.require(reason.slot, reason.countRange)
	case boundsDecide(s):
		for _, b := range s.Bounds {
			r.require(b.Slot, countRange{b.Min, b.Max})
		}
	default:
		r.pin(s.Reads...)
	}
}

// keepsPace handles a race that has a clock for each token of its one input, up to its servers. While
// the count stays on one side of that number, the change in its clocks does not depend on the count.
func (r *recorder) keepsPace(s *firing.Step) bool {
	if !s.Simple || s.Servers == 1 || len(s.In) != 1 || s.In[0].Count.Const != 1 ||
		!slices.Equal(s.Bounds, []firing.Bound{{Slot: s.In[0].Slot, Min: 1, Max: firing.Unlimited}}) {
		return false
	}
	slot := s.In[0].Slot
	count, by, side := r.marking[slot], r.net[slot], countRange{0, s.Servers}
	switch {
	case s.Servers == firing.Unlimited:
		return true
	case min(count, count-by) >= s.Servers:
		side = countRange{s.Servers, math.MaxInt32}
	case max(count, count-by) > s.Servers:
		r.require(slot, countRange{count, count})
		return true
	}
	r.require(slot, side)
	r.narrow(slot, side)
	return true
}

func (r *recorder) firing(s *firing.Step, taken int) {
	r.firings += int32(oneIf(s.Kind != firing.Start))
	r.on = taken <= maxRecordedSteps
	for _, arcs := range [][]firing.Arc{s.In, s.Out} {
		for i := range arcs {
			r.pin(arcs[i].Count.Reads...)
			r.on = r.on && arcs[i].Count.At(r.marking) <= maxRecordedChange
		}
	}
}

func (r *recorder) choice(members []int32, weights []float64, picked int) {
	for _, i := range members {
		r.pin(r.code.Steps[i].Weight.Reads...)
	}
	if r.on {
		r.weights = append(r.weights, weights...)
		r.branch(op{a: opChoice}, len(weights), picked)
	}
}
