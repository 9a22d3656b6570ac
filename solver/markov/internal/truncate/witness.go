package truncate

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// A search for one marking may look at mostBoxesEach boxes, and all searches at mostBoxes.
const mostBoxesEach, mostBoxes = 4000, 2_000_000

// witness notes the counts of a marking in which an expression is not 0, and for a test of one in
// which it is, if there is no such marking among the counts seen so far. Where it can neither find
// one nor rule it out, it notes farCount.
//
// This finds what no one slot shows when raised alone, as with x > 3 * y && y > 15.
func (s *scout) witness(n *expr.Node, note func(*queue, int32)) {
	slots := firing.SlotsOf(n)
	if len(slots) < 2 || !slices.ContainsFunc(slots, func(slot int32) bool { return s.behind(slot) != nil }) {
		return
	}
	for _, wanted := range []bool{true, false} {
		if !wanted && !n.IsTest() {
			return
		}
		search := boxSearch{scout: s, n: n, slots: slots, wanted: wanted}
		outcome := search.within(0)
		if outcome == found || search.within(farCount) == ruledOut {
			continue
		}
		for room := 1; room <= farCount && outcome != found; room *= 2 {
			outcome = search.within(room)
		}
		for k, slot := range slots {
			for _, q := range s.behind(slot) {
				if outcome == found {
					note(q, int32(search.box[k].Low))
				} else if outcome == undecided {
					note(q, farCount)
				}
			}
		}
	}
}

type outcome uint8

const (
	ruledOut outcome = iota
	found
	undecided
)

// boxSearch looks for a marking by halving boxes of markings, and dropping those that interval
// arithmetic rules out.
type boxSearch struct {
	*scout
	n      *expr.Node
	slots  []int32
	wanted bool
	box    []expr.Interval // of each of slots; its low corner is the marking, once that is found
	left   int
}

// within searches the markings in which each queue has at most so many tokens more than it has had.
func (b *boxSearch) within(room int) outcome {
	b.box, b.left = b.box[:0], mostBoxesEach
	for _, slot := range b.slots {
		most := float64(b.most[slot])
		if b.behind(slot) != nil {
			most = min(most+float64(room), float64(b.limit(slot)))
		}
		b.box = append(b.box, expr.Interval{High: most})
	}
	return b.search()
}

// limit is the most that a slot can hold: for the clocks of a race, its servers.
func (s *scout) limit(slot int32) int32 {
	for i := 0; i < len(s.code.Steps) && int(slot) >= s.code.Width; i++ {
		if s.code.Steps[i].Busy == slot {
			return s.code.Steps[i].Servers
		}
	}
	return firing.Unlimited
}

func (b *boxSearch) search() outcome {
	if b.left, b.boxes = b.left-1, b.boxes-1; b.left < 0 || b.boxes < 0 {
		return undecided
	}
	bound := func(corner bool) expr.Interval {
		return expr.Bound(b.n, func(slot int) expr.Interval {
			k, _ := slices.BinarySearch(b.slots, int32(slot))
			if corner {
				return expr.Point(b.box[k].Low)
			}
			return b.box[k]
		})
	}
	is := func(x expr.Interval, truth bool) bool { return truth && x.IsTrue() || !truth && x.IsFalse() }
	k := -1 // the widest range
	for i, x := range b.box {
		if !x.IsPoint() && (k < 0 || x.High-x.Low > b.box[k].High-b.box[k].Low) {
			k = i
		}
	}
	if is(bound(true), b.wanted) {
		return found
	} else if k < 0 || is(bound(false), !b.wanted) {
		return ruledOut
	}
	whole := b.box[k]
	middle := math.Floor((whole.Low + whole.High) / 2)
	for _, b.box[k] = range []expr.Interval{{Low: whole.Low, High: middle}, {Low: middle + 1, High: whole.High}} {
		if outcome := b.search(); outcome != ruledOut {
			return outcome
		}
	}
	b.box[k] = whole
	return ruledOut
}
