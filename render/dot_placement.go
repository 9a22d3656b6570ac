package render

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/render/internal/layout"
)

// placement turns a layout into the attributes that tell Graphviz where to draw. A nil placement
// gives the attributes for Graphviz's own layout in layers.
type placement struct{ layout.Picture }

// pinned is the Graphviz engine that keeps the positions given to it.
const pinned = "nop2"

func arrange(p *netPlan) *placement {
	nodes, edges := make([]layout.Node, len(p.nodes)), make([]layout.Edge, len(p.arcs))
	seen := map[[2]string]int{}
	for i, n := range p.nodes {
		role := [2]string{n.group, fmt.Sprint(n.step == nil, n.role)}
		seen[role]++
		nodes[i] = layout.Node{Thickness: n.thickness(), Label: n.caption.size(), Group: n.section, Role: fmt.Sprint(role[1], " ", seen[role])}
	}
	for i, a := range p.arcs {
		edges[i] = layout.Edge{From: a.from, To: a.to, Label: a.label.size(), Returns: !a.head, Kind: fmt.Sprint(a.head && a.tail, a.inhibits, a.label)}
	}
	var titles []float64
	for _, s := range p.sections {
		titles = append(titles, s.title().size().X)
	}
	placed := &placement{layout.Arrange(nodes, edges, titles)}
	if placed.Nodes == nil {
		return nil
	}
	if size := p.footnote.size(); p.footnote != nil {
		frame := &placed.Frame
		frame.Max = layout.Point{X: max(frame.Max.X, frame.Min.X+size.X), Y: frame.Max.Y + size.Y + 6}
	}
	return placed
}

// at gives a point as Graphviz counts: from the lower left corner.
func (p *placement) at(q layout.Point) string {
	return fmt.Sprintf("%.1f,%.1f", q.X-p.Frame.Min.X, p.Frame.Max.Y-q.Y)
}

func (p *placement) position(q layout.Point) string { return `"` + p.at(q) + `"` }

func (p *placement) box(r layout.Rect) string {
	return `"` + p.at(layout.Point{X: r.Min.X, Y: r.Max.Y}) + "," + p.at(layout.Point{X: r.Max.X, Y: r.Min.Y}) + `"`
}

func (p *placement) graph(plan *netPlan) dotAttrs {
	if p != nil {
		return dotAttrs{"layout", pinned, "bb", p.box(p.Frame), "lp", p.position(p.Frame.Max.Sub(plan.footnote.size().Scale(0.5)))}
	}
	return append(dotAttrs{"rankdir", "LR", "nodesep", "0.6", "ranksep", "0.7"}, effortFor(len(plan.arcs))...)
}

func (p *placement) group(index int, s netSection) dotAttrs {
	if p == nil {
		return dotAttrs{"margin", "24"}
	}
	frame := p.Groups[index]
	return dotAttrs{"bb", p.box(frame), "lp", p.position(frame.Min.Add(layout.Point{X: 10, Y: 6}).Add(s.title().size().Scale(0.5)))}
}

func (p *placement) node(i int, size layout.Point) (attrs dotAttrs) {
	if p != nil {
		n := p.Nodes[i]
		attrs, size = dotAttrs{"pos", p.position(n.Shape.Centre()), "xlp", p.position(n.Label.Centre())}, n.Shape.Size()
	}
	return append(attrs, "width", fmt.Sprintf("%.3f", size.X/72), "height", fmt.Sprintf("%.3f", size.Y/72))
}

// arc gives the tips of the heads, and then a cubic spline that stops where they begin.
func (p *placement) arc(i int, a *netArc) dotAttrs {
	if p == nil {
		return nil
	}
	e, head := p.Edges[i], 10*arrowSize
	if a.inhibits {
		head = 8 * circleSize
	}
	var parts []string
	corners, last := slices.Clone(e.Corners), len(e.Corners)-1
	if a.tail {
		parts, corners[0] = append(parts, "s,"+p.at(corners[0])), corners[0].Toward(corners[1], head)
	}
	if a.head {
		parts, corners[last] = append(parts, "e,"+p.at(corners[last])), corners[last].Toward(corners[last-1], head)
	}
	for _, q := range spline(corners, e.Bowed) {
		parts = append(parts, p.at(q))
	}
	attrs := dotAttrs{"pos", `"` + strings.Join(parts, " ") + `"`}
	if a.label != nil {
		attrs = append(attrs, "lp", p.position(e.Label.Centre()))
	}
	return attrs
}

// spline gives the control points of a line with rounded corners.
func spline(corners []layout.Point, bowed bool) []layout.Point {
	const radius = 12
	points := []layout.Point{corners[0]}
	curve := func(control, to layout.Point) {
		from := points[len(points)-1]
		points = append(points, from.Add(control.Sub(from).Scale(2.0/3)), to.Add(control.Sub(to).Scale(2.0/3)), to)
	}
	line := func(to layout.Point) { curve(points[len(points)-1].Add(to).Scale(0.5), to) }
	if bowed {
		curve(corners[1], corners[2])
		return points
	}
	for k := 1; k < len(corners)-1; k++ {
		before, at, after := corners[k-1], corners[k], corners[k+1]
		cut := min(radius, at.Sub(before).Length()/2, after.Sub(at).Length()/2)
		line(at.Toward(before, cut))
		curve(at, at.Toward(after, cut))
	}
	line(corners[len(corners)-1])
	return points
}
