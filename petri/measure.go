package petri

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

var measureUsage = map[string]string{
	"mean":       "mean(x)",
	"prob":       "prob(condition)",
	"throughput": "throughput(transition)",
	"wait":       "wait(place)",
	"quantile":   "quantile(place, q)",
	"at":         "at(time, x)",
	"time_to":    "time_to(condition)",
}

var measureNames = slices.Sorted(maps.Keys(measureUsage))

// maxInlined bounds the copying of measures into measures, which can double at each level.
const maxInlined = 2_000_000

func (c *compiler) measures() []firing.Measure {
	measures := make([]firing.Measure, len(c.net.Measures))
	for i, m := range c.net.Measures {
		measures[i] = firing.Measure{Name: m.Name, Line: m.Line}
		if s := c.lookup(m.Name); s.sort == sortMeasure {
			measures[i].Node = c.define(s)
		}
	}
	for _, r := range c.net.References {
		at := site{line: r.Line, sort: sortReference, name: r.Name}
		value, _ := c.constant(at, r.Value, math.NaN())
		switch s := c.lookup(r.Name); {
		case s == nil || s.sort != sortMeasure:
			c.fault(at, "no measure named %q%s", r.Name, c.hint(r.Name, sortMeasure))
		case !math.IsNaN(value) && !math.IsInf(value, 0): // a formula may have no value at some settings
			measures[s.index].Reference = &value
		}
	}
	return measures
}

// inline gives the tree of a measure that another one uses.
func (c *compiler) inline(at site, s *symbol) *expr.Node {
	n := c.define(s)
	if n == nil || c.spent > maxInlined {
		return nil
	}
	if s.size == 0 {
		n.Walk(func(*expr.Node) { s.size++ })
	}
	if c.spent += s.size; c.spent > maxInlined {
		c.fault(at, "measures built on measures grow past the limit of %d operations", maxInlined)
		return nil
	}
	return n
}

// measureCall gives the tree over terms for a call of a measure function, or nil after a fault.
func (c *compiler) measureCall(at site, call *expr.Node) *expr.Node {
	usage := measureUsage[call.Text]
	if want := 1 + strings.Count(usage, ","); len(call.Args) != want {
		c.fault(at, "%s has %d arguments; write %s", call.Text, len(call.Args), usage)
		return nil
	}
	term := firing.Term{Text: call.String(), Line: at.line}
	x := call.Args[0]
	switch call.Text {
	case "throughput":
		return c.throughput(at, term, x)
	case "at":
		time := c.bindNode(at, x, inConstant)
		if time != nil && (!(time.Value >= 0) || math.IsInf(time.Value, 1)) {
			c.badValue(at, "the time in %s is %s; it must be finite and not negative", term.Text, time)
		}
		if time != nil {
			term.Arg = time.Value
		}
		term.Kind, x = firing.At, call.Args[1]
	case "quantile":
		q := c.bindNode(at, call.Args[1], inConstant)
		if q != nil && !(q.Value > 0 && q.Value < 1) {
			c.badValue(at, "q in %s is %s; it must lie between 0 and 1, such as 0.99", term.Text, q)
		}
		if q != nil {
			term.Arg = q.Value
		}
		term.Kind = firing.Quantile
	case "time_to":
		term.Kind = firing.TimeTo
	}
	if x = c.bindNode(at, x, inTerm); x == nil {
		return nil
	}
	if (call.Text == "prob" || call.Text == "time_to") && !isCondition(x) {
		x = fold(&expr.Node{Kind: expr.Chain, Args: []*expr.Node{x, {}}, Ops: []string{"!="}})
	}
	term.X, term.Condition = firing.NewValue(x), isCondition(x)
	term.Sum, term.Offset, term.Linear = linear(x)
	if (call.Text == "wait" || call.Text == "quantile") && !isPopulation(term) {
		c.fault(at, "%s needs a place, or a sum of places and transitions", term.Text)
		return nil
	}
	if call.Text != "wait" {
		return c.term(term)
	}
	mean := c.term(term)
	term.Kind = firing.Inflow
	return &expr.Node{Kind: expr.Chain, Args: []*expr.Node{mean, c.term(term)}, Ops: []string{"/"}}
}

func (c *compiler) throughput(at site, term firing.Term, arg *expr.Node) *expr.Node {
	switch s := c.lookup(arg.Text); {
	case arg.Kind != expr.Name:
		if !c.hyphenated(at, arg) {
			c.fault(at, "throughput takes one transition; for several, add their throughputs")
		}
	case s == nil:
		c.fault(at, "no transition named %q%s", arg.Text, c.hint(arg.Text, sortTransition))
	case s.sort != sortTransition:
		c.fault(at, "%q is a %s; throughput takes a transition", arg.Text, s.sort)
	default:
		term.Kind, term.Transition = firing.Throughput, int32(s.index)
		return c.term(term)
	}
	return nil
}

// term gives the slot of a term, which it shares with any equal one.
func (c *compiler) term(t firing.Term) *expr.Node {
	key := fmt.Sprint(t.Kind, t.Transition, t.Arg, t.X.Const, " ", t.X.Node)
	if c.terms[key] == nil {
		c.terms[key] = &expr.Node{Kind: expr.Slot, Index: len(c.out.Terms)}
		c.out.Terms = append(c.out.Terms, t)
	}
	return c.terms[key]
}

func isCondition(n *expr.Node) bool {
	return n.IsTest() || n.Kind == expr.Number && (n.Value == 0 || n.Value == 1)
}

// isPopulation reports whether a term counts tokens, so that they can be said to enter and leave.
func isPopulation(t firing.Term) bool {
	return t.Linear && t.Offset == 0 && len(t.Sum) > 0 && !slices.ContainsFunc(t.Sum, func(p firing.Part) bool {
		count, whole := firing.Whole(p.By)
		return !whole || count == 0
	})
}

// linear writes a bound tree as a sum of slots with coefficients, if it is one.
func linear(n *expr.Node) (parts []firing.Part, offset float64, ok bool) {
	by := map[int32]float64{}
	var add func(n *expr.Node, factor float64) bool
	add = func(n *expr.Node, factor float64) bool {
		switch {
		case math.IsNaN(factor*n.Value) || math.IsInf(factor*n.Value, 0):
			return false
		case n.Kind == expr.Number:
			offset += factor * n.Value
		case n.Kind == expr.Slot:
			by[int32(n.Index)] += factor
		case n.Kind == expr.Unary && n.Text == "-":
			return add(n.Args[0], -factor)
		case n.Kind == expr.Chain && (n.Ops[0] == "+" || n.Ops[0] == "-"):
			for i, arg := range n.Args {
				sign := 1.0
				if i > 0 && n.Ops[i-1] == "-" {
					sign = -1
				}
				if !add(arg, sign*factor) {
					return false
				}
			}
		default:
			variable, scale := scaled(n)
			return variable != nil && add(variable, factor*scale)
		}
		return true
	}
	if !add(n, 1) {
		return nil, 0, false
	}
	for _, slot := range slices.Sorted(maps.Keys(by)) {
		if by[slot] != 0 {
			parts = append(parts, firing.Part{Slot: slot, By: by[slot]})
		}
	}
	return parts, offset, true
}

// scaled splits a product into its one variable factor and a constant. It gives nil for any other tree.
func scaled(n *expr.Node) (variable *expr.Node, scale float64) {
	if n.Kind != expr.Chain {
		return nil, 0
	}
	scale = 1
	for i, arg := range n.Args {
		switch {
		case i > 0 && n.Ops[i-1] == "/" && arg.Kind == expr.Number:
			scale /= arg.Value
		case i > 0 && n.Ops[i-1] != "*":
			return nil, 0
		case arg.Kind == expr.Number:
			scale *= arg.Value
		case variable != nil:
			return nil, 0
		default:
			variable = arg
		}
	}
	return variable, scale
}
