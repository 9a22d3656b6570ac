package petri

import (
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// flag is what ever(condition) is lowered to: a hidden place, and a hidden immediate transition
// that marks it. That goes before every other step, so it sees markings that last no time.
type flag struct {
	text      string // of the call
	slot      int32
	condition *expr.Node // once a measure has bound it
}

// addFlags gives a hidden place to each distinct call of ever. Slots are laid out before measures
// are bound, so it goes by their text.
func (c *compiler) addFlags() {
	for _, m := range c.net.Measures {
		if !strings.Contains(string(m.Value), "ever") {
			continue
		}
		if tree, err := expr.Parse(string(m.Value)); err == nil {
			tree.Walk(func(n *expr.Node) {
				if n.Kind == expr.Call && n.Text == "ever" && c.flagOf(n) == nil {
					c.flags = append(c.flags, &flag{text: n.String(), slot: c.hide(n.String(), m.Line)})
				}
			})
		}
	}
}

func (c *compiler) flagOf(call *expr.Node) *flag {
	text := call.String()
	if i := slices.IndexFunc(c.flags, func(f *flag) bool { return f.text == text }); i >= 0 {
		return c.flags[i]
	}
	return nil
}

// ever gives the condition that the flag of a call is up, or nil after a fault.
func (c *compiler) ever(at site, call *expr.Node) *expr.Node {
	if len(call.Args) != 1 {
		c.fault(at, "ever has %d arguments; write ever(condition)", len(call.Args))
		return nil
	}
	f := c.flagOf(call)
	if f.condition = c.bindNode(at, call.Args[0], inHorizon); f.condition == nil {
		return nil
	}
	if reads := firing.SlotsOf(f.condition); len(reads) > 0 && int(slices.Max(reads)) >= c.out.Width {
		c.fault(at, "%.80s counts the clocks of the race %q, which ever cannot watch; write the condition on its input places", f.text, c.out.SlotName(slices.Max(reads)))
		return nil
	}
	return &expr.Node{Kind: expr.Chain, Ops: []string{">"}, Args: []*expr.Node{{Kind: expr.Slot, Index: int(f.slot)}, {}}}
}

// raiseFlags adds the transitions that mark the flags.
func (c *compiler) raiseFlags() {
	for _, f := range c.flags {
		step, arc := int32(len(c.out.Steps)), []firing.Arc{{Slot: f.slot, Count: firing.Value{Const: 1}}}
		c.addStep(firing.Step{
			Kind: firing.Immediate, Transition: int32(len(c.out.Transitions)), Busy: -1, Out: arc, Inhibit: arc,
			Guard: firing.NewValue(f.condition), Weight: firing.Value{Const: 1}, Priority: math.Inf(1), Servers: 1,
		})
		c.out.Transitions = append(c.out.Transitions, firing.Transition{
			Name: f.text, Line: c.out.Places[f.slot].Line, Hidden: true, First: step, Last: step, Busy: -1,
		})
	}
}
