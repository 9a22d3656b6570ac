package petri

import (
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri/expr"
)

func (t *Transition) site(key string) site {
	return site{line: t.lineOf(key), header: t.Line, sort: sortTransition, name: t.Name, key: key}
}

var interrupts = []string{firing.Newest: string(Newest), firing.Oldest: string(Oldest), firing.Random: string(Random)}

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
	if i := slices.Index(interrupts, string(t.Interrupt)); i >= 0 {
		s.Interrupt = firing.Interrupt(i)
	} else if t.Interrupt != "" {
		c.fault(t.site("interrupt"), "%q is unknown%s", t.Interrupt, suggest.Hint(string(t.Interrupt), interrupts))
	}
	if c.flags != nil {
		s.Priority = min(s.Priority, math.MaxFloat64) // a flag is raised first
	}
	c.seeFronts(t, s.In)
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
