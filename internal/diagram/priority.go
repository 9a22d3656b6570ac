package diagram

import (
	"encoding/binary"
	"slices"

	"github.com/tpn/tpn/internal/diagram/internal/mdd"
)

// rivals is what the levels above a node say of the steps that take no time: the highest rank of
// one that is enabled, and those of a higher rank that still may be.
//
// A priority makes a step depend on the whole marking, which would leave saturation nothing local
// to fire. Carrying this summary down instead keeps every event on its own levels. It is the
// constrained saturation of Zhao and Ciardo (2009), with one constraint for each rank.
type rivals struct {
	id      int32
	rank    int32
	pending []*prefix
}

// below gives the rivals of the child under a count.
func (s *Space) below(r *rivals, level, count int32) *rivals {
	if !s.instantReads[level] || r.rank == s.topRank {
		return r
	}
	return s.readRivals(r, level, count)
}

func (s *Space) readRivals(r *rivals, level, count int32) *rivals {
	key := [3]int32{r.id, level, count}
	if next := s.rivalsBelow[key]; next != nil {
		return next
	}
	next := rivals{rank: r.rank}
	read := func(p *prefix) {
		switch p = s.after(p, level, count); {
		case p == nil || p.faulty:
		case p.level == 0:
			next.rank = max(next.rank, p.event.rank)
		default:
			next.pending = append(next.pending, p)
		}
	}
	for _, p := range r.pending {
		read(p)
	}
	for _, e := range s.events[level] {
		if e.rank > r.rank {
			read(e.start)
		}
	}
	next.pending = slices.DeleteFunc(next.pending, func(p *prefix) bool { return p.event.rank <= next.rank })
	s.Spend(prefixWork/4 + len(r.pending) + len(s.events[level]))
	s.Reserve(prefixBytes/4 + 12*len(next.pending))
	s.rivalsBelow[key] = s.newRivals(next)
	return s.rivalsBelow[key]
}

// newRivals gives the one summary that is like r.
func (s *Space) newRivals(r rivals) *rivals {
	key := binary.AppendUvarint(nil, uint64(r.rank))
	for _, p := range r.pending {
		key = binary.AppendUvarint(key, uint64(p.id))
	}
	if s.rivals[string(key)] == nil {
		r.id, s.rivals[string(key)] = int32(len(s.rivals)+1), &r
	}
	return s.rivals[string(key)]
}

// upTo gives the markings of n in which no step above a rank is enabled.
func (s *Space) upTo(rank int32, r *rivals, n mdd.Node) mdd.Node {
	switch {
	case r.rank > rank:
		return mdd.Empty
	case rank == s.topRank || n <= mdd.Unit:
		return n
	}
	key := mdd.Key{Op: opUpTo, A: n, With: rank, In: r.id}
	if result, ok := s.Cached(key); ok {
		return result
	}
	begin, level := s.Begin(), s.Level(n)
	for _, e := range s.Edges(n) {
		s.Add(e.Value, s.upTo(rank, s.below(r, level, e.Value), e.Child))
	}
	return s.Cache(key, s.End(begin))
}
