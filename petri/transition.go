package petri

import (
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri/expr"
)

func (t *Transition) site(key string) site {
	return site{line: t.lineOf(key), sort: sortTransition, name: t.Name, key: key}
}

// transition lowers a transition to one step, or under hold timing to two.
func (c *compiler) transition(index int) {
	t, out := &c.net.Transitions[index], &c.out.Transitions[index]
	s := firing.Step{
		Transition: int32(index),
		Busy:       out.Busy,
		In:         c.arcs(t.site("in"), t.In),
		Out:        c.arcs(t.site("out"), t.Out),
		Inhibit:    c.arcs(t.site("inhibit"), t.Inhibit),
		Guard:      c.value(t.site("guard"), t.Guard, 1),
		Weight:     c.amount(t.site("weight"), t.Weight, 1),
	}
	if s.Guard.Func == nil && math.IsNaN(s.Guard.Const) {
		c.fault(t.site("guard"), "it is not a number; avoid 0/0 and the like")
	}
	if s.Priority, _ = c.constant(t.site("priority"), t.Priority, 0); math.IsNaN(s.Priority) {
		c.fault(t.site("priority"), "it is not a number; avoid 0/0 and the like")
	}
	c.checkSemantics(t.site("semantics"), t.Semantics)
	if t.Memory != "" && t.Memory != Restart && t.Memory != Resume {
		c.fault(t.site("memory"), "%q is unknown%s", t.Memory, suggest.Hint(string(t.Memory), []string{string(Restart), string(Resume)}))
	}
	switch {
	case out.Busy < 0:
		s.Kind = firing.Immediate
	case int(out.Busy) < c.out.Width:
		s.Kind = firing.Start
	default:
		s.Kind, s.Resume = firing.Race, t.Memory == Resume
	}
	c.servers(t, &s)
	if s.Kind != firing.Immediate {
		c.timing(t, &s)
	}
	out.First = int32(len(c.out.Steps))
	if s.Kind == firing.Start {
		c.lowerHold(t, s)
	} else {
		c.addStep(s)
	}
	out.Last = int32(len(c.out.Steps) - 1)
}

func (c *compiler) checkSemantics(at site, s Semantics) {
	if s != "" && s != Hold && s != Race {
		c.fault(at, "%q is not a kind of timing%s", s, suggest.Hint(string(s), []string{string(Hold), string(Race)}))
	}
}

func (c *compiler) lowerHold(t *Transition, start firing.Step) {
	for _, arc := range start.Out {
		if arc.Count.Func != nil {
			c.fault(t.site("out"), "the count for %q reads the marking, which a holding occurrence does not remember; use semantics = \"race\", or an immediate transition after this one",
				c.out.Places[arc.Slot].Name)
		}
	}
	occurrence := []firing.Arc{{Slot: start.Busy, Count: firing.Value{Const: 1}}}
	end := start
	end.Kind, end.In, end.Inhibit = firing.End, occurrence, nil
	end.Guard, end.Weight = firing.Value{Const: 1}, firing.Value{Const: 1}
	start.Out = occurrence
	c.addStep(start)
	c.addStep(end)
}

// value compiles an expression that may read the marking.
func (c *compiler) value(at site, source Expr, byDefault float64) firing.Value {
	if source != "" {
		if n := c.bind(at, source, inMarking); n != nil {
			return firing.NewValue(n)
		}
	}
	return firing.Value{Const: byDefault}
}

// amount is a value that must be finite and not negative.
func (c *compiler) amount(at site, source Expr, byDefault float64) firing.Value {
	v := c.value(at, source, byDefault)
	if !(v.Const >= 0) || math.IsInf(v.Const, 1) {
		c.badValue(at, "it is %s, and must be finite and not negative", expr.Format(v.Const))
	}
	return v
}

// arcs adds up the arcs to each place, and drops those that have no effect.
func (c *compiler) arcs(at site, arcs []Arc) []firing.Arc {
	var slots []int32
	counts := map[int32][]*expr.Node{}
	for _, arc := range arcs {
		count := &expr.Node{Kind: expr.Number, Value: 1}
		if arc.Count != "" {
			count = c.bind(at, arc.Count, inMarking)
		}
		switch s := c.lookup(arc.Place); {
		case s == nil:
			c.fault(at, "no place named %q%s", arc.Place, c.hint(arc.Place, sortPlace))
		case s.sort != sortPlace:
			c.fault(at, "%q is a %s; an arc must lead to a place", arc.Place, s.sort)
		case count != nil:
			slot := int32(s.index)
			if counts[slot] == nil {
				slots = append(slots, slot)
			}
			counts[slot] = append(counts[slot], count)
		}
	}
	var merged []firing.Arc
	inhibits := at.key == "inhibit"
	for _, slot := range slots {
		count := firing.NewValue(sum(counts[slot]))
		if count.Func == nil {
			if inhibits && math.IsInf(count.Const, 1) {
				continue
			}
			count.Const = float64(c.whole(at, "tokens of "+suggest.List([]string{c.out.Places[slot].Name}), count.Const))
			if !inhibits && count.Const == 0 {
				continue
			}
		}
		merged = append(merged, firing.Arc{Slot: slot, Count: count})
	}
	return merged
}

func sum(parts []*expr.Node) *expr.Node {
	if len(parts) == 1 {
		return parts[0]
	}
	return fold(&expr.Node{Kind: expr.Chain, Args: parts, Ops: slices.Repeat([]string{"+"}, len(parts)-1)})
}

// fold simplifies a tree made of bound parts, which has no name that could be unknown.
func fold(n *expr.Node) *expr.Node {
	folded, _ := expr.Bind(n, func(*expr.Node) *expr.Node { return nil })
	return folded
}

func (c *compiler) servers(t *Transition, s *firing.Step) {
	s.Servers = 1
	if t.Servers == "" {
		if s.Kind == firing.Start && len(s.In) > 0 {
			s.Servers = firing.Unlimited
		}
		return
	}
	at, servers := t.site("servers"), math.Inf(1)
	if strings.TrimSpace(string(t.Servers)) != "inf" { // even in a net with a place named inf
		servers, _ = c.constant(at, t.Servers, 1)
	}
	switch n, whole := firing.Whole(servers); {
	case math.IsInf(servers, 1) && len(t.In) == 0 && s.Kind != firing.Immediate:
		c.fault(at, "with no input, \"inf\" would start occurrences without end; give a number")
	case math.IsInf(servers, 1):
		s.Servers = firing.Unlimited
	case !whole || n == 0:
		c.badValue(at, "it is %s; give a whole number from 1 to the limit of %d, or \"inf\"", expr.Format(servers), math.MaxInt32)
	default:
		s.Servers = n
	}
}

func (c *compiler) timing(t *Transition, s *firing.Step) {
	if t.Rate != "" && t.Delay != "" {
		c.fault(site{line: t.lineOf("delay"), sort: sortTransition, name: t.Name}, "it has both a rate and a delay; keep one")
	}
	if t.Rate != "" {
		s.Memoryless, s.Rate = true, c.amount(t.site("rate"), t.Rate, 1)
		return
	}
	at := t.site("delay")
	kind, args := c.delayArguments(at, c.parse(at, t.Delay))
	s.Delay = &firing.Delay{Kind: kind}
	var values []firing.Value
	var constants []float64
	for _, arg := range args {
		if bound := c.bindNode(at, arg, inMarking); bound != nil {
			values = append(values, firing.NewValue(bound))
			if bound.Kind == expr.Number {
				constants = append(constants, bound.Value)
			}
		}
	}
	if len(constants) < len(args) || args == nil {
		s.Delay.Args = values
		return
	}
	law, err := dist.New(kind, constants)
	if err != nil {
		setting := c.setBy[at]
		at.key = "" // the error reads on from the key
		c.setBy[at] = setting
		c.badValue(at, "delay %v", err)
	}
	s.Delay.Law, s.Delay.Kind = law, law.Kind
	if law.Kind == dist.Exponential && !math.IsInf(1/law.Mean, 1) {
		s.Memoryless, s.Rate, s.Delay = true, firing.Value{Const: 1 / law.Mean}, nil
	}
}

// delayArguments splits a delay into its family and a flat list of arguments, nil after a fault.
func (c *compiler) delayArguments(at site, n *expr.Node) (dist.Kind, []*expr.Node) {
	if n == nil {
		return dist.Constant, nil
	}
	kind, isLaw := dist.Named(n.Text)
	switch {
	case n.Kind != expr.Call || !isLaw:
		return dist.Constant, []*expr.Node{n}
	case len(n.Args) != kind.Arity():
		c.fault(at, "%s has %d arguments; write %s, with decimal points and not commas", n.Text, len(n.Args), kind.Usage())
	case kind != dist.Discrete:
		return kind, n.Args
	case n.Args[0].Kind != expr.List || n.Args[1].Kind != expr.List || len(n.Args[0].Args) == 0:
		c.fault(at, "discrete takes two lists; write %s", kind.Usage())
	case len(n.Args[0].Args) != len(n.Args[1].Args):
		c.fault(at, "discrete has %d values and %d weights; give a weight for each value", len(n.Args[0].Args), len(n.Args[1].Args))
	default:
		return kind, slices.Concat(n.Args[0].Args, n.Args[1].Args)
	}
	return kind, nil
}
