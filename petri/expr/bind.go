package expr

import (
	"errors"
	"fmt"
	"math"
)

var unaryFunctions = map[string]func(float64) float64{
	"abs": math.Abs, "floor": math.Floor, "ceil": math.Ceil, "sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log,
}

var constants = map[string]float64{"inf": math.Inf(1), "true": 1, "false": 0}

func isBuiltin(name string) bool {
	return unaryFunctions[name] != nil || name == "if" || name == "min" || name == "max"
}

// UnknownError reports a name or a function that has no meaning.
type UnknownError struct {
	Name     string
	Function bool
}

func (e *UnknownError) Error() string {
	if e.Function {
		return fmt.Sprintf("no function named %q", e.Name)
	}
	return fmt.Sprintf("nothing is named %q", e.Name)
}

// Bind gives a tree without names, with its constant parts folded.
//
// It asks resolve for a bound tree to stand for each name, slot, and call of a function that
// is not built in. Where resolve returns nil, a slot stays, inf, true and false have their usual
// meaning, and anything else is an [UnknownError]. Several errors are joined with [errors.Join].
func Bind(n *Node, resolve func(*Node) *Node) (*Node, error) {
	b := binder{resolve: resolve}
	bound := b.bind(n)
	if b.errs != nil {
		return nil, errors.Join(b.errs...)
	}
	return bound, nil
}

type binder struct {
	resolve func(*Node) *Node
	errs    []error
}

func (b *binder) bind(n *Node) *Node {
	switch {
	case n.Kind == Number:
		return n
	case n.Kind == Slot:
		if moved := b.resolve(n); moved != nil {
			return moved
		}
		return n
	case n.Kind == List:
		b.errs = append(b.errs, errors.New("a list stands only in discrete([values], [weights]), sequence, item, len and sum, or as a parameter"))
		return &Node{}
	case n.Kind == Subscript, n.Kind == Each, n.Kind == For:
		b.errs = append(b.errs, fmt.Errorf("%.60s needs a family or a list, and none can stand here", n))
		return &Node{}
	case n.Kind == Name, n.Kind == Call && !isBuiltin(n.Text):
		if bound := b.resolve(n); bound != nil {
			return bound
		}
		value, ok := constants[n.Text]
		if !ok || n.Kind == Call {
			b.errs = append(b.errs, &UnknownError{Name: n.Text, Function: n.Kind == Call})
		}
		return &Node{Kind: Number, Value: value}
	}
	bound := &Node{Kind: n.Kind, Text: n.Text, Ops: n.Ops, Items: n.Items, Args: make([]*Node, len(n.Args))}
	constant := true
	for i, arg := range n.Args {
		bound.Args[i] = b.bind(arg)
		constant = constant && bound.Args[i].Kind == Number
	}
	switch first := bound.Args[0]; {
	case constant:
		return &Node{Kind: Number, Value: Compile[float64](bound)(nil)}
	case n.Kind == Call && n.Text == "if" && first.Kind == Number && first.Value == 0:
		return bound.Args[2]
	case n.Kind == Call && n.Text == "if" && first.Kind == Number && !math.IsNaN(first.Value):
		return bound.Args[1]
	}
	return bound
}
