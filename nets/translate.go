package nets

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// translator writes the user's measures in the nodes of the net. They name a class's packets in the
// same way whatever its net looks like: n1 and serve1, or wait1 and sojourn1 for the time spent in
// the first and in both.
type translator struct {
	*builder
	merged  bool
	parts   map[string]part
	problem string // with the last measure
}

// part is what a name says of a class.
type part struct {
	*section
	waiting, served bool
	isMeasure       bool // the name is that of a measure, and means this only as a population
}

func newTranslator(b *builder, merged bool) *translator {
	t := &translator{builder: b, merged: merged, parts: map[string]part{}}
	for _, s := range b.sections {
		t.parts[counter(s.index)] = part{s, true, false, false}
		t.parts[norm.NFC.String(s.name("serve"))] = part{s, false, true, false}
		t.parts[norm.NFC.String(b.queue.NameOf("wait", s.index))] = part{s, true, false, true}
		t.parts[norm.NFC.String(b.queue.NameOf("sojourn", s.index))] = part{s, true, true, true}
	}
	return t
}

func (t *translator) partOf(n *expr.Node) (part, bool) {
	p, ok := t.parts[norm.NFC.String(n.Text)]
	return p, ok && n.Kind == expr.Name
}

func (t *translator) translate(source petri.Expr) petri.Expr { return rewrite(source, t.replace) }

func (t *translator) replace(n *expr.Node) petri.Expr {
	if p, ok := t.partOf(n); ok && !p.waiting && len(p.serves) > 1 {
		return total(p.serves)
	} else if n.Kind == expr.Name && t.sections[0].line != "" && n.Text == t.free("waiting") {
		return total(queuesOf(t.sections))
	} else if n.Kind != expr.Call || len(n.Args) == 0 {
		return ""
	}
	switch last := len(n.Args) - 1; n.Text {
	case "wait", "quantile", "exceeds":
		return t.stay(n)
	case "mean":
		if t.merged && last == 0 && t.queue.readsCounters(n) {
			return t.mergedMean(n.Args[0])
		}
	case "throughput", "fired":
		if p, ok := t.partOf(n.Args[last]); ok && !p.waiting && len(p.serves) > 1 {
			head := strings.TrimSuffix(n.String(), n.Args[last].String()+")")
			return p.perService(strings.ReplaceAll(head, "%", "%%") + "%s)")
		}
	}
	return ""
}

// addends gives the terms of a sum.
func addends(n *expr.Node) (terms []*expr.Node) {
	if n.Kind != expr.Chain || slices.ContainsFunc(n.Ops, func(op string) bool { return op != "+" }) {
		return []*expr.Node{n}
	}
	for _, arg := range n.Args {
		terms = append(terms, addends(arg)...)
	}
	return terms
}

// population splits a sum into what it has of each class, and the rest.
func (t *translator) population(x *expr.Node) (classes []part, rest []petri.Expr) {
	at := map[*section]int{}
	for _, term := range addends(x) {
		p, ok := t.partOf(term)
		i, seen := at[p.section]
		switch {
		case !ok:
			rest = append(rest, t.translate(text(term)))
		case p.isMeasure && !p.served && t.rules.interrupts:
			t.problem = fmt.Sprintf("under %q a packet waits and is served by turns, so only its whole stay can be followed; write %s in place of %s",
				t.rules.name, p.measure("sojourn"), term)
		case seen:
			classes[i].waiting, classes[i].served = classes[i].waiting || p.waiting, classes[i].served || p.served
		default:
			at[p.section], classes = len(classes), append(classes, p)
		}
	}
	return classes, rest
}

// stay translates wait, quantile or exceeds.
func (t *translator) stay(n *expr.Node) petri.Expr {
	classes, terms := t.population(n.Args[0])
	var args []petri.Expr
	for _, arg := range n.Args[1:] {
		args = append(args, text(arg))
	}
	var exit part
	hasExit := len(n.Args) == 3 || n.Text == "wait" && len(n.Args) == 2
	if hasExit {
		exit, _ = t.partOf(n.Args[len(n.Args)-1])
	}
	waiting := slices.DeleteFunc(slices.Clone(classes), func(p part) bool { return !p.waiting })
	merges := t.merged && len(waiting) == len(t.sections)
	switch {
	case t.merged && len(classes) == 1 && len(waiting) == 1 && terms == nil && (!hasExit || exit.section == classes[0].section):
		if hasExit {
			args = args[:len(args)-1]
		}
		return t.mergedStay(n.Text, classes[0], args)
	case merges:
		terms = append(terms, quote(t.free("waiting")))
	case exit.section != nil && exit.started != "" && slices.ContainsFunc(classes, func(p part) bool { return p.section == exit.section && !p.served }):
		args[len(args)-1] = quote(exit.name("start"))
	}
	for _, p := range classes {
		if p.waiting && !merges {
			terms = append(terms, quote(counter(p.index)))
		}
		if p.waiting && p.served && p.started != "" {
			terms = append(terms, quote(p.started))
		}
		if p.served && len(p.serves) > 1 {
			terms = append(terms, total(p.serves))
		} else if p.served && !(p.waiting && t.rules.interrupts) { // there the queue counts the packet in service
			terms = append(terms, quote(p.name("serve")))
		}
	}
	if terms == nil {
		return ""
	}
	return petri.Expr(n.Text) + "(" + join(append([]petri.Expr{sum(terms)}, args...), ", ") + ")"
}

// mergedStay is the stay of one class where all wait in one place. A wait there does not depend on
// the class, and the packets of the class are those that leave by its service.
func (t *translator) mergedStay(function string, p part, args []petri.Expr) petri.Expr {
	x := quote(t.free("waiting"))
	switch {
	case function == "wait" && p.served:
		return p.measure("sojourn")
	case function == "wait":
		return p.measure("wait")
	case p.served:
		x, args = x+" + "+quote(p.name("serve")), append(args, quote(p.name("serve")))
	}
	return petri.Expr(function) + "(" + join(append([]petri.Expr{x}, args...), ", ") + ")"
}

func (t *translator) mergedMean(x *expr.Node) petri.Expr {
	var terms []petri.Expr
	for _, term := range addends(x) {
		if p, ok := t.partOf(term); ok && p.waiting && !p.isMeasure {
			terms = append(terms, p.measure("queue"))
		} else {
			terms = append(terms, compose("mean(%s)", text(term)))
		}
	}
	return sum(terms)
}
