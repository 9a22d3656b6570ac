package machine

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// instant is the work in hand between two tangible markings.
type instant struct {
	open   bool
	taken  int      // steps so far
	ending []ending // holds that end now
	ready  readySet

	net            []int32  // by slot: its change since the last tangible marking
	touched        indexSet // slots that have changed
	review         indexSet // steps whose enabling may have changed
	staleClocks    indexSet // sources whose clocks may have changed
	staleRates     indexSet // sources whose rate varies and may have changed
	staleCofactors indexSet
	staleRewards   indexSet // rewards whose value may have changed
	lineChanges    []lineChange
	effect         stepEffect
	glimpses

	changes   []firing.Change
	weights   []float64
	choice    firing.Choice
	refreshed []op
	looping   []int32 // the last steps of an instant that is near the limit
}

// ending is an occurrence of a hold, with its clock if it has one.
type ending struct{ step, clock int32 }

func newInstant(l *Layout) instant {
	steps := len(l.Code.Steps)
	return instant{
		ready:          newReadySet(steps, len(l.classes)),
		net:            make([]int32, l.Code.Slots),
		touched:        newIndexSet(l.Code.Slots),
		effect:         newStepEffect(l),
		glimpses:       glimpses{unseen: newIndexSet(len(l.rewards))},
		review:         newIndexSet(steps),
		staleRates:     newIndexSet(len(l.memoryless)),
		staleCofactors: newIndexSet(len(l.cofactors)),
		staleClocks:    newIndexSet(len(l.memoryless)),
		staleRewards:   newIndexSet(len(l.rewards)),
	}
}

// clearInstant drops the work in hand.
func (x *instant) clearInstant() {
	x.open, x.taken, x.ending = false, 0, x.ending[:0]
	x.unseen.drain()
	x.lineChanges = x.lineChanges[:0]
	x.ready.reset()
	x.touched.drain()
	x.review.drain()
	x.staleRates.drain()
	x.staleClocks.drain()
	x.staleCofactors.drain()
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
			if x.staleClocks.add(source); x.memoryless[source].varies {
				x.staleRates.add(source)
			}
			if x.memoryless[source].lazy {
				continue
			}
		}
		if s.Kind != firing.End {
			x.review.add(int32(i))
		}
	}
	for i := range x.cofactors {
		x.staleCofactors.add(int32(i))
	}
	for i := range x.rewards {
		if x.staleRewards.add(int32(i)); x.rewards[i].glimpsed {
			x.unseen.add(int32(i))
		}
	}
	x.resetLines()
	x.reviewSteps(none)
	x.commitStep(none)
}

// beginInstant starts the plain path at the first deadline, or else with a memoryless step.
func (x *Machine) beginInstant(step int32, onAgenda bool) {
	x.open, x.taken = true, 0
	if onAgenda {
		x.expireAll()
	} else if x.noteMemoryless(step); x.Code.Steps[step].Kind == firing.End {
		x.ending = append(x.ending, ending{step, none})
	} else {
		x.take(step)
	}
}

// finishInstant follows the firing rules until the marking is tangible.
func (x *Machine) finishInstant() {
	for x.err == nil {
		if len(x.ending) == 0 && x.ready.size == 0 {
			x.settle()
			return
		}
		if len(x.unseen.list) > 0 {
			x.glimpse()
		}
		if len(x.ending) > 0 {
			x.endHolds()
		} else {
			x.take(x.choose())
		}
	}
}

// endHolds deposits the tokens of all that end now, before anything looks at the marking.
func (x *Machine) endHolds() {
	// Their order matters only to followed tokens, and for many this one also follows memory.
	if len(x.ending) >= largeChoice || len(x.ending) > 1 && x.followed != nil {
		slices.SortFunc(x.ending, func(a, b ending) int {
			if a.step != b.step || a.clock == none {
				return int(a.step - b.step)
			}
			return x.agenda.ByAge(a.clock, b.clock)
		})
	}
	for _, e := range x.ending {
		if e.clock != none {
			x.retire(e.step, e.clock)
		}
		x.fire(e.step)
		x.commitStep(e.step)
	}
	x.ending = x.ending[:0]
	x.lineUp()
	x.reviewSteps(none)
	x.commitStep(none)
}

// take makes an Immediate, a Start or a Race happen.
func (x *Machine) take(i int32) {
	s := &x.Code.Steps[i]
	switch {
	case s.Delay == nil:
	case s.Kind == firing.Start:
		x.noteStart(i, true)
	default:
		x.retire(i, x.dueByAge(i)[0])
		x.dropDue(i, 0)
		x.marking[s.Busy]--
		x.noteChange(s.Busy, -1)
		x.review.add(i)
	}
	x.fire(i)
	x.lineUp()
	x.reviewSteps(i)
	x.commitStep(i)
}

func (x *Machine) fire(i int32) {
	const watched = 10_000 // steps before the limit whose transitions the error names
	s := &x.Code.Steps[i]
	x.plainCost += stepCost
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
	x.effect.note(info, slot, by)
	if m := info.member; m != nil {
		x.lineChanges = append(x.lineChanges, lineChange{m.line, m.member, by})
	}
	for _, reward := range info.awaited {
		x.unseen.add(reward)
	}
	x.alert(info.watchers, by)
}

// alert queues the watchers whose state a change in this direction can alter.
func (x *Machine) alert(watchers []watcher, by int32) {
	x.plainCost += watcherCost * int64(len(watchers))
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
		x.plainCost += x.steps[i].reviewCost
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

func (x *Machine) reviewRace(i int32, fired bool) {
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
	if !s.Memoryless {
		// Whether a clock resumes or starts is left to startClock, since a replay cannot know it.
		r := s.Reclock(had, 0, clocks, fired)
		if r.Stop > 0 {
			x.recorder.act(opStop, i, r.Stop)
			x.stopClocks(i, r.Stop)
		}
		for n := int32(0); n < r.Afresh+r.Start && x.err == nil; n++ {
			x.noteStart(i, n < r.Afresh)
		}
	}
	x.marking[s.Busy] = clocks
	x.noteChange(s.Busy, clocks-had)
}

func (x *Machine) noteStart(i int32, fresh bool) {
	r := &x.recorder
	info, law := &x.steps[i], int32(0)
	again := func(o op) bool { return o.a == opStart && o.b == i } // and only the next item is known not to be 0
	switch d := info.delay; {
	case !r.on:
	case info.unrecordable || d.Items != nil && d.MayBeZero && slices.ContainsFunc(r.actions, again):
		r.abandon()
	case d.Items == nil && d.Args != nil:
		law = 1 + r.law(&x.Code.Steps[i], &x.delays.arguments)
	}
	if r.on && r.hold == 0 && len(r.actions) == 0 && info.exact.Hi > 0 && info.hold {
		r.hold = i + 1
	} else {
		r.add(&r.actions, op{opStart, i, int32(oneIf(fresh)), law})
	}
	x.count(x.Starts+int(x.Code.Steps[i].Transition), 1)
	x.startClock(i, fresh, nil)
}

// settle closes the instant: the marking is tangible, so rates and statistics take it in.
func (x *Machine) settle() {
	x.recorder.close()
	x.plainCost += stepCost
	x.recordGlimpses()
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
		for _, source := range x.slots[slot].counted {
			x.staleClocks.add(source)
		}
		for _, source := range x.slots[slot].varied {
			x.staleRates.add(source)
		}
		for _, cofactor := range x.slots[slot].cofactors {
			x.staleCofactors.add(cofactor)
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
