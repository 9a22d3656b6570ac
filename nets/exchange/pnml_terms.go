package exchange

import (
	"slices"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/nets/exchange/internal/colour"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// maxTerms bounds the work on the multisets of one net, since products and named ones multiply terms.
const maxTerms = 5_000_000

// tokens is a multiset with its domain. A single colour is a multiset of one.
type tokens struct {
	colour.Multiset
	domain colour.Domain
}

// place reads the sort and the marking of a place.
func (s *symmetric) place(n *node, p *petri.Place) {
	var domain colour.Domain
	if label := n.child("type"); label != nil {
		domain = s.sort(s.structure(label))
	}
	label, marking := n.child("hlinitialMarking"), colour.Multiset(nil)
	if s.current = nil; label != nil {
		marking = s.ofDomain(s.structure(label), domain)
	}
	switch {
	case domain == nil && label != nil:
		p.Tokens = unless(0, s.colours.Size(marking, nil))
	case domain == nil:
	case label == nil && p.Tokens != "":
		s.refuse(n.element, "%v is coloured, but its tokens have no colours; give it an <hlinitialMarking>", n)
	case n.child("capacity") != nil:
		s.refuse(n.element, "%v is coloured, so tpn cannot tell what its <capacity> counts; remove it", n)
	default:
		s.colours.Places[p.Name] = &colour.Place{Domain: domain, Marking: marking}
	}
}

// arc adds an arc if it has colours to read, and reports whether it had.
func (s *symmetric) arc(l link) bool {
	label, domain := l.child("hlinscription"), s.domain(l.place.name)
	switch s.current = l.transition; {
	case domain == nil && (label == nil || l.sort == inhibitor && l.attr("weight") != ""):
		return false
	case domain == nil:
		l.add(unless(1, s.colours.Size(s.ofDomain(s.structure(label), nil), nil)))
	case l.sort == inhibitor:
		s.refuse(l.element, "%v inhibits from a coloured place, which the standard gives no meaning", l)
	case label == nil:
		s.refuse(l.element, "%v has no <hlinscription> to give the colours of its tokens; add one", l)
	default:
		s.addColoured(l.transition, l.sort, l.place.name, s.ofDomain(s.structure(label), domain))
	}
	return true
}

func (s *symmetric) guard(n *node, t *petri.Transition) {
	if label := n.child("condition"); label != nil {
		s.current = t
		require(t, []*expr.Node{s.condition(s.structure(label))})
	}
}

// subterms gives the operands of a term, which must be so many, or more if most is negative.
func (s *symmetric) subterms(e *element, least, most int) []*element {
	var terms []*element
	for _, sub := range e.all("subterm") {
		terms = append(terms, s.only(sub))
	}
	if len(terms) < least || most >= 0 && len(terms) > most {
		s.refuse(e, "<%s> cannot have %d subterms", e.tag, len(terms))
		return slices.Repeat([]*element{{}}, least)
	}
	return terms
}

func (s *symmetric) ofDomain(e *element, domain colour.Domain) colour.Multiset {
	t := s.tokens(e)
	if !slices.Equal(t.domain, domain) {
		s.refuse(e, "<%s> is of the sort %s, where %s is needed", e.tag, sortName(t.domain), sortName(domain))
		return nil
	}
	return t.Multiset
}

// affords reports whether so many more terms may be made.
func (s *symmetric) affords(e *element, terms int) bool {
	if s.made += terms; s.made > maxTerms {
		s.refuse(e, "the multisets grow past the limit of %d terms", maxTerms)
	}
	return s.faults == nil
}

// tokens reads a multiset or a colour. It gives an empty one after a fault.
func (s *symmetric) tokens(e *element) tokens {
	if s.faults != nil {
		return tokens{}
	}
	if t := s.operation(e); s.affords(e, len(t.Multiset)) {
		return t
	}
	return tokens{}
}

func (s *symmetric) operation(e *element) tokens {
	switch e.tag {
	case "dotconstant":
		return tokens{Multiset: colour.Tuple()}
	case "empty":
		return tokens{domain: s.sort(s.only(e))}
	case "all":
		domain := s.sort(s.only(e))
		return tokens{colour.All(domain), domain}
	case "variable":
		return s.variable(e)
	case "useroperator":
		s.subterms(e, 0, 0)
		return s.declaredTokens(s.declaration(e, "declaration"))
	case "finiteintrangeconstant":
		domain, value := s.sort(s.only(e)), number(float64(s.integer(e, "value")))
		if len(domain) != 1 || !build.Is(domain[0].Has(value), 1) {
			s.refuse(e, "%v is not in its range", value)
		}
		return tokens{colour.Tuple(value), domain}
	case "successor", "predecessor":
		return s.neighbour(e)
	case "tuple":
		return s.tuple(e)
	case "add":
		return s.sum(s.subterms(e, 1, -1))
	case "subtract":
		terms := s.subterms(e, 2, -1)
		t := s.tokens(terms[0])
		for _, term := range terms[1:] {
			if taken := s.ofDomain(term, t.domain); s.affords(e, len(t.Multiset)*len(taken)) {
				t.Multiset = t.Minus(taken, t.domain)
			}
		}
		return t
	case "numberof", "scalarproduct":
		terms, count := s.subterms(e, 1, -1), int64(1)
		if len(terms) > 1 && terms[0].tag == "numberconstant" {
			count, terms = s.integer(terms[0], "value"), terms[1:]
		}
		if count < 0 {
			s.refuse(e, "%d is not a count; write a whole number from 0", count)
		}
		t := s.sum(terms)
		return tokens{t.Times(number(float64(count))), t.domain}
	}
	s.refuse(e, "tpn cannot represent <%.40s> as a colour or a multiset", e.tag)
	return tokens{}
}

func (s *symmetric) sum(terms []*element) tokens {
	t := s.tokens(terms[0])
	t.Multiset = slices.Clip(t.Multiset)
	for _, term := range terms[1:] {
		t.Multiset = append(t.Multiset, s.ofDomain(term, t.domain)...)
	}
	return t
}

func (s *symmetric) tuple(e *element) tokens {
	t := tokens{Multiset: colour.Tuple()}
	for _, term := range s.subterms(e, 1, maxPositions) {
		if part := s.tokens(term); s.affords(e, len(t.Multiset)*len(part.Multiset)*(1+len(t.domain))) {
			t = tokens{t.Product(part.Multiset), slices.Concat(t.domain, part.domain)}
		}
	}
	return t
}

func (s *symmetric) variable(e *element) tokens {
	declaration := s.declaration(e, "refvariable")
	if s.current == nil || declaration.tag != "variabledecl" {
		s.refuse(e, "%.80q is not a variable of a transition here", e.attr("refvariable"))
		return tokens{}
	}
	var colours []*expr.Node
	var domain colour.Domain
	for _, v := range s.variables[declaration] {
		s.colours.Transition(s.current.Name).Variables[v] = true
		colours, domain = append(colours, named(v.Name)), append(domain, v.Class)
	}
	return tokens{colour.Tuple(colours...), domain}
}

// declaredTokens reads a constant, a named operator, or the colours in a partition's element.
func (s *symmetric) declaredTokens(e *element) tokens {
	t, known := s.operators[e]
	if known {
		return t
	}
	defer func(current *petri.Transition) { s.current = current }(s.current)
	switch s.current = nil; {
	case e.tag == "feconstant":
		if t.domain = s.sort(s.owner[e]); s.colourOf[e] == nil {
			s.refuse(e, "the constant %.80q is in no enumeration", e.attr("id"))
		}
		t.Multiset = colour.Tuple(s.colourOf[e])
	case e.tag == "partitionelement" && e.children != nil:
		s.within(e, func() { t = s.sum(e.children) })
	case e.tag == "namedoperator" && e.child("def") != nil && len(e.child("parameter").all("variabledecl")) == 0:
		s.within(e, func() { t = s.tokens(s.only(e.child("def"))) })
	default:
		s.refuse(e, "tpn cannot represent the <%.40s> %.80q as an operator; it reads constants and operators with no parameters", e.tag, e.attr("id"))
	}
	s.operators[e] = t
	return t
}

// single reads a term that is one tuple of colours.
func (s *symmetric) single(e *element) ([]*expr.Node, colour.Domain) {
	t := s.tokens(e)
	if len(t.Multiset) != 1 || slices.Contains(t.Multiset[0].Colours, nil) || !build.Is(t.Multiset[0].Count, 1) || !build.Is(t.Multiset[0].If, 1) {
		s.refuse(e, "<%.40s> stands where one colour is needed", e.tag)
		return nil, nil
	}
	return t.Multiset[0].Colours, t.domain
}

func (s *symmetric) neighbour(e *element) tokens {
	colours, domain := s.single(s.subterms(e, 1, 1)[0])
	if len(domain) != 1 || !domain[0].Cyclic {
		s.refuse(e, "<%s> needs a cyclic enumeration, and %s is none", e.tag, sortName(domain))
		return tokens{}
	}
	by := 1.0
	if e.tag == "predecessor" {
		by = -1
	}
	return tokens{colour.Tuple(domain[0].Step(colours[0], by)), domain}
}

var pnmlComparisons = map[string]string{
	"equality": "==", "inequality": "!=", "lessthan": "<", "lessthanorequal": "<=", "greaterthan": ">", "greaterthanorequal": ">=", "ltp": "<", "gtp": ">",
}

func (s *symmetric) condition(e *element) *expr.Node {
	conditions := func(least, most int) (parts []*expr.Node) {
		for _, term := range s.subterms(e, least, most) {
			parts = append(parts, s.condition(term))
		}
		return parts
	}
	switch value := e.attr("value"); {
	case e.tag == "and":
		return build.And(conditions(1, -1)...)
	case e.tag == "or":
		return build.Or(conditions(1, -1)...)
	case e.tag == "not":
		return build.Not(conditions(1, 1)[0])
	case e.tag == "imply":
		parts := conditions(2, 2)
		return build.Or(build.Not(parts[0]), parts[1])
	case e.tag == "booleanconstant" && value == "false":
		return number(0)
	case e.tag == "booleanconstant" && value == "true":
	case pnmlComparisons[e.tag] != "":
		return s.comparison(e, pnmlComparisons[e.tag])
	default:
		s.refuse(e, "tpn cannot represent <%.40s> as a condition", e.tag)
	}
	return number(1)
}

func (s *symmetric) comparison(e *element, op string) *expr.Node {
	terms := s.subterms(e, 2, 2)
	if left, partition := s.part(terms[0]); partition != nil {
		if right, other := s.part(terms[1]); other == partition {
			return build.Op(op, left, right)
		}
		s.refuse(e, "<%s> compares an element of the partition %.80q with something else", e.tag, partition.attr("id"))
	}
	left, domain := s.single(terms[0])
	right, other := s.single(terms[1])
	switch {
	case !slices.Equal(domain, other):
		s.refuse(e, "<%s> compares the sorts %s and %s", e.tag, sortName(domain), sortName(other))
	case op == "==" || op == "!=":
		var equal []*expr.Node
		for i := range left {
			equal = append(equal, build.Op("==", left[i], right[i]))
		}
		if op == "!=" {
			return build.Not(build.And(equal...))
		}
		return build.And(equal...)
	case len(domain) != 1:
		s.refuse(e, "<%s> needs single colours, and the sort %s has no order", e.tag, sortName(domain))
	default:
		return build.Op(op, left[0], right[0])
	}
	return number(1)
}

// part reads a term that is an element of a partition, as its position there. It gives no
// partition for any other term.
func (s *symmetric) part(e *element) (position *expr.Node, partition *element) {
	if part := s.declared[e.attr("declaration")]; e.tag == "useroperator" && part != nil && part.tag == "partitionelement" {
		return number(float64(1 + slices.Index(s.owner[part].all("partitionelement"), part))), s.owner[part]
	}
	if e.tag != "partitionelementof" {
		return nil, nil
	}
	partition = s.declaration(e, "refpartition")
	colours, domain := s.single(s.subterms(e, 1, 1)[0])
	var positions []*expr.Node
	for i, part := range partition.all("partitionelement") {
		if members := s.declaredTokens(part); !slices.Equal(members.domain, domain) {
			s.refuse(e, "the partition %.80q is not one of the sort %s", partition.attr("id"), sortName(domain))
		} else if s.affords(e, len(members.Multiset)) {
			positions = append(positions, build.Op("*", number(float64(i+1)), members.Count(colours)))
		}
	}
	return build.Sum(positions...), partition
}
