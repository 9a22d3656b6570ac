package exchange

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/tpn/tpn/petri"
)

// Our own <toolspecific> elements hold all that standard PNML has no place for.
const (
	ourTool    = "tpn"
	ourVersion = "1"
)

func toolspecific(e *element, tool string) *element {
	for _, t := range e.all("toolspecific") {
		if t.attr("tool") == tool {
			return t
		}
	}
	return nil
}

func ours(e *element) *element { return toolspecific(e, ourTool) }

// field ties an attribute of our <keys> element to the part of a net that it holds.
type field struct {
	key   string
	value *string
}

func netFields(n *petri.Net) []field {
	return []field{{"name", &n.Name}, {"description", &n.Description}, {"semantics", (*string)(&n.Semantics)}}
}

func placeFields(p *petri.Place) []field { return []field{{"label", &p.Label}, {"group", &p.Group}} }

func transitionFields(t *petri.Transition) []field {
	return []field{
		{"guard", (*string)(&t.Guard)}, {"rate", (*string)(&t.Rate)}, {"delay", (*string)(&t.Delay)},
		{"weight", (*string)(&t.Weight)}, {"priority", (*string)(&t.Priority)}, {"servers", (*string)(&t.Servers)},
		{"semantics", (*string)(&t.Semantics)}, {"memory", (*string)(&t.Memory)}, {"interrupt", (*string)(&t.Interrupt)},
		{"label", &t.Label}, {"group", &t.Group},
	}
}

// sortNames are the elements that hold the arcs with no effect, which the standard cannot show.
var sortNames = [...]string{input: "in", output: "out", inhibitor: "inhibit"}

// restore fills fields from one of our elements.
func (d *draft) restore(tool *element, fields []field, others ...string) {
	if tool == nil {
		return
	}
	if version := tool.attr("version"); version != ourVersion {
		d.fault(tool, "this was written in version %.20q of tpn's format, and this tpn reads version %s; update tpn", version, ourVersion)
	}
	keys := cmp.Or(tool.child("keys"), &element{})
	known := map[string]bool{}
	for _, key := range others {
		known[key] = true
	}
	for _, f := range fields {
		*f.value, known[f.key] = cmp.Or(keys.rawAttr(f.key), *f.value), true
	}
	for _, a := range keys.attrs {
		if !known[a.Name.Local] {
			d.fault(keys, "unknown key %.40q in tpn's own element; mend the TOML file and convert it again", a.Name.Local)
		}
	}
}

// restoreNet reads what we keep of a net as a whole.
func (d *draft) restoreNet(tool *element) {
	d.restore(tool, netFields(d.net))
	for tag, list := range definitionLists(d.net) {
		for _, e := range tool.all(tag) {
			*list = append(*list, petri.Definition{Name: e.rawAttr("name"), Value: petri.Expr(e.rawAttr("value")), Line: e.line})
		}
	}
}

// definitionLists yields a net's lists of definitions, each with the tag of its elements.
func definitionLists(n *petri.Net) func(func(string, *[]petri.Definition) bool) {
	return func(yield func(string, *[]petri.Definition) bool) {
		_ = yield("parameter", &n.Params) && yield("measure", &n.Measures) && yield("reference", &n.References)
	}
}

// readISO reads standard PNML, which has no timing unless we wrote it.
func readISO(g *graph) {
	if tool := ours(g.root); tool != nil {
		g.net.Semantics = ""
		g.restoreNet(tool)
	}
	colours := newSymmetric(g)
	for i, n := range g.places {
		g.restore(ours(n.element), placeFields(&g.net.Places[i]), "name", "count", "shown")
		g.net.Places[i].Tokens = g.isoCount(n.element, n.String(), n.label("initialMarking"), "0")
		colours.place(n, &g.net.Places[i])
	}
	for _, l := range g.links() {
		count := l.label("inscription")
		if strings.HasPrefix(count, "[") || strings.HasPrefix(count, "(") { // TAPAAL's interval of ages
			if strings.ReplaceAll(count, " ", "") != "[0,inf)" {
				g.fault(l.element, "%v takes tokens by their age, %.40s, which tpn cannot represent", l, count)
			}
			count = ""
		}
		g.restore(ours(l.element), nil, "count", "shown")
		if !colours.arc(l) {
			l.add(g.isoCount(l.element, l.String(), cmp.Or(l.attr("weight"), count), "1"))
		}
	}
	capacities := g.capacities()
	for i, n := range g.transitions {
		g.isoTransition(n, &g.net.Transitions[i], capacities)
		colours.guard(n, &g.net.Transitions[i])
	}
}

func (g *graph) isoTransition(n *node, t *petri.Transition, capacities map[string]float64) {
	tool := ours(n.element)
	g.restore(tool, transitionFields(t), "name")
	for sort, tag := range sortNames {
		for _, e := range tool.all(tag) {
			if place := g.resolve(e, "place"); place != nil {
				link{e, place, t, arcSort(sort)}.add(petri.Expr(e.rawAttr("count")))
			}
		}
	}
	for _, tag := range understood["transition"] {
		if e := n.child(tag); e != nil && tag != "orientation" && tag != "condition" {
			g.fault(e, "%v has PIPE's <%s> in a net that PIPE did not write; remove it", n, tag)
		}
	}
	switch {
	case tool != nil:
	case ours(g.root) == nil:
		t.Rate = "1"
		g.notice(untimedNotice)
	default:
		t.Rate, t.Semantics = "1", petri.Race
		g.remark("transitions that have no timing got rate 1", t.Name)
	}
	if len(capacities) > 0 && !t.Immediate() && g.net.SemanticsOf(t) == petri.Hold {
		g.fault(n.element, "%v holds its tokens, so the <capacity> of a place cannot be kept; use an inhibitor arc", n)
	}
	g.keepCapacities(t, capacities)
	if tool == nil || len(capacities) > 0 {
		g.settle(t)
	}
}

const untimedNotice = "the net is untimed, so every transition got rate 1"

// isoCount reads a marking or an inscription. The expression that we kept beside it applies only
// while no other editor has changed the number.
func (g *graph) isoCount(e *element, owner, text, byDefault string) petri.Expr {
	count := expressCount(g.wholeNumber(e, owner, cmp.Or(text, byDefault)))
	if keys := ours(e).child("keys"); keys.attr("count") != "" {
		if keys.attr("shown") == count {
			return petri.Expr(keys.rawAttr("count"))
		}
		g.remark("counts were changed in another tool, and replace the expressions", shorten(keys.attr("count")))
	}
	if count == byDefault {
		return ""
	}
	return petri.Expr(count)
}

func expressCount(x float64) string { return strconv.FormatFloat(x, 'f', 0, 64) }

func (g *graph) wholeNumber(at *element, owner, text string) float64 {
	x, err := strconv.ParseFloat(text, 64)
	switch {
	case x > math.MaxInt32:
		g.fault(at, "%s: %.40s tokens is past the limit of %d", owner, text, math.MaxInt32)
	case err != nil || !(x >= 0) || x != math.Floor(x):
		g.fault(at, "%s: %.40q is not a count; write a whole number from 0, with no separators", owner, text)
	default:
		return math.Abs(x) // not -0
	}
	return 1
}
