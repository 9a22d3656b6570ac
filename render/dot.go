package render

import (
	"fmt"
	"io"
	"strconv"

	"github.com/awalterschulze/gographviz/ast"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/render/internal/layout"
)

// DrawOptions adjust the drawing of a net.
type DrawOptions struct {
	// Overrides replace the values of parameters.
	Overrides petri.Overrides
	// NoTokens leaves the places empty, for a caller that lays a marking over the picture.
	NoTokens bool
	// Layered leaves the layout to Graphviz, as is always done for a large net. Otherwise the DOT
	// holds the position of everything.
	Layered bool
	// Folded draws each family once, with the indices on its arcs.
	Folded bool
	// Only names the one group to draw, with the nodes next to it in outline. The last word of its
	// title will do, as "2" does for the members whose first index is 2.
	Only string
}

// DOT writes a net in the language of Graphviz, which [Picture] turns into a picture. If the net
// does not compile, it writes nothing and returns the error of [petri.Compile].
//
// The node of place i has the id "p<i>", and that of transition i has "t<i>". They are counted in
// the net that [petri.Unfold] gives, or for a folded drawing in the net itself. In SVG each is a g
// element with that id, and its first ellipse or polygon is the outline of the node.
func DOT(w io.Writer, net *petri.Net, options DrawOptions) error {
	program, err := petri.Compile(net, options.Overrides)
	if err != nil {
		return err
	}
	g, err := graphOf(net, firing.Of(program).Bare(), options)
	if err != nil {
		return err
	}
	d := &netDrawing{netPlan: newNetPlan(g), noTokens: options.NoTokens}
	if !options.Layered {
		d.placed = arrange(d.netPlan)
	}
	d.dotWriter = newDotWriter(w, "net", append(labelled(d.footnote), d.placed.graph(d.netPlan)...))
	d.statement(ast.NodeAttrs(dotAttrs{"fixedsize", "true"}.list()))
	for i, section := range d.sections {
		d.section(i, section)
	}
	for i := range d.arcs {
		d.arc(i)
	}
	return d.finish()
}

func graphOf(net *petri.Net, code *firing.Program, options DrawOptions) (*netGraph, error) {
	flat, err := petri.Unfold(net, options.Overrides)
	if err != nil {
		return nil, err
	}
	var g *netGraph
	if options.Folded && len(net.Indices) > 0 {
		g = foldedGraph(net, flat, code)
	} else {
		g = flatGraph(flat, code)
		g.titleIndexGroups(familiesOf(net))
	}
	if options.Only == "" {
		return g, nil
	}
	group, err := g.findGroup(options.Only)
	if err != nil {
		return nil, err
	}
	return g.only(group), nil
}

type netDrawing struct {
	*dotWriter
	*netPlan
	placed   *placement // nil leaves the layout to Graphviz
	noTokens bool
}

func (d *netDrawing) section(index int, s netSection) {
	if s.group != "" {
		d.open(fmt.Sprintf("subgraph cluster_%d", index))
		defer d.close()
		d.graph(append(dotAttrs{"id", fmt.Sprintf("g%d", index), "label", "<" + s.title().markup() + ">", "labeljust", "l",
			"style", `"rounded,filled"`, "color", `"#d0d7de"`, "fillcolor", `"#f6f8fa"`}, d.placed.group(index, s)...))
	}
	for _, i := range s.nodes {
		n := &d.nodes[i]
		attrs, size := dotAttrs{"shape", "box", "label", `""`}, layout.Point{X: n.thickness(), Y: layout.BarLength}
		switch {
		case n.step == nil:
			attrs, size = dotAttrs{"shape", placeShapes[n.ordered], "label", d.tokens(i)}, layout.Point{X: 2 * layout.Radius, Y: 2 * layout.Radius}
		case n.step.Kind == firing.Immediate:
			attrs = append(attrs, "fillcolor", dotInk)
		case !n.step.Memoryless:
			attrs = append(attrs, "fillcolor", dotShade)
		}
		if n.outside {
			attrs = append(attrs, "color", dotFaint, "style", `"filled,dashed"`)
		}
		d.node(n.id, append(append(attrs, "xlabel", "<"+n.caption.markup()+">"), d.placed.node(i, size)...))
	}
}

// An ordered place has two rails, between which its tokens line up.
var placeShapes = map[bool]string{false: "circle", true: "Mcircle"}

var tokenDots = []string{"", "●", "●●", "●<br/>●●", "●●<br/>●●"}

// tokens shows a few as dots, and more as a number that fits the circle.
func (d *netDrawing) tokens(place int) string {
	count := int(d.nodes[place].tokens)
	if count == 0 || d.noTokens {
		return `""`
	}
	text := strconv.Itoa(count)
	size := min(12, 42/len(text))
	if count < len(tokenDots) {
		text, size = tokenDots[count], []int{0, 18, 15, 12, 12}[count]
	}
	return fmt.Sprintf(`<<font point-size="%d">%s</font>>`, size, text)
}

// arc writes each arc in the order of the flow, whichever way it points, so that Graphviz has no
// cycle to break in a way of its own.
func (d *netDrawing) arc(i int) {
	a := &d.arcs[i]
	var attrs dotAttrs
	switch {
	case a.tail && a.head:
		attrs = dotAttrs{"dir", "both"}
	case a.tail:
		attrs = dotAttrs{"dir", "back"}
	}
	if a.inhibits && a.tail {
		attrs = append(attrs, "arrowtail", "odot", "arrowsize", fmt.Sprint(circleSize))
	} else if a.inhibits {
		attrs = append(attrs, "arrowhead", "odot", "arrowsize", fmt.Sprint(circleSize))
	}
	if a.label != nil {
		attrs = append(attrs, "label", "<"+a.label.markup()+">")
	}
	if d.nodes[a.from].section != d.nodes[a.to].section {
		attrs = append(attrs, "color", dotAccent)
	}
	d.edge(d.nodes[a.from].id, d.nodes[a.to].id, append(attrs, d.placed.arc(i, a)...))
}
