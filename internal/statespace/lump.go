package statespace

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// lump merges the states from which the token's time and exit have the same law: those with the same
// period and, for each kind of move, the same rate into each class and each exit. Tokens that wait
// behind, and whatever else cannot reach the tagged one, so drop out.
//
// It refines a partition by splitters, leaving out the largest part of each split (Valmari and
// Franceschinis, 2010). That infers a rate from a difference, which could hide a tiny one, so in the
// end every class serves as a splitter until none splits.
func (t *Tagged) lump(ctx context.Context) error {
	r := newRefiner(t)
	for classes := 0; classes < len(r.classes); {
		classes = len(r.classes)
		for c := range int32(classes) {
			r.waiting, r.classes[c].waiting = append(r.waiting, c), true
		}
		for len(r.waiting) > 0 && ctx.Err() == nil {
			c := r.waiting[len(r.waiting)-1]
			r.waiting, r.classes[c].waiting = r.waiting[:len(r.waiting)-1], false
			r.splitBy(c)
		}
	}
	if ctx.Err() == nil {
		*t = r.quotient()
	}
	return ctx.Err()
}

// refiner holds a partition of the states of a tagged graph, which are followed by one for each exit.
type refiner struct {
	*Tagged
	// The moves into state i are into[intoEnds[i]:intoEnds[i+1]], with their sources in To.
	into     []Move
	intoEnds []int

	// order has the states class by class, and position says where each is.
	order, position, classOf []int32
	classes                  []class
	waiting                  []int32

	weight           []float64 // of each marked state, and 0 for the others
	touched, members []int32
}

// class is order[first:end], of which those from marked on have a weight.
type class struct {
	first, marked, end int32
	waiting            bool
}

// node numbers the target of a move among the states of a refiner.
func (r *refiner) node(m Move) int32 {
	if m.To < 0 {
		return int32(r.Len()) - 1 - m.To
	}
	return m.To
}

func newRefiner(t *Tagged) *refiner {
	r, n := &refiner{Tagged: t}, int32(t.Len())
	for _, m := range t.moves {
		n = max(n, r.node(m)+1)
	}
	r.into, r.intoEnds = make([]Move, len(t.moves)), make([]int, n+2)
	for _, m := range t.moves {
		r.intoEnds[r.node(m)+2]++
	}
	for i := range n {
		r.intoEnds[i+2] += r.intoEnds[i+1]
	}
	for i := range t.Len() {
		for _, m := range t.Moves(i) {
			at := &r.intoEnds[r.node(m)+1]
			r.into[*at], *at = Move{m.Rate, int32(i), r.kindOf(i, m)}, *at+1
		}
	}
	r.order, r.position, r.classOf, r.weight = make([]int32, n), make([]int32, n), make([]int32, n), make([]float64, n)
	byPeriod := map[*Timer]int32{}
	for i := range n {
		c, known := int32(0), false
		if int(i) < t.Len() {
			c, known = byPeriod[t.periods[i]]
		}
		if !known {
			if c, r.classes = int32(len(r.classes)), append(r.classes, class{}); int(i) < t.Len() {
				byPeriod[t.periods[i]] = c
			}
		}
		r.classOf[i] = c
		r.classes[c].end++
	}
	first := int32(0)
	for k, c := range r.classes {
		r.classes[k], first = class{first: first, marked: first}, first+c.end
	}
	for i, k := range r.classOf {
		c := &r.classes[k]
		r.order[c.marked], r.position[i], c.marked, c.end = int32(i), c.marked, c.marked+1, c.marked+1
	}
	return r
}

// kindOf is Continue for any move that changes nothing if it stays within its class.
func (r *refiner) kindOf(from int, m Move) Kind {
	if r.periods[from] == nil {
		return Continue
	}
	return m.Kind
}

// splitBy parts the states that differ in their rates into a class.
func (r *refiner) splitBy(k int32) {
	c := r.classes[k]
	r.members = append(r.members[:0], r.order[c.first:c.end]...)
	inside := func(i int32) bool { return r.position[i] >= c.first && r.position[i] < c.end }
	for _, kind := range [...]Kind{Restart, Continue, Expire} {
		for _, i := range r.members {
			for _, m := range r.into[r.intoEnds[i]:r.intoEnds[i+1]] {
				if m.Kind == kind && (kind != Continue || !inside(m.To)) {
					r.add(m.To, m.Rate)
				}
			}
			if kind != Continue || int(i) >= r.Len() {
				continue
			}
			for _, m := range r.Moves(int(i)) { // within the class, as in a generator, it is the rate out that counts
				if r.kindOf(int(i), m) == Continue && !inside(r.node(m)) {
					r.add(i, -m.Rate)
				}
			}
		}
		for _, touched := range r.touched {
			r.split(touched)
		}
		r.touched = r.touched[:0]
	}
}

func (r *refiner) add(i int32, weight float64) {
	if c := &r.classes[r.classOf[i]]; r.position[i] < c.marked {
		if c.marked == c.end {
			r.touched = append(r.touched, r.classOf[i])
		}
		c.marked--
		other := r.order[c.marked]
		r.order[r.position[i]], r.position[other] = other, r.position[i]
		r.order[c.marked], r.position[i] = i, c.marked
	}
	r.weight[i] += weight
}

// split makes a class of each weight among the marked states of a class.
func (r *refiner) split(k int32) {
	const same = 0x1p-50 // sums of equal rates differ by rounding, if their order does
	whole := r.classes[k]
	marked := r.order[whole.marked:whole.end]
	slices.SortFunc(marked, func(a, b int32) int { return cmp.Compare(r.weight[a], r.weight[b]) })
	r.classes[k].end = whole.marked
	current, fresh, weight := k, int32(len(r.classes)), math.NaN()
	for at, i := range marked {
		r.position[i] = whole.marked + int32(at)
		if !(r.weight[i]-weight <= same*math.Abs(weight)) {
			if weight = r.weight[i]; r.position[i] > whole.first {
				current, r.classes = int32(len(r.classes)), append(r.classes, class{first: r.position[i]})
			}
		}
		r.classOf[i], r.weight[i] = current, 0
		r.classes[current].marked, r.classes[current].end = r.position[i]+1, r.position[i]+1
	}
	size, largest := func(k int32) int32 { return r.classes[k].end - r.classes[k].first }, k
	for part := fresh; part < int32(len(r.classes)) && !whole.waiting; part++ {
		if size(part) > size(largest) {
			largest = part
		}
	}
	for part := fresh; part < int32(len(r.classes)); part++ {
		waits := part
		if part == largest {
			waits = k
		}
		r.waiting, r.classes[waits].waiting = append(r.waiting, waits), true
	}
}

// quotient gives the graph of the classes, in the order of their first states.
func (r *refiner) quotient() Tagged {
	q := Tagged{Arrivals: r.Arrivals, Error: r.Error, ends: []int{0}}
	number, firsts := make([]int32, len(r.classes)), []int(nil) // number is 1 more
	for i, k := range r.classOf[:r.Len()] {
		if number[k] == 0 {
			firsts = append(firsts, i)
			number[k] = int32(len(firsts))
		}
	}
	renumber := func(m *Move) {
		if m.To >= 0 {
			m.To = number[r.classOf[m.To]] - 1
		}
	}
	for from, i := range firsts {
		for _, m := range r.Moves(i) {
			if renumber(&m); int(m.To) != from || r.kindOf(i, m) != Continue {
				q.moves = append(q.moves, m)
			}
		}
		q.periods, q.ends = append(q.periods, r.periods[i]), append(q.ends, len(q.moves))
	}
	for k := range q.Arrivals {
		renumber(&q.Arrivals[k].Move)
	}
	return q
}
