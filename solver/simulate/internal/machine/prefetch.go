package machine

import "github.com/tpn/tpn/solver/simulate/internal/machine/agenda"

// In a large net most of a firing's time is spent waiting for memory. So where the coming events
// are known, they all go down their trees side by side, and their waits overlap. This has no
// effect but on speed.

// fetchTicks reads what the coming ticks will most likely need.
func (x *Machine) fetchTicks() {
	var ahead [batchSize]int32
	n := 0
	for i := range x.ticks {
		t := &x.ticks[i]
		ahead[n] = x.cache.roots[t.step]
		n += oneIf(x.marking[t.busy] > t.index)
	}
	x.cache.fetchTrees(ahead[:n])
}

// fetchDay reads what the deadlines of a new day will most likely need.
func (x *Machine) fetchDay() {
	var ahead [2 * agenda.DayLoad]int32
	x.agenda.Turned = false
	day := x.agenda.Soon()[:min(len(x.agenda.Soon()), len(ahead))]
	for i := range day {
		step := day[i].Step
		ahead[i] = x.cache.roots[step]
		x.cache.fetched += x.steps[step].class
		if day[i].Clock != none {
			x.cache.fetched += x.clocksOf(step).Newest
		}
	}
	x.cache.fetchTrees(ahead[:len(day)])
}

func (c *cache) fetchTrees(ahead []int32) {
	const depth, perLine = 4, 4 // tests to follow, and ops in a line of the processor's cache
	ops, marking := c.ops, c.marking
	for level, tests := 0, true; level < depth && tests; level++ {
		tests = false
		for i, at := range ahead {
			if o := &ops[at]; o.a >= 0 {
				passes := -int32(oneIf(uint32(marking[o.a]-o.b) <= uint32(o.c)))
				ahead[i], tests = (at+1)&passes|o.d&^passes, true
			}
		}
	}
	last := int32(len(ops) - 1)
	for _, at := range ahead {
		c.fetched += ops[at].a + ops[min(at+perLine, last)].a
	}
}
