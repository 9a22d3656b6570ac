package sweep

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// MaxPoints is the most points that a sweep may have, over all its models and methods.
const MaxPoints = 1_000_000

// The limits of a sparse plan: each axis is still listed, and each point needs an index.
const (
	maxSparseValues = 10_000_001
	maxSparsePoints = math.MaxInt / 4
)

// Axis is a parameter with the values that it takes. A value may read other parameters.
type Axis struct {
	Name   string       `json:"name"`
	Values []petri.Expr `json:"values"`
}

// ParseAxis reads NAME=VALUES, where VALUES is a list of expressions and ranges with commas between
// them: "K=5,10", "rho=0:0.8:0.1", "rho=0:0.5:0.1,4/7". A range is FROM:TO:STEP, or FROM:TO by
// ones. It is counted in exact fractions, and includes TO if a step lands on it. The name may
// be an item of a list, and the values whole lists: "rho[1]=0.1,0.2", "rho=[0.1, 0.2],[0.3]".
func ParseAxis(spec string) (Axis, error) { return parseAxis(spec, MaxPoints) }

// ParseLongAxis is [ParseAxis] for a sparse [Plan], whose axes may have ten million steps.
func ParseLongAxis(spec string) (Axis, error) { return parseAxis(spec, maxSparseValues) }

func parseAxis(spec string, most int) (Axis, error) {
	name, text, found := strings.Cut(norm.NFC.String(spec), "=")
	if name, text = strings.TrimSpace(name), strings.TrimSpace(text); strings.HasPrefix(name, "`") {
		name = strings.Trim(name, "`")
	} else {
		name = tidy(name)
	}
	switch {
	case !found || name == "" || strings.HasPrefix(text, "="):
		return Axis{}, errors.New("write NAME=FROM:TO:STEP or NAME=A,B,C with no spaces, as in rho=0:0.8:0.1")
	case text == "":
		return Axis{}, errors.New("the list of values is empty; write a range such as 0:0.8:0.1 or a list such as 5,10")
	}
	if err := nearMiss(text); err != nil {
		return Axis{}, err
	}
	axis, seen := Axis{Name: name}, map[petri.Expr]bool{}
	items := split(text, ',')
	for _, item := range items {
		values, err := parseItem(item, most)
		if err != nil {
			return Axis{}, err
		}
		for i, v := range values {
			if seen[v] || i > 0 && v == values[i-1] {
				return Axis{}, repeated(v, text)
			}
			if len(items) > 1 { // one range rises, and may be long
				seen[v] = true
			}
		}
		if axis.Values = append(axis.Values, values...); len(axis.Values) > most {
			return Axis{}, tooLong(float64(len(axis.Values)), most)
		}
	}
	return axis, nil
}

func tooMany(points float64) error {
	return fmt.Errorf("that is %.15g points, past the limit of %d (a million); take larger steps, or add --search", points, MaxPoints)
}

func tooLong(values float64, most int) error {
	if most == MaxPoints {
		return tooMany(values)
	}
	return fmt.Errorf("that is %.15g values, past the limit of %d on one axis; take larger steps", values, most)
}

// split cuts text at each separator outside brackets and backticks.
func split(text string, separator rune) []string {
	var parts []string
	depth, quoted, start := 0, false, 0
	for i, r := range text {
		switch {
		case r == '`':
			quoted = !quoted
		case quoted:
		case r == '(' || r == '[':
			depth++
		case r == ')' || r == ']':
			depth--
		case r == separator && depth == 0:
			parts, start = append(parts, strings.TrimSpace(text[start:i])), i+1
		}
	}
	return append(parts, strings.TrimSpace(text[start:]))
}

func parseItem(item string, most int) ([]petri.Expr, error) {
	if item == "" {
		return nil, errors.New("a value is empty; remove the extra comma")
	}
	if bounds := split(item, ':'); len(bounds) > 1 {
		return parseRange(bounds, most)
	}
	n, err := expr.Parse(item)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", item, err)
	case n.Kind == expr.Number:
		return []petri.Expr{petri.Num(n.Value)}, nil
	}
	return []petri.Expr{petri.Expr(item)}, nil
}

func parseRange(bounds []string, most int) ([]petri.Expr, error) {
	if len(bounds) > 3 {
		return nil, errors.New("a range has at most three parts, FROM:TO:STEP")
	}
	text := append(bounds, "1")
	var r [3]*big.Rat
	for i, part := range []string{"start", "end", "step"} {
		var err error
		if r[i], err = fraction(text[i]); err != nil {
			return nil, fmt.Errorf("the %s of the range FROM:TO:STEP %w", part, err)
		}
	}
	from, to, step := r[0], r[1], r[2]
	span := new(big.Rat).Sub(to, from)
	switch {
	case step.Sign() == 0:
		return nil, errors.New("the step is 0, so the range never ends; write FROM:TO:STEP with a step above 0")
	case step.Sign() < 0 || span.Sign() < 0:
		if span.Sign() < 0 {
			text[0], text[1] = text[1], text[0]
		}
		return nil, fmt.Errorf("the range is backwards; write FROM:TO:STEP with the lower end first and a step above 0, as in %s:%s:%s",
			text[0], text[1], strings.TrimPrefix(text[2], "-"))
	case span.Sign() > 0 && step.Cmp(span) > 0 && len(bounds) == 2:
		return nil, fmt.Errorf("the range is shorter than the default step of 1; give a step, as in %s:%s:STEP", text[0], text[1])
	case span.Sign() > 0 && step.Cmp(span) > 0:
		return nil, fmt.Errorf("the step is longer than the range; the order is FROM:TO:STEP, so did you mean %s:%s:%s?", text[0], text[2], text[1])
	}
	span.Quo(span, step)
	steps, _ := new(big.Int).Quo(span.Num(), span.Denom()).Float64()
	if steps >= float64(most) {
		return nil, tooLong(steps+1, most)
	}
	return progression(from, step, int(steps)+1), nil
}

// progression gives from, from + step and so on, each rounded once.
func progression(from, step *big.Rat, count int) []petri.Expr {
	denominator := new(big.Int).Mul(from.Denom(), step.Denom())
	numerator, increment := new(big.Int).Mul(from.Num(), step.Denom()), new(big.Int).Mul(step.Num(), from.Denom())
	values := make([]petri.Expr, count)
	for i := range values {
		var x float64
		if max(numerator.BitLen(), denominator.BitLen()) <= 53 { // both are exact as floats, which is far quicker
			x = float64(numerator.Int64()) / float64(denominator.Int64())
		} else {
			x, _ = new(big.Rat).SetFrac(numerator, denominator).Float64()
		}
		values[i] = petri.Num(x)
		numerator.Add(numerator, increment)
	}
	return values
}

// fraction gives the rational number that a constant stands for: 1/10 for "0.1", 4/7 for "4/7".
func fraction(text string) (*big.Rat, error) {
	if text == "" {
		return nil, errors.New("is empty")
	}
	x, err := constant(petri.Expr(text))
	switch {
	case err != nil:
		return nil, fmt.Errorf("must be a number, not %q: %w", text, err)
	case math.IsNaN(x) || math.IsInf(x, 0):
		return nil, fmt.Errorf("must be a finite number, not %s", text)
	case x == 0:
		return new(big.Rat), nil
	}
	if written, ok := new(big.Rat).SetString(text); ok && !strings.Contains(text, "/") {
		return written, nil
	}
	r := dist.Fraction(math.Abs(x))
	if x < 0 {
		r.Neg(r)
	}
	return r, nil
}

// constant evaluates an expression that reads no name. With an error it gives NaN.
func constant(e petri.Expr) (float64, error) {
	n, err := expr.Parse(string(e))
	if err == nil {
		n, err = expr.Bind(n, func(*expr.Node) *expr.Node { return nil })
	}
	if err != nil {
		return math.NaN(), err
	}
	return n.Value, nil
}
