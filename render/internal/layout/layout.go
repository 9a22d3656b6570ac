// Package layout places a Petri net as a person would draw it: nodes on a grid, short straight
// arcs, labels where no line runs, and like groups drawn alike with the arcs between them led round.
//
// Graphviz lays out each cluster for itself, so it cannot show that two are the same. Lengths here
// are in points, with y downward. The same input gives the same picture.
package layout

import (
	"math"
	"slices"
)

// Sizes of the nodes.
const (
	Radius    = 14.0 // of a place
	BarLength = 28.0 // of a transition
)

// Node is a place or a transition.
type Node struct {
	Thickness float64 // of a transition; 0 for a place
	Label     Point   // the size of its caption
	Group     int     // from 1, or 0 for none
	// Role matches the node with its counterparts in other groups. It is unique within a group.
	Role string
}

// Edge joins two nodes. From comes before To in the flow of the net.
type Edge struct {
	From, To int
	Label    Point // its size, or zero
	Returns  bool  // it points from To to From, and so may run any way
	// Kind is the same for edges that look the same. Only such edges share a line.
	Kind string
}

// Picture says where everything goes.
type Picture struct {
	Nodes  []PlacedNode
	Edges  []PlacedEdge
	Groups []Rect // by number; the first is unused
	Frame  Rect
}

// PlacedNode is the outline of a node, and of its caption.
type PlacedNode struct{ Shape, Label Rect }

// PlacedEdge is a line from the outline of From to that of To.
type PlacedEdge struct {
	Corners []Point
	Bowed   bool // the corner is the control point of one curve
	Label   Rect
}

// course is the corners, with that of a bow moved onto its curve.
func (e *PlacedEdge) course() []Point {
	if !e.Bowed {
		return e.Corners
	}
	a, control, b := e.Corners[0], e.Corners[1], e.Corners[2]
	return []Point{a, a.Add(b).Scale(0.25).Add(control.Scale(0.5)), b}
}

// Room round the contents of a group, and for its title.
const groupMargin, titleHeight = 10.0, 18.0

// What can be laid out in a few seconds. Annealing is the costliest stage, but it counts like
// groups only once. Next is leading lines round from one group to another.
const (
	mostNodes, mostEdges = 1200, 3000
	mostItems, mostLinks = 100, 200
	mostBetweenGroups    = 700
)

// Arrange lays out a net whose groups have titles of the given widths. It gives a picture with no
// nodes for a net that is too large.
func Arrange(nodes []Node, edges []Edge, titles []float64) Picture {
	between := slices.DeleteFunc(slices.Clone(edges), func(e Edge) bool { return nodes[e.From].Group == nodes[e.To].Group })
	if len(nodes) == 0 || len(nodes) > mostNodes || len(edges) > mostEdges || len(between) > mostBetweenGroups {
		return Picture{}
	}
	g := newGrid(nodes, edges, len(titles))
	if len(g.items) <= mostItems && len(g.links) <= mostLinks {
		g.annealOnce()
	} else if !g.foldStrip(edges) {
		return Picture{}
	}
	s := &sheet{nodes: nodes, edges: edges, grid: g}
	tight, best, lowest := g.pitch, g.pitch, math.Inf(1)
	for _, stretch := range stretches {
		cost := costStretch * float64(len(nodes)) * (stretch.X*stretch.Y - 1)
		if cost >= lowest {
			break
		}
		g.pitch = Point{onLattice(tight.X * stretch.X), onLattice(tight.Y * stretch.Y)}
		s.sketch(titles)
		s.placeLabels(everyNode)
		if cost += s.obscured(); cost < lowest {
			best, lowest = g.pitch, cost
		}
	}
	g.pitch = best
	s.sketch(titles)
	s.routeRest()
	s.placeLabels(everyNode)
	s.Frame = s.extent()
	return s.Picture
}

func everyNode(Node) bool { return true }

// The grid is stretched in these steps until no line runs through a text.
var stretches = []Point{{1, 1}, {1.2, 1}, {1.2, 1.2}, {1.45, 1.2}, {1.45, 1.45}}

// costStretch is the length of struck text, for each node, that it is worth doubling the area to clear.
const costStretch = 2.0

// sketch draws all but the lines that must be led round, and the captions outside the groups.
func (s *sheet) sketch(titles []float64) {
	// The captions inside the groups say how far apart the groups must stand.
	const ample = 20 * lattice
	s.draft(Rect{Point{-ample, -ample}, Point{ample, ample}}, titles)
	s.draft(s.overhang(), titles)
	s.drawStraight(func(e Edge) bool { return !s.inside(e) })
}

// sheet is a picture being drawn.
type sheet struct {
	Picture
	nodes []Node
	edges []Edge
	grid  *grid
}

func (s *sheet) inside(e Edge) bool {
	return s.nodes[e.From].Group != 0 && s.nodes[e.From].Group == s.nodes[e.To].Group
}

// draft draws the nodes and the insides of the groups.
func (s *sheet) draft(overhang Rect, titles []float64) {
	s.Picture = Picture{Nodes: make([]PlacedNode, len(s.nodes)), Edges: make([]PlacedEdge, len(s.edges)), Groups: make([]Rect, len(titles))}
	centres := s.grid.centres(overhang)
	upright := s.upright(centres)
	for i, n := range s.nodes {
		size := Point{2 * Radius, 2 * Radius}
		if n.Thickness > 0 && upright[s.grid.itemOf[i]] >= 0 {
			size = Point{n.Thickness, BarLength}
		} else if n.Thickness > 0 {
			size = Point{BarLength, n.Thickness}
		}
		s.Nodes[i].Shape = around(centres[i], size)
	}
	s.drawStraight(s.inside)
	s.placeLabels(func(n Node) bool { return n.Group != 0 })
	s.frameGroups(titles)
}

// upright is, for each item of the grid, positive if its arcs are more level than steep.
func (s *sheet) upright(centres []Point) []float64 {
	votes := make([]float64, len(s.grid.items))
	for _, e := range s.edges {
		d := centres[e.To].Sub(centres[e.From]).Unit()
		vote := math.Abs(d.X) - math.Abs(d.Y)
		if s.nodes[e.From].Group != s.nodes[e.To].Group {
			vote /= 100
		}
		votes[s.grid.itemOf[e.From]] += vote
		votes[s.grid.itemOf[e.To]] += vote
	}
	return votes
}

// frameGroups gives like groups frames of one size.
func (s *sheet) frameGroups(titles []float64) {
	shared := make([]Rect, len(titles)) // from the origin of each group, by template
	add := func(node int, r Rect) {
		if group := s.nodes[node].Group; group != 0 && r != (Rect{}) {
			t := s.grid.template[group]
			shared[t] = shared[t].Union(r.Shift(s.grid.origins[group].Scale(-1)))
		}
	}
	for i, n := range s.Nodes {
		add(i, n.Shape.Union(n.Label))
	}
	for i, e := range s.Edges {
		add(s.edges[i].From, e.Label)
	}
	for group := 1; group < len(titles); group++ {
		r := &shared[s.grid.template[group]]
		r.Max.X = max(r.Max.X, r.Min.X+titles[group])
	}
	for group := 1; group < len(titles); group++ {
		s.Groups[group] = shared[s.grid.template[group]].Shift(s.grid.origins[group]).Grow(groupMargin)
		s.Groups[group].Min.Y -= titleHeight
	}
}

// overhang is the furthest that a frame reaches past the cells of its group, on each side.
func (s *sheet) overhang() Rect {
	var over Rect
	for group := 1; group < len(s.Groups); group++ {
		frame, cells := s.Groups[group], s.grid.cellCentres(group)
		over.Min = Point{min(over.Min.X, frame.Min.X-cells.Min.X), min(over.Min.Y, frame.Min.Y-cells.Min.Y)}
		over.Max = Point{max(over.Max.X, frame.Max.X-cells.Max.X), max(over.Max.Y, frame.Max.Y-cells.Max.Y)}
	}
	return over
}

func (s *sheet) extent() Rect {
	var all Rect
	for _, n := range s.Nodes {
		all = all.Union(n.Shape).Union(n.Label)
	}
	for _, e := range s.Edges {
		all = all.Union(e.Label)
		for _, p := range e.Corners {
			all = all.Union(around(p, Point{2, 2}))
		}
	}
	for _, frame := range s.Groups {
		all = all.Union(frame)
	}
	return all
}
