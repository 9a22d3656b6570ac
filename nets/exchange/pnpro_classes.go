package exchange

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/nets/exchange/internal/colour"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// pnproColours is what the names of a coloured GreatSPN net stand for.
type pnproColours struct {
	domains    map[string]colour.Domain // classes and their products
	subclasses []*subclass
	variables  map[string]*colour.Variable
	constants  map[string]colour.Multiset // nil while one is being read
}

// subclass is one of the parts that + joins in a class: a list, or a prefix with a range of numbers.
type subclass struct {
	name        string
	listed      []string
	prefix      string
	low, high   *expr.Node
	class       *colour.Class
	first, last *expr.Node // its colours in the class
}

func (s *subclass) has(c *expr.Node) *expr.Node {
	return build.And(build.Op(">=", c, s.first), build.Op("<=", c, s.last))
}

// colour gives the colour of this name, or nil.
func (s *subclass) colour(name string) *expr.Node {
	if i := slices.Index(s.listed, name); i >= 0 {
		return build.Sum(s.first, number(float64(i)))
	}
	digits, ok := strings.CutPrefix(name, s.prefix)
	x, err := strconv.ParseUint(digits, 10, 31)
	n := number(float64(x))
	if s.listed != nil || !ok || err != nil || build.Is(build.And(build.Op(">=", n, s.low), build.Op("<=", n, s.high)), 0) {
		return nil
	}
	if s.first.String() == s.low.String() {
		return n
	}
	return build.Sum(s.first, build.Op("-", n, s.low))
}

// readColours declares the classes, the variables and the domains of places, if a node has colours.
func (p *pnpro) readColours(nodes *element) {
	if nodes.all("color-var") == nil && !slices.ContainsFunc(nodes.all("place"), func(e *element) bool { return e.attr("domain") != "" }) {
		return
	}
	p.colours = colour.New(p.net, p.names.fresh)
	p.pnproColours = pnproColours{domains: map[string]colour.Domain{}, variables: map[string]*colour.Variable{}, constants: map[string]colour.Multiset{}}
	isProduct := func(e *element) bool { return strings.Contains(e.attr("definition"), "*") }
	for _, e := range nodes.all("color-class") {
		if !isProduct(e) {
			p.class(e)
		}
	}
	for _, e := range nodes.all("color-class") {
		if isProduct(e) && p.faults == nil {
			var domain colour.Domain
			for name := range strings.SplitSeq(e.attr("definition"), "*") {
				domain = append(domain, p.simpleClass(e, strings.TrimSpace(name)))
			}
			if p.domains[e.attr("name")] = domain; len(domain) > maxPositions {
				p.fault(e, "%s has more classes than the limit of %d", describe(e), maxPositions)
			}
		}
	}
	if p.faults != nil {
		return
	}
	for _, e := range nodes.children {
		switch name, domain := e.attr("name"), e.attr("domain"); {
		case e.tag == "color-var":
			p.variables[name] = p.colours.Variable(name, p.simpleClass(e, domain))
		case domain == "":
		case p.domains[domain] == nil:
			p.fault(e, "%s: no colour class is named %.40q", describe(e), domain)
		case e.tag == "place":
			p.colours.Places[name] = &colour.Place{Domain: p.domains[domain]}
		case e.tag != "constant":
			p.fault(e, "%s is coloured, and tpn has only numbers as parameters; make it a constant", describe(e))
		}
	}
}

func (p *pnpro) simpleClass(at *element, name string) *colour.Class {
	if len(p.domains[name]) != 1 {
		p.fault(at, "%s: %.40q is not a colour class, or is a product of them", describe(at), name)
		return nil
	}
	return p.domains[name][0]
}

var (
	classKind = regexp.MustCompile(`\A\s*(ordered|unordered|circular|enum|agent)\b`)
	classPart = regexp.MustCompile(`\A\s*(?:\{\s*(\w+(?:\s*,\s*\w+)*)\s*\}|(\w*)\s*\{\s*(\w+)\s*\.\.\s*(\w+)\s*\})\s*(?:is\s+(\w+)\s*)?\z`)
)

// class reads a definition such as "circular s{1..N} is Low + {a, b} is High".
func (p *pnpro) class(e *element) {
	text, cyclic := e.attr("definition"), false
	for kind := classKind.FindStringSubmatch(text); kind != nil; kind = classKind.FindStringSubmatch(text) {
		text, cyclic = text[len(kind[0]):], cyclic || kind[1] == "ordered" || kind[1] == "circular"
	}
	var parts []*subclass
	for part := range strings.SplitSeq(text, "+") {
		m := classPart.FindStringSubmatch(part)
		if m == nil {
			p.fault(e, "%s: %.40q is neither a list of colours such as {a, b} nor a range such as c{1..N}", describe(e), part)
			return
		}
		s := &subclass{name: m[5], prefix: m[2], listed: strings.Fields(strings.ReplaceAll(m[1], ",", " "))}
		if s.low, s.high = number(1), number(float64(len(s.listed))); m[1] == "" {
			s.listed, s.low, s.high = nil, p.expression(e, "range", m[3], true), p.expression(e, "range", m[4], true)
		}
		if build.Is(build.Op(">", s.low, s.high), 1) {
			p.fault(e, "%s: the range %.40q is empty", describe(e), part)
			return
		}
		parts = append(parts, s)
	}
	class := p.newClass(e.attr("name"), parts)
	class.Cyclic = cyclic
	p.domains[class.Name], p.subclasses = colour.Domain{class}, append(p.subclasses, parts...)
}

// newClass numbers the colours of the parts one after another. They keep their names, unless a
// parameter decides how many there are.
func (p *pnpro) newClass(name string, parts []*subclass) *colour.Class {
	var names []string
	size, listable := number(0), len(parts) > 1 || parts[0].listed != nil
	for _, s := range parts {
		s.first = size
		size = build.Sum(size, build.Op("-", s.high, s.low), number(1))
		listable = listable && size.Kind == expr.Number && size.Value <= petri.MaxNodes
		s.last, names = build.Op("-", size, number(1)), append(names, s.listed...)
		for i := s.low.Value; listable && s.listed == nil && i <= s.high.Value; i++ {
			names = append(names, identifier(fmt.Sprint(s.prefix, int(i))))
		}
	}
	var class *colour.Class
	switch {
	case listable:
		class = p.colours.Enumeration(name, names)
	case len(parts) == 1:
		class = p.colours.Range(name, parts[0].low, parts[0].high)
	default:
		class = p.colours.Range(name, number(1), size)
	}
	for _, s := range parts {
		s.class, s.first, s.last = class, class.Nth(s.first), class.Nth(s.last)
	}
	return class
}
