package expr_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/petri/expr"
)

// Every test reads these names, with these values.
var (
	names  = []string{"zero", "two", "λ", "my place", "a`b"}
	values = []int32{0, 2, 7, 5, 11}
)

func asSlot(n *expr.Node) *expr.Node {
	if i := slices.Index(names, n.Text); n.Kind == expr.Name && i >= 0 {
		return &expr.Node{Kind: expr.Slot, Index: i}
	}
	return nil
}

func asNumber(n *expr.Node) *expr.Node {
	if slot := asSlot(n); slot != nil {
		return &expr.Node{Kind: expr.Number, Value: float64(values[slot.Index])}
	}
	return nil
}

func bound(t testing.TB, src string, resolve func(*expr.Node) *expr.Node) *expr.Node {
	t.Helper()
	n, err := expr.Parse(src)
	if err == nil {
		n, err = expr.Bind(n, resolve)
	}
	if err != nil {
		t.Fatalf("%s: %v", src, err)
	}
	return n
}

func same(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }

var meanings = []struct {
	src  string
	want float64
}{
	{"1 + two * 3", 7}, {"(1 + two) * 3", 9}, {"λ - two - 1", 4}, {"8 / two / two", 2}, {"λ / two", 3.5},
	{"two ^ 3 ^ two", 512}, {"-two ^ two", -4}, {"two ^ -1", 0.5}, {"- -two", 2}, {"+two", 2},
	{"λ % 3", 1}, {"(zero - 1) % 3", 2}, {"λ % -3", -2}, {"5.5 % two", 1.5}, {"two * λ % 4", 2},
	{"1.5e2 + .5 + 2. + 1E-1 * 10", 153.5},
	{"two < 2", 0}, {"two <= 2", 1}, {"two > 2", 0}, {"two >= 2", 1}, {"two == 2", 1}, {"two != 2", 0},
	{"1 + 1 == two", 1}, {"(two > 1) + (λ > 1)", 2},
	{"two || zero && zero", 1}, {"two && λ", 1}, {"zero || zero", 0}, {"!two", 0}, {"!zero + 1", 2},
	{"true + false", 1}, {"λ < inf", 1}, {"two / zero", math.Inf(1)}, {"zero / zero", math.NaN()},
	{"min(λ, 3, two)", 2}, {"max(two, λ)", 7}, {"min(λ, two, `my place`)", 2}, {"abs(two - λ)", 5}, {"floor(-λ / two)", -4}, {"ceil(λ / two)", 4},
	{"sqrt(two + λ)", 3}, {"exp(zero)", 1}, {"log(two)", math.Ln2},
	{"if(two, λ, 1)", 7}, {"if(zero, zero / zero, 3)", 3}, {"if(0, 1, two)", 2}, {"if(1, two, 1)", 2},
	{"if(zero / zero, 1, 2)", math.NaN()}, {"zero / zero > 1", 0},
	{"`my place` + `a``b` + `two`", 18}, {"\ttwo\n+\u00a01 ", 3},
	{"λ - 1 + two - 1 + two - 1 + two - 1 + two", 11},
	{"λ * 2 / two * 2 / two * 2 / two * 2 % 4", 2},
}

func TestMeanings(t *testing.T) {
	for _, c := range meanings {
		if got := expr.Compile[int32](bound(t, c.src, asSlot))(values); !same(got, c.want) {
			t.Errorf("%s = %v, want %v", c.src, got, c.want)
		}
		if folded := bound(t, c.src, asNumber); folded.Kind != expr.Number || !same(folded.Value, c.want) {
			t.Errorf("%s folds to %v, want %v", c.src, folded, c.want)
		}
	}
}

var mistakes = map[string]string{
	"":           "empty",
	"1 +":        "ends where a number or a name should follow",
	"(1":         `ends where ")" should follow`,
	"1)":         `expected an operator before ")"`,
	"0,9":        "decimal comma",
	"1.2.3":      "one decimal point",
	"1 000":      "without separators",
	"1_000":      "without separators",
	"1e999":      "too large",
	"5ms":        "no units",
	"90%":        "percentage as a fraction",
	"a = 1":      `write "=="`,
	"a & b":      `write "&&"`,
	"a AND b":    `write "&&"`,
	"not a":      `write "!"`,
	"a <> b":     `write "!="`,
	"a => b":     `write ">="`,
	"a ** 2":     `write "^"`,
	"a ≤ 2":      `write "<="`,
	"a − 2":      `write "-"`,
	"a ? 1 : 2":  "if(condition, a, b)",
	"1 < a < 3":  "do not chain",
	"“a”":        "curly quote",
	"'a'":        "no quotes inside",
	"a\u200b":    "U+200B",
	"#a":         `remove the "#"`,
	"my place":   "backticks",
	"a$":         "backticks",
	"`a":         "never closed",
	"`a b`(1)":   "not a function",
	"if(1, 2)":   "if takes 3 arguments, not 2",
	"min(1)":     "2 or more",
	"sqrt(1, 2)": "1 argument, not 2",
}

func TestMistakesNameTheirFix(t *testing.T) {
	for src, want := range mistakes {
		if _, err := expr.Parse(src); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", src, err, want)
		}
	}
}

func TestNestingIsLimitedAndLengthIsNot(t *testing.T) {
	for opening, closing := range map[string]string{"(": ")", "abs(": ")", "[": "]", "-": "", "!": "", "2^": ""} {
		nest := func(depth int) string { return strings.Repeat(opening, depth) + "1" + strings.Repeat(closing, depth) }
		if _, err := expr.Parse(nest(200)); err != nil {
			t.Errorf("%s 200 deep: %v", opening, err)
		}
		for _, depth := range []int{201, 1_000_000} {
			if _, err := expr.Parse(nest(depth)); err == nil || !strings.Contains(err.Error(), "limit of 200") {
				t.Errorf("%s %d deep: %v", opening, depth, err)
			}
		}
	}
	sum := bound(t, strings.Repeat("two + ", 49_999)+"two", asSlot)
	if got := expr.Compile[int32](sum)(values); got != 100_000 {
		t.Errorf("a long sum is %v", got)
	}
}

func TestBindReportsEveryUnknownName(t *testing.T) {
	n, _ := expr.Parse("three + f(1) * two + inf() + [1]")
	_, err := expr.Bind(n, asSlot)
	want := `nothing is named "three"
no function named "f"
no function named "inf"
a list stands only in discrete([values], [weights]), sequence, item, len and sum, or as a parameter`
	if err == nil || err.Error() != want {
		t.Fatalf("got %v", err)
	}
	if unknown, ok := errors.AsType[*expr.UnknownError](err); !ok || unknown.Name != "three" || unknown.Function {
		t.Errorf("the first error is %+v", unknown)
	}
}

func TestStringKeepsOnlyNeededParentheses(t *testing.T) {
	for src, want := range map[string]string{
		"((a))+(b*c)": "a + b * c", "a-(b-c)": "a - (b - c)", "(-a)^(b^c)": "(-a) ^ b ^ c", "(a^b)^(c*d)": "(a ^ b) ^ (c * d)", "-(a+b)": "-(a + b)",
		"f([1,2e20],`x y`)": "f([1, 2e+20], `x y`)", "(a<b)==(c||d)": "(a < b) == (c || d)",
	} {
		if n, err := expr.Parse(src); err != nil || n.String() != want {
			t.Errorf("%s prints as %v (%v), want %s", src, n, err, want)
		}
	}
}

func TestEvaluationAllocatesNothing(t *testing.T) {
	for _, c := range meanings {
		f := expr.Compile[int32](bound(t, c.src, asSlot))
		if allocations := testing.AllocsPerRun(10, func() { f(values) }); allocations > 0 {
			t.Errorf("%s allocates %v times", c.src, allocations)
		}
	}
}

// FuzzParse checks that any text can be a name, that a tree prints as text of the same meaning, and
// that folding agrees with evaluation.
func FuzzParse(f *testing.F) {
	for _, c := range meanings {
		f.Add(c.src)
	}
	for src := range mistakes {
		f.Add(src)
	}
	f.Add(strings.Repeat("2^", 150) + "2")
	f.Add(strings.Repeat("2^-", 99) + "2")
	f.Fuzz(func(t *testing.T, src string) {
		if n, err := expr.Parse(expr.Quote(src)); err != nil || n.Kind != expr.Name || n.Text != src {
			t.Fatalf("the name %q reads back as %v (%v)", src, n, err)
		}
		n, err := expr.Parse(src)
		if err != nil {
			return
		}
		again, err := expr.Parse(n.String())
		if err != nil || again.String() != n.String() {
			t.Fatalf("%q prints as %q, which reads back as %v (%v)", src, n, again, err)
		}
		folded, err := expr.Bind(n, asNumber)
		if err != nil {
			return
		}
		if got := expr.Compile[int32](bound(t, n.String(), asSlot))(values); !same(got, folded.Value) {
			t.Fatalf("%q evaluates to %v and folds to %v", src, got, folded)
		}
		if x := folded.Value; !math.IsNaN(x) && bound(t, expr.Format(x), asSlot).Value != x {
			t.Fatalf("%v does not read back from %s", x, expr.Format(x))
		}
	})
}

func BenchmarkEvaluate(b *testing.B) {
	f := expr.Compile[int32](bound(b, "if(two > 1 && λ < 9, 0.5 * min(λ, 3), 0)", asSlot))
	for b.Loop() {
		f(values)
	}
}
