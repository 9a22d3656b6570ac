package machine

import (
	"math/bits"
	"slices"
)

// readySet holds the steps that could happen in this instant, by class: enabled Immediates and
// Starts, and races with an expired clock. It is empty in a tangible marking.
type readySet struct {
	members  [][]int32
	place    []int32  // of each step among its class's members, or none
	occupied []uint64 // a bit for each class with a member
	size     int
	lowest   int // no word of occupied below this one has a bit
}

func newReadySet(steps, classes int) readySet {
	return readySet{members: make([][]int32, classes), place: slices.Repeat([]int32{none}, steps), occupied: make([]uint64, classes/64+1)}
}

func (r *readySet) reset() {
	for class, members := range r.members {
		for _, step := range members {
			r.place[step] = none
		}
		r.members[class] = members[:0]
	}
	clear(r.occupied)
	r.size = 0
}

func (r *readySet) has(step int32) bool { return r.place[step] != none }

func (r *readySet) set(step, class int32, ready bool) {
	members := r.members[class]
	switch {
	case ready == r.has(step):
	case ready:
		r.place[step], r.members[class] = int32(len(members)), append(members, step)
		r.occupied[class/64] |= 1 << (class % 64)
		r.lowest = min(r.lowest, int(class/64))
		r.size++
	default:
		last := members[len(members)-1]
		members[r.place[step]], r.place[last] = last, r.place[step]
		r.place[step], r.members[class] = none, members[:len(members)-1]
		if len(members) == 1 {
			r.occupied[class/64] &^= 1 << (class % 64)
		}
		r.size--
	}
}

// best is the first class with a member. The set must not be empty.
func (r *readySet) best() int {
	for r.occupied[r.lowest] == 0 {
		r.lowest++
	}
	return r.lowest*64 + bits.TrailingZeros64(r.occupied[r.lowest])
}
