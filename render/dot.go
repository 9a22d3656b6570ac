package render

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/awalterschulze/gographviz/ast"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
)

// DrawOptions adjust the drawing of a net.
type DrawOptions struct {
	// Overrides replace the values of parameters.
	Overrides petri.Overrides
	// NoTokens leaves the places empty, for a caller that lays a marking over the picture.
	NoTokens bool
}

// DOT writes a net in the language of Graphviz, which [Picture] turns into a picture. If the net
// does not compile, it writes nothing and returns the error of [petri.Compile].
//
// The node of net.Places[i] has the id "p<i>", and that of net.Transitions[i] has "t<i>". In SVG
// each is a g element with that id, and its first ellipse or polygon is the outline of the node.
func DOT(w io.Writer, net *petri.Net, options DrawOptions) error {
	program, err := petri.Compile(net, options.Overrides)
	if err != nil {
		return err
	}
	code := firing.Of(program)
	d := &netDrawing{net: net, code: code, options: options, notation: newNotation(net, code), plan: newNetPlan(net, code)}
	d.dotWriter = newDotWriter(w, "net", d.spacing())
	d.statement(ast.NodeAttrs(dotAttrs{"fixedsize", "shape"}.list()))
	for i, section := range d.plan.sections {
		d.section(i, section)
	}
	for _, a := range d.plan.arcs {
		d.arc(a)
	}
	return d.finish()
}

type netDrawing struct {
	*dotWriter
	net      *petri.Net
	code     *firing.Program
	options  DrawOptions
	notation notation
	plan     *netPlan
}

// carefulArcs is the most arcs for which Graphviz gets the time to do its best.
const carefulArcs = 400

func (d *netDrawing) spacing() dotAttrs {
	attrs := dotAttrs{"nodesep", "0.14", "ranksep", "0.3"}
	if len(d.plan.arcs) > carefulArcs {
		return append(attrs, "nslimit", "1", "nslimit1", "1", "mclimit", "0.2", "splines", "line")
	}
	return append(attrs, "mclimit", "4")
}

func (d *netDrawing) id(node int) string {
	if node < len(d.net.Places) {
		return "p" + strconv.Itoa(node)
	}
	return "t" + strconv.Itoa(node-len(d.net.Places))
}

func (d *netDrawing) section(index int, s netSection) {
	if s.group != "" {
		d.open(fmt.Sprintf("subgraph cluster_%d", index))
		defer d.close()
		d.graph(dotAttrs{"id", fmt.Sprintf("g%d", index), "label", dotLabel(s.group), "labeljust", "l", "fontsize", "13",
			"fontcolor", dotFaint, "style", `"rounded,filled"`, "color", `"#d0d7de"`, "fillcolor", `"#f6f8fa"`})
	}
	for _, node := range s.nodes {
		if node < len(d.net.Places) {
			d.node(d.id(node), d.place(node))
		} else {
			d.node(d.id(node), d.transition(node-len(d.net.Places)))
		}
	}
}

// Heights of the nodes, in points.
const (
	placeSize      = 30
	transitionSize = 28
)

func inches(points int) string { return strconv.FormatFloat(float64(points)/72, 'f', 3, 64) }

var tokenDots = []string{"", "●", "●●", "●<br/>●●", "●●<br/>●●"}

func (d *netDrawing) place(i int) dotAttrs {
	p, inside := &d.net.Places[i], ""
	switch tokens := int(d.code.Initial[i]); {
	case tokens == 0 || d.options.NoTokens:
	case tokens < len(tokenDots):
		inside = dotFontSize(10-2*(tokens/3), tokenDots[tokens])
	default:
		digits := strconv.Itoa(tokens)
		inside = dotFontSize(min(12, 46/len(digits)), digits)
	}
	return dotAttrs{"shape", "circle", "width", inches(placeSize), "label", caption(p.Name, inside, placeSize, labelNote(p.Name, p.Label))}
}

func (d *netDrawing) transition(i int) dotAttrs {
	t, step := &d.net.Transitions[i], &d.code.Steps[d.code.Transitions[i].First]
	width, fill := 13, "white"
	switch {
	case step.Kind == firing.Immediate:
		width, fill = 3, dotInk
	case !step.Memoryless:
		fill = dotShade
	}
	notes := append(labelNote(t.Name, t.Label), d.notation.notes(t, step)...)
	return dotAttrs{"shape", "box", "width", inches(width), "height", inches(transitionSize), "fillcolor", fill,
		"label", caption(t.Name, "", transitionSize, notes)}
}

func labelNote(name, label string) []string {
	if label == "" || label == name {
		return nil
	}
	return []string{label}
}

func dotFontSize(size int, markup string) string {
	return fmt.Sprintf(`<font point-size="%d">%s</font>`, size, markup)
}

// caption is a label that overflows its node: the name stands above the outline and the notes
// below. Unlike an xlabel it has room kept for it, so nothing is drawn over it. Both sides get
// the same height, which centres what is inside.
func caption(name, inside string, size int, notes []string) string {
	const nameLine, noteLine = 14, 12
	above := dotLines(name)
	var below []string
	for _, note := range notes {
		below = append(below, dotLines(note)...)
	}
	under := ""
	if below != nil {
		under = fmt.Sprintf(`<font point-size="10" color=%s>%s</font>`, dotFaint, strings.Join(below, "<br/>"))
	}
	side := max(nameLine*len(above), noteLine*len(below)) + 1
	return fmt.Sprintf(`<<table border="0" cellspacing="0" cellpadding="0"><tr><td height="%d" valign="bottom">%s</td></tr>`+
		`<tr><td height="%d">%s</td></tr><tr><td height="%[1]d" valign="top">%[5]s</td></tr></table>>`,
		side, strings.Join(above, "<br/>"), size+4, inside, under)
}

// arc writes each arc from left to right, whichever way it points, so that Graphviz has no cycle
// to break in a way of its own.
func (d *netDrawing) arc(a netArc) {
	left, right := a.place, a.transition
	atLeft, atRight := "", ""
	if a.gives {
		atLeft = "normal"
	}
	if a.takes {
		atRight = "normal"
	}
	var attrs dotAttrs
	if a.inhibits {
		atRight, attrs = "odot", dotAttrs{"arrowsize", "0.85"}
	}
	if d.plan.order[left] > d.plan.order[right] {
		left, right, atLeft, atRight = right, left, atRight, atLeft
	}
	switch {
	case atLeft != "" && atRight != "":
		attrs = append(attrs, "dir", "both")
	case atLeft != "":
		attrs = append(attrs, "dir", "back")
	}
	if a.inhibits {
		attrs = append(attrs, map[bool]string{true: "arrowtail", false: "arrowhead"}[atLeft != ""], cmp.Or(atLeft, atRight))
	}
	if a.count.Func != nil || a.count.Const != 1 {
		attrs = append(attrs, "label", dotLabel(d.notation.value(a.count)))
	}
	from, to := d.plan.sectionOf[left], d.plan.sectionOf[right]
	switch {
	case from == to:
		attrs = append(attrs, "weight", "4")
	case from != 0 && to != 0:
		attrs = append(attrs, "weight", "0", "color", dotFaint)
	}
	d.edge(d.id(left), d.id(right), attrs)
}
