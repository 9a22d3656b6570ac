// Package expr parses the expressions of a model and compiles them to closures.
//
// The stages are separate: [Parse] gives a tree, [Bind] replaces its names with numbers and slots
// and folds what is constant, and [Compile] turns the bound tree into a function of a vector.
// [Bound] gives the range of a bound tree over intervals.
package expr

import (
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Kind says what a [Node] is.
type Kind uint8

// The kinds of node.
const (
	Number Kind = iota // Value
	Name               // Text
	Slot               // element Index of the vector that a compiled expression reads
	Unary              // Text is "-" or "!", and Args has the operand
	Chain              // Args joined from left to right by Ops, which all have one precedence
	Call               // the function Text, applied to Args
	List               // Args in square brackets; or once bound, Items, which Text may name

	// Lookup is bound: item Args[0], counted from 1, of Items, which Text may name.
	Lookup
	// Subscript is Args[0], a family or a list, followed by the other Args in square brackets.
	Subscript
	// Each is Args[0] for each value of the For nodes that follow, where a last condition holds.
	Each
	// For runs Text over a declared index, or from Args[0] to Args[1].
	For
)

// Node is an expression tree. Nodes are never changed once built, so trees may share them.
//
// A long sum is one Chain and not a deep tree, so that the depth of a tree is its nesting.
type Node struct {
	Kind  Kind
	Value float64
	Text  string
	Index int
	Args  []*Node
	Ops   []string
	Items []float64
}

// Walk calls visit for n and every node below it, parents first.
func (n *Node) Walk(visit func(*Node)) {
	visit(n)
	for _, arg := range n.Args {
		arg.Walk(visit)
	}
}

// IsTest reports whether n is a comparison, &&, || or !, whose value is 0 or 1.
func (n *Node) IsTest() bool {
	return n.Kind == Unary && n.Text == "!" || n.Kind == Chain && n.precedence() <= precCompare
}

// Precedences, from loosest to tightest.
const (
	precOr = iota + 1
	precAnd
	precCompare
	precSum
	precProduct
	precUnary
	precPower
	precAtom
)

func precedenceOf(op string) int {
	switch op {
	case "||":
		return precOr
	case "&&":
		return precAnd
	case "==", "!=", "<", "<=", ">", ">=":
		return precCompare
	case "+", "-":
		return precSum
	case "*", "/", "%":
		return precProduct
	case "^":
		return precPower
	}
	return 0
}

func (n *Node) precedence() int {
	switch {
	case n.Kind == Chain:
		return precedenceOf(n.Ops[0])
	case n.Kind == Unary, n.Kind == Number && math.Signbit(n.Value):
		return precUnary
	}
	return precAtom
}

// String gives text that parses back to the same meaning. A slot shows as $index.
func (n *Node) String() string {
	var b strings.Builder
	n.write(&b, 0)
	return b.String()
}

// write puts n in parentheses unless it binds tighter than the precedence around it.
func (n *Node) write(b *strings.Builder, around int) {
	if n.precedence() <= around {
		b.WriteByte('(')
		defer b.WriteByte(')')
	}
	switch n.Kind {
	case Number:
		b.WriteString(Format(n.Value))
	case Name:
		b.WriteString(Quote(n.Text))
	case Slot:
		b.WriteString("$" + strconv.Itoa(n.Index))
	case Unary:
		b.WriteString(n.Text)
		n.Args[0].write(b, precProduct)
	case Chain:
		for i, arg := range n.Args {
			if i > 0 {
				b.WriteString(" " + n.Ops[i-1] + " ")
			}
			if i > 0 && n.Ops[0] == "^" { // an exponent takes in signs and further powers
				arg.write(b, precProduct)
			} else {
				arg.write(b, n.precedence())
			}
		}
	case Call:
		n.writeArgs(b, n.Text+"(", ")")
	case List:
		n.writeList(b)
	case Lookup:
		b.WriteString("item(")
		(&Node{Kind: List, Text: n.Text, Items: n.Items}).writeList(b)
		n.writeArgs(b, ", ", ")")
	case Subscript:
		n.Args[0].write(b, precPower)
		(&Node{Args: n.Args[1:]}).writeArgs(b, "[", "]")
	case Each:
		for i, arg := range n.Args {
			if i > 0 && arg.Kind != For {
				b.WriteString(" if ")
			}
			arg.write(b, 0)
		}
	case For:
		b.WriteString(" for " + Quote(n.Text))
		for i, end := range n.Args {
			b.WriteString([]string{" in ", ".."}[i])
			end.write(b, 0)
		}
	}
}

func (n *Node) writeList(b *strings.Builder) {
	if n.Text != "" {
		b.WriteString(Quote(n.Text))
		return
	}
	list := Node{Args: n.Args}
	for _, x := range n.Items {
		list.Args = append(list.Args, &Node{Kind: Number, Value: x})
	}
	list.writeArgs(b, "[", "]")
}

func (n *Node) writeArgs(b *strings.Builder, opening, closing string) {
	b.WriteString(opening)
	for i, arg := range n.Args {
		if i > 0 {
			b.WriteString(", ")
		}
		arg.write(b, 0)
	}
	b.WriteString(closing)
}

// Format gives the shortest text that reads back as x.
func Format(x float64) string {
	switch size := math.Abs(x); {
	case math.IsInf(x, 1):
		return "inf"
	case math.IsInf(x, -1):
		return "-inf"
	case size == 0 || size >= 1e-4 && size < 1e15:
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// Quote gives a name as it must stand in an expression: in backticks unless it is an identifier.
// A backtick inside the name is doubled.
func Quote(name string) string {
	if name != "" && identifierLength(name) == len(name) {
		return name
	}
	return "`" + strings.ReplaceAll(name, "`", "``") + "`"
}

// identifierLength is the length in bytes of the identifier that starts s.
func identifierLength(s string) int {
	for i, r := range s {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.IsDigit(r) && !unicode.IsMark(r)) {
			return i
		}
	}
	return len(s)
}
