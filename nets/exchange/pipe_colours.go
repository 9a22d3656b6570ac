package exchange

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tpn/tpn/nets/exchange/internal/colour"
	"github.com/tpn/tpn/petri/expr"
)

// pipeCount is the tokens of one colour in a marking or on an arc.
type pipeCount struct{ colour, text string }

// pipeCounts reads "3" or "Default,3,Red,0", and leaves out the counts of 0.
func pipeCounts(text string) (counts []pipeCount) {
	parts := strings.Split(text, ",")
	if len(parts)%2 == 1 || strings.Trim(parts[0], "0123456789 ") == "" {
		parts = []string{"Default", text}
	}
	for pair := range slices.Chunk(parts, 2) {
		if c := (pipeCount{strings.TrimSpace(pair[0]), strings.TrimSpace(pair[1])}); c.text != "0" {
			counts = append(counts, c)
		}
	}
	return counts
}

func (p *pipe) arcCounts(arc *element) []pipeCount {
	return pipeCounts(cmp.Or(arc.label("inscription"), "1"))
}

func (p *pipe) initialCounts(place *node) []pipeCount {
	return pipeCounts(cmp.Or(place.label("initialMarking"), "0"))
}

// findColours lists the colours in use. A net that declares several and uses one is plain.
func (p *pipe) findColours() {
	var counts []pipeCount
	for _, n := range p.places {
		counts = append(counts, p.initialCounts(n)...)
	}
	for _, e := range p.arcs {
		if !p.version5 || e.label("type") != "inhibitor" {
			counts = append(counts, p.arcCounts(e)...)
		}
	}
	p.colourOf = map[string]*expr.Node{}
	for _, c := range counts {
		if p.colourOf[c.colour] == nil {
			p.colourOf[c.colour], p.inUse = number(0), append(p.inUse, c.colour)
		}
	}
}

// markings reads the tokens of each place. In a coloured net, every place can hold every colour.
func (p *pipe) markings() {
	var domain colour.Domain
	if p.colours != nil {
		var names []string
		for _, name := range p.inUse {
			names = append(names, identifier(name))
		}
		domain = colour.Domain{p.colours.Enumeration("token", names)}
		for i, name := range p.inUse {
			p.colourOf[name] = domain[0].Nth(number(float64(i)))
		}
	}
	for i, n := range p.places {
		for _, name := range []string{n.name, n.element.name()} {
			p.byName[pipeKey(name)] = cmp.Or(p.byName[pipeKey(name)], n)
		}
		var marking colour.Multiset
		total := 0.0
		for _, c := range p.initialCounts(n) {
			count := p.wholeNumber(n.element, n.String(), c.text)
			marking, total = append(marking, colour.Tuple(p.colourOf[c.colour]).Times(number(count))...), total+count
		}
		if p.net.Places[i].Tokens = unless(0, number(total)); domain != nil {
			p.colours.Places[n.name] = &colour.Place{Domain: domain, Marking: marking}
		}
	}
}

// tokens is the count of one colour in a place, or with no name of all colours.
func (p *pipe) tokens(place, name string) *expr.Node {
	switch {
	case name != "" && p.colourOf[name] == nil:
		return number(0)
	case name == "" || p.colours == nil:
		return p.held(place)
	}
	return colour.Tokens(place, p.colourOf[name])
}

// add adds an arc for one colour, or with no name for each.
func (p *pipe) add(l link, name string, count *expr.Node) {
	if p.colours == nil {
		l.add(unless(1, count))
		return
	}
	tuple := colour.Tuple(nil)
	if name != "" {
		tuple = colour.Tuple(p.colourOf[name])
	}
	p.addColoured(l.transition, l.sort, l.place.name, tuple.Times(count))
}
