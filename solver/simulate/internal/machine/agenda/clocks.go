package agenda

// clock is a running clock that can be told from the others of its step. It outlives its deadline, until it fires or is stopped.
type clock struct {
	day          int32 // of the calendar, or None for the heap
	place        int32 // in its day or the heap, or None without a deadline
	older, newer int32
	serial       uint32 // counts the clocks started, and may wrap round
	index        int32  // in List.all
}

// List is the clocks of one step, linked in order of age.
type List struct {
	Oldest, Newest int32
	Len            int32
	indexed        bool
	all            []int32 // if indexed, in no order
}

// Reset empties a list. Only an indexed one has [List.Any].
func (l *List) Reset(indexed bool) { *l = List{None, None, 0, indexed, l.all[:0]} }

// Set makes l a copy of another list.
func (l *List) Set(other *List) {
	all := append(l.all[:0], other.all...)
	*l = *other
	l.all = all
}

// Any gives a different clock for each number below Len.
func (l *List) Any(i int) int32 { return l.all[i] }

// NewClock adds a clock to a list, as its newest. It has no deadline yet.
func (a *Agenda) NewClock(list *List) int32 {
	c := clock{place: None, older: list.Newest, newer: None, serial: a.started, index: list.Len}
	a.started++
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
	list.Newest, list.Len = id, list.Len+1
	if list.indexed {
		list.all = append(list.all, id)
	}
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
	if list.Len--; list.indexed {
		last := list.all[list.Len]
		list.all[c.index], a.clocks[last].index = last, c.index
		list.all = list.all[:list.Len]
	}
	a.spare = append(a.spare, id)
}

// Pending reports whether a clock has a deadline on the agenda.
func (a *Agenda) Pending(id int32) bool { return a.clocks[id].place != None }

// ByAge orders clocks from the oldest.
func (a *Agenda) ByAge(i, j int32) int { return int(int32(a.clocks[i].serial - a.clocks[j].serial)) }

// Clocks is the number of clocks in all lists.
func (a *Agenda) Clocks() int { return len(a.clocks) - len(a.spare) }
