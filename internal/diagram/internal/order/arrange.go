package order

import (
	"cmp"
	"container/heap"
	"slices"
)

// effort is how many members of sets one heuristic may visit: some tens of milliseconds.
const effort = 4_000_000

// force moves each slot to the mean centre of its sets, again and again, and keeps the order with
// the least spans. It is FORCE, of Aloul, Markov and Sakallah (2003).
func (h *hypergraph) force(start []int32) []int32 {
	const mostRounds = 200
	best, least, slots := start, h.spans(start), slices.Clone(start)
	centres, wanted := make([]float64, len(h.sets)), make([]float64, len(slots))
	for range min(mostRounds, effort/(3*h.size+16*len(slots))) {
		at := positions(slots)
		for i, set := range h.sets {
			sum := 0
			for _, slot := range set {
				sum += int(at[slot])
			}
			centres[i] = float64(sum) / float64(len(set))
		}
		for slot, sets := range h.memberOf {
			sum, weight := 0.0, 0.0
			for _, i := range sets {
				sum, weight = sum+float64(h.weights[i]*centres[i]), weight+h.weights[i]
			}
			if wanted[slot] = 0; weight > 0 {
				wanted[slot] = sum / weight
			}
		}
		byWanted := func(a, b int32) int { return cmp.Compare(wanted[a], wanted[b]) }
		if slices.IsSortedFunc(slots, byWanted) {
			break
		}
		slices.SortStableFunc(slots, byWanted)
		if spans := h.spans(slots); spans < least {
			best, least = slices.Clone(slots), spans
		}
	}
	return best
}

// grow starts at the rim of the net, and always takes next the slot that most of its sets wait
// for, in the manner of Noack's and Sloan's orders. A set pulls the harder, the more of it is placed.
func (h *hypergraph) grow() []int32 {
	n := len(h.memberOf)
	pull, placed, begun := make([]float64, n), make([]bool, n), make([]int, len(h.sets))
	var slots []int32
	var waiting candidates
	for _, seed := range h.fromTheRim() {
		for heap.Push(&waiting, candidate{slot: seed}); len(waiting) > 0; {
			slot := heap.Pop(&waiting).(candidate).slot
			if placed[slot] {
				continue
			}
			placed[slot], slots = true, append(slots, slot)
			for _, i := range h.memberOf[slot] {
				if begun[i]++; begun[i] > 1 && len(h.sets[i])*h.size > effort {
					continue // too large to go through each time
				}
				for _, other := range h.sets[i] {
					if !placed[other] {
						pull[other] += h.weights[i] / float64(len(h.sets[i])-1)
						heap.Push(&waiting, candidate{other, pull[other] / h.degrees[other], len(slots)})
					}
				}
			}
		}
	}
	return slots
}

// fromTheRim lists the slots so that each connected part begins with one far from its others: the
// last that a breadth-first search meets.
func (h *hypergraph) fromTheRim() []int32 {
	var slots []int32
	seen, followed := make([]bool, len(h.memberOf)), make([]bool, len(h.sets))
	for root := range seen {
		if seen[root] {
			continue
		}
		first := len(slots)
		seen[root], slots = true, append(slots, int32(root))
		for k := first; k < len(slots); k++ {
			for _, i := range h.memberOf[slots[k]] {
				if followed[i] {
					continue
				}
				followed[i] = true
				for _, slot := range h.sets[i] {
					if !seen[slot] {
						seen[slot], slots = true, append(slots, slot)
					}
				}
			}
		}
		slices.Reverse(slots[first:])
	}
	return slots
}

type candidate struct {
	slot  int32
	share float64 // of the weight of its sets that is placed
	since int
}

// candidates is a heap, with the largest share on top, and among equals the longest waiting.
type candidates []candidate

func (c candidates) Len() int      { return len(c) }
func (c candidates) Swap(i, j int) { c[i], c[j] = c[j], c[i] }
func (c candidates) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(c[j].share, c[i].share), c[i].since-c[j].since, int(c[i].slot-c[j].slot)) < 0
}
func (c *candidates) Push(x any) { *c = append(*c, x.(candidate)) }
func (c *candidates) Pop() any {
	last := (*c)[len(*c)-1]
	*c = (*c)[:len(*c)-1]
	return last
}

// sifter moves slots past their neighbours, and keeps the ends of each set up to date.
type sifter struct {
	*hypergraph
	slots, at   []int32
	first, last []int32 // positions
	turn        []int   // the last swap in which each set had the lower slot
	swaps, work int
}

// sift moves each slot in turn to the nearby position with the least spans, until none gains.
func (h *hypergraph) sift(start []int32) []int32 {
	const passes = 4 // that the effort should allow
	s := sifter{hypergraph: h, slots: slices.Clone(start), at: positions(start), turn: make([]int, len(h.sets))}
	for _, set := range h.sets {
		first, last := extent(set, s.at)
		s.first, s.last = append(s.first, first), append(s.last, last)
	}
	reach := int32(max(2, effort/(passes*8*(h.size+len(start)))))
	for gained := true; gained && s.work < effort; {
		gained = false
		for _, slot := range start {
			gained = s.settle(slot, reach) || gained
		}
	}
	return s.slots
}

// settle moves a slot to the best position within reach, and reports whether that is a new one.
func (s *sifter) settle(slot, reach int32) bool {
	const noise = 1e-6 // of adding up weights
	home := s.at[slot]
	best, least, change := home, 0.0, 0.0
	moveTo := func(goal int32) {
		for s.at[slot] != goal {
			if s.at[slot] < goal {
				change += s.swap(s.at[slot])
			} else {
				change += s.swap(s.at[slot] - 1)
			}
			if change < least-noise {
				best, least = s.at[slot], change
			}
		}
	}
	moveTo(max(home-reach, 0))
	moveTo(min(home+reach, int32(len(s.slots)-1)))
	moveTo(best)
	return best != home
}

// swap exchanges the slots at k and k+1, and gives the change in the spans.
func (s *sifter) swap(k int32) (change float64) {
	lower, upper := s.slots[k], s.slots[k+1]
	s.swaps, s.work = s.swaps+2, s.work+1+len(s.memberOf[lower])+len(s.memberOf[upper])
	for _, i := range s.memberOf[lower] {
		s.turn[i] = s.swaps
	}
	for _, i := range s.memberOf[upper] {
		if s.turn[i] == s.swaps {
			s.turn[i]++ // it has both, and stays as it is
		} else {
			change += s.move(i, k+1, k)
		}
	}
	for _, i := range s.memberOf[lower] {
		if s.turn[i] == s.swaps {
			change += s.move(i, k, k+1)
		}
	}
	s.slots[k], s.slots[k+1], s.at[lower], s.at[upper] = upper, lower, k+1, k
	return change
}

// move notes that a member of set i goes to a neighbouring position, where it has none.
func (s *sifter) move(i, from, to int32) float64 {
	switch from {
	case s.first[i]:
		s.first[i] = to
		return s.weights[i] * float64(from-to)
	case s.last[i]:
		s.last[i] = to
		return s.weights[i] * float64(to-from)
	}
	return 0
}
