package chain

import "github.com/tpn/tpn/internal/sys/huge"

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
