package exchange

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/petri/expr"
)

// pnproPrinter puts our expressions in GreatSPN's syntax, which has whole numbers, real numbers
// and conditions as separate types.
//
// GreatSPN's solvers take only a number or one parameter in most places, so other constant
// expressions are worked out. A parameter that is worked out anywhere is frozen: it is a number
// everywhere, so that nobody changes it in GreatSPN to half an effect.
type pnproPrinter struct {
	*export
	ids      map[string]string // GreatSPN's name for each of ours
	integers map[string]bool   // the parameters of type INTEGER
	frozen   map[string]bool
	err      error
}

func (p *pnproPrinter) fail(format string, args ...any) string {
	p.err = cmp.Or(p.err, fmt.Errorf(format, args...))
	return "1"
}

// parameter gives the name of the parameter that n is, if that is not frozen.
func (p *pnproPrinter) parameter(n *expr.Node) (name string, live bool) {
	name = nfc(n.Text)
	_, isParam := p.values[name]
	return name, n.Kind == expr.Name && isParam && !p.frozen[name]
}

func (p *pnproPrinter) freeze(n *expr.Node) {
	n.Walk(func(n *expr.Node) {
		if name, live := p.parameter(n); live {
			p.frozen[name] = true
		}
	})
}

// literal works out a constant tree.
func (p *pnproPrinter) literal(n *expr.Node) float64 {
	p.freeze(n)
	x, constant := p.constant(n)
	if !constant {
		p.fail("there is nothing like %.40s there", n)
	}
	return x
}

// hasVariables reports whether a tree names a place or a parameter that is not frozen.
func (p *pnproPrinter) hasVariables(n *expr.Node) bool {
	return anyNode(n, func(n *expr.Node) bool {
		_, live := p.parameter(n)
		return live || n.Kind == expr.Name && p.isPlace(n.Text)
	})
}

func isWhole(x float64) bool { return x == math.Round(x) && math.Abs(x) <= math.MaxInt32 }

// count prints a marking or a multiplicity.
func (p *pnproPrinter) count(n *expr.Node) string {
	x, constant := p.constant(n)
	switch name, live := p.parameter(n); {
	case !constant:
		return p.integer(n)
	case live && isWhole(x):
		p.integers[name] = true
		return p.ids[name]
	}
	return expressCount(math.Abs(p.literal(n)))
}

// coefficient prints a rate or a weight. Unless it reads the marking, it is a number or one real parameter.
func (p *pnproPrinter) coefficient(n *expr.Node) string {
	_, constant := p.constant(n)
	if name, live := p.parameter(n); !constant || live && !p.integers[name] {
		return p.real(n)
	}
	return p.realNumber(p.literal(n))
}

func (p *pnproPrinter) realNumber(x float64) string {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return p.fail("there is no number for %s there", expr.Format(x))
	}
	digits := strconv.FormatFloat(math.Abs(x), 'f', -1, 64) // the DSPN tool reads no exponent
	if !strings.Contains(digits, ".") {
		digits += ".0"
	}
	if x < 0 {
		return "(-" + digits + ")"
	}
	return digits
}

// fitsInteger reports whether whole-number arithmetic gives the value of a tree.
func (p *pnproPrinter) fitsInteger(n *expr.Node) bool {
	switch {
	case n.Kind == expr.Number, n.Kind == expr.Name && !p.isPlace(n.Text):
		x, _ := p.constant(n)
		return isWhole(x)
	case n.Kind == expr.Name, isCondition(n), n.Kind == expr.Call && (n.Text == "floor" || n.Text == "ceil"):
		return true
	case n.Kind == expr.Call && n.Text == "if":
		return p.fitsInteger(n.Args[1]) && p.fitsInteger(n.Args[2])
	case n.Kind == expr.Call && n.Text != "min" && n.Text != "max" && n.Text != "abs",
		slices.Contains(n.Ops, "/"), slices.Contains(n.Ops, "^"):
		return false
	}
	return !slices.ContainsFunc(n.Args, func(arg *expr.Node) bool { return !p.fitsInteger(arg) })
}

func (p *pnproPrinter) integer(n *expr.Node) string {
	if !p.fitsInteger(n) {
		return "Round[" + p.real(n) + "]"
	}
	return p.number(n, true)
}

func (p *pnproPrinter) real(n *expr.Node) string { return p.number(n, false) }

func (p *pnproPrinter) number(n *expr.Node, whole bool) string {
	switch name, live := p.parameter(n); {
	case live:
		p.integers[name] = p.integers[name] || whole
		return p.ids[name]
	case n.Kind == expr.Name && p.isPlace(name):
		return "#" + p.ids[name]
	case !p.hasVariables(n):
		x := p.literal(n)
		if !whole {
			return p.realNumber(x)
		} else if x < 0 {
			return "(" + expressCount(x) + ")"
		}
		return expressCount(math.Abs(x))
	case isCondition(n):
		return p.function(call("if", n, number(1), number(0)), whole)
	case n.Kind == expr.Call:
		return p.function(n, whole)
	case n.Kind == expr.Unary:
		return "(-" + p.operand(n.Args[0], whole) + ")"
	}
	return p.arithmetic(n, whole)
}

func (p *pnproPrinter) operand(n *expr.Node, whole bool) string {
	if n.Kind == expr.Chain && !isCondition(n) && p.hasVariables(n) {
		return "(" + p.number(n, whole) + ")"
	}
	return p.number(n, whole)
}

// arithmetic leaves nothing to precedence, since GreatSPN's editor binds whole numbers to each
// other first, and it makes a dividend real, since the editor would otherwise drop the remainder.
func (p *pnproPrinter) arithmetic(n *expr.Node, whole bool) string {
	text := p.operand(n.Args[0], whole)
	for i, op := range n.Ops {
		if i > 0 && (op != n.Ops[i-1] || op != "+" && op != "*") {
			text = "(" + text + ")"
		}
		switch right := p.operand(n.Args[i+1], whole); {
		case op == "^":
			text = "Pow[" + p.asReal(text) + ", " + right + "]"
		case op == "%":
			text = p.modulo(n, i, text, right)
		case op == "/":
			text = p.asReal(text) + " / " + right
		default:
			text += " " + op + " " + right
		}
		if len(text) > maxPrinted {
			return p.fail("an expression grows past the limit of %d characters", maxPrinted)
		}
	}
	return text
}

// maxPrinted bounds an expression, some of whose parts are repeated.
const maxPrinted = 1 << 16

func (p *pnproPrinter) asReal(text string) string {
	if _, err := strconv.ParseFloat(text, 64); err == nil && strings.Contains(text, ".") {
		return text
	}
	return "(1.0 * " + text + ")"
}

// modulo keeps the sign of the divisor, which GreatSPN's Mod gives only to a dividend of that sign.
func (p *pnproPrinter) modulo(n *expr.Node, i int, left, right string) string {
	if i == 0 && p.isNatural(n.Args[0]) && p.isNatural(n.Args[1]) {
		return "Mod[" + left + ", " + right + "]"
	}
	return "Mod[Mod[" + left + ", " + right + "] + " + right + ", " + right + "]"
}

// isNatural reports whether a tree is a whole number that cannot be negative.
func (p *pnproPrinter) isNatural(n *expr.Node) bool {
	return p.fitsInteger(n) && !anyNode(n, func(n *expr.Node) bool {
		return isMinus(n) || n.Text == "log" || n.Value < 0 || n.Kind == expr.Name && p.values[nfc(n.Text)] < 0
	})
}

func (p *pnproPrinter) function(n *expr.Node, whole bool) string {
	name, first := strings.ToUpper(n.Text[:1])+n.Text[1:], n.Args[0]
	switch n.Text {
	case "if":
		return "If[" + p.condition(first) + ", " + p.number(n.Args[1], whole) + ", " + p.number(n.Args[2], whole) + "]"
	case "log":
		return p.fail("its editor has no logarithm")
	// The editor hands these three to the DSPN tool in spellings that it does not read.
	case "sqrt":
		return "Pow[" + p.asReal(p.operand(first, false)) + ", 0.5]"
	case "exp":
		return "Pow[" + p.realNumber(math.E) + ", " + p.real(first) + "]"
	case "abs":
		if text := p.operand(first, whole); len(text) <= maxPrinted {
			return "Max[" + text + ", " + p.number(number(0), whole) + " - " + text + "]"
		}
		return p.fail("an expression grows past the limit of %d characters", maxPrinted)
	case "floor", "ceil":
		if whole && n.Text == "floor" && slices.Equal(first.Ops, []string{"/"}) && p.isNatural(first.Args[0]) && p.isNatural(first.Args[1]) {
			return "(" + p.operand(first.Args[0], true) + " / " + p.operand(first.Args[1], true) + ")"
		}
		whole = false
	case "min", "max":
		var text strings.Builder
		for _, arg := range n.Args[:len(n.Args)-1] {
			text.WriteString(name + "[" + p.number(arg, whole) + ", ")
		}
		return text.String() + p.number(n.Args[len(n.Args)-1], whole) + strings.Repeat("]", len(n.Args)-1)
	default:
		return p.fail("there is no function like %s there", n.Text)
	}
	return name + "[" + p.number(first, whole) + "]"
}

func (p *pnproPrinter) condition(n *expr.Node) string {
	switch {
	case !p.hasVariables(n) && p.literal(n) != 0:
		return "True"
	case !p.hasVariables(n):
		return "False"
	case !isCondition(n):
		return p.condition(join("!=", n, number(0)))
	case n.Kind == expr.Unary:
		return "!(" + p.condition(n.Args[0]) + ")"
	case isComparison(n):
		return p.comparison(n.Args[0], n.Ops[0], n.Args[1])
	}
	var parts []string
	for _, arg := range n.Args {
		if part := p.condition(arg); arg.Kind == expr.Chain && isCondition(arg) && !isComparison(arg) {
			parts = append(parts, "("+part+")")
		} else {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, " "+n.Ops[0]+" ")
}

func (p *pnproPrinter) comparison(left *expr.Node, op string, right *expr.Node) string {
	finite := func(n *expr.Node) *expr.Node {
		if x, constant := p.constant(n); constant && math.IsInf(x, 0) {
			return number(math.Copysign(math.MaxFloat64, p.literal(n)))
		}
		return n
	}
	left, right = finite(left), finite(right)
	if p.fitsInteger(left) && p.fitsInteger(right) {
		return p.number(left, true) + " " + op + " " + p.number(right, true)
	}
	return p.real(left) + " " + op + " " + p.real(right)
}
