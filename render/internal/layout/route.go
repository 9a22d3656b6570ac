package layout

import (
	"cmp"
	"container/heap"
	"image"
	"math"
	"slices"
)

// What a route pays beside its length, in steps of the lattice.
const (
	tollLine  = 5.0 // a step on another line: once to cross it, and again and again to follow it
	tollLabel = 6.0 // a step over text
	tollNode  = 200.0
	tollGroup = 0.5 // a step inside a frame
	tollTurn  = 2.0 // for each 45°
	tollSlant = 1.0
)

var headings = [8]image.Point{{1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}, {1, -1}}

// router leads lines round what is drawn, by an A* search over points of the lattice and headings.
type router struct {
	*sheet
	bounds image.Rectangle
	tolls  []float64
	owner  []int // 1 + the node that covers each point
}

// routeRest draws the edges that have no line yet, the short ones first.
func (s *sheet) routeRest() {
	var rest []int
	for i, e := range s.Edges {
		if e.Corners == nil {
			rest = append(rest, i)
		}
	}
	if rest == nil {
		return
	}
	length := func(i int) float64 {
		return s.Nodes[s.edges[i].From].Shape.Centre().Sub(s.Nodes[s.edges[i].To].Shape.Centre()).Length()
	}
	slices.SortStableFunc(rest, func(a, b int) int { return cmp.Compare(length(a), length(b)) })
	r := newRouter(s)
	for _, i := range rest {
		s.setLine(i, r.route(s.edges[i]))
		r.addLine(s.Edges[i].Corners)
	}
}

func nearest(p Point) image.Point {
	return image.Pt(int(math.Round(p.X/lattice)), int(math.Round(p.Y/lattice)))
}

func newRouter(s *sheet) *router {
	all := s.extent()
	r := &router{sheet: s, bounds: image.Rectangle{nearest(all.Min), nearest(all.Max)}.Inset(-6)}
	r.tolls, r.owner = make([]float64, r.bounds.Dx()*r.bounds.Dy()), make([]int, r.bounds.Dx()*r.bounds.Dy())
	text := func(label Rect) {
		if label != (Rect{}) {
			r.within(label.Grow(4), func(i int, _ Point) { r.tolls[i] += tollLabel })
		}
	}
	for k, n := range s.Nodes {
		text(n.Label)
		r.within(around(n.Shape.Centre(), Point{}).Grow(Radius+6), func(i int, _ Point) { r.owner[i] = k + 1 })
	}
	for _, e := range s.Edges {
		text(e.Label)
		r.addLine(e.Corners)
	}
	for _, frame := range s.Groups[1:] {
		text(Rect{frame.Min, frame.Min.Add(Point{60, titleHeight})})
		r.within(frame.Grow(5), func(i int, p Point) {
			if r.tolls[i] += tollGroup; !frame.Grow(-5).holds(p) {
				r.tolls[i] += tollLine / 3
			}
		})
	}
	return r
}

func (r *router) index(p image.Point) int {
	return (p.Y-r.bounds.Min.Y)*r.bounds.Dx() + p.X - r.bounds.Min.X
}

func (r *router) within(area Rect, visit func(i int, p Point)) {
	cells := image.Rectangle{nearest(area.Min), nearest(area.Max)}.Inset(-1).Intersect(r.bounds)
	for y := cells.Min.Y; y < cells.Max.Y; y++ {
		for x := cells.Min.X; x < cells.Max.X; x++ {
			if p := point(image.Pt(x, y)).Scale(lattice); area.holds(p) {
				visit(r.index(image.Pt(x, y)), p)
			}
		}
	}
}

func (r *router) addLine(corners []Point) {
	for k := 1; k < len(corners); k++ {
		a, b := corners[k-1], corners[k]
		r.within(around(a, Point{1, 1}).Union(around(b, Point{1, 1})).Grow(lattice), func(i int, p Point) {
			r.tolls[i] += tollLine * max(0, 1-p.distance(a, b)/(0.95*lattice))
		})
	}
}

// position is a point of a route, with the heading by which it was reached.
type position struct {
	at       image.Point
	heading  int
	cost     float64
	estimate float64
	previous *position
}

// route gives the corners of the cheapest line between the centres of two nodes.
func (r *router) route(e Edge) []Point {
	start, goal := nearest(r.Nodes[e.From].Shape.Centre()), nearest(r.Nodes[e.To].Shape.Centre())
	best := slices.Repeat([]float64{math.Inf(1)}, len(headings)*len(r.tolls))
	var open frontier
	for heading := range headings {
		heap.Push(&open, &position{at: start, heading: heading, cost: r.meeting(e.From, heading)})
	}
	for {
		p := heap.Pop(&open).(*position) // every point can be reached, if at a price
		if p.at == goal {
			return p.corners()
		}
		// A line runs straight for its first and last steps, to have room for its arrowheads.
		most := 2
		if point(p.at.Sub(start)).Length() < 2.5 || point(p.at.Sub(goal)).Length() < 2.5 {
			most = 0
		}
		for turn := -most; turn <= most; turn++ {
			heading := (p.heading + turn + len(headings)) % len(headings)
			at := p.at.Add(headings[heading])
			if !at.In(r.bounds) {
				continue
			}
			cost := p.cost + r.step(e, at, heading) + tollTurn*math.Abs(float64(turn))
			if at == goal {
				cost += r.meeting(e.To, (heading+len(headings)/2)%len(headings))
			}
			if i := r.index(at)*len(headings) + heading; cost < best[i] {
				best[i] = cost
				heap.Push(&open, &position{at, heading, cost, cost + point(goal.Sub(at)).Length(), p})
			}
		}
	}
}

func (r *router) step(e Edge, at image.Point, heading int) float64 {
	i := r.index(at)
	cost := point(headings[heading]).Length()*(1+r.tolls[i]) + tollSlant*float64(heading%2)
	if node := r.owner[i] - 1; node >= 0 && node != e.From && node != e.To {
		cost += tollNode
	}
	return cost
}

// meeting is the price of a line on one side of a node: at the narrow end of a transition, or where
// another line is.
func (r *router) meeting(node, side int) float64 {
	cost, shape, d := 0.0, r.Nodes[node].Shape, headings[side]
	if size := shape.Size(); size.X > size.Y && d.Y == 0 || size.Y > size.X && d.X == 0 {
		cost += 3 * tollLine
	}
	spot := r.rim(node, shape.Centre().Add(point(d).Scale(4*lattice)))
	for i, e := range r.Edges {
		if e.Corners != nil && (r.edges[i].From == node || r.edges[i].To == node) {
			apart := min(spot.Sub(e.Corners[0]).Length(), spot.Sub(e.Corners[len(e.Corners)-1]).Length())
			cost += tollLine * max(0, 7-apart)
		}
	}
	return cost
}

func (p *position) corners() []Point {
	corners := []Point{point(p.at).Scale(lattice)}
	for ; p.previous != nil; p = p.previous {
		if before := p.previous; before.heading != p.heading || before.previous == nil {
			corners = append(corners, point(before.at).Scale(lattice))
		}
	}
	slices.Reverse(corners)
	return corners
}

// frontier is a heap of positions, the most promising first.
type frontier []*position

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(i, j int) bool { return f[i].estimate < f[j].estimate }
func (f frontier) Swap(i, j int)      { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(x any)        { *f = append(*f, x.(*position)) }
func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}
