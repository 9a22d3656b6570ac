package exchange

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/nets/exchange/internal/colour"
	"github.com/tpn/tpn/petri"
)

// graph is what all dialects of PNML share: nodes on nested pages, joined by arcs.
type graph struct {
	*draft
	root                *element
	places, transitions []*node
	arcs, declarations  []*element
	byID                map[string]*node
	names               *namer
}

// node is a place, a transition, or a reference to one.
type node struct {
	*element
	name      string
	index     int   // among the places or the transitions
	target    *node // of a reference, once it has been followed
	following bool
}

func (n *node) isPlace() bool { return n.tag == "place" || n.tag == "referencePlace" }

func (n *node) String() string { return fmt.Sprintf("%s %.80q", n.tag, cmp.Or(n.name, n.attr("id"))) }

// link is an arc with its ends found.
type link struct {
	*element
	place      *node
	transition *petri.Transition
	sort       arcSort
}

type arcSort uint8

const (
	input arcSort = iota
	output
	inhibitor
)

func (s arcSort) of(t *petri.Transition) *[]petri.Arc {
	return [...]*[]petri.Arc{input: &t.In, output: &t.Out, inhibitor: &t.Inhibit}[s]
}

func (l link) add(count petri.Expr) {
	arcs := l.sort.of(l.transition)
	*arcs = append(*arcs, petri.Arc{Place: l.place.name, Count: count})
}

func (l link) String() string {
	return fmt.Sprintf("the arc between %.80q and %.80q", l.place.name, l.transition.Name)
}

// understood lists, for each element, the children that are read or have no bearing on behaviour.
// Any other child is refused, since it may be another tool's timing.
var understood = map[string][]string{
	"net":        {"token", "tokenclass", "definition", "stategroup", "labels", "finalmarkings"},
	"place":      {"initialMarking", "capacity", "tagged", "type", "hlinitialMarking"},
	"transition": {"orientation", "rate", "timed", "infiniteServer", "priority", "tagged", "condition"},
	"arc":        {"inscription", "type", "arctype", "arcpath", "tagged", "hlinscription"},
}

var decorations = []string{"name", "graphics", "toolspecific", "label", "description", "comment", "annotation"}

func readPNML(d *draft, document, net *element) {
	g := &graph{draft: d, root: net, byID: map[string]*node{}, declarations: document.all("declaration")}
	if g.collect(net); d.faults != nil || !d.withinLimit(len(g.places)+len(g.transitions)) {
		return
	}
	if !g.hasColours() && g.isPIPE() {
		readPIPE(g)
		return
	}
	g.declare(g.hasColours())
	readISO(g)
}

// collect gathers the nodes and arcs of a net or a page.
func (g *graph) collect(page *element) {
	for _, e := range page.children {
		switch {
		case e.tag == "page":
			g.collect(e)
		case e.tag == "net" && page.tag == "page":
			g.fault(page, "the transition %.80q is a subprocess of WoPeD, and tpn reads no net inside a transition; draw its steps in the main net", page.attr("id"))
		case slices.Contains([]string{"place", "transition", "referencePlace", "referenceTransition"}, e.tag):
			g.addNode(e)
			g.checkChildren(e)
		case e.tag == "arc":
			g.arcs = append(g.arcs, e)
			g.checkChildren(e)
		case e.tag == "declaration":
			g.declarations = append(g.declarations, e)
		default:
			g.checkChild("net", e)
		}
	}
}

func (g *graph) addNode(e *element) {
	n, id := &node{element: e}, e.attr("id")
	switch first := g.byID[id]; {
	case id == "":
		g.fault(e, "a %s has no id; give it one", e.tag)
	case first != nil:
		g.fault(e, "duplicate id: %.80q is already the %s on line %d; rename one of them", id, first.tag, first.line)
	case e.tag == "place":
		n.index, g.places = len(g.places), append(g.places, n)
	case e.tag == "transition":
		n.index, g.transitions = len(g.transitions), append(g.transitions, n)
	}
	g.byID[id] = n
}

func (g *graph) checkChildren(e *element) {
	g.checkAttributes(e)
	seen := map[string]bool{}
	for _, child := range e.children {
		if seen[child.tag] && child.tag != "arcpath" && slices.Contains(understood[e.tag], child.tag) {
			g.fault(child, "%s %.80q has <%s> twice; keep one", e.tag, e.attr("id"), child.tag)
		}
		seen[child.tag] = true
		g.checkChild(e.tag, child)
	}
}

func (g *graph) checkChild(parent string, e *element) {
	switch tool := e.attr("tool"); {
	case e.tag == "toolspecific" && tool == "StochasticPetriNet" && parent == "transition":
		if g.faults == nil {
			g.fault(e, "tpn cannot represent the timing and priorities that ProM and PM4Py keep in <toolspecific tool=%q>; remove those elements to read the net as untimed", tool)
		}
	case e.tag == "toolspecific" && !slices.Contains([]string{ourTool, "PIPE", "nupn", "GreatSPN-tags"}, tool):
		g.remark("any timing or other meaning in the <toolspecific> elements of other tools was not read", shorten(tool))
	case slices.Contains(decorations, e.tag), slices.Contains(understood[parent], e.tag):
	case e.children == nil && len(e.attrs) == 0 && e.text == "":
	default:
		g.fault(e, "tpn cannot represent <%.40s> in a %s; remove it if it has no bearing on behaviour", e.tag, parent)
	}
}

// foreignAttributes are how other tools say what we cannot, each with the value that says nothing.
var foreignAttributes = map[string]string{"invariant": "<inf", "urgent": "false", "guard": "true", "distribution": ""}

func (g *graph) checkAttributes(e *element) {
	for _, a := range e.attrs {
		idle, foreign := foreignAttributes[a.Name.Local]
		if value := strings.ReplaceAll(a.Value, " ", ""); foreign && value != idle && value != "" {
			g.fault(e, "%s %.80q: tpn cannot represent %s=%.40q; remove it if it has no bearing on behaviour", e.tag, e.attr("id"), a.Name.Local, a.Value)
		}
	}
}

// declare names the nodes, and adds them to the net. Only ids are unique in PNML, so a name that
// is taken gets the id added. The nodes of a coloured net head families, so their names are identifiers.
func (g *graph) declare(coloured bool) {
	fit := func(name string) string {
		if coloured {
			return identifier(name)
		}
		return name
	}
	nodes := slices.Concat(g.places, g.transitions)
	var wanted []string
	for _, n := range nodes {
		name := cmp.Or(ours(n.element).child("keys").rawAttr("name"), n.element.name(), n.attr("id"))
		if wanted = append(wanted, fit(name)); fit(name) != name {
			g.remark("names in a coloured net have only letters, digits and _, so these were changed", name+" → "+fit(name))
		}
	}
	if g.names = newNamer(wanted); coloured {
		g.colours = colour.New(g.net, g.names.fresh)
	}
	for i, n := range nodes {
		label := ""
		if n.name = g.names.claim(wanted[i], fit(wanted[i]+"_"+oneLine(n.attr("id")))); n.name != wanted[i] {
			label = wanted[i]
			g.remark("names that were used twice got their ids added", n.name)
		}
		if n.isPlace() {
			g.net.Places = append(g.net.Places, petri.Place{Name: n.name, Label: label, Line: n.line})
		} else {
			g.net.Transitions = append(g.net.Transitions, petri.Transition{Name: n.name, Label: label, Line: n.line})
		}
	}
}

// resolve follows references from an id to a place or a transition. It gives nil after a fault.
func (g *graph) resolve(at *element, key string) *node {
	var path []*node
	n := g.byID[at.attr(key)]
	for n != nil && strings.HasPrefix(n.tag, "reference") && n.target == nil {
		if n.following {
			g.fault(at, "the reference %.80q does not lead to a place or a transition", n.attr("id"))
			return nil
		}
		n.following, path = true, append(path, n)
		at, key = n.element, "ref"
		n = g.byID[at.attr(key)]
	}
	if n == nil {
		g.fault(at, "%s %.80q: its %s %.80q is not the id of a place or a transition", at.tag, at.attr("id"), key, at.attr(key))
		return nil
	}
	n = cmp.Or(n.target, n)
	for _, reference := range path {
		if reference.target = n; reference.isPlace() != n.isPlace() {
			g.fault(reference.element, "%v leads to %v; it must lead to a node of its own sort", reference, n)
		}
	}
	return n
}

// links gives the arcs that are sound.
func (g *graph) links() []link {
	var links []link
	for _, e := range g.arcs {
		from, to := g.resolve(e, "source"), g.resolve(e, "target")
		inhibits, known := g.arcType(e)
		l := link{element: e, place: from}
		switch {
		case from == nil || to == nil || !known:
			continue
		case from.isPlace() == to.isPlace():
			g.fault(e, "an arc leads from %v to %v; it must join a place and a transition", from, to)
			continue
		case inhibits && to.isPlace():
			g.fault(e, "an inhibitor arc leads from %v to %v; it must start at the place", from, to)
			continue
		case inhibits:
			l.sort = inhibitor
		case to.isPlace():
			l.sort, l.place, to = output, to, from
		}
		l.transition = &g.net.Transitions[to.index]
		links = append(links, l)
	}
	return links
}

func (g *graph) arcType(e *element) (inhibits, known bool) {
	for _, kind := range []string{e.label("type"), e.attr("type"), e.label("arctype")} {
		switch strings.ToLower(kind) {
		case "inhibitor", "inhibition", "tapninhibitor":
			inhibits = true
		case "", "normal", "timed":
		default:
			g.fault(e, "arc %.80q has the type %.40q, which tpn does not know; it knows normal and inhibitor arcs", e.attr("id"), kind)
			return false, false
		}
	}
	return inhibits, true
}

// isPIPE tells PIPE's dialect by its labels, which hold a <value> where the standard has a <text>.
func (g *graph) isPIPE() bool {
	hasValue := func(label *element) bool {
		return label.child("value") != nil || label.tag == "timed" || label.tag == "rate" || label.tag == "priority"
	}
	hasValues := func(e *element) bool { return slices.ContainsFunc(e.children, hasValue) }
	return ours(g.root) == nil && (g.root.child("token") != nil || slices.ContainsFunc(g.arcs, hasValues) ||
		slices.ContainsFunc(slices.Concat(g.places, g.transitions), func(n *node) bool { return hasValues(n.element) }))
}
