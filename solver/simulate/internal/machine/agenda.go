package machine

import "slices"

// clock is a running clock that is not memoryless. A race's clocks form a list from the oldest to
// the newest, because a fall of its degree stops the newest.
type clock struct {
	day          int32 // of the calendar, or none for the heap
	place        int32 // in its day or the heap, or expired
	older, newer int32
}

const (
	none    = -1
	expired = -1
)

type deadline struct {
	at          moment
	step, clock int32 // a hold needs no clock record, since nothing stops it
}

// agenda holds the deadlines. The first, and any that tie with it, are always in a binary heap.
// When there are many, later ones wait in a calendar.
type agenda struct {
	heap []deadline
	calendar
	clocks []clock
	spare  []int32
}

func newAgenda() agenda {
	return agenda{heap: isolated[deadline](8)[:0], clocks: isolated[clock](8)[:0], spare: isolated[int32](8)[:0]}
}

func (a *agenda) reset() {
	a.heap, a.clocks, a.spare = a.heap[:0], a.clocks[:0], a.spare[:0]
	for i := range a.days {
		a.days[i] = a.days[i][:0]
	}
	a.size, a.retry = 0, crowdedHeap
}

func (a *agenda) len() int { return len(a.heap) + a.size }

// all gives every deadline, in no order.
func (a *agenda) all() []deadline { return slices.Concat(a.heap, slices.Concat(a.days...)) }

func (a *agenda) newClock(older int32) int32 {
	c := clock{place: expired, older: older, newer: none}
	id := int32(len(a.clocks))
	if n := len(a.spare); n > 0 {
		id, a.spare = a.spare[n-1], a.spare[:n-1]
		a.clocks[id] = c
	} else {
		a.clocks = append(a.clocks, c)
	}
	if older != none {
		a.clocks[older].newer = id
	}
	return id
}

// release unlinks a clock from the list whose last element is *newest.
func (a *agenda) release(id int32, newest *int32) {
	c := a.clocks[id]
	if c.older != none {
		a.clocks[c.older].newer = c.newer
	}
	if c.newer != none {
		a.clocks[c.newer].older = c.older
	} else {
		*newest = c.older
	}
	a.spare = append(a.spare, id)
}

// alone reports whether the first deadline is the only one of its instant.
func (a *agenda) alone() bool {
	h := a.heap
	return len(h) == 1 || h[1].at.after(h[0].at) && (len(h) == 2 || h[2].at.after(h[0].at))
}

func (a *agenda) put(i int, d deadline) {
	a.heap[i] = d
	if d.clock != none {
		a.clocks[d.clock].place = int32(i)
	}
}

func (a *agenda) push(d deadline) {
	if a.size > 0 {
		if day := a.dayOf(d.at.hi); day > a.today {
			a.file(day, d)
			return
		}
	}
	a.heap = append(a.heap, d)
	a.enter(len(a.heap) - 1)
	if len(a.heap) >= a.retry && a.size == 0 && a.spread() {
		a.turn()
	}
}

// enter adds the deadline at i to the heap that lies before it.
func (a *agenda) enter(i int) {
	d := a.heap[i]
	if d.clock != none {
		a.clocks[d.clock].day = none
	}
	a.rise(i, d)
}

// cancel takes out the deadline of a clock that has not expired.
func (a *agenda) cancel(id int32) deadline {
	c := a.clocks[id]
	if c.day != none {
		return a.unfile(c.day, c.place)
	}
	return a.remove(int(c.place))
}

func (a *agenda) rise(i int, d deadline) {
	for i > 0 && d.at.before(a.heap[(i-1)/2].at) {
		a.put(i, a.heap[(i-1)/2])
		i = (i - 1) / 2
	}
	a.put(i, d)
}

// remove takes out the deadline at i in the heap. The hole sinks to the bottom before the last deadline fills
// it, which halves the comparisons (Floyd).
func (a *agenda) remove(i int) deadline {
	n := len(a.heap) - 1
	removed, last := a.heap[i], a.heap[n]
	a.heap = a.heap[:n]
	if i < n {
		for child := 2*i + 1; child < n; child = 2*i + 1 {
			if child+1 < n {
				left, right := &a.heap[child].at, &a.heap[child+1].at
				if left.hi == right.hi {
					child += oneIf(right.lo < left.lo)
				} else {
					child += oneIf(right.hi < left.hi)
				}
			}
			a.put(i, a.heap[child])
			i = child
		}
		a.rise(i, last)
	}
	if removed.clock != none {
		a.clocks[removed.clock].place = expired
	}
	if a.size > 0 {
		a.turn()
	}
	return removed
}

// oneIf compiles to a flag and not to a branch, which a random condition would mispredict.
func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}
