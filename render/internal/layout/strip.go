package layout

import (
	"cmp"
	"image"
	"math"
	"slices"
)

// mostLanes is the most nodes abreast in a net that counts as long and thin.
const mostLanes = 6

// foldStrip places a long, thin net, such as a ring or a production line, in rows that run to the
// right and to the left in turn. It reports false for a net of another shape, or with several groups.
func (g *grid) foldStrip(edges []Edge) bool {
	group := g.nodes[0].Group
	if slices.ContainsFunc(g.nodes, func(n Node) bool { return n.Group != group }) {
		return false
	}
	neighbours := make(adjacency, len(g.nodes))
	for _, e := range edges {
		neighbours[e.From], neighbours[e.To] = append(neighbours[e.From], e.To), append(neighbours[e.To], e.From)
	}
	levels := neighbours.levels()
	lanes := len(slices.MaxFunc(levels, func(a, b []int) int { return cmp.Compare(len(a), len(b)) }))
	if lanes > mostLanes {
		return false
	}
	rowHeight := lanes + min(lanes-1, 1) // with a spare line, unless a row is a single one
	columns := int(math.Ceil(math.Sqrt(pageAspect * float64(len(levels)*rowHeight) * g.pitch.Y / g.pitch.X)))
	columns += columns % 2 // so that places stand above transitions alike in every row
	lane := neighbours.lanes(levels, lanes)
	for k, level := range levels {
		for _, node := range level {
			cell, row := image.Pt(k%columns, lane[node]), k/columns
			if row%2 == 1 { // half a turn, so that the lanes do not cross at the bend
				cell = image.Pt(columns-1, lanes-1).Sub(cell)
			}
			g.items[g.itemOf[node]].cell = cell.Add(image.Pt(0, row*rowHeight))
		}
	}
	g.field = image.Rect(0, 0, columns, (len(levels)/columns+1)*rowHeight)
	return true
}

// adjacency lists the neighbours of each node, whichever way the edges point.
type adjacency [][]int

// levels sorts the nodes by their distance from one end of the net, one connected part after another.
func (a adjacency) levels() (levels [][]int) {
	placed := make([]bool, len(a))
	for first := range a {
		if placed[first] {
			continue
		}
		part := a.levelsOfPart(first)
		for _, node := range slices.Concat(part...) {
			placed[node] = true
		}
		levels = append(levels, part...)
	}
	return levels
}

// levelsOfPart finds an end as the node furthest from the furthest. A ring has no end, and from any
// node its two halves would lie side by side. It is cut open instead, near the first node: the sign
// of a ring is that leaving one node by a single edge goes much further.
func (a adjacency) levelsOfPart(first int) [][]int {
	const nodesTried = 4
	furthest := func(levels [][]int) int { return levels[len(levels)-1][0] }
	near := a.search(first)
	whole := a.search(furthest(a.search(furthest(near))))
	nodes := slices.Concat(near...)
	for _, cut := range nodes[:min(len(nodes), nodesTried)] {
		for _, next := range a[cut][:min(len(a[cut]), nodesTried)] {
			if opened := a.search(cut, next); 2*len(opened) > 3*len(whole) && len(slices.Concat(opened...)) == len(nodes) {
				return opened
			}
		}
	}
	return whole
}

// search gives a level to each node of a path, and goes on breadth first from the last of them.
func (a adjacency) search(path ...int) (levels [][]int) {
	seen := map[int]bool{}
	for _, node := range path {
		seen[node], levels = true, append(levels, []int{node})
	}
	for {
		var level []int
		for _, node := range levels[len(levels)-1] {
			for _, next := range a[node] {
				if !seen[next] {
					seen[next], level = true, append(level, next)
				}
			}
		}
		if level == nil {
			return levels
		}
		levels = append(levels, level)
	}
}

// lanes puts each node in the free lane nearest to that of a neighbour before it. The nodes that
// lead on choose first, so that the main line runs straight.
func (a adjacency) lanes(levels [][]int, lanes int) map[int]int {
	lane := map[int]int{}
	ahead := func(node int) int {
		return len(slices.DeleteFunc(slices.Clone(a[node]), func(next int) bool { _, placed := lane[next]; return placed }))
	}
	for _, level := range levels {
		free := make([]int, lanes)
		for i := range free {
			free[i] = i
		}
		for _, node := range slices.SortedStableFunc(slices.Values(level), func(p, q int) int { return cmp.Compare(ahead(q), ahead(p)) }) {
			wanted := lanes / 2
			for _, before := range slices.Backward(a[node]) {
				if its, placed := lane[before]; placed {
					wanted = its
				}
			}
			off := func(lane int) int { return max(lane-wanted, wanted-lane) }
			lane[node] = slices.MinFunc(free, func(p, q int) int { return cmp.Compare(off(p), off(q)) })
			free = slices.DeleteFunc(free, func(i int) bool { return i == lane[node] })
		}
	}
	return lane
}
