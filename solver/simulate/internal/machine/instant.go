package machine

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// instant is the work in hand between two tangible markings.
type instant struct {
	open   bool
	taken  int     // steps so far
	ending []int32 // holds that end now
	ready  readySet

	net          []int32  // by slot: its change since the last tangible marking
	touched      indexSet // slots that have changed
	review       indexSet // steps whose enabling may have changed
	staleRates   indexSet // sources whose rate may have changed
	staleRewards indexSet // rewards whose value may have changed
	moving       indexSet // flows that this step has changed

	changes   []firing.Change
	weights   []float64
	refreshed []op
	cofactor  struct { // the last that was evaluated
		index int32
		value float64
	}
	looping []int32 // the last steps of an instant that is near the limit
}

func newInstant(l *Layout) instant {
	steps := len(l.Code.Steps)
	return instant{
		ready:        newReadySet(steps, len(l.classes)),
		net:          make([]int32, l.Code.Slots),
		touched:      newIndexSet(l.Code.Slots),
		moving:       newIndexSet(len(l.flows)),
		review:       newIndexSet(steps),
		staleRates:   newIndexSet(len(l.memoryless)),
		staleRewards: newIndexSet(len(l.rewards)),
	}
}

// clearInstant drops the work in hand.
func (x *instant) clearInstant() {
	x.open, x.taken, x.ending = false, 0, x.ending[:0]
	x.moving.drain()
	x.ready.reset()
	x.touched.drain()
	x.review.drain()
	x.staleRates.drain()
	x.staleRewards.drain()
	clear(x.net)
}

// beginFirstInstant looks at everything once. From then on only changes are followed.
func (x *Machine) beginFirstInstant() {
	x.clearInstant()
	x.open = true
	for i := range x.Code.Steps {
		s := &x.Code.Steps[i]
		if source := x.steps[i].source; source != none {
			x.staleRates.add(source)
			if x.memoryless[source].lazy {
				continue
			}
		}
		if s.Kind != firing.End {
			x.review.add(int32(i))
		}
	}
	for i := range x.rewards {
		x.staleRewards.add(int32(i))
	}
	x.reviewSteps(none)
	x.commitFlows()
}

// beginInstant starts the plain path at the first deadline, or else with a memoryless step.
func (x *Machine) beginInstant(step int32, onAgenda bool) {
	x.open, x.taken = true, 0
	switch {
	case onAgenda:
		x.expireAll()
	case x.Code.Steps[step].Kind == firing.End:
		x.ending = append(x.ending, step)
	default:
		x.take(step)
	}
}

// finishInstant follows the firing rules until the marking is tangible.
func (x *Machine) finishInstant() {
	for x.err == nil {
		if len(x.ending) > 0 {
			x.endHolds()
		} else if x.ready.size > 0 {
			x.take(x.choose())
		} else {
			x.settle()
			return
		}
	}
}

// endHolds deposits the tokens of all that end now, before anything looks at the marking.
func (x *Machine) endHolds() {
	if len(x.ending) >= largeChoice {
		slices.Sort(x.ending) // their order means nothing, and this one follows memory
	}
	for _, step := range x.ending {
		x.fire(step)
		x.commitFlows()
	}
	x.ending = x.ending[:0]
	x.reviewSteps(none)
	x.commitFlows()
}

// take makes an Immediate, a Start or a Race happen.
func (x *Machine) take(i int32) {
	s := &x.Code.Steps[i]
	switch {
	case s.Delay == nil:
	case s.Kind == firing.Start:
		x.noteStart(i, true)
	default:
		race := x.race(i)
		x.agenda.Release(race.due[0], &race.List)
		x.dropDue(i, 0)
		x.marking[s.Busy]--
		x.noteChange(s.Busy, -1)
		x.review.add(i)
	}
	x.fire(i)
	x.reviewSteps(i)
	x.commitFlows()
}

func (x *Machine) fire(i int32) {
	const watched = 10_000 // steps before the limit whose transitions the error names
	s := &x.Code.Steps[i]
	if x.taken++; x.taken > firing.MaxSteps-watched {
		if x.taken == firing.MaxSteps-watched+1 {
			x.looping = x.looping[:0]
		}
		if x.looping = append(x.looping, i); x.taken > firing.MaxSteps && x.err == nil {
			x.fail(x.Code.Timeless(x.marking, x.looping))
		}
	}
	if x.recorder.on {
		x.recorder.firing(s, x.taken)
	}
	changes, err := s.Fire(x.marking, &x.changes)
	if err != nil {
		x.fail(err)
	}
	for _, c := range changes {
		x.noteChange(c.Slot, c.By)
	}
	if s.Kind != firing.Start {
		x.firings++
		x.count(x.Layout.Firings+int(s.Transition), 1)
	}
}

// noteChange follows up a change that has been made to a slot.
func (x *Machine) noteChange(slot, by int32) {
	x.net[slot] += by
	x.touched.add(slot)
	if by > 0 && int(slot) < len(x.Code.Places) {
		x.count(x.Inflow+int(slot), int64(by))
	}
	info := &x.slots[slot]
	for _, part := range info.flows {
		x.moving.add(part.flow)
		x.populations[part.flow].moved += part.by * int64(by)
	}
	x.alert(info.watchers, by)
}

// alert queues the watchers whose state a change in this direction can alter.
func (x *Machine) alert(watchers []watcher, by int32) {
	for _, w := range watchers {
		possible := w.rise
		if by < 0 {
			possible = w.fall
		}
		if possible == mayEnable|mayDisable || possible != 0 && (possible == mayDisable) == x.active(w.step) {
			x.review.add(w.step)
		}
	}
}

// active reports whether a step was enabled when it was last reviewed.
func (x *Machine) active(i int32) bool {
	s := &x.Code.Steps[i]
	if s.Kind != firing.Race {
		return x.ready.has(i)
	}
	if x.recorder.on {
		x.recorder.pin(s.Busy)
	}
	return x.marking[s.Busy] > 0
}

// reviewSteps brings the queued steps up to date with the marking. If fired is a race, the clock
// that takes the place of its expired one starts afresh.
func (x *Machine) reviewSteps(fired int32) {
	// Nothing watches a race's slot, so the loop queues no step.
	for _, i := range x.review.drain() {
		s := &x.Code.Steps[i]
		if x.recorder.on {
			x.recorder.review(s)
		}
		if s.Kind == firing.Race {
			x.reviewRace(i, i == fired)
			continue
		}
		enabled, err := s.Enabled(x.marking)
		if err != nil {
			x.fail(err)
		}
		x.ready.set(i, x.steps[i].class, enabled)
	}
}

func (x *Machine) reviewRace(i int32, fresh bool) {
	s := &x.Code.Steps[i]
	clocks, err := s.Clocks(x.marking)
	if err != nil {
		x.fail(err)
		return
	}
	had := x.marking[s.Busy]
	if clocks == had {
		return
	}
	for n := had; n < clocks && !s.Memoryless && x.err == nil; n++ {
		x.noteStart(i, fresh && n == had)
	}
	for n := had; n > clocks && !s.Memoryless; n-- {
		x.recorder.act(opStop, i, 0)
		x.stopClock(i)
	}
	x.marking[s.Busy] = clocks
	x.noteChange(s.Busy, clocks-had)
}

func (x *Machine) noteStart(i int32, fresh bool) {
	if x.steps[i].unrecordable {
		x.recorder.abandon()
	}
	if r := &x.recorder; r.on && r.hold == 0 && len(r.actions) == 0 && x.steps[i].exact.Hi > 0 && x.steps[i].hold {
		r.hold = i + 1
	} else {
		r.act(opStart, i, int32(oneIf(fresh)))
	}
	x.count(x.Starts+int(x.Code.Steps[i].Transition), 1)
	x.startClock(i, fresh)
}

// settle closes the instant: the marking is tangible, so rates and statistics take it in.
func (x *Machine) settle() {
	x.recorder.close()
	elapsed := x.now.Hi - x.origin
	for _, slot := range x.touched.drain() {
		by := x.net[slot]
		if by == 0 {
			continue
		}
		x.net[slot] = 0
		if x.cache.table != nil {
			x.cache.changed(slot, x.marking[slot], by)
		}
		x.moments[slot] += float64(float64(by) * elapsed)
		x.replayBarred += oneIf(x.marking[slot] >= nearOverflow)
		x.recorder.change(slot, by)
		for _, source := range x.slots[slot].sources {
			x.staleRates.add(source)
		}
		for _, reward := range x.slots[slot].rewards {
			x.staleRewards.add(reward)
		}
	}
	x.settleRates()
	for _, reward := range x.staleRewards.drain() {
		x.recorder.act(opReward, reward, 0)
		x.updateReward(reward)
	}
	x.open = false
}

// settleRates refreshes the sources that the instant may have changed. Thinning keeps no rates and
// needs only the clocks of lazy sources, which a recording gets from gates or else from actions.
func (x *Machine) settleRates() {
	r, thinnable, stale := &x.recorder, x.tickTable.total > 0, x.staleRates.drain()
	needsAction := func(s *source) bool { return thinnable && s.lazy && !s.gated }
	x.refreshed = x.refreshed[:0]
	for _, i := range stale {
		if s := &x.memoryless[i]; !needsAction(s) {
			x.refreshed = append(x.refreshed, op{a: i})
			if r.add(&r.rates, op{a: i}); r.on && thinnable && s.gated {
				r.gate(&x.Code.Steps[s.step])
			}
		}
	}
	if len(x.refreshed) > 0 {
		x.refresh(x.refreshed)
	}
	for _, i := range stale {
		if thinnable && needsAction(&x.memoryless[i]) {
			r.act(opRefresh, i, 0)
			x.refresh([]op{{a: i}})
		}
	}
}
