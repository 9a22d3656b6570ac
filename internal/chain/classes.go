package chain

import (
	"iter"
	"slices"
)

// classes is the decomposition of the states reachable from a start.
type classes struct {
	// passing lists the transient states. An edge between two of their strongly
	// connected components always leads later in the list.
	passing []uint32
	// closed lists the closed classes, each in ascending order.
	closed [][]uint32
}

// ClosedClasses returns the closed classes that can be reached from start, each
// as its states in ascending order. All other states are transient.
func ClosedClasses(m *Matrix, start []Mass) [][]uint32 { return classify(m, start, nil).closed }

// Components yields the strongly connected components of all states, each after those that it
// leads to. A component is valid until the next.
func Components(m *Matrix) iter.Seq[[]uint32] {
	return func(yield func([]uint32) bool) {
		more := true
		t := tarjan{m: m, low: make([]uint32, m.Len())}
		t.found = func(members []uint32, _ bool) { more = more && yield(members) }
		for i := 0; i < m.Len() && more; i++ {
			if t.low[i] == 0 {
				t.search(uint32(i))
			}
		}
	}
}

// classify finds the communicating classes by Tarjan's algorithm, with an
// explicit stack. States for which stop is true count as absorbing.
func classify(m *Matrix, start []Mass, stop func(int) bool) classes {
	var c classes
	t := tarjan{m: m, stop: stop, low: make([]uint32, m.Len())}
	t.found = func(members []uint32, leaks bool) {
		if slices.Sort(members); leaks {
			slices.Reverse(members) // the whole list is reversed below
			c.passing = append(c.passing, members...)
		} else {
			c.closed = append(c.closed, slices.Clone(members))
		}
	}
	for _, s := range start {
		if s.P > 0 && t.low[s.State] == 0 {
			t.search(uint32(s.State))
		}
	}
	slices.Reverse(c.passing)
	return c
}

// assigned is the low link of a state whose component is complete.
const assigned = ^uint32(0)

type tarjan struct {
	// found is given each component, and whether it has an edge to another.
	found func(members []uint32, leaks bool)

	m    *Matrix
	stop func(int) bool
	low  []uint32 // 0 until visited
	open []uint32 // visited states that await their component
}

// visit is a frame of the depth-first search.
type visit struct {
	state, edge uint32
	rank        uint32 // 1 + the state's position in open
	leaks       bool   // its component has an edge to another
}

func (t *tarjan) enter(state uint32) visit {
	t.open = append(t.open, state)
	t.low[state] = uint32(len(t.open))
	v := visit{state: state, rank: t.low[state]}
	if t.stop != nil && t.stop(int(state)) {
		v.edge = uint32(len(t.m.targets(int(state))))
	}
	return v
}

func (t *tarjan) search(root uint32) {
	path := []visit{t.enter(root)}
	for len(path) > 0 {
		v := &path[len(path)-1]
		targets := t.m.targets(int(v.state))
		for ; int(v.edge) < len(targets) && t.low[targets[v.edge]] != 0; v.edge++ {
			low := t.low[targets[v.edge]]
			v.leaks = v.leaks || low == assigned
			t.low[v.state] = min(t.low[v.state], low)
		}
		if int(v.edge) < len(targets) {
			path = append(path, t.enter(targets[v.edge]))
			continue
		}
		path = path[:len(path)-1]
		if t.low[v.state] == v.rank {
			t.complete(*v)
		} else if v.leaks {
			path[len(path)-1].leaks = true
		}
	}
}

// complete records the component whose first state is v.
func (t *tarjan) complete(v visit) {
	members := t.open[v.rank-1:]
	t.open = t.open[:v.rank-1]
	for _, s := range members {
		t.low[s] = assigned
	}
	t.found(members, v.leaks)
}

// plainlyIrreducible tries to show in a few sequential passes that all states
// communicate, which on a large chain numbered breadth first is several times
// quicker than a depth-first search. False means "not shown".
func plainlyIrreducible(m *Matrix) bool {
	const passes = 40
	n := m.Len()
	marked := make([]bool, n)
	marked[0] = true
	for i := range n {
		if !marked[i] {
			return false
		}
		for _, j := range m.targets(i) {
			marked[j] = true
		}
	}
	// Every state is reached from 0. Now mark those that lead back to it.
	clear(marked[1:])
	left := n - 1
	for pass := 0; pass < passes && left > 0; pass++ {
		before := left
		for k := range n {
			i := k
			if pass%2 == 1 {
				i = n - 1 - k
			}
			if !marked[i] && slices.ContainsFunc(m.targets(i), func(j uint32) bool { return marked[j] }) {
				marked[i] = true
				left--
			}
		}
		if left == before {
			break
		}
	}
	return left == 0
}
