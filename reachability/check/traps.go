package check

import (
	"cmp"
	"slices"

	"github.com/tpn/tpn/internal/chain"
)

// instantGraph is the edges that leave vanishing states.
type instantGraph struct {
	edges    []instantEdge
	doubtful bool // some of them may not be real
}

type instantEdge struct{ from, to, step int32 }

func (g *instantGraph) add(from, to, step int32, doubtful bool) {
	g.edges, g.doubtful = append(g.edges, instantEdge{from, to, step}), g.doubtful || doubtful
}

// trap is a set of vanishing states that the net cannot leave.
type trap struct {
	nearest int32
	steps   []int32
}

// traps finds the closed classes among the vanishing states whose moves were all followed, nearest
// first. It also reports whether a cycle with a doubtful way out might hide another.
func (e *explorer) traps() (traps []trap, hidden bool) {
	edges := e.instants.edges
	if len(edges) == 0 {
		return nil, false
	}
	unfinished := map[int32]bool{}
	for _, i := range e.deferred {
		unfinished[i] = true
	}
	edges = slices.DeleteFunc(edges, func(x instantEdge) bool { return int(x.from) >= e.expanded || unfinished[x.from] })
	slices.SortStableFunc(edges, func(a, b instantEdge) int { return cmp.Compare(a.from, b.from) })
	// Node 0 stands for every state with no edge here: a way out.
	node, rows := make([]int32, len(e.parent)), [][]instantEdge{nil}
	for first, k := 0, 0; k < len(edges); k++ {
		if k+1 == len(edges) || edges[k+1].from != edges[k].from {
			node[edges[k].from], rows, first = int32(len(rows)), append(rows, edges[first:k+1]), k+1
		}
	}
	var b chain.Builder
	start := make([]chain.Mass, len(rows))
	for i, row := range rows {
		for _, x := range row {
			b.Add(int(node[x.to]), 1)
		}
		b.EndRow()
		start[i] = chain.Mass{State: i, P: 1 / float64(len(rows))}
	}
	for _, class := range chain.ClosedClasses(b.Matrix(), start) {
		if class[0] == 0 {
			continue
		}
		t := trap{nearest: rows[class[0]][0].from}
		for _, i := range class {
			for _, x := range rows[i] {
				t.steps = append(t.steps, x.step)
			}
		}
		traps = append(traps, t)
	}
	slices.SortFunc(traps, func(a, b trap) int { return cmp.Compare(a.nearest, b.nearest) })
	return traps, e.instants.doubtful && hasCycle(rows, node)
}

// hasCycle removes nodes that nothing leads to, after Kahn, and sees whether any is left.
func hasCycle(rows [][]instantEdge, node []int32) bool {
	entering := make([]int32, len(rows))
	for _, row := range rows {
		for _, x := range row {
			entering[node[x.to]]++
		}
	}
	var free []int32
	for i, count := range entering {
		if count == 0 {
			free = append(free, int32(i))
		}
	}
	for k := 0; k < len(free); k++ {
		for _, x := range rows[free[k]] {
			if entering[node[x.to]]--; entering[node[x.to]] == 0 {
				free = append(free, node[x.to])
			}
		}
	}
	return len(free) < len(rows)
}
