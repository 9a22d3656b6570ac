package mdd

import (
	"iter"
	"math/big"
)

// Single is the set of one vector, whose entry 0 is not used.
func (f *Forest) Single(vector []int32) Node {
	n := Unit
	for _, value := range vector[1:] {
		begin := f.Begin()
		f.Add(value, n)
		n = f.End(begin)
	}
	return n
}

// Sorted is the set of some vectors of one length, which are in lexical order and each begin with
// their highest level. It uses up the list.
func (f *Forest) Sorted(vectors [][]int32) Node {
	if len(vectors) > 0 && len(vectors[0]) == 0 {
		return Unit
	}
	begin := f.Begin()
	for len(vectors) > 0 {
		value, n := vectors[0][0], 0
		for ; n < len(vectors) && vectors[n][0] == value; n++ {
			vectors[n] = vectors[n][1:]
		}
		f.Add(value, f.Sorted(vectors[:n]))
		vectors = vectors[n:]
	}
	return f.End(begin)
}

// Contains reports whether n has a vector, of which it reads the levels up to its own.
func (f *Forest) Contains(n Node, vector []int32) bool {
	for n > Unit {
		n = f.Child(n, vector[f.Level(n)])
	}
	return n == Unit
}

// All yields the vectors of n in lexical order. It writes each over the last, in vector.
func (f *Forest) All(n Node, vector []int32) iter.Seq[[]int32] {
	return func(yield func([]int32) bool) { f.each(n, vector, yield) }
}

func (f *Forest) each(n Node, vector []int32, yield func([]int32) bool) bool {
	if n == Unit {
		return yield(vector)
	}
	level := f.Level(n)
	for _, e := range f.Edges(n) {
		if vector[level] = e.Value; !f.each(e.Child, vector, yield) {
			return false
		}
	}
	return true
}

// First gives the lexically first vector of a set that is not empty.
func (f *Forest) First(n Node) []int32 {
	vector := make([]int32, f.Level(n)+1)
	f.each(n, vector, func([]int32) bool { return false })
	return vector
}

// Union gives the vectors that are in either of two nodes of one level.
func (f *Forest) Union(a, b Node) Node {
	if a < b {
		a, b = b, a
	}
	if b == Empty || a == b {
		return a
	}
	key := Key{Op: opUnion, A: a, B: b}
	n, ok := f.Cached(key)
	if !ok {
		begin, others := f.Begin(), f.Edges(b)
		f.Spend(len(others))
		for _, e := range f.Edges(a) {
			for ; len(others) > 0 && others[0].Value < e.Value; others = others[1:] {
				f.stack = append(f.stack, others[0])
			}
			if len(others) > 0 && others[0].Value == e.Value {
				if e.Child != others[0].Child {
					e.Child = f.Union(e.Child, others[0].Child)
				}
				others = others[1:]
			}
			f.stack = append(f.stack, e)
		}
		f.stack = append(f.stack, others...)
		n = f.Cache(key, f.End(begin))
	}
	if mark := f.Mark(a); mark != 0 && mark == f.Mark(b) {
		f.SetMark(n, mark)
	}
	return n
}

// Minus gives the vectors of a that are not in b.
func (f *Forest) Minus(a, b Node) Node {
	switch {
	case a == b || a == Empty:
		return Empty
	case b == Empty:
		return a
	}
	key := Key{Op: opMinus, A: a, B: b}
	if n, ok := f.Cached(key); ok {
		return n
	}
	begin := f.Begin()
	for _, e := range f.Edges(a) {
		f.Add(e.Value, f.Minus(e.Child, f.Child(b, e.Value)))
	}
	return f.Cache(key, f.End(begin))
}

// Project keeps only some levels of the vectors of n, given from the highest. In the result they
// are numbered from len(levels) down to 1.
func (f *Forest) Project(n Node, levels []int32) Node {
	f.projections++
	return f.project(n, levels)
}

func (f *Forest) project(n Node, levels []int32) (result Node) {
	if len(levels) == 0 {
		return min(n, Unit)
	}
	key := Key{Op: opProject, A: n, With: f.projections}
	if n, ok := f.Cached(key); ok {
		return n
	}
	if f.Level(n) > levels[0] {
		for _, e := range f.Edges(n) {
			result = f.Union(result, f.project(e.Child, levels))
		}
		return f.Cache(key, result)
	}
	begin := f.Begin()
	for _, e := range f.Edges(n) {
		f.Add(e.Value, f.project(e.Child, levels[1:]))
	}
	return f.Cache(key, f.End(begin))
}

// Levels lists for each level the nodes that n leads to, n included.
func (f *Forest) Levels(n Node) [][]Node {
	levels, seen := make([][]Node, f.Level(n)+1), map[Node]bool{}
	levels[f.Level(n)] = []Node{n}
	for level := f.Level(n); level > 0; level-- {
		for _, parent := range levels[level] {
			for _, e := range f.Edges(parent) {
				if !seen[e.Child] {
					seen[e.Child], levels[level-1] = true, append(levels[level-1], e.Child)
				}
			}
		}
	}
	return levels
}

// Count is the number of vectors in n. The result is read-only.
func (f *Forest) Count(n Node) *big.Int {
	if int(n) >= len(f.counts) {
		f.counts = append(f.counts, make([]*big.Int, len(f.nodes)-len(f.counts))...)
	}
	if f.counts[n] == nil {
		count := new(big.Int)
		if n == Unit {
			count.SetInt64(1)
		}
		for _, e := range f.Edges(n) {
			count.Add(count, f.Count(e.Child))
		}
		f.Reserve(nodeBytes + count.BitLen()/8)
		f.counts[n] = count
	}
	return f.counts[n]
}
