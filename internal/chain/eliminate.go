package chain

import (
	"context"
	"math"

	"github.com/tpn/tpn/internal/sys/huge"
)

const methodGTH = "GTH elimination"

// eliminate solves an irreducible chain by the state reduction of Grassmann,
// Taksar and Heyman, a front at a time. A pivot is the sum of its row, never a
// difference, so every entry has a small relative error however stiff the chain.
// Rounding errors add up along paths, so the estimate is a few for each state.
func eliminate(ctx context.Context, m *Matrix, p *plan, opt Options) (*Solution, error) {
	// Underflow that could matter above this calls for wide numbers.
	const harmless = 1e-200
	s := &Solution{Method: methodGTH, Error: 2 * roundoff * float64(m.Len()+16)}
	fast := &plain{threads: opt.threads()}
	least := math.SmallestNonzeroFloat64
	if p.work > cheapWork { // the last decades above underflow are not worth a slow run
		fast.times.flush, fast.onward.flush, least = true, true, underflow
	}
	x, err := reduce(ctx, m, p, fast, opt)
	if err != nil {
		return nil, err
	}
	// Each underflow misplaces a flow of at most the least number times two rates,
	// and what it misplaces is back at the root within fast.longest on average.
	rate := max(fastestExit(m), 1)
	s.Floor = underflow + least*(4*(p.work+1)*rate*rate*max(fast.longest, 1))
	if s.Floor < harmless && sum(x) < math.MaxFloat64 {
		normalize(x)
		s.P = x
		return s, nil
	}
	y, err := reduce(ctx, m, p, extended{}, opt)
	if err != nil {
		return nil, err
	}
	s.P, s.Floor = shares(y), underflow
	return s, nil
}

func fastestExit(m *Matrix) float64 {
	fastest := 0.0
	for i := range m.Len() {
		fastest = max(fastest, m.Exit(i))
	}
	return fastest
}

// dense is a square matrix of rates by rows, with one more column for time: how
// long the chain spends in a state, and in eliminated ones reached from it, for
// each unit of time in the state itself. The diagonal holds nothing of use.
type dense[T any] struct {
	size, stride int
	a            []T
}

// padded returns the row length and the total length of a dense matrix with room
// for tiles that hang over its edges.
func padded(size int) (stride, length int) {
	stride = size + tileColumns
	return stride, (size + tileRows - 1) * stride
}

func (d dense[T]) row(i int) []T { return d.a[i*d.stride:][:d.size+1] }

// arithmetic is the inner loops of elimination for one kind of number.
type arithmetic[T any] interface {
	// add adds x to *dst.
	add(dst *T, x float64)
	// scatter adds src to the given runs of dst, one after another.
	scatter(dst, src []T, runs []run)
	// pivot eliminates the first states of d, and leaves in their columns what
	// restore needs.
	pivot(ctx context.Context, d dense[T], states int)
	// needed says how much of the row of eliminated state i is of use to restore.
	needed(i int) int
	// restore completes x[i] and passes it on to the eliminated states before it, given
	// those columns of its row. It is called from the last state of a front to the first.
	restore(x, row []T, i int)
}

// run is consecutive columns of a front.
type run struct{ at, length int }

// reduce returns the stationary vector, scaled to be 1 at the plan's root.
func reduce[T any](ctx context.Context, m *Matrix, p *plan, ar arithmetic[T], opt Options) ([]T, error) {
	kept := func(f *front, i int) int {
		if i < f.pivots() {
			return ar.needed(i)
		}
		return f.pivots()
	}
	store := huge.Make[T](p.entries)[:0]
	err := factor(ctx, m, p, ar, opt, func(k int, d dense[T]) {
		for i := range d.size {
			store = append(store, d.row(i)[:kept(&p.fronts[k], i)]...)
		}
	})
	if err != nil {
		return nil, err
	}
	x := huge.Make[T](m.Len())
	ar.add(&x[p.order[m.Len()-1]], 1)
	var local []T
	for k := len(p.fronts) - 1; k >= 0; k-- {
		f := &p.fronts[k]
		local = zeros(local, f.size())
		for i, v := range f.border {
			local[f.pivots()+i] = x[p.order[v]]
		}
		for i := f.size() - 1; i >= 0; i-- {
			rest := len(store) - kept(f, i)
			ar.restore(local, store[rest:], i)
			store = store[:rest]
		}
		for i, state := range p.order[f.lo:f.hi] {
			x[state] = local[i]
		}
	}
	return x, nil
}

// zeros returns n zeros, in buf if they fit.
func zeros[T any](buf []T, n int) []T {
	if n > cap(buf) {
		return huge.Make[T](n + n/4)[:n]
	}
	clear(buf[:n])
	return buf[:n]
}

// factor eliminates each front in turn and lends it to keep.
func factor[T any](ctx context.Context, m *Matrix, p *plan, ar arithmetic[T], opt Options, keep func(k int, d dense[T])) error {
	a := assembler[T]{m: m, p: p, ar: ar, slot: make([]uint32, m.Len()), offset: make([]int, len(p.fronts))}
	_, length := padded(p.largest)
	a.buf, a.stack = huge.Make[T](length), huge.Make[T](p.stack)[:0]
	a.listInflows()
	done := 0.0
	for k := range p.fronts {
		d := a.assemble(k)
		ar.pivot(ctx, d, p.fronts[k].pivots())
		if err := ctx.Err(); err != nil {
			return err
		}
		keep(k, d)
		a.passOn(k, d)
		if done += p.fronts[k].work(); k%256 == 0 || d.size > 256 {
			opt.report(methodGTH, done/p.work)
		}
	}
	return nil
}

// assembler sums each front from the matrix and from what its children left.
type assembler[T any] struct {
	m  *Matrix
	p  *plan
	ar arithmetic[T]
	// inflows[first[v]:first[v+1]] are the edges into position v from later ones.
	inflows []inflow
	first   []uint32
	// stack holds the rates among the border of each front whose parent is to come,
	// from offset[front] on. The dissection finishes a subtree before the next.
	stack  []T
	offset []int

	slot []uint32 // the row of each position in the current front
	runs []run
	buf  []T
}

type inflow struct {
	from uint32
	rate float64
}

func (a *assembler[T]) listInflows() {
	position := a.p.position
	a.first = make([]uint32, len(position)+1)
	for i, from := range position {
		for _, j := range a.m.targets(i) {
			if position[j] < from {
				a.first[position[j]]++
			}
		}
	}
	for v := range position {
		a.first[v+1] += a.first[v]
	}
	a.inflows = huge.Make[inflow](int(a.first[len(position)]))
	for i, from := range position {
		for j, rate := range a.m.Row(i) {
			if to := position[j]; to < from {
				a.first[to]--
				a.inflows[a.first[to]] = inflow{from, rate}
			}
		}
	}
}

func (a *assembler[T]) assemble(k int) dense[T] {
	f := &a.p.fronts[k]
	stride, length := padded(f.size())
	d := dense[T]{f.size(), stride, zeros(a.buf, length)}
	for i := range f.pivots() {
		a.slot[f.lo+i] = uint32(i)
	}
	for i, v := range f.border {
		a.slot[v] = uint32(f.pivots() + i)
	}
	for i, state := range a.p.order[f.lo:f.hi] {
		v, row := f.lo+i, d.row(i)
		a.ar.add(&row[d.size], 1)
		for j, rate := range a.m.Row(int(state)) {
			if to := a.p.position[j]; int(to) > v {
				a.ar.add(&row[a.slot[to]], rate)
			}
		}
		for _, in := range a.inflows[a.first[v]:a.first[v+1]] {
			a.ar.add(&d.row(int(a.slot[in.from]))[i], in.rate)
		}
	}
	for _, child := range f.children {
		border := a.p.fronts[child].border
		a.runs = a.runs[:0]
		for _, v := range border {
			a.addColumn(int(a.slot[v]))
		}
		a.addColumn(d.size)
		left := dense[T]{len(border), len(border) + 1, a.stack[a.offset[child]:]}
		for i, v := range border {
			a.ar.scatter(d.row(int(a.slot[v])), left.row(i), a.runs)
		}
	}
	if len(f.children) > 0 {
		a.stack = a.stack[:a.offset[f.children[0]]]
	}
	return d
}

func (a *assembler[T]) addColumn(column int) {
	if last := len(a.runs) - 1; last >= 0 && a.runs[last].at+a.runs[last].length == column {
		a.runs[last].length++
		return
	}
	a.runs = append(a.runs, run{column, 1})
}

// passOn leaves the border of front k for its parent.
func (a *assembler[T]) passOn(k int, d dense[T]) {
	pivots := a.p.fronts[k].pivots()
	a.offset[k] = len(a.stack)
	for i := pivots; i < d.size; i++ {
		a.stack = append(a.stack, d.row(i)[pivots:]...)
	}
}
