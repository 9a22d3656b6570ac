package machine

// fetchAhead reads what the coming ticks will most likely need. In a large net most of a firing's
// time is spent waiting for memory; here all go down their trees side by side, so that their waits
// overlap. It has no effect but on speed.
func (x *Machine) fetchAhead() {
	const depth, perLine = 4, 4 // tests to follow, and ops in a line of the processor's cache
	var ahead [batchSize]int32
	ops, marking, n := x.cache.ops, x.marking, 0
	for i := range x.ticks {
		t := &x.ticks[i]
		ahead[n] = x.cache.roots[t.step]
		n += oneIf(marking[t.busy] > t.index)
	}
	for level, tests := 0, true; level < depth && tests; level++ {
		tests = false
		for i, at := range ahead[:n] {
			if o := &ops[at]; o.a >= 0 {
				passes := -int32(oneIf(uint32(marking[o.a]-o.b) <= uint32(o.c)))
				ahead[i], tests = (at+1)&passes|o.d&^passes, true
			}
		}
	}
	last := int32(len(ops) - 1)
	for _, at := range ahead[:n] {
		x.fetched += ops[at].a + ops[min(at+perLine, last)].a
	}
}
