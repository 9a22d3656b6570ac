package diagram

import (
	"slices"

	"github.com/tpn/tpn/internal/diagram/internal/mdd"
)

const (
	opUpTo = mdd.FirstOp + iota
	opImage
	opSaturate
	opWhere
	opPreimage
	opBackward
)

// saturate closes n under the events of its level and those below, by the method of Ciardo,
// Lüttgen and Siminiceanu (2001): the children first, and then the node's own events until nothing
// is new, with each result saturated in turn. A node's mark is the rivals under which it is closed.
func (s *Space) saturate(r *rivals, n mdd.Node) mdd.Node {
	if n <= mdd.Unit || s.Mark(n) == r.id {
		return n
	}
	key := mdd.Key{Op: opSaturate, A: n, In: r.id}
	result, ok := s.Cached(key)
	if !ok {
		result = s.Cache(key, s.fixpoint(r, n, nil))
	}
	s.SetMark(result, r.id)
	return result
}

// draft is a node under saturation. Each level has one, since the recursion only goes down.
type draft struct {
	children []mdd.Node // by count
	counts   []int32    // those that have a child
	queue    []int32    // those whose child has grown since the events were fired on it, in rising order
}

// gain is a firing that added to a draft.
type gain struct {
	event            *event
	effect           *effect
	image, saturated mdd.Node
}

// fixpoint is the work of saturate. If log is not nil, it gets the gains of each count.
func (s *Space) fixpoint(r *rivals, n mdd.Node, log map[int32][]gain) mdd.Node {
	level := s.Level(n)
	d := &s.drafts[level]
	d.reset()
	for _, e := range s.Edges(n) {
		s.merge(d, e.Value, s.saturate(s.below(r, level, e.Value), e.Child))
	}
	for len(d.queue) > 0 {
		// The highest count goes first. On nets with many tokens that takes up to five times less
		// work than first in, first out.
		count := d.queue[len(d.queue)-1]
		d.queue = d.queue[:len(d.queue)-1]
		under := s.below(r, level, count)
		s.Spend(len(s.events[level]))
		for _, e := range s.events[level] {
			p := s.after(e.start, level, count)
			if p == nil || under.rank > e.rank {
				continue
			}
			for _, effect := range s.effectsIn(p, d.children[count]) {
				by, rest := shiftAt(effect.shifts, level)
				image := s.image(p, effect, rest, under, d.children[count])
				if image == mdd.Empty {
					continue
				}
				to := s.shifted(count, by)
				saturated := s.saturate(s.below(r, level, to), image)
				if s.merge(d, to, saturated) && log != nil {
					log[to] = append(log[to], gain{e, effect, image, saturated})
				}
			}
		}
	}
	slices.Sort(d.counts)
	s.Spend(len(d.counts))
	begin := s.Begin()
	for _, count := range d.counts {
		s.Add(count, d.children[count])
	}
	return s.End(begin)
}

func (d *draft) reset() {
	for _, count := range d.counts {
		d.children[count] = mdd.Empty
	}
	d.counts, d.queue = d.counts[:0], d.queue[:0]
}

// merge adds markings to a child of a draft, and reports whether any was new.
func (s *Space) merge(d *draft, count int32, n mdd.Node) bool {
	if more := int(count) + 1 - len(d.children); more > 0 {
		s.Reserve(24 * more)
		d.children = append(d.children, make([]mdd.Node, more)...)
	}
	old := d.children[count]
	if old == mdd.Empty {
		d.counts = append(d.counts, count)
	}
	if d.children[count] = s.Union(old, n); d.children[count] == old {
		return false
	}
	if at, queued := slices.BinarySearch(d.queue, count); !queued {
		s.Spend((len(d.queue) - at) / 64)
		d.queue = slices.Insert(d.queue, at, count)
	}
	s.found = max(s.found, s.Size(d.children[count]))
	return true
}

// shiftAt gives the change on a level, and the changes below it.
func shiftAt(shifts []shift, level int32) (by int32, rest []shift) {
	if len(shifts) > 0 && shifts[0].level == level {
		return shifts[0].by, shifts[1:]
	}
	return 0, shifts
}

func (s *Space) shifted(count, by int32) int32 {
	if by > mostTokens-count {
		s.Stop(errManyTokens)
	}
	return count + by
}

// image gives the markings that an event leads to from those of n in which it has a given effect.
// The shifts are what is left of that effect.
func (s *Space) image(p *prefix, effect *effect, shifts []shift, r *rivals, n mdd.Node) mdd.Node {
	switch {
	case p == nil || r.rank > p.event.rank || p.level == 0 && p.effect != effect:
		return mdd.Empty
	case p.level == 0:
		return s.upTo(p.event.rank, r, n)
	}
	key := mdd.Key{Op: opImage, A: n, With: p.id, And: effect.id, In: r.id}
	if result, ok := s.Cached(key); ok {
		return result
	}
	begin, level := s.Begin(), s.Level(n)
	by, rest := shiftAt(shifts, level)
	for _, e := range s.Edges(n) {
		if next := s.after(p, level, e.Value); next != nil {
			if child := s.image(next, effect, rest, s.below(r, level, e.Value), e.Child); child != mdd.Empty {
				s.Add(s.shifted(e.Value, by), child)
			}
		}
	}
	return s.Cache(key, s.End(begin))
}

// effectsIn lists the effects that an event may have in the markings of n. An arc count can read
// a level below the one that it changes, so each effect is fired by itself.
func (s *Space) effectsIn(p *prefix, n mdd.Node) []*effect {
	switch {
	case p == nil || p.faulty:
		return nil
	case p.event.fixed != nil:
		return p.event.fixed.alone
	case p.level == 0:
		return p.effect.alone
	}
	key := [2]int32{p.id, int32(n)}
	effects, known := s.effectsBelow[key]
	if !known {
		for _, e := range s.Edges(n) {
			effects = append(effects, s.effectsIn(s.after(p, s.Level(n), e.Value), e.Child)...)
		}
		s.Spend(prefixWork/4 + 4*len(effects))
		slices.SortFunc(effects, func(a, b *effect) int { return int(a.id - b.id) })
		effects = slices.Clone(slices.Compact(effects))
		s.Reserve(prefixBytes/4 + 8*len(effects))
		s.effectsBelow[key] = effects
	}
	return effects
}
