package chain

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/sys/huge"
)

const (
	// lanes is the number of consecutive states in a band, which are swept as one vector.
	lanes      = 8
	blockBands = blockRows / lanes
)

// inflows is a chain stored by target, in the form that makes a sweep fast.
//
// Breadth-first search numbers like states side by side, and the same event takes them
// to states that are side by side again. So the edges into a band fall on few diagonals
// of the matrix, each with one rate, and a diagonal costs little more than an edge: 9
// bytes and one pass through the vector unit. Where there is no such order, each edge is
// a diagonal of its own.
type inflows struct {
	states    int
	start     []int // band b has the diagonals start[b] to start[b+1]
	diagonals []diagonal
	masks     []uint8 // the lanes of each diagonal that hold an edge
	rates     []float64
	// patterns, if not nil, has a rate for each lane, and stands in for masks and rates; see [inflows.merge].
	patterns [][lanes]float64
	stay     []float64 // the mean length of a visit to each state
	// inner lists for each block, by source, the edges to a later state of the same band.
	// They must wait for the new value of their source.
	inner [][]innerEdge
	// stages are the ends of runs of blocks that do not read one another's states. The
	// blocks of a run can be swept at once, with the same result as in turn.
	stages  []int
	longest int // the most diagonals of one band
}

type diagonal struct {
	from uint32 // lanes + the source of the first lane, which may be no state
	code uint32 // the index of the rate
}

type innerEdge struct {
	from, to uint32
	rate     float64
}

// newInflows goes through the blocks twice, to count the diagonals of each band and then to file them,
// so that it needs no more memory than the result. It calls done with each block that it has finished
// with. Unless the result is for sweeps, it has no inner edges, and stay holds the rate out of each state.
func newInflows(blocks []block, forSweeps bool, done func(k int)) *inflows {
	states := (len(blocks)-1)*blockRows + blocks[len(blocks)-1].rows()
	bands := (states + lanes - 1) / lanes
	in := &inflows{states: states, start: huge.Make[int](bands + 2), stay: huge.Make[float64](bands * lanes), inner: make([][]innerEdge, len(blocks))}
	f := filer{forSweeps: forSweeps, codes: map[float64]uint32{}}
	count := in.start[2:]
	for k := range blocks {
		for _, d := range f.find(&blocks[k], k) {
			count[d.band()]++
		}
	}
	for b := range count {
		in.longest = max(in.longest, count[b])
		count[b] += in.start[b+1]
	}
	total := in.start[bands+1]
	in.diagonals, in.masks = huge.Make[diagonal](total), huge.Make[uint8](total)
	near := filled(len(blocks), -1) // the last earlier block that reads each, or is read by it
	for k := range blocks {
		in.file(&f, &blocks[k], k, near)
		done(k)
	}
	in.start, in.stages = in.start[:bands+1], stagesOf(near)
	return in
}

// file adds the edges out of block k.
func (in *inflows) file(f *filer, b *block, k int, near []int) {
	var codes [256]uint32
	if b.table != nil {
		codes = f.recode(b.table, &in.rates)
	}
	for _, d := range f.find(b, k) {
		code := uint32(len(in.rates))
		if b.table != nil {
			code = codes[b.code[d.edge]]
		} else {
			in.rates = append(in.rates, d.rate)
		}
		// As it is filled, the start of each band moves up to be that of the next.
		place, from := in.start[d.band()+1], uint32(k<<blockShift)+d.from()
		in.start[d.band()+1]++
		in.diagonals[place], in.masks[place] = diagonal{from, code}, uint8(d.mask)
		// A diagonal reads all its lanes, and so perhaps two blocks.
		own := int(d.band() / blockBands)
		meet(near, own, max(int(from)-lanes, 0)>>blockShift)
		meet(near, own, min(int(from-1)>>blockShift, len(near)-1))
	}
	in.inner[k] = slices.Clone(f.inner)
	for r, exit := range f.exits[:b.rows()] {
		if f.forSweeps {
			exit = 1 / exit
		}
		in.stay[k<<blockShift+r] = exit
	}
}

func meet(near []int, a, b int) {
	if later := max(a, b); a != b {
		near[later] = max(near[later], min(a, b))
	}
}

func stagesOf(near []int) (ends []int) {
	first := 0
	for k, other := range near {
		if other >= first {
			ends, first = append(ends, k), k
		}
	}
	return append(ends, len(near))
}

// loose is a diagonal that is not yet with the others of its band.
type loose struct {
	key        uint64 // its band, above 16 bits for its source as counted from the block of its sources
	rate       float64
	edge, mask uint32 // one of its edges in that block, and its lanes
}

func (d loose) band() uint32 { return uint32(d.key >> 16) }
func (d loose) from() uint32 { return uint32(uint16(d.key)) }

// filer finds the diagonals, a block of sources at a time.
type filer struct {
	forSweeps bool
	codes     map[float64]uint32

	// Of the last block:
	list  []loose
	inner []innerEdge
	exits [blockRows]float64
}

// find returns the diagonals that the edges out of block k lie on. They are valid until the next call.
// Whether an edge begins a diagonal is hard to predict, so the loop does not branch on that.
func (f *filer) find(b *block, k int) []loose {
	// A diagonal that drops out of this cache too soon is only continued as another.
	const recentBits = 10
	var recent [1 << recentBits]uint32
	list := slices.Grow(f.list[:0], len(b.to)+2)[:len(b.to)+2]
	list[0], f.list, f.inner = loose{}, list, f.inner[:0] // what the cache starts with matches no edge
	n := uint32(1)
	for r := range uint32(b.rows()) {
		i, exit := uint32(k<<blockShift)+r, 0.0
		for e, end := b.start[r], b.start[r+1]; e < end; e++ {
			j, rate := b.to[e], b.rate(e)
			if exit += rate; (i^j) < lanes && j > i && f.forSweeps {
				f.inner = append(f.inner, innerEdge{i, j, rate})
				continue
			}
			key, bit := uint64(j/lanes)<<16|uint64(lanes+r-j%lanes), uint32(1)<<(j%lanes)
			slot := &recent[key*0x9e3779b97f4a7c15>>(64-recentBits)]
			at, d := *slot, &list[*slot]
			mask, differs := d.mask, (d.key^key)|(math.Float64bits(d.rate)^math.Float64bits(rate))|uint64(d.mask&bit)
			fresh := uint32((differs | -differs) >> 63)
			at, mask, n = at^((at^n)&-fresh), mask&(fresh-1), n+fresh
			*slot, list[at] = at, loose{key, rate, e, mask | bit}
		}
		f.exits[r] = exit
	}
	return list[1:n]
}

// recode finds the rates of a block's table in a common one, adding those that are new.
func (f *filer) recode(table *[256]float64, rates *[]float64) (codes [256]uint32) {
	for k, rate := range table {
		code, known := f.codes[rate]
		if !known {
			code = uint32(len(*rates))
			f.codes[rate], *rates = code, append(*rates, rate)
		}
		codes[k] = code
	}
	return codes
}
