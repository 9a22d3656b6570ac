package chain

import (
	"context"
	"slices"

	"github.com/tpn/tpn/internal/sys/huge"
)

// leafStates is the size below which a piece of the graph is not cut further.
const leafStates = 12

// graph is the pattern of a matrix with the directions forgotten.
type graph struct {
	start []int
	to    []uint32
}

func (g *graph) neighbours(v uint32) []uint32 { return g.to[g.start[v]:g.start[v+1]] }

func undirected(m *Matrix) *graph {
	n := m.Len()
	g := &graph{start: huge.Make[int](n + 1), to: huge.Make[uint32](2 * m.Edges())}
	for i := range n {
		g.start[i] += len(m.targets(i))
		for _, j := range m.targets(i) {
			g.start[j]++
		}
	}
	for i := range n {
		g.start[i+1] += g.start[i]
	}
	for i := range n {
		for _, j := range m.targets(i) {
			g.start[i]--
			g.start[j]--
			g.to[g.start[i]], g.to[g.start[j]] = j, uint32(i)
		}
	}
	return g
}

// dissection orders states by George's automatic nested dissection: a level of a
// breadth-first search cuts the graph in two, and is eliminated after both parts.
type dissection struct {
	g *graph
	// order grows backwards: the state eliminated last comes first.
	order []uint32
	// ends cuts order into the groups that are eliminated together.
	ends []int
	// budget is the work left. A cut of s states takes at least s³/3.
	budget float64

	seen   []uint32 // the last search that reached each state, or placed
	search uint32
	queue  []uint32
	levels []int // level k of the last search is queue[levels[k]:levels[k+1]]
}

const placed = ^uint32(0)

// dissect returns an order of elimination that ends with root, and the start of
// each group in it. It gives up, with nil, once the cuts alone exceed the budget.
func dissect(ctx context.Context, g *graph, root uint32, budget float64) (order []uint32, starts []int) {
	n := len(g.start) - 1
	d := dissection{g: g, budget: budget, seen: make([]uint32, n), order: make([]uint32, 0, n), queue: make([]uint32, 0, n)}
	d.place([]uint32{root})
	d.place(d.hubs())
	// Every piece that is left touches a placed state. Taking the newest first
	// finishes one piece before the next, which keeps few fronts open at a time.
	var pending [][]uint32 // the neighbours not yet looked at, of each placed state
	expect := func(group []uint32) {
		for _, v := range group {
			pending = append(pending, g.neighbours(v))
		}
	}
	expect(d.order)
	for len(pending) > 0 {
		if d.budget < 0 || ctx.Err() != nil {
			return nil, nil
		}
		last := len(pending) - 1
		around := pending[last]
		k := slices.IndexFunc(around, func(v uint32) bool { return d.seen[v] != placed })
		if k < 0 {
			pending = pending[:last]
			continue
		}
		pending[last] = around[k:]
		cut := d.cut(around[k])
		d.place(cut)
		expect(cut)
	}
	slices.Reverse(d.order)
	for _, end := range slices.Backward(d.ends) {
		starts = append(starts, n-end)
	}
	return d.order, starts
}

// hubs returns the states with far more neighbours than most, such as the target
// of a reset. Left in, they would make every search shallow and every cut wide.
func (d *dissection) hubs() []uint32 {
	var hubs []uint32
	limit := 16 + 8*len(d.g.to)/len(d.seen)
	for v := range uint32(len(d.seen)) {
		if d.seen[v] != placed && len(d.g.neighbours(v)) > limit {
			hubs = append(hubs, v)
		}
	}
	return hubs
}

func (d *dissection) place(group []uint32) {
	if len(group) == 0 {
		return
	}
	for _, v := range group {
		d.seen[v] = placed
	}
	d.order = append(d.order, group...)
	d.ends = append(d.ends, len(d.order))
	s := float64(len(group))
	d.budget -= s * s * s / 3
}

// cut returns states that split the piece around v, or all of a piece that is
// small or cannot be split. The result is valid until the next search.
func (d *dissection) cut(v uint32) []uint32 {
	if d.explore(v); len(d.queue) <= leafStates {
		return d.queue
	}
	// A search from the rim has more levels, and thinner ones. In a piece that
	// several cuts have made, v is at the end of the last, and so on the rim already.
	if len(d.queue) > len(d.seen)/8 {
		d.explore(d.queue[len(d.queue)-1])
	}
	best, bestCost := 0, 0.0
	for k := 1; k+2 < len(d.levels); k++ {
		before, after := d.levels[k], len(d.queue)-d.levels[k+1]
		cost := float64(d.levels[k+1]-before) / (float64(before) * float64(after))
		if best == 0 || cost < bestCost {
			best, bestCost = k, cost
		}
	}
	if best == 0 {
		return d.queue
	}
	// Only states with a neighbour on the next level are needed in the cut.
	d.search++
	for _, u := range d.queue[d.levels[best+1]:d.levels[best+2]] {
		d.seen[u] = d.search
	}
	return slices.DeleteFunc(d.queue[d.levels[best]:d.levels[best+1]], func(u uint32) bool {
		return !slices.ContainsFunc(d.g.neighbours(u), func(w uint32) bool { return d.seen[w] == d.search })
	})
}

// explore searches breadth first from v among the states not yet placed.
func (d *dissection) explore(v uint32) {
	// What a step of the search costs, in multiply-adds of dense elimination.
	const stepCost, edgeCost = 100, 10
	d.search++
	seen, search := d.seen, d.search
	seen[v] = search
	queue := append(d.queue[:0], v)
	d.levels = append(d.levels[:0], 0)
	edges := 0
	for from := 0; from < len(queue); from = d.levels[len(d.levels)-1] {
		d.levels = append(d.levels, len(queue))
		for _, u := range queue[from:] {
			around := d.g.neighbours(u)
			edges += len(around)
			for _, w := range around {
				if seen[w] < search {
					seen[w] = search
					queue = append(queue, w)
				}
			}
		}
	}
	d.queue = queue
	d.budget -= max(stepCost*float64(len(queue)), edgeCost*float64(edges))
}
