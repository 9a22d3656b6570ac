package chain

import (
	"iter"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tpn/tpn/internal/sys/huge"
)

// Rows are stored in blocks, so that a growing matrix is never copied and each
// block can have its own table of rates.
const (
	blockShift = 12
	blockRows  = 1 << blockShift
)

// Matrix holds the transition rates of a continuous-time chain by source state,
// without the diagonal. It is immutable. An edge takes 5 bytes where
// neighbouring rows share at most 256 distinct rates, and 12 elsewhere.
//
// A discrete-time chain is given by its probabilities: P and the generator
// P − I have the same long-run distribution, and times become counts of visits.
type Matrix struct {
	states int
	edges  int
	// One of these holds the edges; see [Matrix.byTarget]. The lock is held while that changes.
	bySource atomic.Pointer[[]block]
	swept    *inflows
	changing sync.Mutex
}

// block holds blockRows consecutive rows; the last block may have fewer.
type block struct {
	start []uint32 // row r has the edges start[r] to start[r+1]
	to    []uint32
	code  []uint8       // edge e has the rate table[code[e]] ...
	table *[256]float64 // ... unless table is nil,
	rates []float64     // and then rates[e]
}

func (b *block) rows() int { return len(b.start) - 1 }

func (b *block) rate(e uint32) float64 {
	if b.table != nil {
		return b.table[b.code[e]]
	}
	return b.rates[e]
}

// Len returns the number of states.
func (m *Matrix) Len() int { return m.states }

// Edges returns the number of stored edges.
func (m *Matrix) Edges() int { return m.edges }

// Row yields the target and rate of each edge out of state i. They come in the order added,
// unless the matrix is large and has been solved.
func (m *Matrix) Row(i int) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		b, r := &m.blocks()[i>>blockShift], i&(blockRows-1)
		for e := b.start[r]; e < b.start[r+1]; e++ {
			if !yield(int(b.to[e]), b.rate(e)) {
				return
			}
		}
	}
}

// targets returns the states that state i has an edge to.
func (m *Matrix) targets(i int) []uint32 {
	b, r := &m.blocks()[i>>blockShift], i&(blockRows-1)
	return b.to[b.start[r]:b.start[r+1]]
}

// Exit returns the total rate out of state i.
func (m *Matrix) Exit(i int) float64 {
	total := 0.0
	for _, rate := range m.Row(i) {
		total += rate
	}
	return total
}

// Builder makes a Matrix a row at a time, from state 0 up. The zero value is
// ready for use.
type Builder struct {
	blocks        []block
	states, edges int
	// The block being filled.
	ends  []uint32
	to    []uint32
	rates []float64
	code  []uint8
	// Where sealed blocks are stored.
	words   slab[uint32]
	bytes   slab[uint8]
	doubles slab[float64]
}

// slab hands out slices from ever larger allocations, which can be on huge pages.
type slab[T any] struct {
	free  []T
	taken int
}

func (s *slab[T]) clone(x []T) []T {
	if len(x) > len(s.free) {
		s.free = huge.Make[T](max(len(x), min(s.taken, 2*huge.PageSize)))
	}
	c := s.free[:len(x):len(x)]
	copy(c, x)
	s.free, s.taken = s.free[len(x):], s.taken+len(x)
	return c
}

// Add gives the current row an edge. The rate must be finite, and the target
// must have a row by the time Matrix is called. Edges to one target add up.
// An edge to the state itself, or with rate 0, changes nothing and is dropped.
func (b *Builder) Add(to int, rate float64) {
	if rate > 0 && to != b.states {
		b.to = append(b.to, uint32(to))
		b.rates = append(b.rates, rate)
	}
}

// EndRow closes the current row and opens the next.
func (b *Builder) EndRow() {
	b.ends = append(b.ends, uint32(len(b.to)))
	b.states++
	if len(b.ends) == blockRows {
		b.seal()
	}
}

// Matrix returns the closed rows. The builder must not be used afterwards.
func (b *Builder) Matrix() *Matrix {
	if len(b.ends) > 0 {
		b.seal()
	}
	m, blocks := &Matrix{states: b.states, edges: b.edges}, b.blocks
	m.bySource.Store(&blocks)
	*b = Builder{}
	return m
}

func (b *Builder) seal() {
	b.ends = slices.Insert(b.ends, 0, 0)
	b.code = slices.Grow(b.code[:0], len(b.to))[:len(b.to)]
	sealed := block{start: b.words.clone(b.ends), to: b.words.clone(b.to), table: encode(b.code, b.rates)}
	if sealed.table != nil {
		sealed.code = b.bytes.clone(b.code)
	} else {
		sealed.rates = b.doubles.clone(b.rates)
	}
	b.blocks = append(b.blocks, sealed)
	b.edges += len(b.to)
	b.ends, b.to, b.rates = b.ends[:0], b.to[:0], b.rates[:0]
}

// encode writes positive rates to code as indices into the table that it returns.
// The table is nil if too many rates differ.
func encode(code []uint8, rates []float64) *[256]float64 {
	const slotBits = 11
	var (
		keys  [1 << slotBits]float64 // open addressing; 0 is a free slot
		codes [1 << slotBits]uint8
		used  int
	)
	table := new([256]float64)
	for e, rate := range rates {
		slot := math.Float64bits(rate) * 0x9e3779b97f4a7c15 >> (64 - slotBits)
		for keys[slot] != rate && keys[slot] != 0 {
			slot = (slot + 1) % (1 << slotBits)
		}
		if keys[slot] == 0 {
			if used == len(table) {
				return nil
			}
			keys[slot], codes[slot], table[used] = rate, uint8(used), rate
			used++
		}
		code[e] = codes[slot]
	}
	return table
}
