package exchange

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/nets/exchange/internal/colour"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// pnpro reads one <gspn> page of a GreatSPN project.
type pnpro struct {
	*draft
	pnproColours
	names       *namer
	current     *petri.Transition   // whose variables an expression may read
	nodes       map[string]*element // of the page, by name
	transitions map[string]*petri.Transition
	measures    []*element        // the project's pages of measures on this net
	assigned    map[string]string // the values that those pages give to templates
	measuredAt  map[string]bool   // the templates whose value is from a page that has indices
	used        map[string]bool   // the parameters that an expression names
	values      values
	repeated    int // operations that translation has copied
	nesting     int // of coloured constants that are being read
}

func readPNPRO(d *draft, project, page *element) {
	p := &pnpro{
		draft: d, names: newNamer(nil), nodes: map[string]*element{}, transitions: map[string]*petri.Transition{},
		assigned: map[string]string{}, measuredAt: map[string]bool{}, used: map[string]bool{},
	}
	nodes := page.child("nodes")
	places, transitions := nodes.all("place"), nodes.all("transition")
	if !d.withinLimit(len(places)+len(transitions)) || !p.declare(page) {
		return
	}
	p.findMeasures(project, page.attr("name"))
	if p.readColours(nodes); d.faults != nil {
		return
	}
	p.parameters(nodes)
	for _, e := range places {
		place := petri.Place{Name: e.attr("name"), Line: e.line}
		if domain := d.domain(place.Name); domain != nil {
			d.colours.Places[place.Name].Marking = p.multiset(e, "marking", domain)
		} else {
			place.Tokens = unless(0, p.expression(e, "marking", "0", true))
		}
		d.net.Places = append(d.net.Places, place)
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
	p.current = nil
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
		case e.tag == "text-box":
			continue
		case !slices.Contains([]string{"place", "transition", "constant", "template", "color-class", "color-var"}, e.tag):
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
		p.names.claim(name, "")
	}
	return p.faults == nil
}

func describe(e *element) string {
	if e.tag == "arc" {
		return fmt.Sprintf("the arc from %.80q to %.80q", e.attr("tail"), e.attr("head"))
	}
	return fmt.Sprintf("%s %.80q", e.tag, e.attr("name"))
}

// numberType is INTEGER or REAL for a parameter, and something else for any other node.
func numberType(e *element) string {
	switch {
	case e == nil, e.attr("domain") != "":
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
		switch {
		case kind != "INTEGER" && kind != "REAL":
			continue
		case e.tag == "constant":
			param.Value = textOf(p.expression(e, "value", "", kind == "INTEGER"))
		default:
			param.Value = p.templateValue(e, kind == "INTEGER")
		}
		p.net.Params = append(p.net.Params, param)
	}
}

// unboundTemplates leaves a template with no value for an override to fill, if anything uses it.
func (p *pnpro) unboundTemplates() {
	p.net.Params = slices.DeleteFunc(p.net.Params, func(d petri.Definition) bool { return d.Value == "" && !p.used[d.Name] })
}

func (p *pnpro) transition(e *element, t *petri.Transition) {
	*t = petri.Transition{Name: e.attr("name"), Line: e.line}
	p.transitions[t.Name], p.current = t, t
	guard := p.expression(e, "guard", "True", false)
	if !build.Is(guard, 1) {
		require(t, []*expr.Node{guard})
	}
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
	case p.domain(place) != nil:
		p.colouredArc(e, countKey, arcSort(sort), place, p.transitions[transition])
	default:
		p.current = p.transitions[transition]
		arcs := arcSort(sort).of(p.current)
		*arcs = append(*arcs, petri.Arc{Place: place, Count: unless(1, p.expression(e, countKey, "1", true))})
	}
}

func (p *pnpro) colouredArc(e *element, key string, sort arcSort, place string, t *petri.Transition) {
	p.current = t
	tokens := p.multiset(e, key, p.domain(place))
	switch {
	case e.attr(key) == "":
		p.fault(e, "%s has no colours, though its place has; give it a tuple such as <x>", describe(e))
	case sort != inhibitor:
	case tokens.Reads(p.isPlace):
		p.fault(e, "%s: tpn cannot represent a coloured inhibitor that reads the marking; write it as a guard", describe(e))
	case slices.ContainsFunc(p.colours.Transition(t.Name).Arcs[sort], func(a colour.Arc) bool { return a.Place == place }):
		p.fault(e, "%s is a second inhibitor between the two; merge them", describe(e))
	}
	p.addColoured(t, sort, place, tokens)
}
