package chain

import (
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/huge"
)

const methodMultilevel = "multilevel aggregation"

// multilevel solves an irreducible chain by the method of Horton and Leutenegger,
// under Anderson acceleration. Sweeps balance each state with its neighbours.
// Groups of strongly coupled states form a smaller chain, solved in the same way,
// which balances the groups. A weak coupling so becomes a strong one on some
// level, and as nothing is subtracted, it keeps its digits on the way there.
func multilevel(ctx context.Context, m *Matrix, limit int, opt Options) (*Solution, error) {
	top := finest(m)
	it := iteration{method: methodMultilevel, limit: limit, noise: sweepNoise, opt: opt}
	regroupAt := 0
	it.step = func(x []float64) bool {
		// Coarse rates depend on x, so groups are formed again as it takes shape.
		regroup := it.steps == regroupAt
		if regroup {
			regroupAt = 4*regroupAt + 3
		}
		total := sum(x)
		top.cycle(ctx, x, regroup, len(top.from))
		scale(x, total/sum(x))
		return regroup
	}
	x := firstIterate(m.Len(), opt.Guess)
	estimate, err := it.solve(ctx, x)
	if err != nil {
		return nil, err
	}
	normalize(x)
	if !bridged(m, x) {
		estimate = math.Inf(1)
	}
	return &Solution{P: x, Method: it.method, Iterations: it.steps, Error: estimate, Floor: 2 * visible}, nil
}

// level is a chain stored by target, and its grouping into the next level.
type level struct {
	start []uint32 // the edges into state i are start[i] to start[i+1]
	from  []uint32
	rate  []float64
	stay  []float64 // the mean length of a visit

	coarse *level
	group  []uint32 // the coarse state of each state
	image  []uint32 // the coarse edge of each edge; one past the last if inside a group
	mass   []float64
}

func finest(m *Matrix) *level {
	n := m.Len()
	l := &level{start: huge.Make[uint32](n + 1), from: huge.Make[uint32](m.Edges()), rate: huge.Make[float64](m.Edges()), stay: huge.Make[float64](n)}
	for i := range n {
		for _, j := range m.targets(i) {
			l.start[j]++
		}
	}
	for i := range n {
		l.start[i+1] += l.start[i]
	}
	for i := range n {
		for j, rate := range m.Row(i) {
			l.start[j]--
			l.from[l.start[j]], l.rate[l.start[j]] = uint32(i), rate
		}
	}
	l.findStays()
	return l
}

func (l *level) findStays() {
	clear(l.stay)
	for e, j := range l.from {
		l.stay[j] += l.rate[e]
	}
	for i, exit := range l.stay {
		l.stay[i] = 1 / max(exit, lowest)
	}
}

// cycle improves x. A level with under a third of the edges of the last one to be
// visited twice is itself visited twice, which bounds the work of a W-cycle.
func (l *level) cycle(ctx context.Context, x []float64, regroup bool, edgesAbove int) {
	if len(x) == 1 || ctx.Err() != nil {
		return
	}
	l.relax(x, 0, 1)
	if regroup {
		l.coarsen()
	}
	l.restrict(x)
	if edges := len(l.coarse.from); 3*edges <= edgesAbove {
		l.coarse.cycle(ctx, l.mass, regroup, edges)
		l.coarse.cycle(ctx, l.mass, false, edges)
	} else {
		l.coarse.cycle(ctx, l.mass, regroup, edgesAbove)
	}
	unit := 1 / sum(l.mass)
	for i, g := range l.group {
		x[i] *= l.mass[g] * unit
	}
	l.relax(x, len(x)-1, -1)
}

// relax makes a Gauss-Seidel sweep from state i in the direction of step.
func (l *level) relax(x []float64, i, step int) {
	start, from, rate := l.start, l.from, l.rate[:len(l.from)]
	for ; uint(i) < uint(len(x)); i += step {
		inflow := 0.0
		sources := from[:start[i+1]]
		for e := uint(start[i]); e < uint(len(sources)); e++ {
			inflow += x[sources[e]] * rate[e]
		}
		if x[i] = inflow * l.stay[i]; x[i] < lowest {
			x[i] = lowest
		}
	}
}

// restrict sums x over the groups, replaces it by each state's share of its
// group, and weights the coarse rates by those shares.
func (l *level) restrict(x []float64) {
	clear(l.mass)
	for i, g := range l.group {
		l.mass[g] += x[i]
	}
	for i, g := range l.group {
		x[i] /= l.mass[g]
	}
	coarse := l.coarse.rate
	clear(coarse)
	for e, j := range l.from {
		coarse[l.image[e]] += x[j] * l.rate[e]
	}
	l.coarse.findStays()
}

// ungrouped marks a state that has no group yet.
const ungrouped = ^uint32(0)

// pair groups the states, mostly in twos, and returns the number of groups. A
// state is only ever joined to the target of one of its faster edges.
func (l *level) pair() int {
	const strong = 0.5 // the share of a state's fastest rate that counts as fast
	n := len(l.stay)
	fastest, favourite := filled(n, -1.0), huge.Make[uint32](n)
	for i := range n {
		for e := l.start[i]; e < l.start[i+1]; e++ {
			if j := l.from[e]; l.rate[e] > fastest[j] {
				fastest[j], favourite[j] = l.rate[e], uint32(i)
			}
		}
	}
	l.group = filled(n, ungrouped)
	groups := uint32(0)
	for i := range n {
		partner, best := ungrouped, strong
		for e := l.start[i]; e < l.start[i+1] && l.group[i] == ungrouped; e++ {
			j := l.from[e]
			if strength := (l.rate[e] + underflow) / (fastest[j] + underflow); l.group[j] == ungrouped && strength >= best {
				partner, best = j, strength
			}
		}
		if partner != ungrouped {
			l.group[i], l.group[partner] = groups, groups
			groups++
		}
	}
	// The favourite of a state that is left over has a group, or it would have paired.
	for i, g := range l.group {
		if g == ungrouped {
			l.group[i] = l.group[favourite[i]]
		}
	}
	return int(groups)
}

// coarsen groups the states and builds the pattern of the coarse level.
func (l *level) coarsen() {
	l.coarse = nil // free the old levels first
	groups := l.pair()
	// Each group's states are a list: first[g], next[first[g]], ...
	first, next := filled(groups, ungrouped), huge.Make[uint32](len(l.group))
	for i, g := range l.group {
		first[g], next[i] = uint32(i), first[g]
	}
	c := &level{start: huge.Make[uint32](groups + 1), stay: huge.Make[float64](groups)}
	from := huge.Make[uint32](len(l.from))[:0]
	l.image = zeros(l.image, len(l.from))
	latest := huge.Make[uint32](groups) // 1 + the last coarse edge from each group
	for g := range uint32(groups) {
		for i := first[g]; i != ungrouped; i = next[i] {
			for e := l.start[i]; e < l.start[i+1]; e++ {
				source := l.group[l.from[e]]
				if source == g {
					l.image[e] = ungrouped
					continue
				}
				if latest[source] <= c.start[g] {
					from = append(from, source)
					latest[source] = uint32(len(from))
				}
				l.image[e] = latest[source] - 1
			}
		}
		c.start[g+1] = uint32(len(from))
	}
	for e, image := range l.image {
		l.image[e] = min(image, uint32(len(from)))
	}
	c.from, c.rate = from, huge.Make[float64](len(from)+1)
	l.coarse, l.mass = c, huge.Make[float64](groups)
}

// bridged reports whether the visible states are joined by states and flows far
// above the clamp. If not, the clamp and not the chain has weighed the parts.
func bridged(m *Matrix, x []float64) bool {
	const sound = lowest * 1e40
	leader := huge.Make[uint32](len(x)) // a union-find forest
	for i := range leader {
		leader[i] = uint32(i)
	}
	find := func(i uint32) uint32 {
		for ; leader[i] != i; i = leader[i] {
			leader[i] = leader[leader[i]]
		}
		return i
	}
	for i, p := range x {
		for j, rate := range m.Row(i) {
			if min(p, x[j], p*rate) >= sound {
				leader[find(uint32(j))] = find(uint32(i))
			}
		}
	}
	main := find(uint32(slices.Index(x, slices.Max(x))))
	for i, p := range x {
		if p >= visible && find(uint32(i)) != main {
			return false
		}
	}
	return true
}
