package diagram

import (
	"math/big"

	"github.com/tpn/tpn/internal/diagram/internal/mdd"
)

// Census is the size of a reachability graph, and what occurs in it.
type Census struct {
	// Dead markings are among the tangible ones. Firings are the edges.
	Tangible, Vanishing, Dead, Firings *big.Int

	Most  []int32 // the highest count of each slot
	Fires []bool  // whether each step ever happens
}

// Census counts the graph.
func (s *Space) Census() (c Census, err error) {
	err = s.Try(func() {
		c.Tangible, c.Dead = s.Count(s.tangible), s.Count(s.dead())
		c.Vanishing = new(big.Int).Sub(s.Count(s.reached), c.Tangible)
		c.Firings, c.Fires = s.firings(s.reached)
		c.Most = make([]int32, s.code.Width)
		for level, nodes := range s.Levels(s.reached)[1:] {
			for _, n := range nodes {
				for _, e := range s.Edges(n) {
					if slots := s.slots[level+1]; len(slots) == 1 {
						c.Most[slots[0]] = max(c.Most[slots[0]], e.Value)
					} else if e.Value > 0 {
						c.Most[slots[e.Value-1]] = 1
					}
				}
			}
		}
	})
	return c, err
}

// where gives the markings of n in which an event, whatever outranks it, can happen, or else has
// a fault.
func (s *Space) where(p *prefix, faulty bool, n mdd.Node) mdd.Node {
	switch {
	case p == nil || p.level == 0 && p.faulty != faulty:
		return mdd.Empty
	case p.level == 0 || n == mdd.Empty:
		return n
	}
	key := mdd.Key{Op: opWhere, A: n, With: p.id}
	if faulty {
		key.And = 1
	}
	if result, ok := s.Cached(key); ok {
		return result
	}
	begin, level := s.Begin(), s.Level(n)
	for _, e := range s.Edges(n) {
		s.Add(e.Value, s.where(s.after(p, level, e.Value), faulty, e.Child))
	}
	return s.Cache(key, s.End(begin))
}

// firings counts the edges out of a set of markings, and says which steps have one.
func (s *Space) firings(set mdd.Node) (*big.Int, []bool) {
	total, fires := new(big.Int), make([]bool, len(s.code.Steps))
	for rank := int32(timedRank); rank <= s.topRank; rank++ {
		root := s.upTo(rank, s.top, set)
		paths := map[mdd.Node]*big.Int{root: big.NewInt(1)} // from the root to each node of a level
		levels := s.Levels(root)
		for level := s.Level(root); level > 0; level-- {
			next := map[mdd.Node]*big.Int{}
			for _, n := range levels[level] {
				s.Spend(8*len(s.Edges(n)) + len(s.events[level]))
				edges := new(big.Int)
				for _, e := range s.events[level] {
					if e.rank != rank {
						continue
					}
					if sources := s.where(e.start, false, n); sources != mdd.Empty {
						fires[e.index] = true
						edges.Add(edges, s.Count(sources))
					}
				}
				total.Add(total, edges.Mul(edges, paths[n]))
				for _, e := range s.Edges(n) {
					if next[e.Child] == nil {
						next[e.Child] = new(big.Int)
					}
					next[e.Child].Add(next[e.Child], paths[n])
				}
			}
			paths = next
		}
	}
	return total, fires
}

// except gives the markings of a set in which no event of a rank can happen, or else has a fault.
// It tries each event on the nodes of its own level.
func (s *Space) except(rank int32, faulty bool, set mdd.Node) mdd.Node {
	left := map[mdd.Node]mdd.Node{mdd.Unit: mdd.Unit}
	for level, nodes := range s.Levels(set)[1:] {
		for _, n := range nodes {
			begin := s.Begin()
			for _, e := range s.Edges(n) {
				s.Add(e.Value, left[e.Child])
			}
			rest := s.End(begin)
			for _, e := range s.events[level+1] {
				if e.rank == rank {
					rest = s.Minus(rest, s.where(e.start, faulty, rest))
				}
			}
			left[n] = rest
		}
	}
	return left[set]
}

func (s *Space) dead() mdd.Node { return s.except(timedRank, false, s.tangible) }
