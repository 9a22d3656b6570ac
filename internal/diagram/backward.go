package diagram

import "github.com/tpn/tpn/internal/diagram/internal/mdd"

// backward gives the markings of within from which the events of its level and those below lead
// to n, a part of it, without leaving it. It is saturation run in reverse.
func (s *Space) backward(r *rivals, within, n mdd.Node) mdd.Node {
	if n == mdd.Empty || n == within {
		return n
	}
	key := mdd.Key{Op: opBackward, A: within, B: n, In: r.id}
	if result, ok := s.Cached(key); ok {
		return result
	}
	level, edges := s.Level(n), s.Edges(within)
	children := make([]mdd.Node, len(edges))
	for i, e := range edges {
		children[i] = s.backward(s.below(r, level, e.Value), e.Child, s.Child(n, e.Value))
	}
	// Passes go up and down in turn, so that a long chain of counts needs few of them.
	for pass, grown := 0, true; grown; pass++ {
		grown = false
		for i := range edges {
			if pass%2 == 1 {
				i = len(edges) - 1 - i
			}
			old := children[i]
			s.pull(s.below(r, level, edges[i].Value), level, edges, children, i)
			grown = grown || children[i] != old
		}
	}
	begin := s.Begin()
	for i, e := range edges {
		s.Add(e.Value, children[i])
	}
	return s.Cache(key, s.End(begin))
}

// pull adds to children[i] the markings under edges[i] from which one event of the level leads
// into any of the children, and all that lead to those.
func (s *Space) pull(under *rivals, level int32, edges []mdd.Edge, children []mdd.Node, i int) {
	from := edges[i]
	s.Spend(1 + len(s.events[level]))
	for _, e := range s.events[level] {
		if children[i] == from.Child {
			return
		}
		p := s.after(e.start, level, from.Value)
		for _, effect := range s.effectsIn(p, from.Child) {
			by, rest := shiftAt(effect.shifts, level)
			if to := mdd.Find(edges, from.Value+by); to >= 0 {
				sources := s.preimage(p, effect, rest, under, from.Child, children[to])
				children[i] = s.Union(children[i], s.backward(under, from.Child, sources))
			}
		}
	}
}

// preimage gives the markings of from in which an event has a given effect and leads into to.
func (s *Space) preimage(p *prefix, effect *effect, shifts []shift, r *rivals, from, to mdd.Node) mdd.Node {
	switch {
	case p == nil || to == mdd.Empty || r.rank > p.event.rank || p.level == 0 && p.effect != effect:
		return mdd.Empty
	case p.level == 0:
		return s.upTo(p.event.rank, r, s.Minus(from, s.Minus(from, to)))
	}
	key := mdd.Key{Op: opPreimage, A: from, B: to, With: p.id, And: effect.id, In: r.id}
	if result, ok := s.Cached(key); ok {
		return result
	}
	begin, level := s.Begin(), s.Level(from)
	by, rest := shiftAt(shifts, level)
	for _, e := range s.Edges(from) {
		s.Add(e.Value, s.preimage(s.after(p, level, e.Value), effect, rest, s.below(r, level, e.Value), e.Child, s.Child(to, e.Value+by)))
	}
	return s.Cache(key, s.End(begin))
}

// closedClass gives a set of markings that can be reached from a vector, all lead to each other,
// and lead to no other.
func (s *Space) closedClass(vector []int32) mdd.Node {
	for {
		one := s.Single(vector)
		ahead := s.saturate(s.top, one)
		beyond := s.Minus(ahead, s.backward(s.top, ahead, one))
		if beyond == mdd.Empty {
			return ahead
		}
		vector = s.First(beyond)
	}
}

// Recurrent gives the tangible markings that the net keeps coming back to. It is Empty unless they
// are all in one closed class, and the net comes to that for sure.
func (s *Space) Recurrent() (n mdd.Node, err error) {
	err = s.Try(func() {
		if class := s.closedClass(s.vectorOf(s.code.Initial)); s.backward(s.top, s.reached, class) == s.reached {
			n = s.upTo(timedRank, s.top, class)
		}
	})
	return n, err
}
