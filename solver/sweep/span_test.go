package sweep

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tpn/tpn/petri/expr"
)

func randomTree(r *rand.Rand, depth int) *expr.Node {
	operators := []string{"+", "-", "*", "/", "%", "^", "<", "<=", ">", ">=", "==", "!=", "&&", "||"}
	functions := []string{"abs", "floor", "ceil", "sqrt", "exp", "log"}
	args := func(n int) (args []*expr.Node) {
		for range n {
			args = append(args, randomTree(r, depth-1))
		}
		return args
	}
	switch kind := r.IntN(12); {
	case depth == 0 && kind < 4:
		return &expr.Node{Kind: expr.Number, Value: float64(r.IntN(7) - 3)}
	case depth == 0:
		return &expr.Node{Kind: expr.Slot, Index: r.IntN(3)}
	case kind == 0:
		return &expr.Node{Kind: expr.Unary, Text: []string{"-", "!"}[r.IntN(2)], Args: args(1)}
	case kind == 1:
		return &expr.Node{Kind: expr.Call, Text: functions[r.IntN(len(functions))], Args: args(1)}
	case kind == 2:
		return &expr.Node{Kind: expr.Call, Text: []string{"min", "max"}[r.IntN(2)], Args: args(3)}
	case kind == 3:
		return &expr.Node{Kind: expr.Call, Text: "if", Args: args(3)}
	}
	return &expr.Node{Kind: expr.Chain, Ops: []string{operators[r.IntN(len(operators))]}, Args: args(2)}
}

// Whatever the true values are within their intervals, ordinary arithmetic must land within the bounds.
func TestBoundsHoldEveryValue(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	checked := 0
	for range 20000 {
		tree := randomTree(r, 1+r.IntN(3))
		slots, values := make([]span, 3), make([]float64, 3)
		for i := range slots {
			low, width := float64(r.IntN(13)-6)/2, float64(r.IntN(4))/2
			slots[i], values[i] = span{value: low, low: low, high: low + width}, low+width*float64(r.IntN(9))/8
		}
		defined := true
		tree.Walk(func(n *expr.Node) {
			x := expr.Compile[float64](n)(values)
			defined = defined && !math.IsNaN(x) && !math.IsInf(x, 0)
		})
		if !defined {
			continue
		}
		checked++
		if got, x := evaluate(tree, slots), expr.Compile[float64](tree)(values); got.void || x < got.low || x > got.high {
			t.Fatalf("%v at %v is %v, outside %+v from %+v", tree, values, x, got, slots)
		}
	}
	if checked < 10000 {
		t.Errorf("only %d trees were defined", checked)
	}
}
