package petri

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// argument is what an argument of a measure function must be.
type argument uint8

const (
	anyValue     argument = iota // an expression over the marking
	aCondition                   // one that is taken as true or false
	aPopulation                  // a place, or a sum of places and transitions
	aTransition                  // one transition
	aTime                        // a constant that is finite and not negative
	aProbability                 // a constant between 0 and 1
	anExit                       // a transition or a family of them; it may be left out
)

// measureFunction declares a function that measures may call.
type measureFunction struct {
	usage string
	kind  firing.TermKind
	args  []argument
}

var measureFunctions = map[string]*measureFunction{
	"mean":       {"mean(x)", firing.Mean, []argument{anyValue}},
	"prob":       {"prob(condition)", firing.Mean, []argument{aCondition}},
	"throughput": {"throughput(transition)", firing.Throughput, []argument{aTransition}},
	"wait":       {"wait(place)", firing.Stay, []argument{aPopulation, anExit}},
	"quantile":   {"quantile(place, q)", firing.Quantile, []argument{aPopulation, aProbability, anExit}},
	"exceeds":    {"exceeds(place, time)", firing.Exceeds, []argument{aPopulation, aTime, anExit}},
	"at":         {"at(time, x)", firing.At, []argument{aTime, anyValue}},
	"within":     {"within(time, condition)", firing.Within, []argument{aTime, aCondition}},
	"integral":   {"integral(time, x)", firing.Integral, []argument{aTime, anyValue}},
	"fired":      {"fired(time, transition)", firing.Fired, []argument{aTime, aTransition}},
	"time_to":    {"time_to(condition)", firing.TimeTo, []argument{aCondition}},
}

var measureNames = slices.Sorted(maps.Keys(measureFunctions))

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
	f := measureFunctions[call.Text]
	if extra := len(call.Args) - len(f.args); extra != 0 && (extra != -1 || f.args[len(f.args)-1] != anExit) {
		c.fault(at, "%s has %d arguments; write %s", call.Text, len(call.Args), f.usage)
		return nil
	}
	term, sound := firing.Term{Kind: f.kind, Text: call.String(), Line: at.line}, true
	for i, arg := range call.Args {
		switch f.args[i] {
		case aTime, aProbability:
			sound = c.termConstant(at, &term, f.args[i], arg) && sound
		case aTransition:
			sound = c.termTransition(at, &term, call.Text, arg) && sound
		case anExit:
			sound = sound && c.termExit(at, &term, arg)
		default:
			sound = c.termValue(at, &term, f.args[i], arg) && sound
		}
	}
	if !sound {
		return nil
	} else if term.Kind != firing.Stay || term.Exit != nil {
		return c.term(term)
	}
	// Over all the tokens, Little's law gives the mean stay without following any.
	mean, inflow := term, term
	mean.Kind, inflow.Kind = firing.Mean, firing.Inflow
	return &expr.Node{Kind: expr.Chain, Args: []*expr.Node{c.term(mean), c.term(inflow)}, Ops: []string{"/"}}
}

func (c *compiler) termConstant(at site, term *firing.Term, wanted argument, arg *expr.Node) bool {
	switch n := c.bindNode(at, arg, inConstant); {
	case n == nil:
	case wanted == aTime && (!(n.Value >= 0) || math.IsInf(n.Value, 1)):
		c.badValue(at, "the time in %s is %s; it must be finite and not negative", term.Text, n)
	case wanted == aProbability && !(n.Value > 0 && n.Value < 1):
		c.badValue(at, "q in %s is %s; it must lie between 0 and 1, such as 0.99", term.Text, n)
	default:
		term.Arg = n.Value
		return true
	}
	return false
}

func (c *compiler) termValue(at site, term *firing.Term, wanted argument, arg *expr.Node) bool {
	in := inTerm
	if analysis := term.Kind.Analysis(); analysis == firing.Horizon || analysis == firing.FirstPassage {
		in = inHorizon
	}
	x := c.bindNode(at, arg, in)
	if x == nil {
		return false
	}
	if wanted == aCondition && !isCondition(x) {
		x = fold(&expr.Node{Kind: expr.Chain, Args: []*expr.Node{x, {}}, Ops: []string{"!="}})
	}
	term.X, term.Condition = firing.NewValue(x), isCondition(x)
	term.Sum, term.Offset, term.Linear = linear(x)
	if wanted == aPopulation && !isPopulation(*term) {
		c.fault(at, "%s needs a place, or a sum of places and transitions", term.Text)
		return false
	}
	return true
}

func (c *compiler) termTransition(at site, term *firing.Term, function string, arg *expr.Node) bool {
	switch s := c.lookup(arg.Text); {
	case arg.Kind != expr.Name:
		if !c.hyphenated(at, arg) {
			c.fault(at, "%s takes one transition; for several, add their measures", function)
		}
	case s == nil:
		c.fault(at, "no transition named %q%s", arg.Text, c.hint(arg.Text, sortTransition))
	case s.sort != sortTransition:
		c.fault(at, "%q is a %s; %s takes a transition", arg.Text, s.sort, function)
	default:
		term.Transition = int32(s.index)
		return true
	}
	return false
}

// termExit takes a transition, or the name of a family of them.
func (c *compiler) termExit(at site, term *firing.Term, arg *expr.Node) bool {
	if c.families == nil {
		c.families = map[string][]int32{}
		for i := range c.net.Transitions {
			if family, isMember := c.net.Transitions[i].site("").family(); isMember {
				c.families[family] = append(c.families[family], int32(i))
			}
		}
	}
	if term.Exit = c.families[arg.Text]; term.Exit == nil || arg.Kind != expr.Name || c.lookup(arg.Text) != nil {
		var named firing.Term
		if !c.termTransition(at, &named, "an exit", arg) {
			return false
		}
		term.Exit = []int32{named.Transition}
	}
	if c.faults == nil && !slices.ContainsFunc(term.Exit, func(t int32) bool { return c.takesFrom(term, t) }) {
		c.fault(at, "in %s, %s takes no token from there; name a transition by which tokens leave", term.Text, arg)
		return false
	}
	return true
}

// takesFrom reports whether a transition is in a term's population, or has an input from it.
func (c *compiler) takesFrom(term *firing.Term, transition int32) bool {
	t := &c.out.Transitions[transition]
	return term.Weight(t.Busy) > 0 || slices.ContainsFunc(c.out.Steps[t.First].In, func(arc firing.Arc) bool { return term.Weight(arc.Slot) > 0 })
}

// term gives the slot of a term, which it shares with any equal one.
func (c *compiler) term(t firing.Term) *expr.Node {
	key := fmt.Sprint(t.Kind, t.Transition, t.Arg, t.Exit, t.X.Const, " ", t.X.Node)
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
