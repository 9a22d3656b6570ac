package exchange

import (
	"cmp"
	"slices"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/nets/exchange/internal/colour"
	"github.com/tpn/tpn/petri/expr"
)

// isMultiset reports whether a name is a coloured place or constant.
func (p *pnpro) isMultiset(name string) bool {
	e := p.nodes[name]
	return e.attr("domain") != "" && e.tag != "color-var"
}

// multiset reads an attribute that holds tokens of a domain.
func (p *pnpro) multiset(e *element, key string, domain colour.Domain) (m colour.Multiset) {
	if e.attr(key) != "" {
		p.parsed(e, key, "", (*foreignParser).multiset, func(t *pnproTranslation, n *expr.Node) *expr.Node {
			m = t.multiset(n, domain)
			return n
		})
	}
	return m
}

func (t *pnproTranslation) multiset(n *expr.Node, domain colour.Domain) colour.Multiset {
	added, taken := t.signed(n, domain)
	if t.repeated += len(added) * len(taken); t.repeated > maxRepeated {
		t.fail("the multisets grow past the limit of %d terms", maxRepeated)
	}
	switch {
	case t.err != nil:
		return nil
	case taken == nil:
		return added
	}
	return added.Minus(taken, domain)
}

// signed keeps what is added apart from what is taken away, since a count may pass below 0 on the way.
func (t *pnproTranslation) signed(n *expr.Node, domain colour.Domain) (added, taken colour.Multiset) {
	switch {
	case n.Kind == expr.Chain:
		for i, arg := range n.Args {
			plus, minus := t.signed(arg, domain)
			if i > 0 && n.Ops[i-1] == "-" {
				plus, minus = minus, plus
			}
			added, taken = append(added, plus...), append(taken, minus...)
		}
		return added, taken
	case n.Text == tupleCall:
		return t.tuple(n, domain), nil
	}
	e := t.nodes[n.Text]
	switch own := t.domains[e.attr("domain")]; {
	case !slices.Equal(own, domain):
		t.fail("%.40q has tokens of %s, where those of %s are needed", n.Text, sortName(own), sortName(domain))
	case e.tag == "place":
		added = colour.Marking(n.Text, domain)
	default:
		added = t.constant(e, domain)
	}
	return added, nil
}

func (t *pnproTranslation) constant(e *element, domain colour.Domain) colour.Multiset {
	name := e.attr("name")
	if _, begun := t.constants[name]; !begun && t.nesting < maxExpressionDepth {
		current := t.current
		t.constants[name], t.current, t.nesting = nil, nil, t.nesting+1
		t.constants[name] = append(colour.Multiset{}, t.pnpro.multiset(e, "value", domain)...)
		t.current, t.nesting = current, t.nesting-1
	}
	if t.repeated += len(t.constants[name]); t.constants[name] == nil {
		t.fail("the constant %.40q is defined in terms of itself, or through more than %d others", name, maxExpressionDepth)
	}
	return t.constants[name]
}

// tuple translates count[condition]<a, b>[filter].
func (t *pnproTranslation) tuple(n *expr.Node, domain colour.Domain) colour.Multiset {
	elements := n.Args[tupleElements:]
	if len(elements) != len(domain) {
		t.fail("a tuple has %d colours, where %s has %d", len(elements), sortName(domain), len(domain))
		return nil
	}
	condition, before := t.value(n.Args[tupleCondition], false), len(t.inRange)
	colours, conditions := make([]*expr.Node, len(domain)), []*expr.Node{condition}
	for i, element := range elements {
		if t.isColour(element) {
			colours[i] = t.colourOf(element, domain[i])
		} else {
			conditions = append(conditions, t.contains(element, colour.At(i), domain[i]))
		}
	}
	count := t.value(n.Args[tupleCount], true)
	t.filtered = domain
	conditions, t.filtered = append(conditions, t.value(n.Args[tupleFilter], false)), nil
	// A tuple is not looked at where its condition fails.
	t.inRange = append(t.inRange, build.Or(build.Not(condition), t.takeInRange(before)))
	return colour.Tuple(colours...).Times(count).Where(build.And(conditions...))
}

// takeInRange removes the conditions that have been noted since there were so many, and joins them.
func (t *pnproTranslation) takeInRange(before int) *expr.Node {
	since := build.And(t.inRange[before:]...)
	t.inRange = t.inRange[:before]
	return since
}

// isColour reports whether n is one colour, and not a set of them or a number.
func (t *pnproTranslation) isColour(n *expr.Node) bool {
	if n.Kind == expr.Call {
		return n.Text == "++" || n.Text == "--" || n.Text == "@"
	}
	return n.Kind == expr.Name && (t.variables[n.Text] != nil ||
		t.nodes[n.Text] == nil && t.subclassNamed(n.Text) == nil && slices.ContainsFunc(t.subclasses, func(s *subclass) bool { return s.colour(n.Text) != nil }))
}

func (t *pnproTranslation) subclassNamed(name string) *subclass {
	if i := slices.IndexFunc(t.subclasses, func(s *subclass) bool { return s.name == name }); i >= 0 {
		return t.subclasses[i]
	}
	return nil
}

// colourOf translates a colour that must be of this class.
func (t *pnproTranslation) colourOf(n *expr.Node, wanted *colour.Class) *expr.Node {
	c, class := t.colour(n, wanted)
	if class != nil && class != wanted {
		return t.fail("a colour of %.40q stands where one of %.40q is needed", class.Name, wanted.Name)
	}
	return c
}

// colour translates one colour. A name that two classes have is taken from the likely one. The
// class is nil after a fault.
func (t *pnproTranslation) colour(n *expr.Node, likely *colour.Class) (c *expr.Node, class *colour.Class) {
	switch v := t.variables[n.Text]; {
	case !t.isColour(n):
		return t.fail("%.40q is not a colour or a variable", cmp.Or(n.Text, n.String())), nil
	case n.Text == "@":
		return t.filteredColour(n.Args[0].Text, int(n.Args[1].Value))
	case n.Kind == expr.Call:
		if c, class = t.colour(n.Args[0], likely); class == nil {
			return c, nil
		}
		if c = class.Step(c, map[string]float64{"++": 1, "--": -1}[n.Text]); !class.Cyclic {
			t.inRange = append(t.inRange, class.Has(c))
		}
	case v != nil && t.current == nil:
		return t.fail("the variable %.40q has a colour only in a transition or its arcs", v.Name), nil
	case v != nil:
		t.colours.Transition(t.current.Name).Variables[v] = true
		return named(v.Name), v.Class
	default:
		for _, s := range t.subclasses {
			if found := s.colour(n.Text); found != nil && (class == nil || s.class == likely) {
				c, class = found, s.class
			}
		}
	}
	return c, class
}

// filteredColour translates @Class[skip], a colour of the tuple that a filter is testing.
func (t *pnproTranslation) filteredColour(name string, skip int) (*expr.Node, *colour.Class) {
	for i, class := range t.filtered {
		if name == "" || name == class.Name {
			if skip--; skip < 0 {
				return colour.At(i), class
			}
		}
	}
	return t.fail("@ names no colour here; it stands in the filter after a tuple, and counts from 0"), nil
}

// contains is the condition that a set has the colour c, of this class.
func (t *pnproTranslation) contains(set, c *expr.Node, class *colour.Class) *expr.Node {
	switch s := t.subclassNamed(set.Text); {
	case isSum(set):
		has := t.contains(set.Args[0], c, class)
		for i, op := range set.Ops {
			if next := t.contains(set.Args[i+1], c, class); op == "+" {
				has = build.Or(has, next)
			} else {
				has = build.And(has, build.Not(next))
			}
		}
		return has
	case set.Kind == expr.Name && (set.Text == "All" || set.Text == class.Name):
		return number(1)
	case set.Kind == expr.Name && s != nil && s.class == class:
		return s.has(c)
	case set.Kind == expr.Call && set.Text == "Subclass" && len(set.Args) == 1:
		other := t.colourOf(set.Args[0], class)
		var together []*expr.Node
		for _, s := range t.subclasses {
			if s.class == class {
				together = append(together, build.And(s.has(other), s.has(c)))
			}
		}
		return build.Or(together...)
	case t.isColour(set):
		return build.Op("==", c, t.colourOf(set, class))
	}
	return t.fail("%.40q is not a colour, a variable or a subclass of %.40q", cmp.Or(set.Text, set.String()), class.Name)
}

// colourValue translates a number or a condition that is made of colours. It gives nil for any other.
func (t *pnproTranslation) colourValue(n *expr.Node) *expr.Node {
	switch isCall := n.Kind == expr.Call; {
	case t.colours == nil:
	case isComparison(n) && slices.ContainsFunc(n.Args, t.isColour):
		before := len(t.inRange)
		left, class := t.colour(n.Args[0], t.classOf(n.Args[1]))
		if class == nil {
			return left
		}
		// It is false of the colour after the last, in a class that does not wrap round.
		holds := build.Op(n.Ops[0], left, t.colourOf(n.Args[1], class))
		return build.And(t.takeInRange(before), holds)
	case isCall && (n.Text == "in" || n.Text == "CN" && len(n.Args) == 1):
		c, class := t.colour(n.Args[0], nil)
		if class == nil {
			return c
		} else if n.Text == "CN" {
			return build.Sum(class.Offset(c), number(1))
		}
		return t.contains(n.Args[1], c, class)
	case isCall && n.Text == "Card":
		domain := t.domainOf(n.Args[0])
		if slices.Contains(domain, nil) || t.filtered != nil {
			return t.fail("tpn cannot represent Card inside a filter, or of All with no class to say of what")
		}
		return t.colours.Size(t.multiset(n.Args[0], domain), domain)
	case t.isColour(n):
		return t.fail("a colour stands where a number is needed; its number is CN[…]")
	}
	return nil
}

// domainOf tells the classes of a multiset from its first term.
func (t *pnproTranslation) domainOf(n *expr.Node) (domain colour.Domain) {
	switch {
	case n.Kind == expr.Chain:
		return t.domainOf(n.Args[0])
	case n.Text != tupleCall:
		return t.domains[t.nodes[n.Text].attr("domain")]
	}
	for _, element := range n.Args[tupleElements:] {
		domain = append(domain, t.classOf(element))
	}
	return domain
}

// classOf gives the class that a colour or a set of them names first, or nil.
func (t *pnproTranslation) classOf(set *expr.Node) (class *colour.Class) {
	anyNode(set, func(n *expr.Node) bool {
		if v := t.variables[n.Text]; v != nil {
			class = v.Class
		} else if len(t.domains[n.Text]) == 1 {
			class = t.domains[n.Text][0]
		} else if i := slices.IndexFunc(t.subclasses, func(s *subclass) bool {
			return n.Kind == expr.Name && (s.name == n.Text || s.colour(n.Text) != nil)
		}); i >= 0 {
			class = t.subclasses[i].class
		}
		return class != nil
	})
	return class
}
