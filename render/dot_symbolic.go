package render

import (
	"math"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/reachability"
)

// eventTiming words the rates and times of a state graph: as the model writes them where it is
// asked to and that is the whole story, and otherwise as numbers.
type eventTiming struct {
	graph   *reachability.Graph
	written map[string]writtenTiming // by transition
	places  map[string]int32
}

type writtenTiming struct {
	*petri.Transition
	step *firing.Step
}

func newEventTiming(g *reachability.Graph, options StatesOptions) (eventTiming, error) {
	t := eventTiming{g, map[string]writtenTiming{}, map[string]int32{}}
	if options.AsWritten == nil {
		return t, nil
	}
	net, err := petri.Unfold(options.AsWritten, options.Overrides)
	if err != nil {
		return t, err
	}
	code := statespace.Of(g).Code
	for i, compiled := range code.Transitions[:min(len(code.Transitions), len(net.Transitions))] {
		t.written[net.Transitions[i].Name] = writtenTiming{&net.Transitions[i], &code.Steps[compiled.First]}
	}
	for i, p := range code.Places {
		t.places[norm.NFC.String(p.Name)] = int32(i)
	}
	return t, nil
}

// rate is the written rate times the number of clocks and the chance of the choices that follow.
func (t eventTiming) rate(state int, e reachability.Edge) string {
	w, ok := t.written[e.Transitions[0]]
	if !ok || len(e.Transitions) > 1 || !w.step.Memoryless {
		return significant(e.Rate, drawnDigits)
	}
	space := statespace.Of(t.graph)
	marking := make([]int32, space.Code.Slots)
	for slot := range int32(space.Code.Width) {
		marking[slot] = space.Count(state, slot)
	}
	factor := &expr.Node{Kind: expr.Number, Value: shortened(e.Rate / w.step.Rate.At(marking))}
	product := &expr.Node{Kind: expr.Chain, Ops: []string{"*"}, Args: []*expr.Node{factor, t.inState(w.Rate, state)}}
	if w.Rate == "" {
		law := t.inState(w.Delay, state)
		if law.Kind != expr.Call || law.Text != "exponential" {
			return significant(e.Rate, drawnDigits)
		}
		product.Ops[0], product.Args[1] = "/", law.Args[0]
	} else if rate := product.Args[1]; factor.Value == 1 {
		product = rate
	} else if rate.Kind == expr.Chain && (rate.Ops[0] == "*" || rate.Ops[0] == "/") { // it needs no brackets
		product.Ops, product.Args = slices.Concat(product.Ops, rate.Ops), slices.Concat(product.Args[:1], rate.Args)
	}
	return asTyped(foldConstants(product))
}

// after is the written delay if all of it passes in the state.
func (t eventTiming) after(state int, e reachability.Edge) string {
	if w, ok := t.written[e.Transitions[0]]; ok && w.step.Delay != nil && w.step.Delay.Args == nil && math.Abs(w.step.Delay.Law.Mean-e.After) <= 1e-12*e.After {
		return asTyped(t.inState(w.Delay, state))
	}
	return significant(e.After, drawnDigits)
}

// inState gives an expression of a net that compiled, with a state's tokens in place of the places.
func (t eventTiming) inState(source petri.Expr, state int) *expr.Node {
	var substitute func(*expr.Node) *expr.Node
	substitute = func(n *expr.Node) *expr.Node {
		if slot, ok := t.places[norm.NFC.String(n.Text)]; ok && n.Kind == expr.Name {
			return &expr.Node{Kind: expr.Number, Value: float64(statespace.Of(t.graph).Count(state, slot))}
		}
		return mapArgs(n, substitute)
	}
	written, err := expr.Parse(string(source))
	if err != nil {
		return &expr.Node{Kind: expr.Name, Text: string(source)}
	}
	return substitute(written)
}
