package check

import (
	"math"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// span holds every value that an expression takes over a set of markings.
type span struct{ low, high float64 }

// anything is the span of what may not even be a number. No comparison with it is true.
var anything = span{math.NaN(), math.NaN()}

func (s span) single() bool { return s.low == s.high }

// truth is the span of s != 0.
func (s span) truth() span {
	switch {
	case s.low > 0 || s.high < 0:
		return span{1, 1}
	case s == span{}:
		return s
	case s.low <= s.high:
		return span{0, 1}
	}
	return anything
}

// cone is the markings that equal m, but for having any number of tokens more in the open slots.
type cone struct {
	m    []int32
	open []bool
}

func (c cone) slot(slot int32) span {
	if c.open[slot] {
		return span{float64(c.m[slot]), firing.Unlimited}
	}
	return span{float64(c.m[slot]), float64(c.m[slot])}
}

func (c cone) value(v *firing.Value) span {
	for _, slot := range v.Reads {
		if c.open[slot] {
			return c.eval(v.Node)
		}
	}
	x := v.At(c.m)
	return span{x, x}
}

// eval is interval arithmetic. Rounding is monotone, so it needs no widening.
func (c cone) eval(n *expr.Node) span {
	switch n.Kind {
	case expr.Number:
		return span{n.Value, n.Value}
	case expr.Slot:
		return c.slot(int32(n.Index))
	}
	x := c.eval(n.Args[0])
	switch n.Text {
	case "-":
		return span{-x.high, -x.low}
	case "!":
		return combine("==", x, span{})
	case "if":
		return c.either(x.truth(), n.Args[1], n.Args[2])
	case "abs":
		return combine("max", combine("max", x, span{-x.high, -x.low}), span{})
	}
	if n.Kind == expr.Call && len(n.Args) == 1 { // the other functions of one argument never fall
		return combine(n.Text, x, span{})
	}
	for i, arg := range n.Args[1:] {
		if n.Kind == expr.Call {
			x = combine(n.Text, x, c.eval(arg))
		} else {
			x = combine(n.Ops[i], x, c.eval(arg))
		}
	}
	return x
}

func (c cone) either(condition span, then, otherwise *expr.Node) span {
	switch condition {
	case span{1, 1}:
		return c.eval(then)
	case span{}:
		return c.eval(otherwise)
	case span{0, 1}:
		a, b := c.eval(then), c.eval(otherwise)
		return span{min(a.low, b.low), max(a.high, b.high)}
	}
	return anything
}

// operations are those of package expr, as functions of one or two slots.
var operations = func() map[string]expr.Func[float64] {
	a, b := &expr.Node{Kind: expr.Slot}, &expr.Node{Kind: expr.Slot, Index: 1}
	table := map[string]expr.Func[float64]{}
	for _, op := range []string{"+", "-", "*", "/", "%", "^", "<", "<=", ">", ">=", "==", "!=", "&&", "||"} {
		table[op] = expr.Compile[float64](&expr.Node{Kind: expr.Chain, Args: []*expr.Node{a, b}, Ops: []string{op}})
	}
	for _, name := range []string{"min", "max", "floor", "ceil", "sqrt", "exp", "log"} {
		table[name] = expr.Compile[float64](&expr.Node{Kind: expr.Call, Text: name, Args: []*expr.Node{a, b}})
	}
	return table
}()

// combine tries the corners, wherever the operation is monotone in each argument.
func combine(op string, a, b span) span {
	f := operations[op]
	switch {
	case f == nil || math.IsNaN(a.low) || math.IsNaN(b.low):
		return anything
	case a.single() && b.single():
	case op == "&&" || op == "||":
		a, b = a.truth(), b.truth()
	case op == "==" || op == "!=":
		if a.low <= b.high && b.low <= a.high {
			return span{0, 1}
		}
	case op == "%", op == "/" && b.truth() != span{1, 1}, op == "^" && a.low < 0:
		return anything
	}
	result := span{math.Inf(1), math.Inf(-1)}
	for _, corner := range [][]float64{{a.low, b.low}, {a.low, b.high}, {a.high, b.low}, {a.high, b.high}} {
		x := f(corner)
		result = span{min(result.low, x), max(result.high, x)}
	}
	return result
}

// enabled is the span of whether a step is enabled.
func (c cone) enabled(s *firing.Step) span {
	result := span{1, 1}
	require := func(condition span) {
		switch {
		case condition == span{} || result == span{}:
			result = span{}
		case condition != span{1, 1}:
			result.low = 0
		}
	}
	for _, b := range s.Bounds {
		x := c.slot(b.Slot)
		require(span{bit(x.low >= float64(b.Min) && x.high <= float64(b.Max)), bit(x.high >= float64(b.Min) && x.low <= float64(b.Max))})
	}
	if s.Simple {
		return result
	}
	require(c.value(&s.Guard).truth())
	for sort, arcs := range [][]firing.Arc{s.In, s.Inhibit} {
		for i := range arcs {
			count := c.value(&arcs[i].Count)
			require(combine([]string{">=", "<"}[sort], c.slot(arcs[i].Slot), span{math.Round(count.low), math.Round(count.high)}))
		}
	}
	if !s.Timed() {
		require(combine(">", c.value(&s.Weight), span{}))
	}
	return result
}

func bit(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// steady reports whether a step is alike throughout the cone: disabled, or else enabled with the
// same effect, the same delay, and a rate and a weight that are either 0 or above 0.
func (c cone) steady(s *firing.Step) bool {
	enabled := c.enabled(s)
	if enabled != (span{1, 1}) {
		return enabled.single()
	}
	for _, arcs := range [][]firing.Arc{s.In, s.Out} {
		for i := range arcs {
			if !c.value(&arcs[i].Count).single() {
				return false
			}
		}
	}
	if s.Kind != firing.End && s.Delay != nil {
		for i := range s.Delay.Args {
			if !c.value(&s.Delay.Args[i]).single() {
				return false
			}
		}
	}
	amount := &s.Weight
	if s.Timed() && s.Memoryless {
		amount = &s.Rate
	}
	x := c.value(amount)
	return x.low > 0 || x == span{}
}

// steadyClocks reports whether a steady timed step has as many clocks throughout the cone.
func (c cone) steadyClocks(s *firing.Step) bool {
	clocks, err := s.Clocks(c.m)
	if err != nil || clocks == 0 || clocks == s.Servers {
		return err == nil
	}
	for i := range s.In {
		count, _ := firing.Whole(s.In[i].Count.At(c.m))
		if slot := s.In[i].Slot; count > 0 && !c.open[slot] && c.m[slot]/count == clocks {
			return true
		}
	}
	return false
}
