package chain

import "github.com/tpn/tpn/internal/huge"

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
	f := filer{inflows: in, next: in.start[2:], codes: map[float64]uint32{}}
	uncoded := 0
	for k := range m.blocks {
		if opened := f.file(&m.blocks[k], k); m.blocks[k].table == nil {
			uncoded += opened
		}
	}
	for b, count := range f.next {
		in.longest = max(in.longest, count)
		f.next[b] += in.start[b+1]
	}
	total := in.start[bands+1]
	in.diagonals, in.masks = huge.Make[diagonal](total), huge.Make[uint8](total)
	in.rates = huge.Make[float64](uncoded + 256*len(m.blocks))[:0]
	// As it is filled, the start of each band moves up to be that of the next.
	f.next, f.filling = in.start[1:], true
	for k := range m.blocks {
		f.file(&m.blocks[k], k)
	}
	in.start = in.start[:bands+1]
	in.findStages()
	return in
}

// filer sorts edges into diagonals. It goes over the matrix twice, to count and to fill.
type filer struct {
	*inflows
	filling bool
	next    []int // the next place of each band, or while counting, its count
	codes   map[float64]uint32
	// recent is a cache of the diagonals of the current block. One that drops out too soon
	// is only continued as another.
	recent [1 << recentBits]openDiagonal
}

const recentBits = 9

type openDiagonal struct {
	key   uint64 // band and source
	rate  float64
	place int
	mask  uint8
}

// file takes in the edges out of block k, and returns how many diagonals they made.
func (f *filer) file(b *block, k int) (opened int) {
	clear(f.recent[:])
	var codes [256]uint32
	if f.filling && b.table != nil {
		codes = f.recode(b.table)
	}
	for r := range len(b.start) - 1 {
		i, exit := uint32(k<<blockShift+r), 0.0
		for e := b.start[r]; e < b.start[r+1]; e++ {
			j, rate := b.to[e], b.rate(e)
			band, lane := j/lanes, j%lanes
			exit += rate
			if band == i/lanes && j > i {
				if f.filling {
					f.inner[k] = append(f.inner[k], innerEdge{i, j, rate})
				}
				continue
			}
			from, bit := lanes+i-lane, uint8(1)<<lane
			key := uint64(band)<<32 | uint64(from)
			d := &f.recent[key*0x9e3779b97f4a7c15>>(64-recentBits)]
			if d.key != key || d.rate != rate || d.mask&bit != 0 {
				d.key, d.rate, d.place, d.mask = key, rate, f.next[band], 0
				f.next[band]++
				opened++
				if f.filling && b.table != nil {
					f.diagonals[d.place] = diagonal{from, codes[b.code[e]]}
				} else if f.filling {
					f.diagonals[d.place] = diagonal{from, uint32(len(f.rates))}
					f.rates = append(f.rates, rate)
				}
			}
			if d.mask |= bit; f.filling {
				f.masks[d.place] = d.mask
			}
		}
		f.stay[i] = 1 / exit
	}
	return opened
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

func (in *inflows) findStages() {
	blocks := len(in.inner)
	near := filled(blocks, -1) // the last earlier block that reads each, or is read by it
	for k := range blocks {
		for _, d := range in.diagonals[in.start[k*blockBands]:in.start[min((k+1)*blockBands, len(in.start)-1)]] {
			for _, state := range [2]int{max(int(d.from)-lanes, 0), int(d.from) - 1} {
				if other := min(state>>blockShift, blocks-1); other != k {
					near[max(k, other)] = max(near[max(k, other)], min(k, other))
				}
			}
		}
	}
	first := 0
	for k, other := range near {
		if other >= first {
			in.stages, first = append(in.stages, k), k
		}
	}
	in.stages = append(in.stages, blocks)
}
