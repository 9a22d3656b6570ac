package matrixfree

import "slices"

// arc is an edge of a graph, less its source.
type arc struct{ to, label int32 }

// graph is a directed graph in compressed rows.
type graph struct {
	first []int32
	arcs  []arc
}

// newGraph calls list twice, to count the arcs and to store them.
func newGraph(vertices int, list func(add func(from int32, a arc))) graph {
	next := make([]int32, vertices+2)
	list(func(from int32, _ arc) { next[from+2]++ })
	for i := range vertices {
		next[i+2] += next[i+1]
	}
	arcs := make([]arc, next[vertices+1])
	list(func(from int32, a arc) {
		arcs[next[from+1]] = a
		next[from+1]++
	})
	return graph{next[:vertices+1], arcs}
}

func (g graph) from(vertex int32) []arc { return g.arcs[g.first[vertex]:g.first[vertex+1]] }

// breadthFirst lists the vertices of a strongly connected graph as a search meets them. A sweep in
// that order mostly follows the flow.
func (g graph) breadthFirst(start int32) []int32 {
	seen, order := make([]bool, len(g.first)-1), append(make([]int32, 0, len(g.first)-1), start)
	seen[start] = true
	for k := 0; k < len(order); k++ {
		for _, a := range g.from(order[k]) {
			if !seen[a.to] {
				seen[a.to], order = true, append(order, a.to)
			}
		}
	}
	return order
}

// stages orders the vertices so that a sweep gives the same values as one breadth first, and cuts
// that order into stages within which no two vertices are joined. It gives the size of each.
func (g graph) stages(start int32) (order, sizes []int32) {
	order = g.breadthFirst(start)
	stage, done := make([]int32, len(order)), make([]bool, len(order))
	for _, v := range order {
		for _, a := range g.from(v) {
			if done[a.to] {
				stage[v] = max(stage[v], stage[a.to]+1)
			}
		}
		done[v] = true
		for _, a := range g.from(v) {
			if !done[a.to] {
				stage[a.to] = max(stage[a.to], stage[v]+1)
			}
		}
	}
	byStage := newGraph(int(slices.Max(stage))+1, func(add func(from int32, a arc)) {
		for v, s := range stage {
			add(s, arc{to: int32(v)})
		}
	})
	for i, a := range byStage.arcs {
		order[i] = a.to
	}
	for s := range len(byStage.first) - 1 {
		sizes = append(sizes, byStage.first[s+1]-byStage.first[s])
	}
	return order, sizes
}
