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
	penaltyLine  = 5.0  // a step on another line: once to cross it, and again and again to follow it
	penaltyLabel = 60.0 // a step over text
	// A step over the caption at one of the line's own ends, where that has room to move aside.
	penaltyOwnCaption = 6.0
	penaltyNode       = 200.0
	penaltyGroup      = 0.5 // a step inside a frame
	penaltyTurn       = 2.0 // for each 45°
	penaltySlant      = 1.0
)

// textMargin is how far a route keeps from text.
const textMargin = 4

var headings = [8]image.Point{{1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}, {1, -1}}

// router leads lines round what is drawn, by an A* search over points of the lattice and headings.
type router struct {
	*sheet
	bounds    image.Rectangle
	penalties []float64
	owner     []int     // 1 + the node that covers each point
	movable   []int     // 1 + the node with few lines to lead round whose caption covers each point
	best      []float64 // the cost so far of each point and heading, in the present search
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
	r, trunks := newRouter(s, rest), map[bundle]trunk{}
	for _, i := range rest {
		from, to, shared := s.edges[i].From, s.edges[i].To, trunk{}
		if len(rest) > mostApart {
			from, to = ends(s.nodes, s.edges[i])
			if b := bundleOf(s.nodes, s.edges[i]); trunks[b] == nil {
				trunks[b] = shared
			} else {
				shared = trunks[b]
			}
		}
		own := r.route(from, to, shared)
		path := own
		if joint := shared[own[len(own)-1]]; joint != nil {
			path = slices.Concat(own, joint[1:])
		}
		shared.add(path)
		corners := cornersOf(path)
		if from != s.edges[i].From {
			slices.Reverse(corners)
		}
		s.setLine(i, corners)
		r.addLine(cornersOf(own))
	}
}

func nearest(p Point) image.Point {
	return image.Pt(int(math.Round(p.X/lattice)), int(math.Round(p.Y/lattice)))
}

func newRouter(s *sheet, rest []int) *router {
	all := s.extent()
	r := &router{sheet: s, bounds: image.Rectangle{nearest(all.Min), nearest(all.Max)}.Inset(-6)}
	r.penalties, r.owner = make([]float64, r.bounds.Dx()*r.bounds.Dy()), make([]int, r.bounds.Dx()*r.bounds.Dy())
	r.best = make([]float64, len(headings)*len(r.penalties))
	text := func(label Rect) {
		if label != (Rect{}) {
			r.within(label.Grow(textMargin), func(i int, _ Point) { r.penalties[i] += penaltyLabel })
		}
	}
	const fewLines = 2
	lines := make([]int, len(s.Nodes))
	for _, i := range rest {
		lines[s.edges[i].From]++
		lines[s.edges[i].To]++
	}
	r.movable = make([]int, len(r.owner))
	for k, n := range s.Nodes {
		if text(n.Label); lines[k] <= fewLines && n.Label != (Rect{}) {
			r.within(n.Label.Grow(textMargin), func(i int, _ Point) { r.movable[i] = k + 1 })
		}
		r.within(around(n.Shape.Centre(), Point{}).Grow(Radius+6), func(i int, _ Point) { r.owner[i] = k + 1 })
	}
	for _, e := range s.Edges {
		text(e.Label)
		r.addLine(e.Corners)
	}
	for _, frame := range s.Groups[1:] {
		text(Rect{frame.Min, frame.Min.Add(Point{60, titleHeight})})
		r.within(frame.Grow(5), func(i int, p Point) {
			if r.penalties[i] += penaltyGroup; !frame.Grow(-5).holds(p) {
				r.penalties[i] += penaltyLine / 3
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
			r.penalties[i] += penaltyLine * max(0, 1-p.distance(a, b)/(0.95*lattice))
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

// straightEnd is how many steps a line runs straight at each end, to have room for its arrowheads.
const straightEnd = 3

// route gives the points of the cheapest line from the centre of a node to that of another, or to
// a trunk that leads there.
func (r *router) route(from, to int, shared trunk) []image.Point {
	start, goal := nearest(r.Nodes[from].Shape.Centre()), nearest(r.Nodes[to].Shape.Centre())
	aim := shared.nearest(start, goal)
	// On a large sheet the search keeps near the two ends, and overrates the way still to go
	// (weighted A*). It so tries far fewer points, for a route that may cost a little more.
	const largeSheet, detour, overrated = 60_000, 18, 1.6
	area, greed := r.bounds, 1.0
	if len(r.penalties) > largeSheet {
		area, greed = image.Rectangle{start, aim}.Canon().Inset(-detour).Intersect(r.bounds), overrated
	}
	clear(r.best)
	var open frontier
	for heading := range headings {
		heap.Push(&open, &position{at: start, heading: heading, cost: r.meeting(from, heading)})
	}
	for {
		p := heap.Pop(&open).(*position) // every point can be reached, if at a price
		leaving := point(p.at.Sub(start)).Length() < straightEnd-0.5
		if p.at == goal || !leaving && shared.joins(p.at, p.heading) {
			return p.path()
		}
		most := 2
		if leaving || point(p.at.Sub(goal)).Length() < straightEnd-0.5 {
			most = 0
		}
		for turn := -most; turn <= most; turn++ {
			heading := (p.heading + turn + len(headings)) % len(headings)
			at := p.at.Add(headings[heading])
			if !at.In(area) {
				continue
			}
			cost := p.cost + r.step(from, to, at, heading) + penaltyTurn*math.Abs(float64(turn))
			if at == goal {
				cost += r.meeting(to, (heading+len(headings)/2)%len(headings))
			}
			if i := r.index(at)*len(headings) + heading; r.best[i] == 0 || cost < r.best[i] {
				r.best[i] = cost
				heap.Push(&open, &position{at, heading, cost, cost + greed*point(aim.Sub(at)).Length(), p})
			}
		}
	}
}

func (r *router) step(from, to int, at image.Point, heading int) float64 {
	i := r.index(at)
	penalty := r.penalties[i]
	if node := r.movable[i] - 1; node == from || node == to {
		penalty += penaltyOwnCaption - penaltyLabel
	}
	cost := point(headings[heading]).Length()*(1+penalty) + penaltySlant*float64(heading%2)
	if node := r.owner[i] - 1; node >= 0 && node != from && node != to {
		cost += penaltyNode
	}
	return cost
}

// meeting is the price of a line on one side of a node: at the narrow end of a transition, or where
// another line is.
func (r *router) meeting(node, side int) float64 {
	cost, shape, d := 0.0, r.Nodes[node].Shape, headings[side]
	if size := shape.Size(); size.X > size.Y && d.Y == 0 || size.Y > size.X && d.X == 0 {
		cost += 3 * penaltyLine
	}
	spot := r.rim(node, shape.Centre().Add(point(d).Scale(4*lattice)))
	for i, e := range r.Edges {
		if e.Corners != nil && (r.edges[i].From == node || r.edges[i].To == node) {
			apart := min(spot.Sub(e.Corners[0]).Length(), spot.Sub(e.Corners[len(e.Corners)-1]).Length())
			cost += penaltyLine * max(0, 7-apart)
		}
	}
	return cost
}

func (p *position) path() (points []image.Point) {
	for ; p != nil; p = p.previous {
		points = append(points, p.at)
	}
	slices.Reverse(points)
	return points
}

// cornersOf keeps the ends of a path, and the points where it turns.
func cornersOf(path []image.Point) (corners []Point) {
	for k, at := range path {
		if k == 0 || k == len(path)-1 || at.Sub(path[k-1]) != path[k+1].Sub(at) {
			corners = append(corners, point(at).Scale(lattice))
		}
	}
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
