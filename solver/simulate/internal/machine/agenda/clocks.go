package agenda

// clock is a running clock of a race. It outlives its deadline, until it fires or is stopped.
type clock struct {
	day          int32 // of the calendar, or None for the heap
	place        int32 // in its day or the heap, or None without a deadline
	older, newer int32
}

// List is the clocks of one race, linked in order of age.
type List struct{ Oldest, Newest int32 }

// NoClocks is the empty list.
var NoClocks = List{None, None}

// NewClock adds a clock to a list, as its newest. It has no deadline yet.
func (a *Agenda) NewClock(list *List) int32 {
	c := clock{place: None, older: list.Newest, newer: None}
	id := int32(len(a.clocks))
	if n := len(a.spare); n > 0 {
		id, a.spare = a.spare[n-1], a.spare[:n-1]
		a.clocks[id] = c
	} else {
		a.clocks = append(a.clocks, c)
	}
	if c.older != None {
		a.clocks[c.older].newer = id
	} else {
		list.Oldest = id
	}
	list.Newest = id
	return id
}

// Release takes a clock that has no deadline out of its list.
func (a *Agenda) Release(id int32, list *List) {
	c := a.clocks[id]
	if c.older != None {
		a.clocks[c.older].newer = c.newer
	} else {
		list.Oldest = c.newer
	}
	if c.newer != None {
		a.clocks[c.newer].older = c.older
	} else {
		list.Newest = c.older
	}
	a.spare = append(a.spare, id)
}

// Pending reports whether a clock has a deadline on the agenda.
func (a *Agenda) Pending(id int32) bool { return a.clocks[id].place != None }
