package exchange

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// pnpro reads one <gspn> page of a GreatSPN project.
type pnpro struct {
	*draft
	nodes       map[string]*element // of the page, by name
	transitions map[string]*petri.Transition
	measures    []*element        // the project's pages of measures on this net
	assigned    map[string]string // the values that those pages give to templates
	used        map[string]bool   // the parameters that an expression names
	values      values
	repeated    int // operations that translation has copied
}

func readPNPRO(d *draft, project, page *element) {
	p := &pnpro{
		draft: d, nodes: map[string]*element{}, transitions: map[string]*petri.Transition{},
		assigned: map[string]string{}, used: map[string]bool{},
	}
	nodes := page.child("nodes")
	places, transitions := nodes.all("place"), nodes.all("transition")
	if !d.withinLimit(len(places)+len(transitions)) || !p.declare(page) {
		return
	}
	p.findMeasures(project, page.attr("name"))
	p.parameters(nodes)
	for _, e := range places {
		d.net.Places = append(d.net.Places, petri.Place{Name: e.attr("name"), Tokens: unless(0, p.expression(e, "marking", "0", true)), Line: e.line})
	}
	d.net.Transitions = make([]petri.Transition, len(transitions))
	for i, e := range transitions {
		p.transition(e, &d.net.Transitions[i])
	}
	for _, e := range cmp.Or(page.child("edges"), &element{}).children {
		p.arc(e)
	}
	for i := range d.net.Transitions {
		d.settle(&d.net.Transitions[i])
	}
	d.dropIdlePriorities()
	if tool := ours(page); tool != nil {
		d.restoreNet(tool)
	} else {
		p.formulas()
	}
	p.unboundTemplates()
}

// declare indexes the nodes, and reports whether the net is one that we can represent.
func (p *pnpro) declare(page *element) bool {
	for _, tag := range []string{"nodes", "edges"} {
		if all := page.all(tag); len(all) > 1 {
			p.fault(all[1], "the net has <%s> twice; merge them", tag)
		}
	}
	for _, e := range cmp.Or(page.child("nodes"), &element{}).children {
		name, kind := e.attr("name"), e.attr("type")
		switch first := p.nodes[name]; {
		case e.tag == "text-box", e.tag == "color-class", e.tag == "color-var":
			continue
		case e.attr("domain") != "":
			p.coloured(e, "%s has the domain %.40q", describe(e), e.attr("domain"))
			return false
		case !slices.Contains([]string{"place", "transition", "constant", "template"}, e.tag):
			p.fault(e, "tpn cannot represent <%.40s> among the nodes of a net", e.tag)
		case kind == "CONTINUOUS", kind == "CONT":
			p.fault(e, "%s is fluid (continuous), and tpn has only whole tokens", describe(e))
		case e.tag == "place" && kind != "" && kind != "DISCRETE":
			p.fault(e, "%s has the type %.40q, and tpn has only DISCRETE places", describe(e), kind)
		case name == "":
			p.fault(e, "a %s has no name; give it one", e.tag)
		case first != nil:
			p.fault(e, "%s: duplicate name: it is already the %s on line %d; rename one of them", describe(e), first.tag, first.line)
		}
		p.nodes[name] = e
	}
	return p.faults == nil
}

func describe(e *element) string {
	if e.tag == "arc" {
		return fmt.Sprintf("the arc from %.80q to %.80q", e.attr("tail"), e.attr("head"))
	}
	return fmt.Sprintf("%s %.80q", e.tag, e.attr("name"))
}

func (p *pnpro) findMeasures(project *element, net string) {
	for _, page := range project.all("measures") {
		if page.attr("gspn-name") != net {
			continue
		}
		p.measures = append(p.measures, page)
		for _, a := range page.child("assignments").all("assignment") {
			p.assigned[a.attr("varname")] = cmp.Or(p.assigned[a.attr("varname")], a.attr("single-val"))
		}
	}
}

// numberType is INTEGER or REAL for a parameter, and something else for any other node.
func numberType(e *element) string {
	switch {
	case e == nil:
		return ""
	case e.tag == "constant":
		return cmp.Or(e.attr("consttype"), "REAL")
	case e.tag == "template":
		return e.attr("type")
	}
	return ""
}

func (p *pnpro) parameters(nodes *element) {
	for _, e := range cmp.Or(nodes, &element{}).children {
		kind, param := numberType(e), petri.Definition{Name: e.attr("name"), Line: e.line}
		switch fallback := p.assigned[param.Name]; {
		case kind != "INTEGER" && kind != "REAL":
			continue
		case e.tag == "constant":
			param.Value = textOf(p.expression(e, "value", "", kind == "INTEGER"))
		case e.attr("last-binding") != "" || fallback != "":
			param.Value = textOf(p.expression(e, "last-binding", fallback, kind == "INTEGER"))
		}
		p.net.Params = append(p.net.Params, param)
	}
}

// unboundTemplates leaves a template with no value for an override to fill, if anything uses it.
func (p *pnpro) unboundTemplates() {
	p.net.Params = slices.DeleteFunc(p.net.Params, func(d petri.Definition) bool { return d.Value == "" && !p.used[d.Name] })
}

func (p *pnpro) transition(e *element, t *petri.Transition) {
	*t = petri.Transition{Name: e.attr("name"), Guard: unless(1, p.expression(e, "guard", "True", false)), Line: e.line}
	p.transitions[t.Name] = t
	switch kind := e.attr("type"); kind {
	case "IMM":
		t.Weight = unless(1, p.expression(e, "weight", "1", false))
		t.Priority = textOf(p.expression(e, "priority", "1", true))
	case "EXP":
		p.exponential(e, t)
	case "GEN":
		t.Delay = textOf(p.translated(e, "delay", "1", func(x *pnproTranslation, n *expr.Node) *expr.Node {
			if n.Kind == expr.Number || n.Kind == expr.Name {
				p.remark("a general transition with a plain number for its density takes that long, as in GreatSPN's token game", t.Name)
				n = call("I", n)
			}
			return x.density(n)
		}))
	default:
		p.fault(e, "%s has the type %.40q; tpn knows EXP, IMM and GEN", describe(e), kind)
	}
}

// exponential reads a rate and its servers. GreatSPN's editor hands its solvers one server
// wherever the rate is more than a number or a real parameter. That is the long-standing meaning
// of a rate that reads the marking, and for a constant one an accident.
func (p *pnpro) exponential(e *element, t *petri.Transition) {
	rate := p.expression(e, "delay", "1", false)
	t.Rate, t.Servers = textOf(rate), "inf"
	if servers := e.attr("nservers"); servers != "" && servers != "Infinite" {
		if t.Servers = unless(1, p.expression(e, "nservers", "", true)); t.Servers == "inf" {
			t.Servers = "(inf)" // a parameter of that name
		}
	}
	switch {
	case t.Servers == "", rate.Kind == expr.Number, rate.Kind == expr.Name && numberType(p.nodes[rate.Text]) == "REAL":
	case anyNode(rate, func(n *expr.Node) bool { return n.Kind == expr.Name && p.isPlace(n.Text) }):
		t.Servers = ""
		p.remark("a rate that reads the marking is the whole rate, as in GreatSPN's solvers, so nservers does not multiply it for", t.Name)
	default:
		p.remark("nservers was kept, though GreatSPN's solvers use one server where the rate is not a number or a real parameter, for", t.Name)
	}
}

func (p *pnpro) isPlace(name string) bool {
	return p.nodes[name] != nil && p.nodes[name].tag == "place"
}

var pnproSorts = [...]string{input: "INPUT", output: "OUTPUT", inhibitor: "INHIBITOR"}

func (p *pnpro) arc(e *element) {
	kind, countKey := cmp.Or(e.attr("kind"), e.attr("type")), "mult"
	if e.attr(countKey) == "" {
		countKey = "multiplicity"
	}
	sort := slices.Index(pnproSorts[:], kind)
	place, transition := e.attr("tail"), e.attr("head")
	if arcSort(sort) == output {
		place, transition = transition, place
	}
	switch {
	case e.tag != "arc":
		p.fault(e, "tpn cannot represent <%.40s> among the edges of a net", e.tag)
	case place == "" || transition == "":
		p.fault(e, "%s has a loose end; connect or delete it in GreatSPN", describe(e))
	case sort < 0:
		p.fault(e, "%s has the kind %.40q; tpn knows INPUT, OUTPUT and INHIBITOR", describe(e), kind)
	case !p.isPlace(place):
		p.fault(e, "%s is an %s arc, but no place is named %.80q", describe(e), kind, place)
	case p.transitions[transition] == nil:
		p.fault(e, "%s is an %s arc, but no transition is named %.80q", describe(e), kind, transition)
	default:
		arcs := arcSort(sort).of(p.transitions[transition])
		*arcs = append(*arcs, petri.Arc{Place: place, Count: unless(1, p.expression(e, countKey, "1", true))})
	}
}

// formulas turns performance indices into measures. A comment of one word names its measure.
func (p *pnpro) formulas() {
	names := newNamer(nil)
	for name := range p.nodes {
		names.claim(name, "")
	}
	seen := map[petri.Expr]bool{}
	for _, page := range p.measures {
		for _, e := range page.child("formulas").all("formula") {
			text := cmp.Or(e.attr("expr"), e.text)
			if text == "" {
				continue
			}
			n, err := p.translate(text, (*pnproTranslation).measure)
			if err != nil || e.attr("language") != "PERFORMANCE_INDEX" {
				p.remark("formulas that no measure of tpn matches were not read", shorten(text))
				continue
			}
			if value := textOf(n); !seen[value] {
				name := e.attr("comment")
				if name == "" || strings.ContainsAny(name, " \t\n") {
					name = fmt.Sprint("measure", len(p.net.Measures)+1)
				}
				seen[value] = true
				p.net.Measures = append(p.net.Measures, petri.Definition{Name: names.fresh(name), Value: value, Line: e.line})
			}
		}
	}
}
