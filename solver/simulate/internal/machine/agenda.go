package machine

// clock is a running clock that is not memoryless. A race's clocks form a list from the oldest to
// the newest, because a fall of its degree stops the newest.
type clock struct {
	place        int32 // in the heap, or expired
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

// agenda is a binary heap of deadlines.
type agenda struct {
	heap   []deadline
	clocks []clock
	spare  []int32
}

func (a *agenda) reset() { a.heap, a.clocks, a.spare = a.heap[:0], a.clocks[:0], a.spare[:0] }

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
	a.heap = append(a.heap, d)
	a.rise(len(a.heap)-1, d)
}

func (a *agenda) rise(i int, d deadline) {
	for i > 0 && d.at.before(a.heap[(i-1)/2].at) {
		a.put(i, a.heap[(i-1)/2])
		i = (i - 1) / 2
	}
	a.put(i, d)
}

// remove takes out the deadline at i. The hole sinks to the bottom before the last deadline fills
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
	return removed
}

// oneIf compiles to a flag and not to a branch, which a random condition would mispredict.
func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}
