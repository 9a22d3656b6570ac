package regenerative

import (
	"cmp"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/statespace"
)

const (
	// mostBandEntries keeps the rows of the embedded chain, and their elimination, to a few gigabytes.
	mostBandEntries = 3e7
	// The bytes and the work of each entry.
	bytesPerEntry, perEntry = 40, 20
)

// narrow bounds the entries of the embedded chain, and reports whether its rows cost less to find
// than an iteration would:
// where a period can reach few states, or where the states lie along a line, as in one long queue,
// on which iteration is at its slowest.
func (p *process) narrow() (entries float64, narrow bool) {
	const fewStates, lineWidth = 100, 24
	entries, narrow = float64(len(p.exits)), true
	for _, r := range p.regions {
		reach := len(r.states)
		if r.propagator == nil {
			reach = min(reach, r.series.length(p.cut)*(r.back+r.forth))
		}
		entries += float64(reach) * float64(len(r.states))
		narrow = narrow && (reach <= fewStates || r.back+r.forth <= lineWidth)
	}
	return entries, narrow
}

// rows gives the embedded chain, at a cost that follows its entries. A state in which no period
// begins has an empty row. It gives nil if there are too many entries, or the context has ended.
func (p *process) rows(report func(chain.Progress)) *chain.Matrix {
	n := p.g.Len()
	begins := p.beginnings()
	for _, m := range p.g.Initial {
		begins[m.State] = true
	}
	homes := p.homes()
	var b chain.Builder
	most := int(mostBandEntries)
	for bound, _ := p.narrow(); !p.Fits(bytesPerEntry * min(bound, float64(most))); {
		most /= 2
	}
	row, entries := sparseRow{values: make([]float64, n)}, 0
	for i := range n {
		if i%64 == 0 {
			if p.Ctx.Err() != nil || entries > most {
				return nil
			}
			report(chain.Progress{Method: "following periods", Done: float64(i) / float64(n)})
		}
		if begins[i] {
			p.addRow(&row, i, homes[i])
		}
		entries += len(row.touched)
		row.moveTo(&b)
	}
	return b.Matrix()
}

// homes gives the region of each state, or nil.
func (p *process) homes() []*region {
	homes := make([]*region, p.g.Len())
	for _, r := range p.regions {
		for _, i := range r.states {
			homes[i] = r
		}
	}
	return homes
}

// addRow adds where a period leads that begins in state i of a region, or of none.
func (p *process) addRow(row *sparseRow, i int, r *region) {
	land := func(i int, time, expiries float64) {
		for _, m := range p.exitsOf(i) {
			if m.Kind == statespace.Expire {
				row.add(m.To, expiries*m.Rate)
			} else {
				row.add(m.To, time*m.Rate)
			}
		}
	}
	if r == nil {
		land(i, p.stay[i], p.expire[i])
		return
	}
	at, _ := slices.BinarySearchFunc(r.states, i, func(state int32, i int) int { return cmp.Compare(int(state), i) })
	r.v[at] = 1
	low, high := r.spread(p.Job, at, at+1, p.cut, false)
	for k := low; k < high; k++ {
		land(int(r.states[k]), r.time[k], r.expiries[k])
	}
	r.wipe(low, high)
	p.Spend(perEntry * float64(high-low))
}

// sparseRow adds up the entries of one row after another.
type sparseRow struct {
	values  []float64
	touched []int32
}

func (r *sparseRow) add(to int32, p float64) {
	if p > 0 && r.values[to] == 0 {
		r.touched = append(r.touched, to)
	}
	r.values[to] += p
}

func (r *sparseRow) moveTo(b *chain.Builder) {
	for _, to := range r.touched {
		b.Add(int(to), r.values[to])
		r.values[to] = 0
	}
	r.touched = r.touched[:0]
	b.EndRow()
}
