// Package colour holds a coloured net, whichever tool wrote it, and turns it into one of ours.
//
// A [Net] is an ordinary net with colours laid over it. A colour is a whole number, so that guards,
// counts and rates are ordinary expressions in which a variable is a name. [Net.Lower] gives
// families, which keep the shape that the modeller wrote, or else a place for each tuple and a
// transition for each binding. Both name their members alike.
package colour

import (
	"math"
	"strconv"
	"strings"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// Net is a coloured net.
type Net struct {
	// Plain has every node, and the arcs of places that have no entry in Places. The expressions
	// of a transition may read its variables, and any expression may hold [Tokens] and [Net.Size].
	Plain       *petri.Net
	Places      map[string]*Place
	Transitions map[string]*Transition
	Classes     []*Class
	Variables   []*Variable
	// Fresh gives a name like stem that nothing in the net has.
	Fresh func(stem string) string

	summands []string // the variables of sums, innermost first
	isPlace  map[string]bool
}

// New lays no colours yet over a net.
func New(plain *petri.Net, fresh func(stem string) string) *Net {
	return &Net{Plain: plain, Fresh: fresh, Places: map[string]*Place{}, Transitions: map[string]*Transition{}}
}

// Place holds tuples of colours. With an empty domain its tokens are plain.
type Place struct {
	Domain  Domain
	Marking Multiset
}

// Transition fires once for each binding of its variables that its guard allows.
type Transition struct {
	Variables map[*Variable]bool
	// Arcs are the inputs, the outputs and the inhibitors, in that order. An inhibitor blocks by
	// each colour that it has tokens of.
	Arcs [3][]Arc
}

// The positions in [Transition.Arcs].
const (
	inputs = iota
	outputs
	inhibitors
)

// Arc joins a transition to a place in [Net.Places].
type Arc struct {
	Place  string
	Tokens Multiset
}

// Transition gives the colours of a transition, to be added to.
func (n *Net) Transition(name string) *Transition {
	if n.Transitions[name] == nil {
		n.Transitions[name] = &Transition{Variables: map[*Variable]bool{}}
	}
	return n.Transitions[name]
}

// Variable takes each colour of its class.
type Variable struct {
	Name  string
	Class *Class
}

// Variable declares one. Members are named by their variables in the order of declaration.
func (n *Net) Variable(name string, class *Class) *Variable {
	v := &Variable{name, class}
	n.Variables = append(n.Variables, v)
	return v
}

// Class is the colours from First to Last, which may depend on parameters.
type Class struct {
	Name        string
	First, Last *expr.Node
	Names       []string // of the colours from 1 on; with none, a colour goes by its number
	Cyclic      bool
}

// Domain gives the class at each position of a tuple.
type Domain []*Class

// Range declares a class of numbered colours.
func (n *Net) Range(name string, first, last *expr.Node) *Class {
	c := &Class{Name: name, First: first, Last: last}
	n.Classes = append(n.Classes, c)
	return c
}

// Enumeration declares a class of one or more named colours. Names that only count, such as p0,
// p1 and p2, become those numbers.
func (n *Net) Enumeration(name string, colours []string) *Class {
	stem := strings.TrimRight(colours[0], "0123456789")
	first, err := strconv.ParseInt(colours[0][len(stem):], 10, 32)
	counts := err == nil
	for i, colour := range colours {
		counts = counts && colour == stem+strconv.Itoa(int(first)+i)
	}
	if counts {
		return n.Range(name, build.Number(float64(first)), build.Number(float64(int(first)+len(colours)-1)))
	}
	c := n.Range(name, build.Number(1), build.Number(float64(len(colours))))
	for _, colour := range colours {
		c.Names = append(c.Names, n.Fresh(colour))
	}
	return c
}

// Nth is the colour at an offset from the first.
func (c *Class) Nth(offset *expr.Node) *expr.Node { return build.Sum(c.First, offset) }

// Offset is how many colours come before this one.
func (c *Class) Offset(colour *expr.Node) *expr.Node { return build.Op("-", colour, c.First) }

func (c *Class) size() *expr.Node { return build.Sum(c.Offset(c.Last), build.Number(1)) }

// Has is the condition that a number is one of the colours.
func (c *Class) Has(colour *expr.Node) *expr.Node {
	return build.And(build.Op(">=", colour, c.First), build.Op("<=", colour, c.Last))
}

// Step is the colour so many places on. It wraps round in a cyclic class, and can leave any other.
func (c *Class) Step(colour *expr.Node, by float64) *expr.Node {
	moved := build.Sum(colour, build.Number(by))
	if !c.Cyclic {
		return moved
	}
	return c.Nth(build.Op("%", c.Offset(moved), c.size()))
}

// shown is a colour as the name of a member has it.
func (c *Class) shown(colour float64) string {
	if colour >= 1 && colour <= float64(len(c.Names)) && colour == math.Floor(colour) {
		return c.Names[int(colour)-1]
	}
	return expr.Format(colour)
}

// Our readers make no other calls of these names, so they can stand in the text of a plain net.
const (
	tokensCall = "tokens"   // (place, colours…)
	sumCall    = "sum_over" // (variable, first, last, term)
)

// Tokens is the count of one tuple in a place.
func Tokens(place string, colours ...*expr.Node) *expr.Node {
	return build.Call(tokensCall, append([]*expr.Node{build.Name(place)}, colours...)...)
}

func isCall(n *expr.Node, function string) bool { return n.Kind == expr.Call && n.Text == function }

// member is the name of one member of a family.
func member(family string, subscripts []string) string {
	if len(subscripts) == 0 {
		return family
	}
	return family + "[" + strings.Join(subscripts, ",") + "]"
}
