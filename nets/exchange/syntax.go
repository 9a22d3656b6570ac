package exchange

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tpn/tpn/petri/expr"
)

// maxExpressionDepth is the limit of our own expressions.
const maxExpressionDepth = 200

// operatorLevels go from loosest to tightest. Within a level, an operator precedes its prefixes.
var operatorLevels = [][]string{{"<->"}, {"->"}, {"||"}, {"&&"}, {"==", "!=", "<=", ">=", "<", ">"}, {"+", "-"}, {"*", "/", "%"}}

const (
	comparisonLevel = 4
	sumLevel        = 5
)

// foreignParser reads an expression of PIPE or GreatSPN, whose grammars agree where they overlap.
// It keeps its first error, after which the input is empty and the recursion unwinds.
//
// The tree is still in their terms. A Number keeps its spelling in Text, since GreatSPN tells 2
// from 2.0, and what stood in parentheses has the Index parenthesised. #P and #(P) are a Call of
// "#" on a Name, cap(P) likewise, and E{x} is a Call of "E{".
type foreignParser struct {
	rest  string
	names *pnpro // the net of GreatSPN whose names these are; nil for PIPE
	depth int
	err   error
	// negatedSum says that a minus sign took in a whole sum.
	negatedSum bool
}

const parenthesised = 1

// whole reads all of the input by one rule.
func (p *foreignParser) whole(rule func(*foreignParser) *expr.Node) (*expr.Node, error) {
	n := rule(p)
	if p.skipSpace(); p.rest != "" {
		p.unexpected("an operator")
	}
	return n, p.err
}

func (p *foreignParser) expression() *expr.Node { return p.chain(0) }

func (p *foreignParser) coloured() bool { return p.names != nil && p.names.colours != nil }

func (p *foreignParser) fail(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
	p.rest = ""
}

func (p *foreignParser) unexpected(wanted string) {
	switch {
	case p.rest == "":
		p.fail("the expression ends where %s should follow", wanted)
	case p.rest[0] == ',' && len(p.rest) > 1 && isDigit(rune(p.rest[1])):
		p.fail("there is a decimal comma; write a decimal point")
	default:
		p.fail("expected %s before %.20q", wanted, p.rest)
	}
}

func (p *foreignParser) skipSpace() { p.rest = strings.TrimLeftFunc(p.rest, unicode.IsSpace) }

func (p *foreignParser) accept(symbol string) (ok bool) {
	p.skipSpace()
	p.rest, ok = strings.CutPrefix(p.rest, symbol)
	return ok
}

func (p *foreignParser) expect(symbol string) {
	if !p.accept(symbol) {
		p.unexpected(strconv.Quote(symbol))
	}
}

func (p *foreignParser) tooDeep() {
	p.fail("the expression nests deeper than the limit of %d", maxExpressionDepth)
}

// enter goes one level deeper, and reports whether that is allowed. If it is, leave must follow.
func (p *foreignParser) enter() bool {
	if p.depth == maxExpressionDepth {
		p.tooDeep()
		return false
	}
	p.depth++
	return true
}

func (p *foreignParser) leave() { p.depth-- }

func (p *foreignParser) nested(level int) *expr.Node {
	if !p.enter() {
		return number(0)
	}
	defer p.leave()
	return p.chain(level)
}

// operator takes an operator of this level, unless what follows is a looser one that starts alike.
func (p *foreignParser) operator(level int) string {
	p.skipSpace()
	for i, ops := range operatorLevels[:level+1] {
		if at := slices.IndexFunc(ops, func(op string) bool { return strings.HasPrefix(p.rest, op) }); at >= 0 {
			if i < level {
				return ""
			}
			p.accept(ops[at])
			return ops[at]
		}
	}
	return ""
}

func (p *foreignParser) chain(level int) *expr.Node {
	if level == len(operatorLevels) {
		return p.operand()
	}
	args := []*expr.Node{p.chain(level + 1)}
	var ops []string
	for op := p.operator(level); op != ""; op = p.operator(level) {
		ops, args = append(ops, op), append(args, p.chain(level+1))
	}
	if len(ops) > 1 && (level == comparisonLevel || strings.HasSuffix(ops[0], "->")) {
		p.fail("%q does not chain; add parentheses", ops[1])
	}
	if ops == nil {
		return args[0]
	}
	return &expr.Node{Kind: expr.Chain, Args: args, Ops: ops}
}

func (p *foreignParser) operand() *expr.Node {
	switch {
	case p.accept("!"): // it takes a whole comparison, unlike ours
		return &expr.Node{Kind: expr.Unary, Text: "!", Args: []*expr.Node{p.nested(comparisonLevel)}}
	case p.accept("-"):
		return &expr.Node{Kind: expr.Unary, Text: "-", Args: []*expr.Node{p.negated()}}
	case p.coloured() && p.accept("@"):
		return p.afterColour(p.filtered())
	case p.accept("#("):
		return call("#", named(p.enclosedName()))
	case p.accept("cap("):
		return call("cap", named(p.enclosedName()))
	case p.accept("#"):
		return call("#", named(p.word()))
	case p.accept("("):
		defer p.expect(")")
		n := p.nested(0)
		n.Index = parenthesised
		return n
	case p.rest != "" && (isDigit(rune(p.rest[0])) || p.rest[0] == '.'):
		return p.coefficient(p.number())
	}
	return p.afterWord(p.word())
}

// negated reads what a minus sign covers. In GreatSPN that is the whole of a sum.
func (p *foreignParser) negated() *expr.Node {
	if p.names == nil {
		return p.nested(len(operatorLevels))
	}
	n := p.nested(sumLevel)
	p.negatedSum = p.negatedSum || isSum(n) && n.Index != parenthesised
	return n
}

func (p *foreignParser) afterWord(word string) *expr.Node {
	switch {
	case p.coloured() && word == "Card" && p.accept("["):
		defer p.expect("]")
		return call(word, p.multiset())
	case p.coloured() && numberType(p.names.nodes[word]) != "": // a bracket after it starts a tuple's condition
		return p.coefficient(named(word))
	case word == "when":
		return p.cases()
	case p.accept("["):
		return call(word, p.arguments("]")...)
	case p.accept("("):
		return call(word, p.arguments(")")...)
	case p.accept("{"):
		return call(word+"{", p.arguments("}")...)
	case p.coloured():
		return p.afterColour(named(word))
	}
	return p.coefficient(named(word))
}

// coefficient reads the measure that may follow a constant with no operator, as in 2 P{#a > 0}.
func (p *foreignParser) coefficient(n *expr.Node) *expr.Node {
	if p.skipSpace(); len(p.rest) > 1 && p.rest[1] == '{' {
		return join("*", n, p.nested(len(operatorLevels)))
	}
	return n
}

// cases reads what follows the first word of `when c : a; ever b;`.
func (p *foreignParser) cases() *expr.Node {
	condition := p.nested(0)
	p.expect(":")
	then := p.nested(0)
	p.expect(";")
	if p.accept("ever") {
		defer p.expect(";")
	} else if !strings.HasPrefix(p.rest, "when") {
		p.unexpected(`"ever"`)
	}
	return call("If", condition, then, p.nested(sumLevel))
}

func (p *foreignParser) arguments(closing string) []*expr.Node {
	args := []*expr.Node{p.nested(0)}
	for p.accept(",") {
		args = append(args, p.nested(0))
	}
	p.expect(closing)
	return args
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func (p *foreignParser) takeWhile(belongs func(rune) bool) string {
	rest := strings.TrimLeftFunc(p.rest, belongs)
	taken := p.rest[:len(p.rest)-len(rest)]
	p.rest = rest
	return taken
}

func (p *foreignParser) word() string {
	p.skipSpace()
	word := p.takeWhile(isWordRune)
	if word == "" {
		p.unexpected("a number or a name")
	}
	return word
}

// enclosedName reads up to the closing parenthesis: PIPE's names may hold any character.
func (p *foreignParser) enclosedName() string {
	depth := 1
	name := p.takeWhile(func(r rune) bool {
		depth += strings.Count("(", string(r)) - strings.Count(")", string(r))
		return depth > 0
	})
	p.expect(")")
	return strings.TrimSpace(name)
}

func (p *foreignParser) number() *expr.Node {
	var last rune
	text := p.takeWhile(func(r rune) bool {
		isSign := (r == '+' || r == '-') && unicode.ToLower(last) == 'e'
		last = r
		return isDigit(r) || r == '.' || unicode.ToLower(r) == 'e' || isSign
	})
	if strings.HasSuffix(text, "E") && strings.HasPrefix(p.rest, "{") {
		text, p.rest = text[:len(text)-1], "E"+p.rest
	}
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		p.fail("%.40q is not a number that can be held", text)
	}
	return &expr.Node{Kind: expr.Number, Value: x, Text: text}
}

// translation keeps the first error in turning one expression into another tool's terms or ours.
type translation struct{ err error }

func (t *translation) fail(format string, args ...any) *expr.Node {
	t.err = cmp.Or(t.err, fmt.Errorf(format, args...))
	return number(1)
}

// foreignFunctions are those that PIPE and GreatSPN share with us, by their name in lower case,
// with the count of their arguments.
var foreignFunctions = map[string]int{
	"abs": 1, "floor": 1, "ceil": 1, "round": 1, "sqrt": 1, "exp": 1, "log": 1, "min": 2, "max": 2, "pow": 2, "mod": 2, "if": 3,
}

// function gives our form of a call whose arguments are already ours.
func (t *translation) function(n *expr.Node) *expr.Node {
	switch name := strings.ToLower(n.Text); {
	case foreignFunctions[name] == 0:
		return t.fail("tpn has no function like %.40s", n.Text)
	case foreignFunctions[name] != len(n.Args):
		return t.fail("%s takes %d arguments, not %d", n.Text, foreignFunctions[name], len(n.Args))
	case name == "pow":
		return join("^", n.Args...)
	case name == "mod":
		return join("%", n.Args...)
	case name == "round":
		return call("floor", join("+", n.Args[0], number(0.5)))
	default:
		return call(name, n.Args...)
	}
}

// operation gives our form of operators whose operands are already ours.
func (t *translation) operation(n *expr.Node) *expr.Node {
	not := func(n *expr.Node) *expr.Node { return &expr.Node{Kind: expr.Unary, Text: "!", Args: []*expr.Node{n}} }
	switch {
	case slices.Contains(n.Ops, "%") && anyNode(n, isMinus):
		return t.fail("the remainder of a negative number differs between tools; write it with floor")
	case n.Kind == expr.Chain && n.Ops[0] == "->":
		return join("||", not(n.Args[0]), n.Args[1])
	case n.Kind == expr.Chain && n.Ops[0] == "<->":
		return join("==", not(n.Args[0]), not(n.Args[1]))
	}
	return n
}
