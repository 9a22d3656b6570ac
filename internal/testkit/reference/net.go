// Package reference is a slow, plain interpreter of the firing rules, against which tests hold the
// engines step by step. It reads a net as written, and shares nothing with the compiler or the
// firing package but the arithmetic of expressions.
//
// It takes rates, and constant, discrete and sequence delays: all that the order of events rests on.
package reference

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// Net is a sound, flat net with no parameters.
type Net struct {
	*petri.Net
	slot      map[string]int
	line      []string // of each place
	immediate map[*petri.Transition]bool
	compiled  map[petri.Expr]expr.Func[int32]
}

// New prepares a net.
func New(net *petri.Net) *Net {
	n := &Net{Net: net, slot: map[string]int{}, immediate: map[*petri.Transition]bool{}, compiled: map[petri.Expr]expr.Func[int32]{}}
	for i := range net.Places {
		n.slot[net.Places[i].Name], n.line = i, append(n.line, net.Places[i].LineName())
	}
	for i := range net.Transitions {
		n.immediate[&net.Transitions[i]] = net.Transitions[i].Immediate()
	}
	return n
}

func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func (n *Net) value(source petri.Expr, tokens []int32) float64 {
	if n.compiled[source] == nil {
		n.compiled[source] = expr.Compile[int32](must(expr.Bind(must(expr.Parse(string(source))), func(name *expr.Node) *expr.Node {
			if slot, ok := n.slot[name.Text]; ok {
				return &expr.Node{Kind: expr.Slot, Index: slot}
			}
			return nil
		})))
	}
	return n.compiled[source](tokens)
}

// counts adds up arcs by place.
func (n *Net) counts(arcs []petri.Arc, tokens []int32) map[int]int32 {
	counts := map[int]int32{}
	for _, arc := range arcs {
		counts[n.slot[arc.Place]] += int32(math.Round(n.value(cmp.Or(arc.Count, "1"), tokens)))
	}
	return counts
}

func (n *Net) holds(t *petri.Transition) bool {
	return !n.immediate[t] && n.SemanticsOf(t) == petri.Hold
}
func (n *Net) races(t *petri.Transition) bool {
	return !n.immediate[t] && n.SemanticsOf(t) == petri.Race
}

func (n *Net) servers(t *petri.Transition) float64 {
	if t.Servers == "" && n.holds(t) && len(t.In) > 0 {
		return math.Inf(1)
	}
	return n.value(cmp.Or(t.Servers, "1"), nil)
}

// seen is what an input arc sees of a place: in a line, the unbroken run of its tokens at the front.
func (n *Net) seen(s *state, place int) (run int32) {
	if n.line[place] == "" {
		return s.tokens[place]
	}
	for _, member := range s.lines[n.line[place]] {
		if member != place {
			break
		}
		run++
	}
	return run
}

// degree is how many times over a transition's inputs could be taken, or 0 if it is not enabled.
func (n *Net) degree(s *state, t *petri.Transition) float64 {
	if n.value(cmp.Or(t.Guard, "1"), s.tokens) == 0 {
		return 0
	}
	for place, count := range n.counts(t.Inhibit, s.tokens) {
		if s.tokens[place] >= count {
			return 0
		}
	}
	degree := math.Inf(1)
	for place, count := range n.counts(t.In, s.tokens) {
		if count > 0 {
			degree = min(degree, float64(n.seen(s, place)/count))
		}
	}
	return degree
}

// draw starts a clock of transition i in s, in each way that its delay can come out.
func (n *Net) draw(s *state, i int) (ways []*state) {
	t := &n.Transitions[i]
	delay := must(expr.Parse(string(t.Delay)))
	number := func(n2 *expr.Node) float64 { return n.value(petri.Expr(n2.String()), s.tokens) }
	start := func(left, p float64) *state {
		next := s.branch(p)
		next.running[i], ways = append(next.running[i], left), append(ways, next)
		return next
	}
	switch delay.Text {
	case "sequence":
		items := delay.Args[0].Args
		start(number(items[s.position[i]]), 1).position[i] = (s.position[i] + 1) % len(items)
	case "discrete":
		total := 0.0
		for _, weight := range delay.Args[1].Args {
			total += number(weight)
		}
		for k, value := range delay.Args[0].Args {
			start(number(value), number(delay.Args[1].Args[k])/total)
		}
	default:
		start(number(delay), 1)
	}
	return slices.DeleteFunc(ways, func(s *state) bool { return s.p == 0 })
}
