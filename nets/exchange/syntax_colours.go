package exchange

import (
	"strings"
	"unicode"

	"github.com/tpn/tpn/petri/expr"
)

// GreatSPN's count[condition]<a, b>[filter] is a Call of tupleCall, with its parts at these positions.
const (
	tupleCount = iota
	tupleCondition
	tupleFilter
	tupleElements

	tupleCall = "<>"
)

// multiset reads a sum of tuples, and of coloured places and constants, each of which is a Name.
func (p *foreignParser) multiset() *expr.Node {
	if !p.enter() {
		return named("")
	}
	defer p.leave()
	sum := &expr.Node{Kind: expr.Chain, Args: []*expr.Node{p.multisetTerm()}}
	for op := p.operator(sumLevel); op != ""; op = p.operator(sumLevel) {
		sum.Ops, sum.Args = append(sum.Ops, op), append(sum.Args, p.multisetTerm())
	}
	if sum.Ops == nil {
		return sum.Args[0]
	}
	return sum
}

func (p *foreignParser) multisetTerm() *expr.Node {
	p.skipSpace()
	ahead := *p
	ahead.accept("#")
	if name := ahead.word(); p.names.isMultiset(name) {
		*p = ahead
		return named(name)
	}
	if p.opensMultiset() {
		p.expect("(")
		defer p.expect(")")
		return p.multiset()
	}
	tuple := call(tupleCall, number(1), number(1), number(1))
	if !strings.HasPrefix(p.rest, "<") && !strings.HasPrefix(p.rest, "[") {
		tuple.Args[tupleCount] = p.nested(sumLevel)
	}
	bracketed := func(position int) {
		if p.accept("[") {
			tuple.Args[position] = p.nested(0)
			p.expect("]")
		}
	}
	bracketed(tupleCondition)
	if !p.accept("<") {
		p.unexpected("a tuple of colours such as <x>")
	}
	for more := true; more; more = p.accept(",") {
		tuple.Args = append(tuple.Args, p.nested(sumLevel))
	}
	p.expect(">")
	bracketed(tupleFilter)
	return tuple
}

// opensMultiset tells "(<a> + <b>)" from the count in "(N + 1)<a>", by what follows the parentheses.
func (p *foreignParser) opensMultiset() bool {
	ahead := *p
	if !ahead.accept("(") {
		return false
	}
	ahead.enclosedName()
	ahead.skipSpace()
	return ahead.rest == "" || !strings.Contains("<[*/", ahead.rest[:1])
}

// filtered reads what follows "@", as a Call of it on a class's name, if there is one, and a position.
func (p *foreignParser) filtered() *expr.Node {
	n := call("@", named(p.takeWhile(isWordRune)), number(0))
	if p.accept("[") {
		p.skipSpace()
		n.Args[1] = p.number()
		p.expect("]")
	}
	return n
}

// afterColour reads what may follow a colour: ++, --, in and !in, each as a Call.
func (p *foreignParser) afterColour(n *expr.Node) *expr.Node {
	for steps := 0; ; steps++ {
		if p.skipSpace(); !strings.HasPrefix(p.rest, "++") && !strings.HasPrefix(p.rest, "--") {
			break
		}
		if n, p.rest = call(p.rest[:2], n), p.rest[2:]; steps > maxExpressionDepth {
			p.tooDeep()
		}
	}
	ahead := *p
	negated := ahead.accept("!")
	if ahead.word() != "in" {
		return n
	}
	*p = ahead
	if n = call("in", n, p.nested(len(operatorLevels))); negated {
		return &expr.Node{Kind: expr.Unary, Text: "!", Args: []*expr.Node{n}}
	}
	return n
}

func isWordRune(r rune) bool {
	return r == '_' || unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark)
}
