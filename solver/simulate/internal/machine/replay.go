package machine

import "math"

// happen goes through the instant that a timed step starts: from the cache if it can, and
// otherwise by the plain path.
func (x *Machine) happen(step int32, onAgenda bool) {
	if x.unsafe > 0 || onAgenda && !x.agenda.alone() {
		x.beginInstant(step, onAgenda)
		x.finishInstant()
		return
	}
	ops, marking := x.cache.ops, x.marking
	at := search(ops, marking, x.cache.roots[step])
	if ops[at].a != opLeaf {
		if at = x.searchOn(at); ops[at].a != opLeaf {
			x.miss(step, onAgenda, at == missAt)
			return
		}
	}
	if onAgenda {
		if d := x.agenda.remove(0); d.clock != none {
			x.agenda.release(d.clock, &x.races[step].newest)
		}
	}

	leaf := &ops[at]
	if leaf.d++; leaf.d == 1 || leaf.d == math.MaxInt32 {
		x.noteHit(at)
	}
	x.firings += int64(leaf.c)
	changes, gates, rates, actions := leaf.lengths()
	ops, marking = ops[at+1:], marking[:cap(marking)]
	elapsed, moments, highest := x.now.hi-x.origin, x.moments[:len(marking)], int32(0)
	for _, o := range ops[:changes] {
		count := marking[o.a] + o.b
		marking[o.a], highest = count, highest|count
		// The conversion forbids a fused multiply-add, which could round otherwise than in settle.
		moments[o.a] += float64(float64(o.b) * elapsed)
	}
	if highest >= nearOverflow {
		x.unsafe++
	}
	ops = ops[changes:]
	open, spare := int32(1), int32(len(marking)-1)
	for _, o := range ops[:gates] {
		open &= int32(oneIf(uint32(marking[o.a]-o.b) <= uint32(o.c)))
		moments[o.d] += float64(float64(open-marking[o.d]) * elapsed)
		marking[o.d] = open
		open |= int32(oneIf(o.d != spare))
	}
	if !x.thinning {
		for _, o := range ops[gates : gates+rates] {
			x.rates.set(o.a, float64(marking[o.b])*math.Float64frombits(uint64(o.c)<<32|uint64(uint32(o.d))))
		}
	}
	if actions > 0 {
		x.replayActions(ops[gates+rates : gates+rates+actions])
	}
}

// fetchAhead reads what the coming ticks will most likely need. All go down their trees side by
// side, so that their waits for memory overlap.
func (x *Machine) fetchAhead() {
	const depth, perLine = 4, 4 // tests to follow, and ops in a line of the processor's cache
	var ahead [batchSize]int32
	ops, marking, n := x.cache.ops, x.marking, 0
	for i := range x.ticks {
		t := &x.ticks[i]
		ahead[n] = x.cache.roots[t.step]
		n += oneIf(marking[t.busy] > t.index)
	}
	for range depth {
		for i, at := range ahead[:n] {
			if o := &ops[at]; o.a >= 0 {
				passes := -int32(oneIf(uint32(marking[o.a]-o.b) <= uint32(o.c)))
				ahead[i] = (at+1)&passes | o.d&^passes
			}
		}
	}
	last := int32(len(ops) - 1)
	for _, at := range ahead[:n] {
		x.fetched += ops[at].a + ops[min(at+perLine, last)].a
	}
}

// search follows tests from at, and gives the first op that is not one.
func search(ops []op, marking []int32, at int32) int32 {
	for o := &ops[at]; o.a >= 0; o = &ops[at] {
		if uint32(marking[o.a]-o.b) <= uint32(o.c) {
			at++
		} else {
			at = o.d
		}
	}
	return at
}

// searchOn makes the random choices on the way to a leaf. If it finds none it takes them back, so
// that the plain path draws the same.
func (x *Machine) searchOn(at int32) int32 {
	c, before := &x.cache, x.choiceSource
	for o := c.ops[at]; o.a == opChoice; o = c.ops[at] {
		at = search(c.ops, x.marking, c.branches[int(o.d)+x.pick(c.weights[o.c:o.c+o.b])])
	}
	if c.ops[at].a != opLeaf {
		x.choiceSource = before
	}
	return at
}

func (x *Machine) noteHit(at int32) {
	if x.cache.ops[at].d == 1 {
		x.cache.hit = append(x.cache.hit, at)
	} else {
		x.flushHits()
	}
}

func (x *Machine) replayActions(actions []op) {
	for _, o := range actions {
		switch o.a {
		case opStart:
			x.startClock(o.b, o.c == 1)
		case opStop:
			x.stopClock(o.b)
		case opMove:
			x.move(o.b, int64(o.c))
		case opRefresh:
			x.refresh(o.b)
		case opCurve:
			x.follow(o.b)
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
	x.findGap(step)
	x.recorder.begin()
	x.beginInstant(step, onAgenda)
	x.finishInstant()
	x.recorder.end()
	if x.err == nil {
		x.cache.fillGap(&x.recorder)
	}
}
