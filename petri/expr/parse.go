package expr

import (
	"errors"
	"fmt"
	"strings"
)

// maxDepth bounds the nesting of an expression, and so the stack of everything that walks one.
const maxDepth = 200

// Parse reads an expression. It checks the built-in functions; other names and calls are left
// for [Bind].
func Parse(src string) (*Node, error) {
	return parse(src, func(p *parser) *Node { return p.chain(precOr) })
}

// ParseEach reads an expression that may end in clauses, as in "queue[j] for j if j != i".
// With any, the node is an [Each].
func ParseEach(src string) (*Node, error) {
	return parse(src, func(p *parser) *Node { return p.clauses(p.chain(precOr)) })
}

// ParseRange reads two expressions joined by "..".
func ParseRange(src string) (low, high *Node, err error) {
	n, err := parse(src, func(p *parser) *Node { return &Node{Args: p.ends()} })
	if err != nil {
		return nil, nil, err
	}
	return n.Args[0], n.Args[1], nil
}

func parse(src string, whole func(*parser) *Node) (*Node, error) {
	p := parser{rest: src}
	p.advance()
	if p.err == nil && p.next.kind == tokenEnd {
		return nil, errors.New("the expression is empty")
	}
	n := whole(&p)
	if p.next.kind != tokenEnd {
		p.unexpected("an operator")
	}
	if p.err != nil {
		return nil, p.err
	}
	return n, nil
}

// parser keeps its first error, after which every token is the end and the recursion unwinds.
type parser struct {
	rest       string
	last, next token
	depth      int
	err        error
}

func (p *parser) fail(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
	p.next, p.rest = token{}, ""
}

func (p *parser) advance() {
	next, rest, err := scan(p.rest)
	p.last, p.next, p.rest = p.next, next, rest
	if err != nil {
		p.fail("%w", err)
	}
}

func (p *parser) sees(symbol string) bool { return p.next.kind == tokenSymbol && p.next.text == symbol }

func (p *parser) accept(symbol string) bool {
	ok := p.sees(symbol)
	if ok {
		p.advance()
	}
	return ok
}

func (p *parser) expect(symbol string) {
	if !p.accept(symbol) {
		p.unexpected(fmt.Sprintf("%q", symbol))
	}
}

var wordOperators = map[string]string{"and": "&&", "or": "||", "mod": "%"}

func (p *parser) unexpected(wanted string) {
	switch {
	case p.last.kind == tokenSymbol && p.last.text == "%":
		p.fail("\"%%\" is the remainder of a division; write a percentage as a fraction, such as 0.9")
	case p.next.kind == tokenEnd:
		p.fail("the expression ends where %s should follow", wanted)
	case p.sees(",") && p.last.kind == tokenNumber && isDigit(p.rest, 0):
		p.fail("a decimal comma follows %s; write a decimal point, or no comma at all if it separates thousands", p.last.text)
	case p.sees("..") && p.last.kind == tokenNumber && wanted == "an operator":
		p.fail(`".." follows %s; write one decimal point, since a range stands only under [index] or after "for"`, p.last.text)
	case p.last.kind == tokenNumber && (p.next.kind == tokenNumber || strings.HasPrefix(p.next.text, "_")):
		p.fail("%.40q follows the number %s; write a number without separators", p.next.text, p.last.text)
	case p.seesWord("for"):
		p.fail(`"for" stands only in sum, min, max, all, any or a list, as in sum(queue[j] for j), and before any "if"`)
	case p.last.kind == tokenName && p.last.text == "not":
		p.fail(`write "!" for "not"`)
	case p.next.kind == tokenName && wordOperators[strings.ToLower(p.next.text)] != "":
		p.fail("write %q for %q", wordOperators[strings.ToLower(p.next.text)], p.next.text)
	case p.last.kind == tokenNumber && p.next.kind == tokenName:
		p.fail("%.40q follows the number %s; numbers have no units, and a product needs \"*\"", p.next.text, p.last.text)
	case p.last.kind == tokenName && p.next.kind != tokenSymbol:
		p.fail("expected %s before %.40q; a name with spaces goes in backticks", wanted, p.next.text)
	default:
		p.fail("expected %s before %.40q", wanted, p.next.text)
	}
}

// nested parses one level further in, within the limit.
func (p *parser) nested(precedence int) *Node {
	if p.depth++; p.depth > maxDepth {
		p.fail("the expression nests deeper than the limit of %d", maxDepth)
		return &Node{}
	}
	defer func() { p.depth-- }()
	return p.chain(precedence)
}

func (p *parser) chain(precedence int) *Node {
	if precedence == precUnary {
		return p.unary()
	}
	first := p.chain(precedence + 1)
	var n *Node
	for p.next.kind == tokenSymbol && precedenceOf(p.next.text) == precedence {
		if n == nil {
			n = &Node{Kind: Chain, Args: []*Node{first}}
		} else if precedence == precCompare {
			p.fail("comparisons do not chain; join them with \"&&\"")
		}
		n.Ops = append(n.Ops, p.next.text)
		p.advance()
		n.Args = append(n.Args, p.chain(precedence+1))
	}
	if n == nil {
		return first
	}
	return n
}

func (p *parser) unary() *Node {
	switch op := p.next.text; {
	case p.accept("-"), p.accept("!"):
		return &Node{Kind: Unary, Text: op, Args: []*Node{p.nested(precUnary)}}
	case p.accept("+"):
		return p.nested(precUnary)
	}
	base := p.atom()
	if (base.Kind == Name || base.Kind == List) && p.accept("[") {
		base = &Node{Kind: Subscript, Args: append([]*Node{base}, p.arguments("]")...)}
		if len(base.Args) == 1 || p.sees("[") {
			p.fail("write all the indices in one pair of brackets, as in P[i,j]")
		}
	}
	if p.accept("^") {
		return &Node{Kind: Chain, Args: []*Node{base, p.nested(precUnary)}, Ops: []string{"^"}}
	}
	return base
}

func (p *parser) atom() *Node {
	switch t := p.next; {
	case t.kind == tokenNumber:
		p.advance()
		return &Node{Kind: Number, Value: t.value}
	case t.kind == tokenName:
		p.advance()
		if p.accept("(") {
			return p.call(t.text)
		}
		return &Node{Kind: Name, Text: t.text}
	case p.accept("("):
		n := p.nested(precOr)
		p.expect(")")
		return n
	case p.accept("["):
		return &Node{Kind: List, Args: p.arguments("]")}
	}
	p.unexpected("a number or a name")
	return &Node{}
}

func (p *parser) call(name string) *Node {
	n := &Node{Kind: Call, Text: name, Args: p.arguments(")")}
	switch count := len(n.Args); {
	case Quote(name) != name:
		p.fail("%.40q is not a function; a product needs \"*\"", name)
	case name == "if" && count != 3:
		p.fail("if takes 3 arguments, not %d: if(condition, a, b)", count)
	case (name == "min" || name == "max") && (count == 0 || count == 1 && n.Args[0].Kind != Each):
		p.fail("%s takes 2 or more arguments, not %d; over a family or a list, write %[1]s(x[i] for i)", name, count)
	case unaryFunctions[name] != nil && count != 1:
		p.fail("%s takes 1 argument, not %d", name, count)
	}
	return n
}

func (p *parser) arguments(closing string) []*Node {
	if p.accept(closing) {
		return nil
	}
	args := []*Node{p.nested(precOr)}
	if p.seesWord("for") {
		args[0] = p.clauses(args[0])
	}
	for args[0].Kind != Each && p.accept(",") {
		args = append(args, p.nested(precOr))
	}
	p.expect(closing)
	return args
}

// seesWord looks for a word that has a meaning only where a name cannot stand, and so is not reserved.
func (p *parser) seesWord(word string) bool { return p.next.kind == tokenName && p.next.text == word }

func (p *parser) acceptWord(word string) bool {
	ok := p.seesWord(word)
	if ok {
		p.advance()
	}
	return ok
}

// clauses reads what may follow body: any number of "for", and then one "if".
func (p *parser) clauses(body *Node) *Node {
	each := &Node{Kind: Each, Args: []*Node{body}}
	for p.acceptWord("for") {
		clause := &Node{Kind: For, Text: p.next.text}
		if p.next.kind != tokenName {
			p.unexpected("the name of an index")
		} else if len(each.Args) > maxDepth {
			p.fail("the expression nests deeper than the limit of %d", maxDepth)
		}
		if p.advance(); p.acceptWord("in") {
			clause.Args = p.ends()
		}
		each.Args = append(each.Args, clause)
	}
	if p.acceptWord("if") {
		each.Args = append(each.Args, p.nested(precOr))
	}
	if len(each.Args) == 1 {
		return body
	}
	return each
}

func (p *parser) ends() []*Node {
	low := p.nested(precOr)
	if !p.accept("..") {
		p.fail("a range is written with two dots, as in 1..N")
	}
	return []*Node{low, p.nested(precOr)}
}
