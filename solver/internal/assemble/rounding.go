package assemble

import (
	"math"

	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
)

// roundoff is the relative error of one operation.
const roundoff = 0x1p-53

// Exact is [Combine] for a measure of an exact engine, whose error also has what its arithmetic rounds away.
func Exact(n *expr.Node, f expr.Func[float64], reads []int32, terms []solver.Estimate, values []float64) solver.Estimate {
	e := Combine(f, reads, terms, values)
	if e.Status.HasValue() {
		if e.Error += round(n, terms).err; !(e.Error <= math.MaxFloat64) {
			e.Error = math.MaxFloat64
		}
	}
	return e
}

// rounded is a value with a bound on what the arithmetic that gave it has rounded away.
type rounded struct {
	value, err float64
	inexact    bool // it depends on a term that has an error
}

// round evaluates the tree of a measure with a running error bound. Moving the terms by their
// errors does not show this part: in 1 - (1 - p)^10, a p of 1e-12 loses all but four digits.
func round(n *expr.Node, terms []solver.Estimate) rounded {
	switch n.Kind {
	case expr.Number:
		return rounded{value: n.Value}
	case expr.Slot:
		return rounded{value: terms[n.Index].Value, inexact: terms[n.Index].Error > 0}
	case expr.Chain:
		r := round(n.Args[0], terms)
		for i := range n.Ops {
			r = apply(expr.Node{Kind: expr.Chain, Ops: n.Ops[i : i+1]}, r, round(n.Args[i+1], terms))
		}
		return r
	}
	args := make([]rounded, len(n.Args))
	for i, arg := range n.Args {
		args[i] = round(arg, terms)
	}
	return apply(expr.Node{Kind: n.Kind, Text: n.Text}, args...)
}

// apply carries out one operation, given as a node without its arguments.
func apply(op expr.Node, args ...rounded) (r rounded) {
	values := make([]float64, len(args))
	for i, arg := range args {
		op.Args = append(op.Args, &expr.Node{Kind: expr.Slot, Index: i})
		values[i], r.inexact = arg.value, r.inexact || arg.inexact
	}
	f := expr.Compile[float64](&op)
	r.value = f(values)
	for i, arg := range args {
		worst := 0.0
		for _, values[i] = range []float64{arg.value - arg.err, arg.value + arg.err} {
			if moved := math.Abs(f(values) - r.value); moved > worst {
				worst = moved
			}
		}
		values[i], r.err = arg.value, r.err+worst
	}
	if r.inexact && !op.IsTest() {
		r.err += 2 * roundoff * math.Abs(r.value) // enough to move it to the next number
	}
	return r
}
