package layout

import (
	"image"
	"math"
	"slices"
)

// lattice is the step of routed arcs. Every node stands on a multiple of it.
const lattice = 12.0

// grid gives each node a cell. Each group has a block of cells, in a row, a column or several rows of blocks, and
// the other nodes lie round them. Like groups share a template, so that one item stands for a node
// of each.
type grid struct {
	items  []item
	links  []link
	itemOf []int
	nodes  []Node

	template []int // of each group: the first group like it
	blocks   []image.Rectangle
	core     image.Rectangle // the blocks and the gaps between them
	field    image.Rectangle
	flow     image.Point // the direction in which the net reads
	pitch    Point
	wrapped  bool    // the blocks stand in several rows
	channel  float64 // the room between frames, for the arcs that are led round

	origins []Point // of the blocks on the sheet, as centres last put them
}

type item struct {
	cell     image.Point // from the corner of its block
	template int
	links    []int
	bar      bool // a transition
	hub      bool // a place of no group that has arcs to a group; it stands before or after them all
}

// link is the edges between two items.
type link struct {
	from, to int
	// straight links lie in one template. The others will be led round, so only their length counts.
	straight bool
	returns  bool
	labels   int         // how many of its edges have one
	shift    image.Point // from the block of one end to that of the other
	weight   float64
}

func newGrid(nodes []Node, edges []Edge, groups int) *grid {
	g := &grid{nodes: nodes, template: templates(nodes, edges, groups), pitch: pitchFor(nodes, edges)}
	g.channel = lattice * float64(4+min(trunks(nodes, edges), 8)/2)
	type key struct {
		template int
		role     string
	}
	index, sizes := map[key]int{}, make([]int, groups)
	for _, n := range nodes {
		k := key{g.template[n.Group], n.Role}
		if _, ok := index[k]; !ok {
			index[k], g.items = len(g.items), append(g.items, item{template: k.template, bar: n.Thickness > 0})
			sizes[k.template]++
		}
		g.itemOf = append(g.itemOf, index[k])
	}
	g.setBlocks(sizes)
	for _, e := range edges {
		g.addLink(e)
	}
	return g
}

// templates matches a group with an earlier one if most of the edges of the smaller are in both.
// One with no edges, such as the last stage of a line, matches by its roles.
func templates(nodes []Node, edges []Edge, groups int) []int {
	inner := make([]map[[2]string]bool, groups)
	roles := make([][]string, groups)
	for i := range inner {
		inner[i] = map[[2]string]bool{}
	}
	for _, n := range nodes {
		roles[n.Group] = append(roles[n.Group], n.Role)
	}
	for _, e := range edges {
		if a, b := nodes[e.From], nodes[e.To]; a.Group == b.Group {
			inner[a.Group][[2]string{min(a.Role, b.Role), max(a.Role, b.Role)}] = true
		}
	}
	template := make([]int, groups)
	for group := 1; group < groups; group++ {
		template[group] = group
		for other := 1; other < group && template[group] == group; other++ {
			common := 0
			for pair := range inner[group] {
				if inner[other][pair] {
					common++
				}
			}
			foreign := func(role string) bool { return !slices.Contains(roles[other], role) }
			if common > 0 && 4*common >= 3*max(len(inner[group]), len(inner[other])) || len(inner[group]) == 0 && !slices.ContainsFunc(roles[group], foreign) {
				template[group] = template[other]
			}
		}
	}
	return template
}

func onLattice(x float64) float64 { return math.Ceil(x/lattice) * lattice }

// pitchFor leaves room between nodes for all but the largest captions, and more where most edges
// have a label.
func pitchFor(nodes []Node, edges []Edge) Point {
	widths, heights := []float64{0}, []float64{0}
	for _, n := range nodes {
		widths, heights = append(widths, n.Label.X), append(heights, n.Label.Y)
	}
	slices.Sort(widths)
	slices.Sort(heights)
	k := len(nodes) - len(nodes)/8
	pitch := Point{onLattice(min(max(widths[k]+30, 72), 156)), onLattice(min(max(heights[k]+46, 60), 108))}
	if bare := slices.DeleteFunc(slices.Clone(edges), func(e Edge) bool { return e.Label != Point{} }); 2*len(bare) < len(edges) {
		return pitch.Add(Point{3 * lattice, lattice})
	}
	return pitch
}

// mostPull is the greatest weight of a link between groups. Any more would stretch them.
const mostPull = 0.4

func (g *grid) addLink(e Edge) {
	from, to := g.nodes[e.From].Group, g.nodes[e.To].Group
	l := link{from: g.itemOf[e.From], to: g.itemOf[e.To], straight: from == to, shift: g.blocks[to].Min.Sub(g.blocks[from].Min), returns: e.Returns, weight: 1}
	if e.Label != (Point{}) {
		l.labels = 1
	}
	if !l.straight {
		l.weight = min(1/float64(len(g.blocks)-1), mostPull)
		if g.wrapped {
			l.shift = g.typicalShift(from, to)
		}
		for _, it := range []*item{&g.items[l.from], &g.items[l.to]} {
			it.hub = it.template == 0 && !it.bar
		}
	}
	for _, i := range g.items[l.from].links {
		switch other := &g.links[i]; {
		case l.straight && other.straight && other.from+other.to == l.from+l.to:
			other.labels = min(other.labels+l.labels, 2) // one on each side
			return
		case g.wrapped && !l.straight && !other.straight && other.from == l.from && other.to == l.to && other.shift == l.shift:
			other.weight = min(other.weight+l.weight, mostPull)
			return
		}
	}
	g.items[l.from].links = append(g.items[l.from].links, len(g.links))
	g.items[l.to].links = append(g.items[l.to].links, len(g.links))
	g.links = append(g.links, l)
}

// typicalShift lets one link stand for its like in all the groups of several rows: any group counts
// as the middle one, and any later group as the next in its row.
func (g *grid) typicalShift(from, to int) image.Point {
	middle, next := g.core.Size().Sub(g.blocks[1].Size()).Div(2), image.Pt(g.blocks[1].Dx()+1, 0)
	switch {
	case from == 0:
		return middle
	case to == 0:
		return middle.Mul(-1)
	case from < to:
		return next
	}
	return next.Mul(-1)
}

// region is the cells that the items of a template may have.
func (g *grid) region(template int) image.Rectangle {
	if template == 0 {
		return g.field
	}
	return image.Rectangle{Max: g.blocks[template].Size()}
}

func (g *grid) allows(it *item, cell image.Point) bool {
	if it.template != 0 {
		return cell.In(g.region(it.template))
	}
	if along := func(p image.Point) int { return p.X*g.flow.X + p.Y*g.flow.Y }; it.hub {
		return cell.In(g.field) && (along(cell) < 0 || along(cell) >= along(g.core.Max))
	}
	return cell.In(g.field) && !slices.ContainsFunc(g.blocks, cell.In)
}

// used is the part of a group's block that its template fills.
func (g *grid) used(group int) image.Rectangle {
	var r image.Rectangle
	for _, it := range g.items {
		if it.template == g.template[group] {
			r = r.Union(image.Rectangle{it.cell, it.cell.Add(image.Pt(1, 1))})
		}
	}
	return r.Add(g.blocks[group].Min)
}

// cellCentres is the rectangle of the centres of a group's cells.
func (g *grid) cellCentres(group int) Rect {
	size := g.used(group).Size()
	return Rect{g.origins[group], g.origins[group].Add(Point{float64(size.X-1) * g.pitch.X, float64(size.Y-1) * g.pitch.Y})}
}

// centres turns cells into points. It drops the rows and columns that nothing uses, and leaves
// room for frames that reach past their groups by the overhang.
func (g *grid) centres(overhang Rect) []Point {
	cells := make([]image.Point, len(g.nodes))
	for i, n := range g.nodes {
		cells[i] = g.items[g.itemOf[i]].cell.Add(g.blocks[n.Group].Min)
	}
	xs := g.axis(cells, func(p image.Point) int { return p.X }, g.pitch.X, -overhang.Min.X, overhang.Max.X)
	ys := g.axis(cells, func(p image.Point) int { return p.Y }, g.pitch.Y, -overhang.Min.Y, overhang.Max.Y)
	g.origins = make([]Point, len(g.blocks))
	for group := 1; group < len(g.blocks); group++ {
		corner := g.used(group).Min
		g.origins[group] = Point{xs[corner.X], ys[corner.Y]}
	}
	centres := make([]Point, len(cells))
	for i, cell := range cells {
		centres[i] = Point{xs[cell.X], ys[cell.Y]}
	}
	return centres
}

func (g *grid) axis(cells []image.Point, of func(image.Point) int, pitch, before, after float64) map[int]float64 {
	kept, first, last, within := map[int]bool{}, map[int]bool{}, map[int]bool{}, map[int]bool{}
	for _, cell := range cells {
		kept[of(cell)] = true
	}
	for group := 1; group < len(g.blocks); group++ {
		r := g.used(group)
		first[of(r.Min)], last[of(r.Max)-1] = true, true
		for line := of(r.Min); line < of(r.Max); line++ {
			kept[line], within[line] = true, within[line] || line > of(r.Min)
		}
	}
	position, at, previous := map[int]float64{}, 0.0, math.MinInt
	for line := of(g.field.Min); line < of(g.field.Max); line++ {
		if !kept[line] {
			continue
		}
		room := g.channel
		if first[line] {
			room += before
		}
		if last[previous] {
			room += after
		}
		if within[line] {
			room = 0
		}
		at += max(pitch, onLattice(room))
		position[line], previous = at, line
	}
	return position
}
