package firing

import (
	"math"
	"slices"

	"github.com/tpn/tpn/petri/expr"
)

// CompileMeasure is [expr.Compile] for arithmetic over terms. A test of an undefined value is
// undefined too, unless the other operands of && or || decide it; plain comparison would turn a
// wait of 0/0 into a confident 0.
func CompileMeasure(n *expr.Node) expr.Func[float64] {
	if f := compileTests(n); f != nil {
		return f
	}
	return expr.Compile[float64](n)
}

// compileTests gives nil for a tree with no test in it.
func compileTests(n *expr.Node) expr.Func[float64] {
	args, needed := make([]expr.Func[float64], len(n.Args)), n.IsTest()
	for i, arg := range n.Args {
		args[i] = compileTests(arg)
		needed = needed || args[i] != nil
	}
	if !needed {
		return nil
	}
	top := &expr.Node{Kind: n.Kind, Text: n.Text, Ops: n.Ops, Items: n.Items}
	for i, arg := range n.Args {
		if args[i] == nil {
			args[i] = expr.Compile[float64](arg)
		}
		top.Args = append(top.Args, &expr.Node{Kind: expr.Slot, Index: i})
	}
	apply := expr.Compile[float64](top)
	return func(terms []float64) float64 {
		values := make([]float64, len(args))
		for i, arg := range args {
			values[i] = arg(terms)
		}
		switch {
		case !n.IsTest() || !slices.ContainsFunc(values, math.IsNaN):
			return apply(values)
		case n.Kind == expr.Chain && n.Ops[0] == "&&" && slices.Contains(values, 0):
			return 0
		case n.Kind == expr.Chain && n.Ops[0] == "||" && slices.ContainsFunc(values, func(x float64) bool { return math.Abs(x) > 0 }):
			return 1
		}
		return math.NaN()
	}
}
