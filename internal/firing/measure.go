package firing

import (
	"slices"

	"github.com/tpn/tpn/petri/expr"
)

// TermKind is a quantity that an engine computes.
type TermKind uint8

// The kinds of term. prob(c) is the Mean of a condition, and wait(x) is Mean over Inflow.
const (
	Mean       TermKind = iota // the long-run time average of X
	Inflow                     // the long-run sum, per unit of time, of the rises of Sum from step to step
	Throughput                 // completed occurrences of Transition per unit of time
	Quantile                   // the Arg quantile of a token's time in Sum, first in, first out
	At                         // the expected X at time Arg
	TimeTo                     // the mean time until X is not 0 in a tangible marking
)

// Part is a slot with its coefficient in a linear expression.
type Part struct {
	Slot int32
	By   float64
}

// Term is one call of a measure function. Equal calls share a Term.
type Term struct {
	Kind TermKind
	Text string // as written, for messages
	Line int
	X    Value // reads all the slots of a marking, race clocks too
	// Linear means that X is Offset plus Sum. An Inflow or a Quantile always is, with whole
	// coefficients above 0 and no offset.
	Linear     bool
	Sum        []Part
	Offset     float64
	Condition  bool // X is 0 or 1
	Transition int32
	Arg        float64
}

// Measure is arithmetic over terms.
type Measure struct {
	Name      string
	Line      int
	Node      *expr.Node         // its slots are indices of Program.Terms
	Eval      expr.Func[float64] // of the values of all Program.Terms
	Terms     []int32            // the ones it reads, in rising order
	Reference *float64
}

// SlotsOf lists the slots that a bound tree reads, in rising order.
func SlotsOf(n *expr.Node) []int32 {
	var slots []int32
	n.Walk(func(n *expr.Node) {
		if n.Kind == expr.Slot {
			slots = append(slots, int32(n.Index))
		}
	})
	slices.Sort(slots)
	return slices.Compact(slots)
}

// NewValue compiles a bound tree.
func NewValue(n *expr.Node) Value {
	if n.Kind == expr.Number {
		return Value{Const: n.Value}
	}
	return Value{Func: expr.Compile[int32](n), Node: n, Reads: SlotsOf(n)}
}

// WithMeasures gives a copy of p that has these measures, of which it needs only Name, Line, Node
// and Reference, and only the terms that they read.
func (p *Program) WithMeasures(measures []Measure) *Program {
	q := *p
	q.Terms, q.Measures = nil, slices.Clone(measures)
	moved := map[int]*expr.Node{}
	for i := range q.Measures {
		m := &q.Measures[i]
		// A bound tree has no name left, so binding it again cannot fail.
		m.Node, _ = expr.Bind(m.Node, func(slot *expr.Node) *expr.Node {
			if moved[slot.Index] == nil {
				moved[slot.Index] = &expr.Node{Kind: expr.Slot, Index: len(q.Terms)}
				q.Terms = append(q.Terms, p.Terms[slot.Index])
			}
			return moved[slot.Index]
		})
		m.Eval, m.Terms = CompileMeasure(m.Node), SlotsOf(m.Node)
	}
	return &q
}
