package exchange

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/nets/exchange/internal/colour"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// maxPositions bounds a tuple. With two colours at each, a wider place passes the limit on nodes.
const maxPositions = 32

// symmetric reads the colours of a PNML symmetric net: its sorts here, and its terms in pnml_terms.go.
type symmetric struct {
	*graph
	declared  map[string]*element        // by id
	owner     map[*element]*element      // the sort of a constant, and the partition of an element
	sorts     map[*element]colour.Domain // those that have been read
	ranges    map[[2]int64]*colour.Class
	colourOf  map[*element]*expr.Node // of a constant, or of a partition's element
	variables map[*element][]*colour.Variable
	operators map[*element]tokens
	open      map[*element]bool // the declarations that are being read
	made      int               // terms of multisets so far
	current   *petri.Transition // whose variables a term may read
}

// hasColours reports whether any node or arc has the labels of a high-level net.
func (g *graph) hasColours() bool {
	return slices.ContainsFunc(g.places, func(n *node) bool { return n.child("type") != nil || n.child("hlinitialMarking") != nil }) ||
		slices.ContainsFunc(g.transitions, func(n *node) bool { return n.child("condition") != nil }) ||
		slices.ContainsFunc(g.arcs, func(e *element) bool { return e.child("hlinscription") != nil })
}

func newSymmetric(g *graph) *symmetric {
	s := &symmetric{
		graph: g, declared: map[string]*element{}, owner: map[*element]*element{}, sorts: map[*element]colour.Domain{},
		ranges: map[[2]int64]*colour.Class{}, colourOf: map[*element]*expr.Node{}, variables: map[*element][]*colour.Variable{},
		operators: map[*element]tokens{}, open: map[*element]bool{},
	}
	if g.colours == nil {
		return s
	}
	var all []*element
	for _, label := range g.declarations {
		all = append(all, cmp.Or(label.child("structure").child("declarations"), &element{}).children...)
	}
	for _, e := range all {
		s.index(e, nil)
	}
	for _, e := range all {
		if e.tag != "variabledecl" {
			continue
		}
		for _, class := range s.sort(s.only(e)) { // a variable over tuples is a tuple of variables
			name := g.names.fresh(identifier(cmp.Or(e.attr("name"), e.attr("id"))))
			s.variables[e] = append(s.variables[e], g.colours.Variable(name, class))
		}
	}
	return s
}

// index notes each id in a declaration.
func (s *symmetric) index(e, parent *element) {
	if id := e.attr("id"); id != "" {
		if first := s.declared[id]; first != nil {
			s.fault(e, "duplicate id: %.80q is already the %s on line %d; rename one of them", id, first.tag, first.line)
		}
		s.declared[id] = e
	}
	s.owner[e] = parent
	for _, child := range e.children {
		s.index(child, e)
	}
}

// refuse keeps only the first fault in the colours, since the others follow from it.
func (s *symmetric) refuse(at *element, format string, args ...any) {
	if s.faults == nil {
		s.fault(at, format, args...)
	}
}

// only gives the one child of an element.
func (s *symmetric) only(e *element) *element {
	if len(e.children) != 1 {
		s.refuse(e, "<%.40s> has %d elements in it, and must have one", e.tag, len(e.children))
		return &element{}
	}
	return e.children[0]
}

// structure gives what a label means. Its text is only for the eye.
func (s *symmetric) structure(label *element) *element {
	if label.child("structure") == nil {
		s.refuse(label, "<%s> has no <structure>, and the text of a coloured net has no standard meaning; export it as a symmetric net", label.tag)
		return &element{}
	}
	return s.only(label.child("structure"))
}

// declaration follows an attribute to what it names.
func (s *symmetric) declaration(e *element, key string) *element {
	if s.declared[e.attr(key)] == nil {
		s.refuse(e, "<%s> names %.80q, which is not declared; add its declaration", e.tag, e.attr(key))
		return &element{}
	}
	return s.declared[e.attr(key)]
}

// within reads a declaration, unless it stands on itself.
func (s *symmetric) within(declaration *element, read func()) {
	if s.open[declaration] || len(s.open) > maxNesting {
		s.refuse(declaration, "%.80q is declared in terms of itself, or through more than %d others", declaration.attr("id"), maxNesting)
		return
	}
	s.open[declaration] = true
	read()
	delete(s.open, declaration)
}

// sort gives the classes of a sort, which for the dot are none.
func (s *symmetric) sort(e *element) (domain colour.Domain) {
	if domain, known := s.sorts[e]; known || s.faults != nil {
		return domain
	}
	switch e.tag {
	case "dot":
	case "usersort":
		if e.attr("declaration") != "dot" || s.declared["dot"] != nil { // TAPAAL may leave the dot undeclared
			domain = s.sort(s.declaration(e, "declaration"))
		}
	case "namedsort":
		s.within(e, func() { domain = s.sort(s.only(e)) })
	case "productsort":
		for _, part := range e.children {
			if domain = append(domain, s.sort(part)...); len(domain) > maxPositions {
				s.refuse(e, "a product has more sorts than the limit of %d", maxPositions)
			}
		}
	case "finiteenumeration", "cyclicenumeration":
		domain = s.enumeration(e)
	case "finiteintrange":
		domain = s.integers(e)
	default:
		s.refuse(e, "tpn cannot represent <%.40s> as a sort; it reads enumerations, ranges of integers, the dot and their products", e.tag)
	}
	s.sorts[e] = domain
	return domain
}

func (s *symmetric) enumeration(e *element) colour.Domain {
	constants := e.all("feconstant")
	if len(constants) == 0 {
		s.refuse(e, "an enumeration has no <feconstant>; add its colours")
		return nil
	}
	var names []string
	for _, constant := range constants {
		names = append(names, identifier(cmp.Or(constant.attr("name"), constant.attr("id"))))
	}
	class := s.colours.Enumeration(cmp.Or(s.owner[e].attr("name"), s.owner[e].attr("id"), "colour"), names)
	class.Cyclic = e.tag == "cyclicenumeration"
	for i, constant := range constants {
		s.colourOf[constant] = class.Nth(number(float64(i)))
	}
	return colour.Domain{class}
}

// integers gives one class for all ranges with the same bounds, since a constant names only those.
func (s *symmetric) integers(e *element) colour.Domain {
	bounds := [2]int64{s.integer(e, "start"), s.integer(e, "end")}
	if bounds[0] > bounds[1] {
		s.refuse(e, "the range from %d to %d is empty", bounds[0], bounds[1])
	}
	if s.ranges[bounds] == nil {
		name := cmp.Or(s.owner[e].attr("name"), e.attr("start")+".."+e.attr("end"))
		s.ranges[bounds] = s.colours.Range(name, number(float64(bounds[0])), number(float64(bounds[1])))
	}
	return colour.Domain{s.ranges[bounds]}
}

func (s *symmetric) integer(e *element, key string) int64 {
	x, err := strconv.ParseInt(e.attr(key), 10, 32)
	if err != nil {
		s.refuse(e, "<%s>: its %s %.40q is not a whole number that can be held", e.tag, key, e.attr(key))
	}
	return x
}

// sortName is a domain as messages have it.
func sortName(domain colour.Domain) string {
	var names []string
	for _, class := range domain {
		names = append(names, shorten(class.Name))
	}
	return cmp.Or(strings.Join(names, " × "), "the dot")
}
