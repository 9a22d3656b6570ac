package exchange

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// maxInlined bounds the text of marking-dependent rate definitions that is copied to transitions.
const maxInlined = 16 << 20

// pipe reads the dialect of PNML that PIPE writes.
type pipe struct {
	*graph
	version5    bool
	inUse       []string              // the colours of token that a marking or an arc has
	colourOf    map[string]*expr.Node // for each of those
	byName      map[string]*node
	capacity    map[string]float64
	definitions map[string]petri.Expr // what stands for a <definition>, by its id and its name
	inlined     int
}

func readPIPE(g *graph) {
	// Version 5 writes a bare <net>; every earlier one gives it an id and a type.
	p := &pipe{graph: g, version5: g.root.attr("id")+g.root.attr("type") == "", byName: map[string]*node{}}
	for _, n := range g.transitions {
		p.version5 = p.version5 || strings.HasPrefix(toolspecific(n.element, "PIPE").attr("version"), "5")
	}
	p.findColours()
	g.declare(len(p.inUse) > 1)
	p.markings()
	p.capacity = g.capacities()
	p.define()
	conditions := map[*petri.Transition][]*expr.Node{}
	for i, n := range g.transitions {
		p.transition(n, &g.net.Transitions[i])
	}
	for _, l := range g.links() {
		conditions[l.transition] = append(conditions[l.transition], p.arc(l)...)
	}
	for i := range g.net.Transitions {
		t := &g.net.Transitions[i]
		require(t, conditions[t])
		g.keepCapacities(t, p.capacity)
		g.settle(t)
	}
	g.dropIdlePriorities()
	p.timeUntimed()
	for _, group := range g.root.all("stategroup") {
		g.remark("state groups, which serve PIPE's passage times, were not read; write a time_to measure in place of", cmp.Or(group.name(), group.attr("id")))
	}
}

// pipeKey is a name as version 4 compares it in expressions.
func pipeKey(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), "")) }

// define reads the parameters. One that reads the marking is not a parameter here, so it is
// copied to where it is used.
func (p *pipe) define() {
	p.definitions = map[string]petri.Expr{}
	for _, e := range p.root.all("definition") {
		name := cmp.Or(e.name(), oneLine(e.attr("id")), "rate")
		if p.colours != nil {
			name = identifier(name)
		}
		value, readsMarking := p.expression(e, "parameter "+expr.Quote(name), e.attr("expression"), "")
		use := textOf(value)
		if !readsMarking {
			unique := p.names.claim(name, name+"_value")
			if unique != name {
				p.remark("parameters whose names were taken got new ones", unique)
			}
			p.net.Params = append(p.net.Params, petri.Definition{Name: unique, Value: use, Line: e.line})
			use = textOf(named(unique))
		}
		p.definitions[e.attr("name")], p.definitions[e.attr("id")] = use, use
	}
	for i, n := range p.places {
		if use := p.defined(n, "markingDefinition"); use != "" && p.colours != nil {
			p.fault(n.element, "%v takes its tokens from a parameter, which does not say their colour; write them out", n)
		} else if use != "" {
			p.net.Places[i].Tokens = use
		}
	}
}

func (p *pipe) defined(n *node, key string) petri.Expr {
	name := toolspecific(n.element, "PIPE").attr(key)
	if name == "" {
		return ""
	}
	use, ok := p.definitions[name]
	if !ok {
		p.fault(n.element, "%v uses the parameter %.80q, which has no <definition>; add one", n, name)
	}
	if p.inlined += len(use); p.inlined > maxInlined {
		p.fault(n.element, "rate definitions, copied to their transitions, grow past the limit of %d bytes", maxInlined)
		return "1"
	}
	return use
}

func (p *pipe) flag(n *node, tag string) bool {
	text := strings.ToLower(n.label(tag))
	if text != "" && text != "true" && text != "false" {
		p.fault(n.element, "%v: %s is %.40q; write true or false", n, tag, text)
	}
	return text == "true"
}

func (p *pipe) transition(n *node, t *petri.Transition) {
	rate := p.defined(n, "rateDefinition")
	if rate == "" {
		value, _ := p.expression(n.element, n.String()+": rate", cmp.Or(n.label("rate"), "1"), "")
		rate = textOf(value)
	}
	if !p.flag(n, "timed") {
		byDefault := "1"
		if p.version5 {
			byDefault = "0"
		}
		priority, _ := p.expression(n.element, n.String()+": priority", cmp.Or(n.label("priority"), byDefault), "")
		if t.Priority = textOf(priority); rate != "1" {
			t.Weight = rate
		}
		return
	}
	if t.Rate = rate; p.flag(n, "infiniteServer") {
		if t.Servers = "inf"; p.version5 {
			p.remark("infinite servers multiply the rate here, as PIPE 5 means them to, though its own Markov chain has one server, for", t.Name)
		} else if rate != "1" {
			p.remark("each of infinitely many servers works at the transition's rate here, whereas PIPE 4 ignores that rate, for", t.Name)
		}
	}
}

// arc adds an arc, and gives the conditions under which PIPE lets it fire beyond our own.
func (p *pipe) arc(l link) (conditions []*expr.Node) {
	counts := p.arcCounts(l.element)
	if l.sort == inhibitor && p.version5 {
		if slices.ContainsFunc(counts, func(c pipeCount) bool { return c.text != "1" }) {
			p.remark("PIPE 5 ignores the count of an inhibitor arc, so one token blocks", l.transition.Name)
		}
		p.add(l, "", number(1))
		return nil
	}
	if counts == nil {
		counts = []pipeCount{{text: "0"}}
	}
	zero, mayTakeNone := number(0), true
	for _, c := range counts {
		count, _ := p.expression(l.element, l.String(), c.text, c.colour)
		place := p.tokens(l.place.name, c.colour)
		if p.version5 && mayHaveFraction(count) { // it needs all of the count, and moves the whole part
			if l.sort == input {
				conditions = append(conditions, join(">=", place, count))
			}
			count = folded(call("floor", count))
		}
		mayBeZero := count.Kind != expr.Number || count.Value == 0
		switch mayTakeNone = mayTakeNone && mayBeZero; {
		case l.sort != inhibitor || !mayBeZero:
			p.add(l, c.colour, count)
		case count.Kind != expr.Number: // at 0 it does not block, where ours always would
			conditions = append(conditions, join("||", join("<=", count, zero), join("<", place, count)))
		}
		if l.sort == input && mayBeZero && l.transition.Servers == "inf" { // a count of 0 makes the enabling degree 0
			conditions = append(conditions, join(">", count, zero))
		}
	}
	if l.sort == input && mayTakeNone && p.version5 && l.transition.Servers != "inf" { // an input place must hold a token, whatever the count
		conditions = append(conditions, join(">", p.held(l.place.name), zero))
	}
	return conditions
}

func mayHaveFraction(n *expr.Node) bool {
	if n.Kind == expr.Call && (n.Text == "floor" || n.Text == "ceil") {
		return false
	}
	return !isWhole(n.Value) || slices.Contains(n.Ops, "/") || slices.ContainsFunc(n.Args, mayHaveFraction)
}

// timeUntimed times a net that has only immediate transitions, which is how PIPE draws an
// ordinary one. Rates cannot stand in for priorities, so a net with those stays as it is.
func (p *pipe) timeUntimed() {
	transitions := p.net.Transitions
	if len(transitions) == 0 || slices.ContainsFunc(transitions, func(t petri.Transition) bool { return t.Rate != "" }) {
		return
	}
	if transitions[0].Priority != "" {
		p.notice("the net is untimed but has priorities, so its transitions stay immediate; give some of them a rate")
		return
	}
	notice := untimedNotice
	for i := range transitions {
		t := &transitions[i]
		if t.Weight != "" {
			notice = untimedNotice + ", or its weight where it has one"
		}
		t.Rate, t.Weight = cmp.Or(t.Weight, "1"), ""
	}
	p.notice("%s", notice)
}

// expression reads a rate or the like, or else an arc's count of one colour.
func (p *pipe) expression(at *element, owner, text, colour string) (n *expr.Node, readsMarking bool) {
	// PIPE stores a comma as "@", since commas separate colours.
	parsed, err := (&foreignParser{rest: strings.ReplaceAll(text, "@", ",")}).whole((*foreignParser).expression)
	t := pipeTranslation{pipe: p, translation: translation{err}, colour: colour}
	if err == nil {
		n = t.translate(parsed)
	}
	if t.err != nil {
		p.fault(at, "%s: in %.80q, %v", owner, text, t.err)
		return number(1), false
	}
	return n, t.readsMarking
}

type pipeTranslation struct {
	translation
	*pipe
	colour       string
	readsMarking bool
}

func (t *pipeTranslation) translate(n *expr.Node) *expr.Node {
	switch {
	case n.Kind == expr.Name:
		return t.fail("%.40q has no meaning; the tokens in a place are #(%[1]s)", shorten(n.Text))
	case n.Kind == expr.Call && (n.Text == "#" || n.Text == "cap") && n.Args[0].Kind == expr.Name:
		return t.place(n.Text, n.Args[0].Text)
	case n.Kind == expr.Call:
		return t.function(withArgs(n, t.translate))
	}
	return t.operation(withArgs(n, t.translate))
}

// place translates #(P), #(P, Colour) or cap(P). Version 5 means an id by P, and version 4 a name.
func (t *pipeTranslation) place(function, argument string) *expr.Node {
	id, colour, _ := strings.Cut(argument, ",")
	id, colour = strings.TrimSpace(id), strings.TrimSpace(colour)
	place := t.byName[pipeKey(id)]
	if other := t.byID[id]; other != nil && other.tag == "place" && (t.version5 || place == nil) {
		place = other
	}
	switch {
	case place == nil:
		return t.fail("no place is named %.40q", id)
	case function == "cap":
		return number(t.capacity[place.name])
	case colour == "" && !t.version5: // on an arc, version 4 counts the colour of that count
		colour = t.colour
	}
	t.readsMarking = true
	return t.tokens(place.name, colour)
}
