// Package mdd keeps sets of vectors of counts as multi-valued decision diagrams.
//
// The diagrams are quasi-reduced: every path has a node on each level, from the top one down to 1,
// and equal sets are the same node. Nodes are never freed, so a [Forest] has [Limits].
package mdd

import (
	"context"
	"errors"
	"math/big"
	"slices"
)

// Node is a set of vectors, which are indexed by level.
type Node int32

const (
	// Empty is the empty set, on any level.
	Empty Node = iota
	// Unit is on level 0, and holds the vector of no counts.
	Unit
)

// Edge leads to the rest of the vectors that have Value on its node's level.
type Edge struct {
	Value int32
	Child Node
}

// Limits say when a Forest gives up.
type Limits struct {
	Work  int64 // about the number of edges visited
	Bytes int64
}

// The errors of [Forest.Try], beside that of the context.
var (
	ErrWork   = errors.New("the decision diagram takes too much work")
	ErrMemory = errors.New("the decision diagram takes too much memory")
)

// Forest holds nodes. Any number of goroutines may read it while none adds to it.
type Forest struct {
	Limits
	// Progress, if set, is called now and then.
	Progress func()

	ctx          context.Context
	work, review int64
	bytes        int64

	nodes  []header
	pages  [][]Edge
	unique []Node // probed linearly
	stack  []Edge // the edges of the nodes being built
	cache  []entry
	misses int

	counts      []*big.Int
	projections int32
}

type header struct {
	page, start, length uint32
	hash                uint32
	level, mark         int32
	size                float64
}

const (
	// Pages of edges double up to this length, so that a small forest is cheap.
	longestPage = 1 << 18
	// nodeBytes covers a header and its share of the unique table, with their room to grow.
	nodeBytes = 96
	// reviewEvery is the work between two looks at the limits and the context.
	reviewEvery = 1 << 14
)

// New makes an empty Forest.
func New(ctx context.Context, limits Limits) *Forest {
	return &Forest{Limits: limits, ctx: ctx, nodes: []header{Unit: {size: 1}}, pages: make([][]Edge, 1),
		unique: make([]Node, 1<<8), cache: make([]entry, 1<<10)}
}

// stop unwinds the recursion of an operation, up to Try.
type stop struct{ err error }

// Try runs operations, and ends them at a limit. All that builds nodes must run inside it. The
// nodes made until then stay good, and so do the results in the cache.
func (f *Forest) Try(operations func()) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case stop:
			err, f.stack = r.err, f.stack[:0]
		default:
			panic(r)
		}
	}()
	operations()
	return nil
}

// Stop makes the enclosing Try return err.
func (f *Forest) Stop(err error) { panic(stop{err}) }

// Spend counts work.
func (f *Forest) Spend(work int) {
	if f.work += int64(work); f.work >= f.review {
		f.Poll()
	}
}

// Poll looks at the limit of work and at the context.
func (f *Forest) Poll() {
	f.review = f.work + reviewEvery
	switch {
	case f.ctx.Err() != nil:
		f.Stop(f.ctx.Err())
	case f.work > f.Work:
		f.Stop(ErrWork)
	case f.Progress != nil:
		f.Progress()
	}
}

// Reserve counts memory that is about to be taken.
func (f *Forest) Reserve(bytes int) {
	if f.bytes += int64(bytes); f.bytes > f.Bytes {
		f.Stop(ErrMemory)
	}
}

// Spent is the work and memory used so far.
func (f *Forest) Spent() Limits { return Limits{f.work, f.bytes} }

// Len is the number of nodes. They are numbered from 0, children before parents.
func (f *Forest) Len() int { return len(f.nodes) }

// Level is the level of a node.
func (f *Forest) Level(n Node) int32 { return f.nodes[n].level }

// Size is the number of vectors in a node, rounded if it is past 2^53. It may be infinite.
func (f *Forest) Size(n Node) float64 { return f.nodes[n].size }

// Edges are those of a node, by rising value. None leads to Empty. The result is read-only.
func (f *Forest) Edges(n Node) []Edge {
	h := &f.nodes[n]
	return f.pages[h.page][h.start : h.start+h.length]
}

// Find gives the position of a value among edges, or -1.
func Find(edges []Edge, value int32) int {
	if len(edges) == 0 {
		return -1
	}
	if i := int(value - edges[0].Value); uint(i) < uint(len(edges)) && edges[i].Value == value {
		return i // the values mostly have no gap
	}
	i, found := slices.BinarySearchFunc(edges, value, func(e Edge, value int32) int { return int(e.Value - value) })
	if !found {
		return -1
	}
	return i
}

// Child follows the edge of a value.
func (f *Forest) Child(n Node, value int32) Node {
	edges := f.Edges(n)
	if i := Find(edges, value); i >= 0 {
		return edges[i].Child
	}
	return Empty
}

// Mark is what SetMark gave a node, or 0. It must stand for a property that a union keeps: the
// union of two nodes with one mark gets it too.
func (f *Forest) Mark(n Node) int32 { return f.nodes[n].mark }

// SetMark replaces the mark of a node.
func (f *Forest) SetMark(n Node, mark int32) { f.nodes[n].mark = mark }

// Begin starts a node. Give its edges to Add by rising value, and the result of Begin to End.
// Other nodes may be built in between.
func (f *Forest) Begin() int { return len(f.stack) }

// Add gives an edge to the node last begun, unless the child is Empty.
func (f *Forest) Add(value int32, child Node) {
	if child != Empty {
		f.stack = append(f.stack, Edge{value, child})
	}
}

// End finishes a node.
func (f *Forest) End(begin int) Node {
	edges := f.stack[begin:]
	if f.stack = f.stack[:begin]; len(edges) == 0 {
		return Empty
	}
	wide := uint64(0)
	for _, e := range edges {
		wide = (wide>>29 ^ wide ^ (uint64(e.Value)<<32 | uint64(e.Child))) * golden
	}
	hash, mask := uint32(wide>>32), uint32(len(f.unique)-1)
	at := hash & mask
	for ; f.unique[at] != Empty; at = (at + 1) & mask {
		if n := f.unique[at]; f.nodes[n].hash == hash && slices.Equal(f.Edges(n), edges) {
			return n
		}
	}
	n := f.store(edges, hash)
	if f.unique[at] = n; 2*len(f.nodes) > len(f.unique) {
		f.rehash()
	}
	return n
}

// golden is 2^64 over the golden ratio, the multiplier of Fibonacci hashing.
const golden = 0x9E3779B97F4A7C15

func (f *Forest) store(edges []Edge, hash uint32) Node {
	f.Reserve(nodeBytes)
	last := len(f.pages) - 1
	if page := f.pages[last]; len(page)+len(edges) > cap(page) {
		length := max(len(edges), min(2*cap(page)+256, longestPage))
		f.Reserve(8 * length)
		f.pages, last = append(f.pages, make([]Edge, 0, length)), last+1
	}
	size := 0.0
	for _, e := range edges {
		size += f.Size(e.Child)
	}
	f.nodes = append(f.nodes, header{page: uint32(last), start: uint32(len(f.pages[last])), length: uint32(len(edges)),
		hash: hash, level: f.Level(edges[0].Child) + 1, size: size})
	f.pages[last] = append(f.pages[last], edges...)
	return Node(len(f.nodes) - 1)
}

func (f *Forest) rehash() {
	f.unique = make([]Node, 2*len(f.unique))
	mask := uint32(len(f.unique) - 1)
	for n := Unit + 1; int(n) < len(f.nodes); n++ {
		at := f.nodes[n].hash & mask
		for f.unique[at] != Empty {
			at = (at + 1) & mask
		}
		f.unique[at] = n
	}
}
