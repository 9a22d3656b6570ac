package petri

import (
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// addPositions gives a hidden place to each transition whose delay is a sequence.
func (c *compiler) addPositions() {
	c.positions = map[int]int32{}
	for i := range c.net.Transitions {
		t := &c.net.Transitions[i]
		if !strings.Contains(string(t.Delay), "sequence") {
			continue
		}
		if n, err := expr.Parse(string(t.Delay)); err == nil && n.Kind == expr.Call && n.Text == "sequence" {
			c.positions[i] = c.hide("position of "+t.Name, t.Line)
		}
	}
}

func (c *compiler) timing(t *Transition, s *firing.Step) {
	at := t.site("delay")
	whole := at // for an error that reads on from the key
	if whole.key = ""; t.Rate != "" && t.Delay != "" {
		c.fault(whole, "it has both a rate and a delay; keep one")
	}
	if t.Rate != "" {
		s.Memoryless, s.Rate = true, c.amount(t.site("rate"), t.Rate, 1)
		return
	}
	n := c.parse(at, t.Delay)
	if position, ok := c.positions[int(s.Transition)]; ok {
		s.Delay = c.sequence(at, n, position)
		return
	}
	kind, args := c.delayArguments(at, n)
	constants, isConstant := args.constants()
	if s.Delay = (&firing.Delay{Kind: kind}); !isConstant {
		for _, arg := range args.nodes() {
			s.Delay.Args = append(s.Delay.Args, firing.NewValue(arg))
		}
		s.Delay.MayBeZero = true
		return
	}
	if len(constants) == 0 {
		return
	} else if kind == dist.Constant && math.IsInf(constants[0], 1) { // as a clock that stands still
		s.Memoryless, s.Delay = true, nil
		return
	}
	law, err := dist.New(kind, constants)
	if err != nil {
		c.setBy[whole] = c.setBy[at]
		c.badValue(whole, "delay %v", err)
	}
	*s.Delay = firing.Delay{Law: law, Kind: law.Kind, MayBeZero: law.MayBeZero()}
	if law.Kind == dist.Exponential && !math.IsInf(1/law.Mean, 1) {
		s.Memoryless, s.Rate, s.Delay = true, firing.Value{Const: 1 / law.Mean}, nil
	}
}

// delayArguments splits a delay into its family and a flat list of arguments, empty after a fault.
func (c *compiler) delayArguments(at site, n *expr.Node) (dist.Kind, list) {
	if n == nil {
		return dist.Constant, list{}
	}
	switch kind, isLaw := dist.Named(n.Text); {
	case n.Kind != expr.Call || !isLaw:
		return dist.Constant, c.bindAll(at, []*expr.Node{n}, inMarking)
	case kind == dist.Discrete && (len(n.Args) == 1 || len(n.Args) == 2):
		return kind, c.discrete(at, n.Args)
	case len(n.Args) != kind.Arity():
		c.fault(at, "%s has %d arguments; write %s, with decimal points and not commas", n.Text, len(n.Args), kind.Usage())
		return kind, list{}
	default:
		return kind, c.bindAll(at, n.Args, inMarking)
	}
}

// discrete gives the values and then the weights.
func (c *compiler) discrete(at site, args []*expr.Node) list {
	const wanted = "discrete takes two lists; write discrete([values], [weights]), or one list of values that are all as likely"
	values := c.list(at, args[0], inMarking, wanted)
	if values.len() == 0 {
		return list{}
	}
	weights := list{numbers: slices.Repeat([]float64{1}, values.len())}
	if len(args) == 2 {
		if weights = c.list(at, args[1], inMarking, wanted); weights.len() == 0 {
			return list{}
		}
	}
	switch {
	case values.len() != weights.len():
		c.fault(at, "discrete has %d values and %d weights; give a weight for each value", values.len(), weights.len())
		return list{}
	case values.trees != nil || weights.trees != nil:
		return list{trees: slices.Concat(values.nodes(), weights.nodes())}
	case len(args) == 1:
		return list{numbers: tallied(values.numbers)}
	}
	return list{numbers: slices.Concat(values.numbers, weights.numbers)}
}

// tallied gives the distinct values and then their counts, since measured data repeat a few.
func tallied(items []float64) []float64 {
	var values, counts []float64
	for _, x := range slices.Sorted(slices.Values(items)) {
		if len(values) == 0 || x != values[len(values)-1] {
			values, counts = append(values, x), append(counts, 0)
		}
		counts[len(counts)-1]++
	}
	return append(values, counts...)
}

func (c *compiler) sequence(at site, call *expr.Node, position int32) *firing.Delay {
	const wanted = "sequence takes one list, as in sequence([1, 2, 3])"
	if len(call.Args) != 1 {
		c.fault(at, wanted)
		return &firing.Delay{}
	}
	items := c.list(at, call.Args[0], inConstant, wanted)
	if i := slices.IndexFunc(items.numbers, func(x float64) bool { return !(x >= 0) || math.IsInf(x, 1) }); i >= 0 {
		c.badValue(at, "item %d of the sequence is %s; each must be finite and not negative", i+1, expr.Format(items.numbers[i]))
	}
	next := sum([]*expr.Node{{Kind: expr.Slot, Index: int(position)}, {Kind: expr.Number, Value: 1}})
	return &firing.Delay{
		Args:      []firing.Value{firing.NewValue(items.lookup(call.Args[0], next))},
		Items:     items.numbers,
		Position:  position,
		MayBeZero: slices.Contains(items.numbers, 0),
	}
}
