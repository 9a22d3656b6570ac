package chain

import (
	"math/bits"
	"runtime/debug"
	"slices"

	"github.com/tpn/tpn/internal/sys/huge"
)

// From manyEdges on, a matrix is kept in one form at a time: by source, or by target for sweeps.
const manyEdges = 1 << 21

// byTarget gives the matrix in the form for sweeps. A large one gives up its rows for that, as they are
// copied, and gets them back if they are ever asked for.
func (m *Matrix) byTarget() *inflows {
	if m.edges < manyEdges {
		return newInflows(m.blocks(), true, func(int) {})
	}
	m.changing.Lock()
	defer m.changing.Unlock()
	if m.swept == nil {
		// The memory is given back in so many parts. It holds few pointers, so each is quick.
		const parts = 6
		blocks := slices.Clone(*m.bySource.Swap(nil))
		debug.FreeOSMemory()
		m.swept = newInflows(blocks, true, func(k int) {
			if blocks[k] = (block{}); (len(blocks)-1-k)%(len(blocks)/parts+1) == 0 {
				debug.FreeOSMemory()
			}
		})
	}
	return m.swept
}

func (m *Matrix) blocks() []block {
	if blocks := m.bySource.Load(); blocks != nil {
		return *blocks
	}
	return m.restore()
}

// restore gives the matrix its rows back.
func (m *Matrix) restore() []block {
	m.changing.Lock()
	defer m.changing.Unlock()
	if in := m.swept; in != nil {
		next := huge.Make[int](m.states + 1) // where each row is filled next
		in.eachEdge(func(from, _ uint32, _ float64) { next[from+1]++ })
		for i := range m.states {
			next[i+1] += next[i]
		}
		targets, rates := huge.Make[uint32](m.edges), huge.Make[float64](m.edges)
		in.eachEdge(func(from, to uint32, rate float64) {
			targets[next[from]], rates[next[from]] = to, rate
			next[from]++
		})
		var b Builder
		e := 0
		for _, end := range next[:m.states] {
			for ; e < end; e++ {
				b.Add(int(targets[e]), rates[e])
			}
			b.EndRow()
		}
		m.swept = nil
		m.bySource.Store(b.Matrix().bySource.Load())
	}
	return *m.bySource.Load()
}

func (in *inflows) eachEdge(visit func(from, to uint32, rate float64)) {
	for _, e := range slices.Concat(in.inner...) {
		visit(e.from, e.to, e.rate)
	}
	for band, end := range in.start[1:] {
		for k := in.start[band]; k < end; k++ {
			for d, mask := in.diagonals[k], in.masks[k]; mask != 0; mask &= mask - 1 {
				lane := uint32(bits.TrailingZeros8(mask))
				visit(d.from+lane-lanes, uint32(band)*lanes+lane, in.rates[d.code])
			}
		}
	}
}
