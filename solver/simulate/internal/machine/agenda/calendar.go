package agenda

import (
	"math"
	"slices"
)

// crowdedHeap is the number of deadlines from which a calendar is quicker than a heap alone.
const crowdedHeap = 512

// DayLoad is the number of deadlines that a day of the calendar should have.
const DayLoad = 24

// calendar keeps the later deadlines of a crowded agenda unsorted, by days of equal length (Brown,
// 1988). The heap then has only the present day, so a deadline costs the same however many there
// are. The last day has all that lies beyond the others, and when it comes the days are laid out
// anew. Deadlines that bunch in one day merely make the heap larger.
type calendar struct {
	days        [][]Deadline
	size        int // in all days; while it is 0, the heap takes every deadline
	today       int // this day and those before it are in the heap
	start, pace float64
	retry       int  // the size of the heap at which to try laying out days
	Turned      bool // a day has entered the heap since the caller last cleared this
}

// dayOf never falls as the time rises, which is all that the order of deadlines relies on.
func (c *calendar) dayOf(time float64) int {
	return int(min(max((time-c.start)*c.pace, 0), float64(len(c.days)-1)))
}

// file puts a deadline into a day.
func (a *Agenda) file(day int, d Deadline) {
	if d.Clock != None {
		c := &a.clocks[d.Clock]
		c.day, c.place = int32(day), int32(len(a.days[day]))
	}
	a.days[day] = append(a.days[day], d)
	a.size++
}

// unfile takes a deadline out of a day.
func (a *Agenda) unfile(day, i int32) Deadline {
	list := a.days[day]
	removed, last := list[i], list[len(list)-1]
	if last.Clock != None {
		a.clocks[last.Clock].place = i
	}
	list[i], a.days[day] = last, list[:len(list)-1]
	a.size--
	return removed
}

// spread moves the deadlines of the heap, which need not be in order, to new days. If most are at
// one time it leaves them, and reports false.
func (a *Agenda) spread() bool {
	var sample [32]float64
	start := math.Inf(1)
	for _, d := range a.heap {
		start = min(start, d.At.Hi)
	}
	for i := range sample {
		sample[i] = a.heap[i*len(a.heap)/len(sample)].At.Hi
	}
	slices.Sort(sample[:])
	// The days reach to the upper quartile, so that a few distant deadlines cannot stretch them.
	days := len(a.heap) / DayLoad
	pace := float64(days) / (sample[len(sample)*3/4] - start)
	if !(pace > 0 && pace <= math.MaxFloat64) {
		a.retry = 2 * len(a.heap)
		return false
	}
	var beyond []Deadline // the last day is large, so the next last day gets its memory
	if n := len(a.days); n > 0 {
		beyond, a.days[n-1] = a.days[n-1], nil
	}
	a.days = append(slices.Grow(a.days[:0], days+1)[:days], beyond)
	a.start, a.pace, a.today, a.retry = start, pace, -1, crowdedHeap
	for _, d := range a.heap {
		a.file(a.dayOf(d.At.Hi), d)
	}
	a.heap = a.heap[:0]
	return true
}

// turn brings in days until the heap has the first deadline and all that tie with it.
func (a *Agenda) turn() {
	const slack = 1 + 0x1p-50 // moments that tie may differ in the last bit of hi
	for a.size > 0 && (len(a.heap) == 0 || a.dayOf(a.heap[0].At.Hi*slack) > a.today) {
		a.today++
		day := a.days[a.today]
		a.days[a.today], a.size, a.Turned = day[:0], a.size-len(day), true
		last := a.today == len(a.days)-1
		if cap(day) > 16*DayLoad && !last { // or else each day in turn could keep room for a bunch
			a.days[a.today] = nil
		}
		kept := len(a.heap)
		a.heap = append(a.heap, day...)
		if last && len(day) >= crowdedHeap && kept == 0 && a.spread() {
			continue
		}
		for i := kept; i < len(a.heap); i++ {
			a.enter(i)
		}
	}
}
