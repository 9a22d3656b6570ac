package petri

import (
	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/petri/expr"
)

// scope says which names an expression may use.
type scope uint8

const (
	inConstant scope = iota // parameters
	inMarking               // parameters and places
	inTerm                  // parameters, places and timed transitions
	inHorizon               // those, and ever
	inMeasure               // parameters, measures and the measure functions
)

var visible = [...][]sort{
	inConstant: {sortParam},
	inMarking:  {sortParam, sortPlace},
	inTerm:     {sortParam, sortPlace, sortTransition},
	inHorizon:  {sortParam, sortPlace, sortTransition},
	inMeasure:  {sortParam, sortMeasure, sortPlace},
}

func (c *compiler) parse(at site, source Expr) *expr.Node {
	n, err := expr.Parse(string(source))
	if err != nil {
		c.fault(at, "in %.80q, %v", source, err)
	}
	return n
}

// bind parses and binds an expression. It gives nil after a fault.
func (c *compiler) bind(at site, source Expr, in scope) *expr.Node {
	return c.bindNode(at, c.parse(at, source), in)
}

func (c *compiler) bindNode(at site, n *expr.Node, in scope) *expr.Node {
	if n == nil {
		return nil
	}
	sound := true
	bound, err := expr.Bind(n, func(n *expr.Node) *expr.Node {
		meaning, known := c.resolve(at, n, in)
		if known && meaning == nil {
			sound = false
			return &expr.Node{}
		}
		return meaning
	})
	if joined, ok := err.(interface{ Unwrap() []error }); ok && !c.hyphenated(at, n) {
		for _, err := range joined.Unwrap() {
			c.fault(at, "%v%s", err, c.remedy(err, in))
		}
	}
	if !sound {
		return nil
	}
	return bound
}

// resolve gives the meaning of a name or a call. A known name with no meaning is a fault that has
// been reported.
func (c *compiler) resolve(at site, n *expr.Node, in scope) (meaning *expr.Node, known bool) {
	if n.Kind == expr.Call {
		return c.resolveCall(at, n, in)
	}
	s, counts := c.lookup(n.Text), in == inTerm || in == inHorizon
	switch {
	case s == nil:
		return nil, false
	case s.data != nil:
		c.fault(at, "%q is a list; write an item such as %s[1], or a delay such as discrete(%[2]s) or sequence(%[2]s)", n.Text, n)
	case s.sort == sortParam:
		value := c.define(s)
		if setting := c.setBy[s.at]; setting != nil && c.setBy[at] == nil {
			c.setBy[at] = setting
		}
		return value, true
	case s.sort == sortMeasure && in == inMeasure:
		return c.inline(at, s), true
	case s.sort == sortPlace && (in == inMarking || counts):
		return &expr.Node{Kind: expr.Slot, Index: s.index}, true
	case s.sort == sortTransition && counts && c.out.Transitions[s.index].Busy >= 0:
		return &expr.Node{Kind: expr.Slot, Index: int(c.out.Transitions[s.index].Busy)}, true
	case s.sort == sortTransition && counts:
		c.fault(at, "%q is immediate, so it is never in progress; count it with throughput(%s)", n.Text, n)
	case in == inMeasure:
		c.fault(at, "%q is a %s, which a measure reads through a function; write mean(%s), for one", n.Text, s.sort, n)
	case in == inConstant:
		c.fault(at, "%q is a %s; only numbers and parameters may stand here", n.Text, s.sort)
	case in == inMarking:
		c.fault(at, "%q is a %s; only parameters and places may stand here", n.Text, s.sort)
	default:
		c.fault(at, "%q is a measure; use it outside the function", n.Text)
	}
	return nil, true
}

func (c *compiler) resolveCall(at site, n *expr.Node, in scope) (meaning *expr.Node, known bool) {
	_, isLaw := dist.Named(n.Text)
	switch {
	case n.Text == "item":
		return c.item(at, n, in), true
	case n.Text == "ever" && in == inHorizon:
		return c.ever(at, n), true
	case n.Text == "ever":
		c.fault(at, "ever stands only inside time_to, within or at, as in time_to(%.80s)", n)
	case isLaw, n.Text == "sequence":
		c.fault(at, "a distribution must be the whole of a delay, as in delay = %.80q", n)
	case measureFunctions[n.Text] == nil:
		return nil, false
	case in == inMeasure:
		return c.measureCall(at, n), true
	default:
		c.fault(at, "%s is a measure function; it stands only in [measures], and not inside another", n.Text)
	}
	return nil, true
}

// constant evaluates an expression that may not read the marking.
func (c *compiler) constant(at site, source Expr, byDefault float64) (float64, bool) {
	if source == "" {
		return byDefault, true
	}
	n := c.bind(at, source, inConstant)
	if n == nil {
		return byDefault, false
	}
	return n.Value, true
}
