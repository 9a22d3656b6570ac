//go:build !purego

package matrixfree

import (
	"golang.org/x/sys/cpu"

	"github.com/tpn/tpn/internal/chain"
)

// The hot loops, on vectors where the processor has them. The assembly checks no bounds.

func addSources(inflow, base, x []float64, sources []source) {
	if !cpu.X86.HasAVX || len(inflow) < lanes {
		addSourcesPortably(inflow, base, x, sources)
		return
	}
	addSourcesAVX(inflow, &base[0], &x[0], sources)
}

// balance gives each block a lane, since the states within one wait for each other. Spare lanes
// repeat the last block.
func balance(w *worker, x []float64, blocks []block) {
	in := blocks[0].interior
	if !cpu.X86.HasAVX || len(blocks) == 1 || in.length < lanes {
		balancePortably(w, x, blocks)
		return
	}
	var vectors [len(w.lanes)][lanes]*float64
	for lane := range lanes {
		k := min(lane, len(blocks)-1)
		vectors[0][lane], vectors[1][lane], vectors[2][lane] = &x[blocks[k].first], &w.inflows[k][0], &(*blocks[k].stay)[0]
	}
	for i := range vectors {
		if i < 2 || vectors[i] != w.stays { // neighbours often have the same
			interleaveAVX(&w.lanes[i][0], &vectors[i], int(in.length))
		}
	}
	w.stays = vectors[2]
	balanceAVX(&w.lanes[0][0], &w.lanes[1][0], &w.lanes[2][0], in.rows, in.edges, chain.Lowest)
	separateAVX(&vectors[0], &w.lanes[0][0], int(in.length))
}

//go:noescape
func addSourcesAVX(inflow []float64, base, x *float64, sources []source)

//go:noescape
func interleaveAVX(to *[lanes]float64, from *[lanes]*float64, n int)

//go:noescape
func separateAVX(to *[lanes]*float64, from *[lanes]float64, n int)

//go:noescape
func balanceAVX(own, inflow, stay *[lanes]float64, rows []row, edges []entry, lowest float64)
