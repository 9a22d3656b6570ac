package exchange

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// composingPages make a net out of those on other pages.
var composingPages = []string{"multinet", "algebra", "unfolding"}

// gspnPages gives the nets of a project, and says which of its pages make others that are not read.
func (d *draft) gspnPages(project *element, wanted string) []*element {
	const remedy = "export the result from GreatSPN's editor as a net of its own"
	for _, page := range project.children {
		switch name := page.attr("name"); {
		case !slices.Contains(composingPages, page.tag):
		case name == wanted && wanted != "":
			d.fault(page, "the page %.80q composes or unfolds other nets, which tpn does not do; %s", name, remedy)
		default:
			d.remark("pages that compose or unfold nets were not read, nor their measures; "+remedy+", for", name)
		}
	}
	return project.all("gspn")
}

// findMeasures finds the pages of measures on a net, and the values that they give to templates.
func (p *pnpro) findMeasures(project *element, net string) {
	for _, page := range project.all("measures") {
		if page.attr("gspn-name") != net {
			continue
		}
		p.measures = append(p.measures, page)
		hasIndices := slices.ContainsFunc(page.child("formulas").all("formula"), func(e *element) bool { return e.attr("language") == "PERFORMANCE_INDEX" })
		for _, a := range page.child("assignments").all("assignment") {
			name, value, several := a.attr("varname"), a.attr("single-val"), false
			switch a.attr("bind-model") {
			case "RANGE":
				value, several = a.attr("range-from"), true
			case "MULTIPLE_VALUES":
				value, _, several = strings.Cut(a.attr("multiple-vals"), ",")
			}
			if value == "" {
				continue
			}
			several = several || p.assigned[name] != "" && p.assigned[name] != value
			if p.assigned[name] == "" || hasIndices && !p.measuredAt[name] {
				p.assigned[name], p.measuredAt[name] = value, hasIndices
			}
			if several {
				p.remark("the pages of measures give several values, and tpn takes one; tpn sweep --vary runs the others, for", name)
			}
		}
	}
}

// templateValue chooses between the last binding, at which GreatSPN's editor shows the net, and the
// value on a page of measures, which its solvers take. The page decides if it has indices, since
// they become our measures and were asked for at that value.
func (p *pnpro) templateValue(e *element, whole bool) petri.Expr {
	name := e.attr("name")
	value := func(key, text string) petri.Expr {
		if text == "" {
			return ""
		}
		return textOf(p.expression(e, key, text, whole))
	}
	last, assigned := value("last-binding", e.attr("last-binding")), value("assignment", p.assigned[name])
	switch {
	case last == "" || assigned == "" || last == assigned:
	case p.measuredAt[name]:
		p.remark("templates have their values from the page of measures, as in GreatSPN's solvers, and not their last bindings", name+" = "+string(assigned))
		return assigned
	default:
		p.remark("templates have their last bindings, though GreatSPN's solvers would take other values from a page of measures; for those, --set", name+"="+string(assigned))
	}
	return cmp.Or(last, assigned)
}

// horizon gives the time at which a page asks for its measures, or nil for the long run.
func (p *pnpro) horizon(page *element) *expr.Node {
	for _, solver := range page.children {
		if solver.attr("sol-time") == "TRANSIENT" || solver.attr("index-time") == "TRANSIENT" {
			time := p.expression(solver.with("name", page.attr("name")), "time-T", "1.0", false)
			p.notice("the page %.80q asks for time %v, so its indices are measures at that time; the figures of places and transitions are for the long run", page.attr("name"), time)
			return time
		}
	}
	return nil
}

// formulas turns performance indices into measures. A comment of one word names its measure.
func (p *pnpro) formulas() {
	seen := map[petri.Expr]bool{}
	for _, page := range p.measures {
		time := p.horizon(page)
		for _, e := range page.child("formulas").all("formula") {
			text := cmp.Or(e.attr("expr"), e.text)
			if text == "" {
				continue
			}
			n, err := p.translate(text, func(t *pnproTranslation, n *expr.Node) *expr.Node { return t.measure(n, time) })
			if err != nil || e.attr("language") != "PERFORMANCE_INDEX" {
				p.remark("formulas that no measure of tpn matches were not read", shorten(text))
				continue
			}
			if value := textOf(n); !seen[value] {
				name := e.attr("comment")
				if name == "" || strings.ContainsAny(name, " \t\n") {
					name = fmt.Sprint("measure", len(p.net.Measures)+1)
				} else if p.colours != nil {
					name = identifier(name)
				}
				seen[value] = true
				p.net.Measures = append(p.net.Measures, petri.Definition{Name: p.names.fresh(name), Value: value, Line: e.line})
			}
		}
	}
}

// measure translates a performance index: a sum of P{…}, E{…} and X{…}, each with a coefficient.
// It is taken at a time, or with none in the long run.
func (t *pnproTranslation) measure(n, time *expr.Node) *expr.Node {
	average := func(function string, x *expr.Node) *expr.Node {
		if time != nil {
			return call("at", time, x)
		}
		return call(function, x)
	}
	switch isIndex := n.Kind == expr.Call && len(n.Args) == 1; {
	case n.Kind == expr.Chain && !isCondition(n):
		return withArgs(n, func(arg *expr.Node) *expr.Node { return t.measure(arg, time) })
	case n.Kind == expr.Number, n.Kind == expr.Name:
		return t.real(n)
	case isIndex && n.Text == "P{":
		return average("prob", t.real(n.Args[0]))
	case isIndex && n.Text == "E{" && !isCondition(n.Args[0]):
		return average("mean", t.value(n.Args[0], true))
	case !isIndex || n.Text != "X{" || n.Args[0].Kind != expr.Name || t.transitions[n.Args[0].Text] == nil:
	case time == nil:
		return call("throughput", n.Args[0])
	case t.transitions[n.Args[0].Text].Rate != "" && t.colours == nil: // each running clock ends at that rate
		return call("at", time, join("*", tree(t.transitions[n.Args[0].Text].Rate, 1), n.Args[0]))
	}
	return t.fail("it is not a sum of unconditional indices")
}
