// Package farkas finds the minimal semiflows of a sparse integer matrix.
//
// The method is Farkas's elimination, with the test on supports that keeps only extreme rays. It
// eliminates first the column that adds the fewest rows, and adds a short row into a long one in
// place, so that rings, chains and stars take time in step with their size. The number of
// semiflows can be exponential, so the work is limited.
package farkas

import (
	"cmp"
	"container/heap"
	"context"
	"maps"
	"slices"
)

// Entry is one element of a sparse vector.
type Entry struct {
	Index int32
	Value int64
}

// Largest bounds every number in the elimination. Twice its square fits an int64.
const Largest = 1<<31 - 1

// Semiflows gives the vectors y >= 0 of minimal support with y·matrix = 0, each in lowest terms
// and in rising order of index. A row has no zero, no repeated index and nothing past Largest.
//
// If it has done more than about work operations, a number passes Largest or the context ends,
// it gives those found so far, which are still minimal, and complete is false.
func Semiflows(ctx context.Context, matrix [][]Entry, columns, work int) (flows [][]Entry, complete bool) {
	e := &elimination{columns: make([]column, columns), holders: make([][]*row, len(matrix)), work: work}
	for i, entries := range matrix {
		r := e.newRow()
		e.addTo(r, []Entry{{int32(i), 1}}, entries, 1)
	}
	complete = true
	for e.requeue(); complete && len(e.queue) > 0; e.requeue() {
		next := heap.Pop(&e.queue).(pivot)
		if c := &e.columns[next.column]; c.above+c.below > 0 && c.growth() == next.growth {
			complete = ctx.Err() == nil && e.eliminate(next.column)
		}
	}
	for _, r := range e.rows {
		if !r.dropped && len(r.residue) == 0 {
			flows = append(flows, r.flow())
		}
	}
	slices.SortFunc(flows, func(a, b []Entry) int {
		return slices.CompareFunc(a, b, func(x, y Entry) int { return cmp.Compare(x.Index, y.Index) })
	})
	return flows, complete
}

// row is a combination of rows of the matrix, with what remains of it in the other columns.
type row struct {
	id      int
	support []int32 // the keys of weights, in an order that does not vary from run to run
	weights map[int32]int64
	residue map[int32]int64
	uses    int // sums that still need it, in the present elimination
	dropped bool
}

func (r *row) flow() []Entry {
	flow := make([]Entry, len(r.support))
	for i, index := range slices.Sorted(slices.Values(r.support)) {
		flow[i] = Entry{index, r.weights[index]}
	}
	return flow
}

func (r *row) remainder() []Entry {
	entries := make([]Entry, 0, len(r.residue))
	for _, index := range slices.Sorted(maps.Keys(r.residue)) {
		entries = append(entries, Entry{index, r.residue[index]})
	}
	return entries
}

type column struct {
	rows         []*row // every row with an entry here, and some that had one
	above, below int    // how many entries are positive, and negative
	stale        bool
}

// growth is the most rows that eliminating the column adds.
func (c *column) growth() int { return c.above*c.below - c.above - c.below }

type elimination struct {
	rows    []*row
	columns []column
	holders [][]*row // for each row of the matrix, the rows whose support has it
	queue   pivots
	stale   []int32 // columns whose growth has changed
	work    int
}

func (e *elimination) newRow() *row {
	const cost = 8
	r := &row{id: len(e.rows), weights: map[int32]int64{}, residue: map[int32]int64{}}
	e.rows, e.work = append(e.rows, r), e.work-cost
	return r
}

func (e *elimination) count(index int32, value int64, by int) {
	c := &e.columns[index]
	if value > 0 {
		c.above += by
	} else if value < 0 {
		c.below += by
	}
	if !c.stale {
		c.stale, e.stale = true, append(e.stale, index)
	}
}

func (e *elimination) requeue() {
	for _, index := range e.stale {
		c := &e.columns[index]
		if c.stale = false; c.above+c.below > 0 {
			heap.Push(&e.queue, pivot{c.growth(), index})
		}
	}
	e.stale = e.stale[:0]
}

// addTo adds a multiple of a row to r, and reports whether the numbers stay within Largest.
func (e *elimination) addTo(r *row, weights, residue []Entry, times int64) bool {
	e.work -= len(weights) + len(residue)
	largest := int64(0)
	for _, x := range weights {
		before := r.weights[x.Index]
		if before == 0 {
			r.support, e.holders[x.Index] = append(r.support, x.Index), append(e.holders[x.Index], r)
		}
		r.weights[x.Index] = before + times*x.Value
		largest = max(largest, before+times*x.Value)
	}
	for _, x := range residue {
		before := r.residue[x.Index]
		after := before + times*x.Value
		if before == 0 {
			e.columns[x.Index].rows = append(e.columns[x.Index].rows, r)
		}
		if r.residue[x.Index] = after; after == 0 {
			delete(r.residue, x.Index)
		}
		e.count(x.Index, before, -1)
		e.count(x.Index, after, 1)
		largest = max(largest, after, -after)
	}
	return largest <= Largest
}

func (e *elimination) drop(r *row) {
	for index, value := range r.residue {
		e.count(index, value, -1)
	}
	*r = row{id: r.id, dropped: true}
}

// eliminate replaces the rows that have an entry in a column by the minimal sums that have none.
func (e *elimination) eliminate(index int32) bool {
	rows := slices.DeleteFunc(e.columns[index].rows, func(r *row) bool { return r.residue[index] == 0 })
	slices.SortFunc(rows, func(a, b *row) int { return cmp.Compare(a.id, b.id) })
	var above, below []*row
	for _, r := range slices.Compact(rows) {
		if r.residue[index] > 0 {
			above = append(above, r)
		} else {
			below = append(below, r)
		}
	}
	var pairs [][2]*row
	for _, long := range above {
		for _, short := range below {
			long := long
			if len(long.support)+len(long.residue) < len(short.support)+len(short.residue) {
				long, short = short, long
			}
			if e.adjacent(long, short) {
				pairs, long.uses, short.uses = append(pairs, [2]*row{long, short}), long.uses+1, short.uses+1
			}
			if e.work < 0 {
				return false
			}
		}
	}
	for _, pair := range pairs {
		if !e.cancel(pair[0], pair[1], index) || e.work < 0 {
			return false
		}
	}
	for _, r := range slices.Concat(above, below) {
		if r.residue[index] != 0 {
			e.drop(r)
		}
	}
	e.columns[index].rows = nil
	return true
}

// adjacent reports whether no third row has its support within those of long and short. Such a
// row would not lie within long alone, so only the rest of short need be searched.
func (e *elimination) adjacent(long, short *row) bool {
	outside := func(index int32) bool {
		e.work--
		return long.weights[index] == 0 && short.weights[index] == 0
	}
	for _, index := range short.support {
		if e.work--; long.weights[index] != 0 {
			continue
		}
		e.holders[index] = slices.DeleteFunc(e.holders[index], func(r *row) bool { return r.dropped })
		for _, r := range e.holders[index] {
			if r != short && !slices.ContainsFunc(r.support, outside) {
				return false
			}
		}
	}
	return true
}

// cancel makes the sum of two rows that is 0 in a column, and reports whether its numbers fit.
func (e *elimination) cancel(long, short *row, index int32) bool {
	a, b := abs(short.residue[index]), abs(long.residue[index])
	common := gcd(a, b)
	sum, fits := long, true
	if long.uses, short.uses = long.uses-1, short.uses-1; long.uses > 0 || a != common {
		sum = e.newRow()
		fits = e.addTo(sum, long.flow(), long.remainder(), a/common)
	}
	if !e.addTo(sum, short.flow(), short.remainder(), b/common) || !fits {
		e.drop(sum)
		return false
	}
	e.reduce(sum)
	return true
}

func (e *elimination) reduce(r *row) {
	common := int64(0)
	for _, index := range r.support {
		e.work--
		if common = gcd(common, r.weights[index]); common == 1 {
			return
		}
	}
	for index := range r.weights {
		r.weights[index] /= common
	}
	for index := range r.residue {
		r.residue[index] /= common
	}
}

func abs(x int64) int64 { return max(x, -x) }

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

type pivot struct {
	growth int
	column int32
}

// pivots is a heap. An entry whose growth is out of date is skipped.
type pivots []pivot

func (p pivots) Len() int      { return len(p) }
func (p pivots) Swap(i, j int) { p[i], p[j] = p[j], p[i] }
func (p pivots) Less(i, j int) bool {
	return p[i].growth < p[j].growth || p[i].growth == p[j].growth && p[i].column < p[j].column
}
func (p *pivots) Push(x any) { *p = append(*p, x.(pivot)) }
func (p *pivots) Pop() any {
	last := (*p)[len(*p)-1]
	*p = (*p)[:len(*p)-1]
	return last
}
