package tokens

// queue is a ring of lots, whose length is a power of two.
type queue struct {
	ring       []lot
	head, size int
}

func (q *queue) at(i int) *lot { return &q.ring[(q.head+i)&(len(q.ring)-1)] }

func (q *queue) set(other *queue) {
	q.head, q.size = 0, 0
	for i := range other.size {
		*q.push() = *other.at(i)
	}
}

// push adds a last lot, for the caller to fill in.
func (q *queue) push() *lot {
	if q.size == len(q.ring) {
		q.grow()
	}
	q.size++
	return q.at(q.size - 1)
}

func (q *queue) grow() {
	grown := make([]lot, max(4*q.size, 8))
	copy(grown[copy(grown, q.ring[q.head:]):], q.ring[:q.head])
	q.ring, q.head = grown, 0
}

// toFront swaps the time of a lot of one token with that of the first.
func (q *queue) toFront(i int) {
	first, other := q.at(0), q.at(i)
	first.entered, other.entered = other.entered, first.entered
}

// take appends so many tokens from the front.
func (q *queue) take(count int64, taken []lot) []lot {
	for count > 0 {
		first := q.at(0)
		if first.count > count {
			first.count -= count
			return append(taken, lot{first.entered, count})
		}
		taken, count = append(taken, *first), count-first.count
		q.head, q.size = (q.head+1)&(len(q.ring)-1), q.size-1
	}
	return taken
}
