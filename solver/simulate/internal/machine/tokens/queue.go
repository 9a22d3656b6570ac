package tokens

// queue holds tokens that leave in the order in which they came, but see holderPlan.among.
type queue struct {
	ring       []lot // its length is a power of two
	head, size int
}

func (q *queue) set(other *queue) {
	q.head, q.size = 0, 0
	for i := range other.size {
		q.push(other.ring[(other.head+i)&(len(other.ring)-1)])
	}
}

func (q *queue) push(l lot) {
	if q.size == len(q.ring) {
		grown := make([]lot, max(4*q.size, 8))
		copy(grown[copy(grown, q.ring[q.head:]):], q.ring[:q.head])
		q.ring, q.head = grown, 0
	}
	q.ring[(q.head+q.size)&(len(q.ring)-1)] = l
	q.size++
}

// toFront swaps a lot with the first.
func (q *queue) toFront(i int) {
	first, other := &q.ring[q.head], &q.ring[(q.head+i)&(len(q.ring)-1)]
	*first, *other = *other, *first
}

func (q *queue) take(count int64, taken []lot) []lot {
	for count > 0 {
		first := &q.ring[q.head]
		if first.count > count {
			first.count -= count
			return append(taken, lot{first.entered, count})
		}
		taken, count = append(taken, *first), count-first.count
		q.head, q.size = (q.head+1)&(len(q.ring)-1), q.size-1
	}
	return taken
}
