package chain

import "github.com/tpn/tpn/internal/sys/huge"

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
	stay      []float64 // the mean length of a visit to each state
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

func newInflows(m *Matrix) *inflows {
	bands := (m.Len() + lanes - 1) / lanes
	in := &inflows{states: m.Len(), start: huge.Make[int](bands + 2), stay: huge.Make[float64](bands * lanes), inner: make([][]innerEdge, len(m.blocks))}
	f := filer{inflows: in, count: in.start[2:], codes: map[float64]uint32{}}
	found := make([][]loose, len(m.blocks))
	for k := range m.blocks {
		found[k] = f.store.clone(f.find(&m.blocks[k], k))
	}
	for b, count := range f.count {
		in.longest = max(in.longest, count)
		f.count[b] += in.start[b+1]
	}
	total := in.start[bands+1]
	in.diagonals, in.masks = huge.Make[diagonal](total), huge.Make[uint8](total)
	near := filled(len(m.blocks), -1) // the last earlier block that reads each, or is read by it
	for k, list := range found {
		for _, d := range list {
			// As it is filled, the start of each band moves up to be that of the next.
			place := in.start[d.band+1]
			in.start[d.band+1]++
			from := uint32(k<<blockShift) + uint32(d.from)
			in.diagonals[place], in.masks[place] = diagonal{from, d.code}, d.mask
			// A diagonal reads all its lanes, and so perhaps two blocks.
			own := int(d.band / blockBands)
			meet(near, own, max(int(from)-lanes, 0)>>blockShift)
			meet(near, own, min(int(from-1)>>blockShift, len(near)-1))
		}
	}
	in.start, in.stages = in.start[:bands+1], stagesOf(near)
	return in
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
	band, code uint32
	from       uint16 // counted from the block of its sources
	mask       uint8
}

// filer finds the diagonals, a block of sources at a time.
type filer struct {
	*inflows
	count []int // of each band
	codes map[float64]uint32
	list  []loose
	store slab[loose]
}

// find returns the diagonals that the edges out of block k lie on. They are valid until the next call.
func (f *filer) find(b *block, k int) []loose {
	// A diagonal that drops out of this cache too soon is only continued as another.
	const recentBits = 9
	var recent [1 << recentBits]uint32
	var codes [256]uint32
	if b.table != nil {
		codes = f.recode(b.table)
	}
	list := append(f.list[:0], loose{}) // what the cache starts with matches no edge
	for r := range uint32(len(b.start) - 1) {
		i, exit := uint32(k<<blockShift)+r, 0.0
		for e := b.start[r]; e < b.start[r+1]; e++ {
			j, rate := b.to[e], b.rate(e)
			exit += rate
			band, from, bit := j/lanes, uint16(lanes+r-j%lanes), uint8(1)<<(j%lanes)
			if band == i/lanes && j > i {
				f.inner[k] = append(f.inner[k], innerEdge{i, j, rate})
				continue
			}
			slot := &recent[(band<<4+uint32(from))*0x9e3779b1>>(32-recentBits)]
			if d := &list[*slot]; d.band == band && d.from == from && d.mask&bit == 0 && f.rates[d.code] == rate {
				d.mask |= bit
				continue
			}
			code := uint32(len(f.rates))
			if b.table != nil {
				code = codes[b.code[e]]
			} else {
				f.rates = append(f.rates, rate)
			}
			*slot, list = uint32(len(list)), append(list, loose{band, code, from, bit})
			f.count[band]++
		}
		f.stay[i] = 1 / exit
	}
	f.list = list
	return list[1:]
}

// recode finds the rates of a block's table in the common one, adding those that are new.
func (f *filer) recode(table *[256]float64) (codes [256]uint32) {
	for k, rate := range table {
		code, known := f.codes[rate]
		if !known {
			code = uint32(len(f.rates))
			f.codes[rate], f.rates = code, append(f.rates, rate)
		}
		codes[k] = code
	}
	return codes
}
