package machine

import (
	"math"

	"github.com/tpn/tpn/internal/dist"
)

// happen goes through the instant that a timed step starts: from the cache if it can, and
// otherwise by the plain path. A step that is due is the first on the agenda.
func (x *Machine) happen(step int32, due bool) {
	c, at := &x.cache, int32(missAt)
	if x.replayBarred > 0 || due && !x.agenda.Alone() {
		x.miss(step, due, false)
		return
	}
	if c.table == nil {
		at = search(c.ops, x.marking, c.roots[step])
	} else if key := c.key(step); c.table[key>>(64-memoBits)].key == key {
		at = c.table[key>>(64-memoBits)].at
	}
	c.lookups++
	leaf := &c.ops[at]
	if leaf.a != opLeaf {
		at = c.searchOn(step, at)
		if leaf = &c.ops[at]; leaf.a != opLeaf {
			x.miss(step, due, at == missAt)
			return
		}
	}
	if !due {
		if x.followed != nil {
			x.noteMemoryless(step)
		}
	} else if !x.agenda.PopSole() {
		x.takeDue(step)
	}
	if hold := leaf.c >> 8; hold != 0 && len(x.agenda.Soon()) == 0 {
		x.agenda.PushSole(x.now.Plus(x.steps[hold-1].exact), hold)
	} else if hold != 0 {
		x.startClock(hold-1, true, nil)
	}
	x.firings += int64(uint8(leaf.c))
	if leaf.d++; leaf.d == 1 || leaf.d == math.MaxInt32 {
		c.noteHit(at)
	}
	changes, _, _, _ := leaf.lengths()
	if x.apply(c.ops[at+1:][:changes]) >= nearOverflow {
		x.replayBarred++
	}
	rest := int32(^0xff)
	if x.thinning { // rates are not kept
		rest = ^0xff00ff
	}
	if rest &= leaf.b; rest != 0 && leaf.b&^0xff00ff == 0 { // rates alone
		x.replayRates(c.ops[int(at)+1+changes:][:rest>>16])
	} else if rest != 0 {
		x.replayRest(leaf, c.ops[int(at)+1+changes:])
	}
}

// apply makes the changes of a leaf, and gives the bits of the new counts. It calls nothing, so that
// its loop keeps to registers.
func (x *Machine) apply(changes []op) (highest int32) {
	marking, elapsed, hash := x.marking, x.now.Hi-x.origin, x.cache.hash
	moments, caps := x.moments[:len(marking)], x.cache.caps[:len(marking)]
	if x.cache.table == nil { // no hash to keep, so caps can stay out of the processor's cache
		for i := range changes {
			slot, by := uint32(changes[i].a), changes[i].b
			marking[slot] += by
			highest |= marking[slot]
			moments[slot] += float64(float64(by) * elapsed)
		}
		return highest
	}
	for i := range changes {
		o := &changes[i]
		slot, by := uint32(o.a), o.b
		count, limit := marking[slot], caps[slot]
		hash += o.wide() * uint64(min(count+by, limit)-min(count, limit))
		marking[slot], highest = count+by, highest|(count+by)
		// The conversion forbids a fused multiply-add, which could round otherwise than in settle.
		moments[slot] += float64(float64(by) * elapsed)
	}
	x.cache.hash = hash
	return highest
}

func (x *Machine) assign(slot, count int32) {
	by := count - x.marking[slot]
	x.marking[slot] = count
	x.moments[slot] += float64(float64(by) * (x.now.Hi - x.origin))
	x.cache.changed(slot, count, by)
	x.replayBarred += oneIf(count >= nearOverflow)
}

func (x *Machine) takeDue(step int32) {
	if d := x.agenda.Pop(); d.Clock != none {
		x.retire(step, d.Clock)
	}
	if x.agenda.Turned && x.large {
		x.fetchDay()
	}
}

// replayRest applies the gates, rates and actions of a leaf.
func (x *Machine) replayRest(leaf *op, ops []op) {
	_, gates, rates, actions := leaf.lengths()
	if x.thinning && gates > 0 {
		marking, elapsed := x.marking[:cap(x.marking)], x.now.Hi-x.origin
		moments, open, spare := x.moments[:len(marking)], int32(1), int32(len(x.marking)+spareSlot)
		for _, o := range ops[:gates] {
			open &= int32(oneIf(uint32(marking[o.a]-o.b) <= uint32(o.c)))
			moments[o.d] += float64(float64(open-marking[o.d]) * elapsed)
			marking[o.d] = open
			open |= int32(oneIf(o.d != spare))
		}
	} else if !x.thinning && rates > 0 {
		x.replayRates(ops[gates : gates+rates])
	}
	for i := gates + rates; i < gates+rates+actions; i++ {
		switch o := &ops[i]; o.a {
		case opStart:
			var law *dist.Law
			if o.d > 0 {
				law = &x.cache.laws[o.d-1]
			}
			x.startClock(o.b, o.c == 1, law)
		case opStop:
			x.stopClocks(o.b, o.c)
		case opMove:
			x.move(&x.cache.moves[o.b])
		case opCount:
			x.countOne(o.b)
		case opReward:
			x.updateReward(o.b)
		case opAssign:
			x.assign(o.b, o.c)
		case opTake:
			x.lines[o.b].Take(o.c)
		case opJoin:
			x.lines[o.b].Join(o.c, o.d)
		default:
			x.replayGlimpse(*o)
		}
	}
}

// miss takes the plain path, and records it if that is new and there is room.
func (x *Machine) miss(step int32, onAgenda, isNew bool) {
	if !isNew || x.cache.full() {
		x.beginInstant(step, onAgenda)
		x.finishInstant()
		return
	}
	x.cache.findGap(step, &x.Code.Steps[step])
	x.recorder.begin()
	x.beginInstant(step, onAgenda)
	x.finishInstant()
	x.recorder.end()
	if x.err == nil {
		x.cache.fillGap(&x.recorder)
	}
}
