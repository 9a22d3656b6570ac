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
	Quantile                   // the Arg quantile of a token's time in Sum
	At                         // the expected X at time Arg
	TimeTo                     // the mean time until X is not 0 in a tangible marking
	Exceeds                    // the fraction of tokens that spend longer than Arg in Sum
	Stay                       // the mean time in Sum of the tokens that leave by Exit
	Within                     // the probability that X has not been 0 in some tangible marking by time Arg
	Integral                   // the expected integral of X from 0 to time Arg
	Fired                      // the expected occurrences of Transition completed by time Arg
)

// Analysis is what an engine must do for a kind of term. One that has not been taught a kind
// reports it as unavailable.
type Analysis uint8

// The analyses.
const (
	LongRun      Analysis = iota + 1 // average over time, with no end
	TokenDelay                       // follow tokens through Sum, in the long run
	Horizon                          // run from the initial marking to time Arg
	FirstPassage                     // run from the initial marking until X holds
)

var analyses = map[TermKind]Analysis{
	Mean: LongRun, Inflow: LongRun, Throughput: LongRun,
	Quantile: TokenDelay, Exceeds: TokenDelay, Stay: TokenDelay,
	At: Horizon, Within: Horizon, Integral: Horizon, Fired: Horizon,
	TimeTo: FirstPassage,
}

// Analysis is the one that a kind of term needs.
func (k TermKind) Analysis() Analysis { return analyses[k] }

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
	// Linear means that X is Offset plus Sum. An Inflow or a TokenDelay always is, with whole
	// coefficients above 0 and no offset.
	Linear     bool
	Sum        []Part
	Offset     float64
	Condition  bool // X is 0 or 1
	Transition int32
	Arg        float64
	// Exit has, in rising order, the transitions by which the tokens of a TokenDelay must leave Sum
	// to count. It is nil if all do.
	Exit []int32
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
