package sweep

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
)

// known is what a point says of the names that a goal reads: for each slot the likely value, and
// bounds on the true one. Where the name has no value at all, both are NaN.
type known struct {
	values []float64
	bounds []expr.Interval
}

var anything = expr.Interval{Low: math.Inf(-1), High: math.Inf(1)}

func (k *known) add(value float64, bounds expr.Interval) {
	k.values, k.bounds = append(k.values, value), append(k.bounds, bounds)
}

// boundsOf gives the bounds of an estimate that is not growing.
func boundsOf(e solver.Estimate) expr.Interval {
	b := expr.Interval{Low: e.Value - e.Error, High: e.Value + e.Error}
	switch {
	case e.Status == solver.Unavailable:
		return anything
	case e.Status == solver.Unseen:
		return expr.Interval{High: math.Inf(1)}
	case !e.Status.HasValue():
		return expr.Point(math.NaN())
	case e.Interval != nil:
		b = expr.Interval(*e.Interval)
	}
	if !(b.Low <= b.High) {
		return anything
	}
	return b
}

// evaluate gives the likely value of a tree and its bounds. It is not defined if it needs a name
// that has no value, or comes to 0/0 from exact ones.
func (k *known) evaluate(n *expr.Node) (value float64, bounds expr.Interval, defined bool) {
	value = expr.Compile[float64](n)(k.values)
	if bounds = expr.Bound(n, func(slot int) expr.Interval { return k.bounds[slot] }); bounds.Low <= bounds.High {
		return value, bounds, true
	}
	exact, lacking := true, false
	for _, slot := range firing.SlotsOf(n) {
		exact, lacking = exact && k.bounds[slot].IsPoint(), lacking || math.IsNaN(k.bounds[slot].Low)
	}
	if exact || lacking {
		return math.NaN(), bounds, false
	}
	return value, anything, true
}

func isLogic(n *expr.Node) bool {
	return n.Kind == expr.Chain && (n.Ops[0] == "&&" || n.Ops[0] == "||")
}

func isComparison(n *expr.Node) bool {
	return n.Kind == expr.Chain && slices.Contains([]string{"<", "<=", ">", ">=", "==", "!="}, n.Ops[0])
}

// verdicts are in order, from the worst.
var verdicts = []Verdict{Misses, Undecided, Meets}

// verdict says whether a condition comes out as wanted. A clause that is not defined does neither.
func (k *known) verdict(n *expr.Node, want bool) Verdict {
	if n.Kind == expr.Unary && n.Text == "!" {
		return k.verdict(n.Args[0], !want)
	}
	if isLogic(n) {
		var ranks []int
		for _, arg := range n.Args {
			ranks = append(ranks, slices.Index(verdicts, k.verdict(arg, want)))
		}
		if (n.Ops[0] == "&&") == want {
			return verdicts[slices.Min(ranks)]
		}
		return verdicts[slices.Max(ranks)]
	}
	switch _, truth, defined := k.evaluate(n); {
	case defined && !truth.IsTrue() && !truth.IsFalse():
		return Undecided
	case defined && truth.IsTrue() == want:
		return Meets
	}
	return Misses
}

// shortfall says how far the likely values are from making a condition come out as wanted: the
// sum over the comparisons that must change of their gap, as a fraction of their target.
func (k *known) shortfall(n *expr.Node, want bool) float64 {
	if n.Kind == expr.Unary && n.Text == "!" {
		return k.shortfall(n.Args[0], !want)
	}
	if isLogic(n) {
		total, least := 0.0, math.Inf(1)
		for _, arg := range n.Args {
			gap := k.shortfall(arg, want)
			total, least = total+gap, min(least, gap)
		}
		if (n.Ops[0] == "&&") == want {
			return total
		}
		return least
	}
	switch value, _, _ := k.evaluate(n); {
	case math.IsNaN(value):
		return math.Inf(1)
	case (value != 0) == want:
		return 0
	case !isComparison(n) || len(n.Args) > 2:
		return 1
	}
	got, _, _ := k.evaluate(n.Args[0])
	target, _, _ := k.evaluate(n.Args[1])
	if n.Args[0].Kind == expr.Number {
		got, target = target, got
	}
	gap := math.Abs(got - target)
	if math.IsNaN(gap) || math.IsInf(gap, 0) {
		return math.Inf(1)
	}
	if target != 0 {
		gap /= math.Abs(target)
	}
	return gap
}
