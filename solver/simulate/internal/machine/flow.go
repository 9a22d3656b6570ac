package machine

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine/tokens"
)

// MaxFollowed is the number of tokens of one sum past which a replication may stop following them.
const MaxFollowed = tokens.Limit

// stepEffect gathers what the present step does to sums of slots, since only its net effect counts:
// a token that is taken and put back moves nothing.
type stepEffect struct {
	flows       indexSet
	flowBy      []int64
	populations indexSet
	slots       indexSet // of those populations
	slotBy      []int32
	changes     []firing.Change
	prepared    [][]preparedMove // by 1 + step
}

// preparedMove is the last move that a step made in a population. Most steps always make the same.
type preparedMove struct {
	tokens.Move
	population int32
	changes    []firing.Change
}

func newStepEffect(l *Layout) stepEffect {
	e := stepEffect{flows: newIndexSet(l.flows), flowBy: make([]int64, l.flows), populations: newIndexSet(len(l.plan.Populations))}
	if l.followed != nil {
		e.slots, e.slotBy = newIndexSet(len(l.slots)), make([]int32, len(l.slots))
		e.prepared = make([][]preparedMove, 1+len(l.steps))
	}
	return e
}

func (e *stepEffect) note(info *slotInfo, slot, by int32) {
	for _, part := range info.flows {
		e.flows.add(part.flow)
		e.flowBy[part.flow] += part.by * int64(by)
	}
	for _, population := range info.populations {
		e.populations.add(population)
	}
	if info.populations != nil {
		e.slots.add(slot)
		e.slotBy[slot] += by
	}
}

// commitStep takes in the net effect of a step, or of changes that none has made.
func (x *Machine) commitStep(step int32) {
	e := &x.effect
	for _, flow := range e.flows.drain() {
		if e.flowBy[flow] > 0 {
			x.count(x.flowRises+int(flow), e.flowBy[flow])
		}
		e.flowBy[flow] = 0
	}
	if len(e.slots.list) == 0 {
		return
	}
	e.changes = e.changes[:0]
	for _, slot := range e.slots.drain() {
		e.changes, e.slotBy[slot] = append(e.changes, firing.Change{Slot: slot, By: e.slotBy[slot]}), 0
	}
	for _, population := range e.populations.drain() {
		m := e.move(x.plan, population, step)
		x.recorder.move(m)
		x.move(m)
	}
}

func (e *stepEffect) move(plan *tokens.Plan, population, step int32) *tokens.Move {
	known := e.prepared[1+step]
	at := 0
	for at < len(known) && known[at].population != population {
		at++
	}
	if at == len(known) {
		known = append(known, preparedMove{population: population})
		e.prepared[1+step] = known
	}
	m := &known[at]
	if !slices.Equal(m.changes, e.changes) {
		m.changes = append(m.changes[:0], e.changes...)
		plan.Prepare(&m.Move, population, step, e.changes)
	}
	return &m.Move
}

func (x *Machine) move(m *tokens.Move) {
	if x.err == nil {
		x.extraCost += drawCost * 3 / 4
		x.tokens.Apply(m, x.now, &x.Tallies)
	}
}

// noteMemoryless comes before the instant that a memoryless step begins.
func (x *Machine) noteMemoryless(step int32) {
	if x.steps[step].claims {
		x.tokens.FiredOneOf(step, x.marking[x.Code.Steps[step].Busy])
	}
}

// Overrun reports whether this replication has stopped following the tokens of a term, because
// there were more than MaxFollowed.
func (x *Machine) Overrun(term int) bool { return x.tokens.Overrun(term) }
