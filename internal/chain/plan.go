package chain

import (
	"context"
	"math/rand/v2"
	"slices"
)

// maxEntries limits the numbers that an elimination may store: 2 GiB of them.
const maxEntries = 1 << 28

// plan is the symbolic part of a multifrontal elimination. States are named by
// their position in order.
type plan struct {
	order    []uint32
	position []uint32
	// fronts covers every state but the last, the root. Children come first.
	fronts []front
	// work counts multiply-adds.
	work float64
	// entries counts the numbers that are kept, and stack the most that wait for a
	// parent front at one time. largest is the size of the largest front.
	entries, stack, largest int
}

// front is a dense submatrix in which the states lo to hi−1 are eliminated.
type front struct {
	lo, hi int
	// border lists, ascending, the later states whose rates this changes.
	border []uint32
	// children are the fronts whose borders are added into this one.
	children []int
}

func (f *front) pivots() int { return f.hi - f.lo }

func (f *front) size() int { return f.pivots() + len(f.border) }

// leftover is how many numbers the front passes to its parent.
func (f *front) leftover() int { return len(f.border) * (len(f.border) + 1) }

func (f *front) work() float64 {
	s, b := float64(f.size()), float64(len(f.border))
	return (s*s*s - b*b*b) / 3
}

// newPlan plans the elimination of an irreducible chain. It returns nil if that
// takes more multiply-adds than the budget, or too much memory, or if ctx ends.
func newPlan(ctx context.Context, m *Matrix, budget float64) *plan {
	if m.Edges() > maxEntries/8 {
		return nil
	}
	g := undirected(m)
	order, starts := dissect(ctx, g, typicalState(m), budget)
	if order == nil {
		return nil
	}
	p := &plan{order: order, position: make([]uint32, len(order)), fronts: make([]front, len(starts)-1)}
	for k, v := range order {
		p.position[v] = uint32(k)
	}
	listed := make([]int32, len(order))
	var scratch []uint32
	waiting := 0
	for k := range p.fronts {
		f := &p.fronts[k]
		f.lo, f.hi = starts[k], starts[k+1]
		scratch = p.border(g, k, listed, scratch[:0])
		f.border = slices.Clone(scratch)
		if parent, _ := slices.BinarySearch(starts, int(f.border[0])+1); parent-1 < len(p.fronts) {
			p.fronts[parent-1].children = append(p.fronts[parent-1].children, k)
		}
		for _, child := range f.children {
			waiting -= p.fronts[child].leftover()
		}
		waiting += f.leftover()
		p.work += f.work()
		p.entries += f.size() * f.pivots()
		p.stack, p.largest = max(p.stack, waiting), max(p.largest, f.size())
		if p.work > budget || p.entries+p.stack+p.largest*p.largest > maxEntries {
			return nil
		}
	}
	return p
}

// border appends the border of front k to list. It marks its states k+1 in listed.
func (p *plan) border(g *graph, k int, listed []int32, list []uint32) []uint32 {
	f := &p.fronts[k]
	add := func(v uint32) {
		if int(v) >= f.hi && listed[v] != int32(k+1) {
			listed[v] = int32(k + 1)
			list = append(list, v)
		}
	}
	for _, state := range p.order[f.lo:f.hi] {
		for _, v := range g.neighbours(state) {
			add(p.position[v])
		}
	}
	for _, child := range f.children {
		for _, v := range p.fronts[child].border {
			add(v)
		}
	}
	slices.Sort(list)
	return list
}

// typicalState returns where a seeded random walk ends. Eliminating toward a
// likely state keeps the numbers in range; a poor choice costs only time.
func typicalState(m *Matrix) uint32 {
	random := rand.New(rand.NewPCG(1, 1))
	state := 0
	for edges := min(4*m.Edges(), 1<<20); edges > 0; edges -= len(m.targets(state)) {
		left := random.Float64() * m.Exit(state)
		for j, rate := range m.Row(state) {
			if state, left = j, left-rate; left < 0 {
				break
			}
		}
	}
	return uint32(state)
}
