package layout

import (
	"math"
	"slices"
)

// drawStraight draws those of the chosen edges that have a clear way. Edges between the same two
// nodes bow apart.
func (s *sheet) drawStraight(chosen func(Edge) bool) {
	const bow = 16.0
	parallel := map[[2]int][]int{}
	for i, e := range s.edges {
		parallel[[2]int{e.From, e.To}] = append(parallel[[2]int{e.From, e.To}], i)
	}
	for i, e := range s.edges {
		if !chosen(e) || !s.clearWay(e) {
			continue
		}
		a, b := s.Nodes[e.From].Shape.Centre(), s.Nodes[e.To].Shape.Centre()
		bundle := parallel[[2]int{e.From, e.To}]
		corners := []Point{a, b}
		if aside := float64(2*slices.Index(bundle, i) - len(bundle) + 1); aside != 0 {
			corners = []Point{a, a.Add(b).Scale(0.5).Add(b.Sub(a).normal().Scale(bow * aside)), b}
		}
		s.setLine(i, corners)
		s.Edges[i].Bowed = len(corners) > 2
	}
}

// clearWay reports whether a straight line misses the other nodes. One that leaves a group must
// also be short, and miss its captions and lines.
func (s *sheet) clearWay(e Edge) bool {
	a, b := s.Nodes[e.From].Shape.Centre(), s.Nodes[e.To].Shape.Centre()
	leaves := s.nodes[e.From].Group != s.nodes[e.To].Group
	for i, n := range s.Nodes {
		if i != e.From && i != e.To && n.Shape.Centre().distance(a, b) < Radius+5 || leaves && n.Label.covers(a, b) > 0 {
			return false
		}
	}
	return !leaves || b.Sub(a).Length() < 2.5*s.grid.pitch.X && !slices.ContainsFunc(s.Edges, func(other PlacedEdge) bool {
		return other.Corners != nil && crosses(a, b, other.Corners[0], other.Corners[len(other.Corners)-1]) || other.Label.covers(a, b) > 0
	})
}

// setLine cuts a line between the centres of its nodes back to their outlines.
func (s *sheet) setLine(i int, corners []Point) {
	last := len(corners) - 1
	corners[0], corners[last] = s.rim(s.edges[i].From, corners[1]), s.rim(s.edges[i].To, corners[last-1])
	s.Edges[i].Corners = corners
}

// rim is where a line from a point meets a node. On a bar it lands nearer the end that it comes
// from, which keeps the arrowheads apart.
func (s *sheet) rim(node int, from Point) Point {
	shape := s.Nodes[node].Shape
	aim := shape.Centre()
	if s.nodes[node].Thickness == 0 {
		return aim.Toward(from, Radius+0.5)
	}
	along := Point{1, 0}
	if shape.Size().Y > shape.Size().X {
		along = Point{0, 1}
	}
	aim = aim.Add(along.Scale(from.Sub(aim).Unit().dot(along) * BarLength * 0.42))
	enter, _ := shape.Grow(0.5).clip(from, aim)
	return from.Add(aim.Sub(from).Scale(enter))
}

// placeLabels puts the captions of the chosen nodes, and the labels of the lines drawn so far, where
// they hide least. It goes over them again, since each was placed without knowing the later ones.
func (s *sheet) placeLabels(node func(Node) bool) {
	type label struct {
		at      *Rect
		options []Rect // best first
		group   int
		owner   int // its node, or -1
	}
	var labels []label
	for i, n := range s.nodes {
		if node(n) {
			labels = append(labels, label{&s.Nodes[i].Label, captionOptions(s.Nodes[i].Shape, n), n.Group, i})
		}
	}
	for i, e := range s.edges {
		if e.Label != (Point{}) && s.Edges[i].Corners != nil {
			labels = append(labels, label{&s.Edges[i].Label, arcLabelOptions(s.Edges[i], e.Label), s.nodes[e.From].Group, -1})
		}
	}
	for range 3 {
		for _, l := range labels {
			*l.at = Rect{}
			near, owner := s.near(l.options, l.owner)
			best, lowest := Rect{}, math.Inf(1)
			for rank, option := range l.options {
				if cost := near.hidden(option, s.Groups[l.group]) + near.misleading(option, owner) + 0.4*float64(rank); cost < lowest-1e-6 {
					best, lowest = option, cost
				}
			}
			*l.at = best
		}
	}
}

// captionClearance is how near to another node a caption begins to look like that node's.
const captionClearance = 16

// near is the part of a picture that some labels could touch, and where a node is in that part.
func (p *Picture) near(labels []Rect, node int) (part Picture, index int) {
	var area Rect
	for _, label := range labels {
		area = area.Union(label)
	}
	area, index = area.Grow(captionClearance), -1
	for i, n := range p.Nodes {
		if i == node {
			index = len(part.Nodes)
		}
		if i == node || area.overlap(n.Shape) > 0 || area.overlap(n.Label) > 0 {
			part.Nodes = append(part.Nodes, n)
		}
	}
	for i := range p.Edges {
		if e := &p.Edges[i]; e.within(area) > 0 || area.overlap(e.Label) > 0 {
			part.Edges = append(part.Edges, *e)
		}
	}
	for _, frame := range p.Groups {
		if area.overlap(frame) > 0 {
			part.Groups = append(part.Groups, frame)
		}
	}
	return part, index
}

// misleading measures how much a label would seem to belong to another node than its owner.
func (p *Picture) misleading(label Rect, owner int) float64 {
	cost := 0.0
	for i, n := range p.Nodes {
		if i != owner && owner >= 0 {
			cost += 0.03 * label.overlap(n.Shape.Grow(captionClearance))
		}
	}
	return cost
}

// hidden measures what a label would lie over or crowd, given the frame of its own group.
func (p *Picture) hidden(label, own Rect) float64 {
	const perArea = 0.3
	cost, wide := 0.0, label.Grow(3)
	for _, n := range p.Nodes {
		cost += perArea * (label.overlap(n.Shape.Grow(1)) + wide.overlap(n.Label))
	}
	for _, e := range p.Edges {
		cost += perArea * wide.overlap(e.Label)
		cost += 2*e.within(label) + 0.2*e.within(wide)
	}
	for _, frame := range p.Groups {
		if inside := wide.overlap(frame); frame == own {
			cost += perArea * min(inside, wide.overlap(wide)-inside) // it is cut by the border
		} else {
			cost += perArea * inside
		}
	}
	return cost
}

// within is the length of the line that lies in r.
func (e *PlacedEdge) within(r Rect) (length float64) {
	course := e.course()
	for k := 1; k < len(course); k++ {
		length += r.covers(course[k-1], course[k])
	}
	return length
}

// obscured measures how much text has a line, a node or other text over it.
func (s *sheet) obscured() (total float64) {
	var labels []Rect
	for _, n := range s.Nodes {
		labels = append(labels, n.Label)
	}
	for _, e := range s.Edges {
		labels = append(labels, e.Label)
	}
	for i, label := range labels {
		for _, e := range s.Edges {
			total += e.within(label)
		}
		for _, n := range s.Nodes {
			total += label.overlap(n.Shape) / 4
		}
		for _, other := range labels[:i] {
			total += label.overlap(other) / 4
		}
	}
	return total
}

// captionOptions are above, below, right and left of a node, then at its corners, and then on each
// side but off the middle.
func captionOptions(shape Rect, n Node) []Rect {
	const gap = 3.0
	var options []Rect
	for _, side := range []Point{{0, -1}, {0, 1}, {1, 0}, {-1, 0}, {1, -1}, {-1, -1}, {1, 1}, {-1, 1}} {
		reach := shape.Size().Scale(0.5).Add(Point{gap + 1, gap})
		if side.X != 0 && side.Y != 0 && n.Thickness == 0 {
			reach = reach.Scale(0.7)
		} else if side.X != 0 && side.Y != 0 {
			reach = Point{min(reach.X, 6), reach.Y - gap/2}
		}
		reach = reach.Add(n.Label.Scale(0.5))
		options = append(options, around(shape.Centre().Add(Point{side.X * reach.X, side.Y * reach.Y}), n.Label))
	}
	for side, option := range options[:4] {
		by := Point{max(n.Label.X/2-Radius, 0), 0}
		if side >= 2 {
			by = Point{0, n.Label.Y / 3}
		}
		options = append(options, option.Shift(by), option.Shift(by.Scale(-1)))
	}
	return options
}

// arcLabelOptions lie on either side of the longest part of a line.
func arcLabelOptions(e PlacedEdge, size Point) []Rect {
	a, b := e.Corners[0], e.Corners[1]
	for k := 2; k < len(e.Corners); k++ {
		if e.Corners[k].Sub(e.Corners[k-1]).Length() > b.Sub(a).Length() {
			a, b = e.Corners[k-1], e.Corners[k]
		}
	}
	normal, sides := b.Sub(a).normal(), []float64{1, -1}
	if e.Bowed { // only the outer side says which line is meant
		chord := e.Corners[2].Sub(e.Corners[0])
		out := e.Corners[1].Sub(e.Corners[0].Add(chord.Scale(0.5)))
		a, normal, sides = e.Corners[0].Add(out.Scale(0.55)), out.Unit(), sides[:1]
		b = a.Add(chord)
	}
	reach := 3 + (math.Abs(normal.X)*size.X+math.Abs(normal.Y)*size.Y)/2
	var options []Rect
	for _, t := range []float64{0.5, 0.35, 0.65, 0.2, 0.8} {
		for _, side := range sides {
			options = append(options, around(a.Add(b.Sub(a).Scale(t)).Add(normal.Scale(side*reach)), size))
		}
	}
	return options
}
