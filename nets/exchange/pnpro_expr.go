package exchange

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/nets/exchange/internal/colour"
	"github.com/tpn/tpn/petri/expr"
)

// maxRepeated bounds the operations copied in one net: a division of whole numbers that may be
// negative repeats its operands, which can treble at each level.
const maxRepeated = 1_000_000

// pnproTranslation turns one of GreatSPN's expressions into ours.
type pnproTranslation struct {
	translation
	*pnpro
	divisions int
	// editorTypes says that whole numbers divide as such even where a real number is expected.
	editorTypes bool
	filtered    colour.Domain // of the tuple whose filter is being read
	// inRange holds where no ++ or -- so far has left its class. GreatSPN drops any other binding.
	inRange []*expr.Node
}

// meaning gives our form of a tree in GreatSPN's terms.
type meaning func(*pnproTranslation, *expr.Node) *expr.Node

func (p *pnpro) translate(text string, how meaning) (*expr.Node, error) {
	return p.translateBy(text, (*foreignParser).expression, how)
}

func (p *pnpro) translateBy(text string, rule func(*foreignParser) *expr.Node, how meaning) (*expr.Node, error) {
	parser := &foreignParser{rest: text, names: p}
	n, err := parser.whole(rule)
	if err != nil {
		return nil, err
	}
	if parser.negatedSum {
		p.remark("in GreatSPN a leading minus covers the whole sum after it, so that -a+b is -(a+b), and so it does here in", shorten(text))
	}
	t := &pnproTranslation{pnpro: p}
	n = how(t, n)
	if inRange := t.takeInRange(0); !build.Is(inRange, 1) && p.current != nil {
		require(p.current, []*expr.Node{inRange})
	}
	return n, t.err
}

func (p *pnpro) translated(e *element, key, byDefault string, how meaning) *expr.Node {
	return p.parsed(e, key, byDefault, (*foreignParser).expression, how)
}

// parsed reads an attribute by a rule of the grammar, and gives a harmless value after a fault.
func (p *pnpro) parsed(e *element, key, byDefault string, rule func(*foreignParser) *expr.Node, how meaning) *expr.Node {
	text := cmp.Or(e.attr(key), byDefault)
	n, err := p.translateBy(text, rule, how)
	switch {
	case strings.HasPrefix(text, "FN:"):
		p.fault(e, "%s: its %s calls the external function %.40q, which tpn cannot represent", describe(e), key, text)
	case err != nil:
		p.fault(e, "%s: %s: in %.80q, %v", describe(e), key, text, err)
	default:
		return n
	}
	return number(1)
}

// expression reads an attribute where GreatSPN expects a whole number, or else a real one or a condition.
func (p *pnpro) expression(e *element, key, byDefault string, whole bool) *expr.Node {
	return p.translated(e, key, byDefault, func(t *pnproTranslation, n *expr.Node) *expr.Node { return t.value(n, whole) })
}

// value translates n. Division drops its remainder where a whole number is expected: in a count,
// and in a comparison of two whole numbers. In other comparisons, and under a rounding, it does so
// in the parts that [pnproTranslation.startsWhole] finds.
func (t *pnproTranslation) value(n *expr.Node, whole bool) *expr.Node {
	if ours := t.colourValue(n); ours != nil {
		return ours
	}
	defer func(outer bool) { t.editorTypes = outer }(t.editorTypes)
	switch {
	case n.Kind == expr.Name:
		return t.parameter(n.Text)
	case n.Kind == expr.Call && n.Text == "#":
		if !t.isPlace(n.Args[0].Text) {
			return t.fail("no place is named %.40q", n.Args[0].Text)
		} else if t.isMultiset(n.Args[0].Text) {
			return t.fail("%.40q is coloured; the number of its tokens is Card[#%[1]s]", shorten(n.Args[0].Text))
		}
		return n.Args[0]
	case n.Kind == expr.Call && n.Text == "Fract" && len(n.Args) == 2:
		n = join("/", n.Args...)
	case isComparison(n):
		whole, t.editorTypes = t.isWhole(n.Args[0]) && t.isWhole(n.Args[1]), true
	case n.Kind == expr.Call && isRounding(n.Text):
		whole, t.editorTypes = false, true
	case t.editorTypes && !whole && t.startsWhole(n):
		if whole = true; anyNode(n, func(n *expr.Node) bool { return slices.Contains(n.Ops, "/") }) {
			t.notice("whole numbers such as #P/2 divide with no remainder in a comparison or under a rounding, as in GreatSPN's editor; write #P/2.0 to keep it")
		}
	case t.editorTypes && !whole && n.Kind == expr.Chain && !isCondition(n):
		n = t.groupWhole(n)
	}
	before := len(t.inRange)
	ours := withArgs(n, func(arg *expr.Node) *expr.Node { return t.value(arg, whole) })
	switch {
	case n.Text == "If" && !build.Is(t.takeInRange(before), 1):
		return t.fail("tpn cannot represent ++ or -- inside If, for a class that is not circular")
	case n.Text == "Mod" && len(n.Args) == 2 && anyNode(n, t.mayBeNegative) && t.mayRepeat(ours):
		// Its sign is the dividend's, and that of ours the divisor's.
		sign := call("if", join("<", ours.Args[0], number(0)), number(-1), number(1))
		return join("*", sign, join("%", call("abs", ours.Args[0]), call("abs", ours.Args[1])))
	case n.Kind == expr.Call:
		return t.function(ours)
	case whole && slices.Contains(n.Ops, "/"):
		return t.truncated(ours, anyNode(n, t.mayBeNegative))
	}
	return t.operation(ours)
}

// startsWhole reports whether GreatSPN's editor takes n as a whole number where a real one is
// expected. It makes a number or a parameter real at once, so N/2 keeps its half and #P/2 does not.
func (t *pnproTranslation) startsWhole(n *expr.Node) bool {
	first := n
	for first.Kind == expr.Chain && first.Index != parenthesised {
		first = first.Args[0]
	}
	bare := first.Index != parenthesised && (first.Kind == expr.Number || first.Kind == expr.Name || first.Kind == expr.Unary)
	return !bare && !isCondition(n) && t.isWhole(n)
}

// groupWhole puts in parentheses the runs of a sum or a product that the editor takes as whole
// numbers, as in 0.5 * (#P / 2).
func (t *pnproTranslation) groupWhole(chain *expr.Node) *expr.Node {
	grouped := &expr.Node{Kind: expr.Chain}
	for i := 0; i < len(chain.Args); i++ {
		start := i
		if t.startsWhole(chain.Args[i]) && (i == 0 || chain.Ops[i-1] == "+" || chain.Ops[i-1] == "*") {
			for i+1 < len(chain.Args) && t.isWhole(chain.Args[i+1]) {
				i++
			}
		}
		run := chain.Args[start]
		if i > start {
			run = &expr.Node{Kind: expr.Chain, Args: chain.Args[start : i+1], Ops: chain.Ops[start:i], Index: parenthesised}
		}
		if grouped.Args = append(grouped.Args, run); start > 0 {
			grouped.Ops = append(grouped.Ops, chain.Ops[start-1])
		}
	}
	return grouped
}

func (t *pnproTranslation) real(n *expr.Node) *expr.Node { return t.value(n, false) }

func isRounding(function string) bool {
	return function == "Floor" || function == "Ceil" || function == "Round"
}

func (t *pnproTranslation) parameter(name string) *expr.Node {
	switch kind := numberType(t.nodes[name]); {
	case name == "True":
		return number(1)
	case name == "False":
		return number(0)
	case kind == "INTEGER", kind == "REAL":
		t.used[name] = true
		return named(name)
	case t.isPlace(name):
		return t.fail("%.40q is a place; its tokens are #%[1]s", shorten(name))
	}
	return t.fail("no constant or template is named %.40q", name)
}

func (t *pnproTranslation) isWhole(n *expr.Node) bool {
	switch {
	case n.Kind == expr.Number:
		return !strings.ContainsAny(n.Text, ".eE")
	case n.Kind == expr.Name:
		return numberType(t.nodes[n.Text]) == "INTEGER"
	case n.Kind == expr.Call && (n.Text == "#" || n.Text == "CN" || n.Text == "Card" || isRounding(n.Text)):
		return true
	case n.Kind == expr.Call && (n.Text == "Exp" || n.Text == "Sqrt" || n.Text == "Log"):
		return false
	}
	return !slices.ContainsFunc(n.Args, func(arg *expr.Node) bool { return !isCondition(arg) && !t.isWhole(arg) })
}

func (t *pnproTranslation) mayBeNegative(n *expr.Node) bool {
	if n.Kind == expr.Name && !t.isPlace(n.Text) {
		e := t.nodes[n.Text]
		return strings.Trim(e.attr("value")+e.attr("last-binding")+t.assigned[n.Text], "0123456789") != ""
	}
	return isMinus(n)
}

// truncated rounds each quotient of a product towards zero.
func (t *pnproTranslation) truncated(product *expr.Node, signed bool) *expr.Node {
	factors := []*expr.Node{product.Args[0]}
	for i, op := range product.Ops {
		if op == "*" {
			factors = append(factors, product.Args[i+1])
			continue
		}
		q := join(op, join("*", factors...), product.Args[i+1])
		factors = []*expr.Node{call("floor", q)}
		if t.divisions++; t.divisions > maxExpressionDepth {
			return t.fail("divisions of whole numbers nest deeper than the limit of %d", maxExpressionDepth)
		}
		if signed && t.mayRepeat(q) {
			factors[0] = call("if", join("<", q, number(0)), call("ceil", q), factors[0])
		}
	}
	return join("*", factors...)
}

func (t *pnproTranslation) mayRepeat(n *expr.Node) bool {
	if t.repeated <= maxRepeated {
		n.Walk(func(*expr.Node) { t.repeated++ })
	}
	if t.repeated > maxRepeated {
		t.fail("divisions of numbers that may be negative grow past the limit of %d operations", maxRepeated)
	}
	return t.err == nil
}

// density translates the delay of a general transition, which GreatSPN gives as a density.
func (t *pnproTranslation) density(n *expr.Node) *expr.Node {
	terms := []*expr.Node{n}
	if n.Kind == expr.Chain && !slices.ContainsFunc(n.Ops, func(op string) bool { return op != "+" }) {
		terms = n.Args
	}
	times, weights := &expr.Node{Kind: expr.List}, &expr.Node{Kind: expr.List}
	for _, term := range terms {
		weight, law := t.weighted(term)
		switch {
		case law.Text == "I" && len(law.Args) == 1:
			times.Args, weights.Args = append(times.Args, law.Args[0]), append(weights.Args, weight)
		case len(terms) == 1 && len(law.Args) == 2:
			return t.continuous(weight, law)
		default:
			return t.unknownDensity()
		}
	}
	if t.checkMass(join("+", weights.Args...)); len(terms) > 1 {
		return call("discrete", times, weights)
	}
	if time := times.Args[0]; time.Kind != expr.Number || time.Value != 0 {
		return time
	}
	return join("+", number(0), number(0)) // a bare 0 would make the transition immediate
}

func (t *pnproTranslation) unknownDensity() *expr.Node {
	return t.fail("tpn cannot represent this density; it reads I[time], sums such as 0.3 * I[1] + 0.7 * I[2], Uniform, Erlang and Pareto")
}

// weighted splits a term of a density into a coefficient and a call, with our form of its arguments.
func (t *pnproTranslation) weighted(term *expr.Node) (weight, law *expr.Node) {
	factors := []*expr.Node{term}
	if term.Kind == expr.Chain && strings.Contains("*/", term.Ops[0]) {
		factors = slices.Clone(term.Args)
	}
	at := slices.IndexFunc(factors, func(n *expr.Node) bool {
		return n.Kind == expr.Call && slices.Contains([]string{"I", "R", "Uniform", "Erlang", "Pareto"}, n.Text)
	})
	hasX := anyNode(term, func(n *expr.Node) bool { return n.Kind == expr.Name && n.Text == "x" && t.nodes["x"] == nil })
	if at < 0 || hasX || at > 0 && term.Ops[at-1] != "*" {
		return number(1), t.unknownDensity()
	}
	law = withArgs(factors[at], t.real)
	switch {
	case len(factors) == 1:
		return number(1), law
	case at == len(factors)-1 && at == 1:
		return t.real(factors[0]), law
	}
	factors[at] = number(1)
	return t.real(&expr.Node{Kind: expr.Chain, Args: factors, Ops: term.Ops}), law
}

func (t *pnproTranslation) continuous(weight, law *expr.Node) *expr.Node {
	first, second := law.Args[0], law.Args[1]
	if law.Text == "R" { // 1 between its bounds
		weight = join("*", weight, join("-", second, first))
	}
	switch t.checkMass(weight); law.Text {
	case "R", "Uniform":
		return call("uniform", first, second)
	case "Erlang": // of a rate and stages
		return call("erlang", join("/", second, first), second)
	case "Pareto": // of a least value and a shape
		return call("pareto", join("/", join("*", second, first), join("-", second, number(1))), second)
	}
	return t.unknownDensity()
}

// checkMass refuses a density whose integral is not 1, which our distributions would hide.
func (t *pnproTranslation) checkMass(mass *expr.Node) {
	if t.values == nil {
		t.values = t.parameterValues()
	}
	if x, known := t.values.of(mass, t.isPlace); known && !(math.Abs(x-1) <= 1e-6) {
		t.fail("the density adds up to %.6g, not 1; scale it", x)
	}
}
