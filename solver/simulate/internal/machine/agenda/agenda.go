// Package agenda keeps the clocks that are not memoryless: their deadlines in order of time, and
// the clocks of each race in order of age.
package agenda

import "slices"

// None stands for no clock.
const None = -1

// Deadline is when a clock of a step expires.
type Deadline struct {
	At          Moment
	Step, Clock int32 // None if nothing needs to tell it from others, as for most holds
	// Delay is the whole of the one that was drawn, if its law is fixed and continuous, and else 0.
	Delay float64
}

// Agenda holds the deadlines. The first, and any that tie with it, are always in a binary heap.
// When there are many, later ones wait in a calendar.
type Agenda struct {
	heap []Deadline
	calendar
	clocks  []clock
	spare   []int32
	started uint32
}

// New makes an empty agenda.
func New() Agenda {
	const room = 64 // so that the agendas of two cores seldom share a cache line
	a := Agenda{heap: make([]Deadline, 0, room), clocks: make([]clock, 0, room), spare: make([]int32, 0, room)}
	a.Reset()
	return a
}

// Reset empties the agenda.
func (a *Agenda) Reset() {
	a.heap, a.clocks, a.spare = a.heap[:0], a.clocks[:0], a.spare[:0]
	for i := range a.days {
		a.days[i] = a.days[i][:0]
	}
	a.size, a.retry = 0, crowdedHeap
}

// Set makes a copy of another agenda, in the memory that this one has.
func (a *Agenda) Set(from *Agenda) {
	a.Reset() // days that are cut off here may be laid out again later
	a.heap, a.clocks, a.spare = append(a.heap[:0], from.heap...), append(a.clocks[:0], from.clocks...), append(a.spare[:0], from.spare...)
	days := slices.Grow(a.days[:0], len(from.days))[:len(from.days)]
	for i, day := range from.days {
		days[i] = append(days[i][:0], day...)
	}
	a.calendar, a.started = from.calendar, from.started
	a.days = days
}

// Len is the number of deadlines.
func (a *Agenda) Len() int { return len(a.heap) + a.size }

// All gives every deadline, in no order.
func (a *Agenda) All() []Deadline { return slices.Concat(a.heap, slices.Concat(a.days...)) }

// Soon gives the first deadline and then, in no order, all that tie with it and perhaps more.
// It is read-only, and empty only if the agenda is.
func (a *Agenda) Soon() []Deadline { return a.heap }

// Alone reports whether the first deadline is the only one of its instant.
func (a *Agenda) Alone() bool {
	h := a.heap
	return len(h) == 1 || h[1].At.After(h[0].At) && (len(h) == 2 || h[2].At.After(h[0].At))
}

func (a *Agenda) put(i int, d Deadline) {
	a.heap[i] = d
	if d.Clock != None {
		a.clocks[d.Clock].place = int32(i)
	}
}

// Push adds a deadline.
func (a *Agenda) Push(d Deadline) {
	if a.size > 0 {
		if day := a.dayOf(d.At.Hi); day > a.today {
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

// Move lets a function change the time of each deadline.
func (a *Agenda) Move(change func(*Deadline)) {
	for i, day := range a.days {
		a.heap, a.days[i] = append(a.heap, day...), day[:0]
	}
	a.size = 0
	for i := range a.heap {
		change(&a.heap[i])
		a.enter(i)
	}
}

// Pop takes out the first deadline.
func (a *Agenda) Pop() Deadline { return a.remove(0) }

// PushSole is Push for the deadline of a hold and an empty agenda. It is small enough to be inlined.
func (a *Agenda) PushSole(at Moment, step int32) {
	a.heap = a.heap[:1]
	a.heap[0] = Deadline{at, step, None, 0}
}

// PopSole empties an agenda that has only the deadline of a hold, and reports whether it did.
func (a *Agenda) PopSole() bool {
	if len(a.heap) != 1 || a.heap[0].Clock != None || a.size > 0 {
		return false
	}
	a.heap = a.heap[:0]
	return true
}

// enter adds the deadline at i to the heap that lies before it.
func (a *Agenda) enter(i int) {
	d := a.heap[i]
	if d.Clock != None {
		a.clocks[d.Clock].day = None
	}
	a.rise(i, d)
}

// Cancel takes out the deadline of a clock that is Pending.
func (a *Agenda) Cancel(id int32) Deadline {
	c := a.clocks[id]
	if c.day != None {
		return a.unfile(c.day, c.place)
	}
	return a.remove(int(c.place))
}

// Withdraw takes out some deadline of a hold's step, if it has one. It looks through them all.
func (a *Agenda) Withdraw(step int32) {
	ofStep := func(d Deadline) bool { return d.Step == step }
	if i := slices.IndexFunc(a.heap, ofStep); i >= 0 {
		a.remove(i)
		return
	}
	for day, list := range a.days {
		if i := slices.IndexFunc(list, ofStep); i >= 0 {
			a.unfile(int32(day), int32(i))
			return
		}
	}
}

func (a *Agenda) rise(i int, d Deadline) {
	for i > 0 && d.At.before(a.heap[(i-1)/2].At) {
		a.put(i, a.heap[(i-1)/2])
		i = (i - 1) / 2
	}
	a.put(i, d)
}

// remove takes out the deadline at i in the heap. The hole sinks to the bottom before the last deadline fills
// it, which halves the comparisons (Floyd).
func (a *Agenda) remove(i int) Deadline {
	n := len(a.heap) - 1
	removed, last := a.heap[i], a.heap[n]
	a.heap = a.heap[:n]
	if i < n {
		for child := 2*i + 1; child < n; child = 2*i + 1 {
			if child+1 < n {
				left, right := &a.heap[child].At, &a.heap[child+1].At
				if left.Hi == right.Hi {
					child += oneIf(right.Lo < left.Lo)
				} else {
					child += oneIf(right.Hi < left.Hi)
				}
			}
			a.put(i, a.heap[child])
			i = child
		}
		a.rise(i, last)
	}
	if removed.Clock != None {
		a.clocks[removed.Clock].place = None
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
