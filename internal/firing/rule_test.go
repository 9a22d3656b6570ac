package firing_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

// program compiles transitions over the places a, b and c. The first is on line 3.
func program(t *testing.T, transitions string) *firing.Program {
	t.Helper()
	model, err := netfile.Parse("m.toml", []byte("places = { a = 0, b = 0, c = 0 }\n[transitions]\n"+transitions))
	if err != nil {
		t.Fatal(err)
	}
	compiled, err := model.Compile(nil)
	if err != nil {
		t.Fatal(err)
	}
	return firing.Of(compiled)
}

// twice is something written as an expression, and again in Go.
type twice[T bool | int32] struct {
	text string
	at   func(a, b, c int32) T
}

var guards = []twice[bool]{
	{"true", func(a, b, c int32) bool { return true }},
	{"a && 0", func(a, b, c int32) bool { return false }},
	{"a && !b", func(a, b, c int32) bool { return a > 0 && b == 0 }},
	{"a < 2.5 && 0.5 < b", func(a, b, c int32) bool { return a < 3 && b > 0 }},
	{"a <= 2.5 && b >= 0.5 && 3 >= c", func(a, b, c int32) bool { return a < 3 && b > 0 && c < 4 }},
	{"a < 3 && b > 1", func(a, b, c int32) bool { return a < 3 && b > 1 }},
	{"c == 2", func(a, b, c int32) bool { return c == 2 }},
	{"c == 1.5", func(a, b, c int32) bool { return false }},
	{"a < inf && b > -inf && c < 1e12", func(a, b, c int32) bool { return true }},
	{"a > 1e12", func(a, b, c int32) bool { return false }},
	{"a < -1", func(a, b, c int32) bool { return false }},
	{"a != 1 && b + c < 5 && c > 0", func(a, b, c int32) bool { return a != 1 && b+c < 5 && c > 0 }},
	{"a == 0 || b > c", func(a, b, c int32) bool { return a == 0 || b > c }},
	{"!(a > 1) && b - 1", func(a, b, c int32) bool { return a <= 1 && b != 1 }},
}

var counts = []twice[int32]{
	{"0", func(a, b, c int32) int32 { return 0 }},
	{"", func(a, b, c int32) int32 { return 1 }},
	{"0.1 * 3 / 0.15", func(a, b, c int32) int32 { return 2 }},
	{"a", func(a, b, c int32) int32 { return a }},
	{"min(b, c)", func(a, b, c int32) int32 { return min(b, c) }},
}

// randomArcs gives some arcs, and a function for their total count at each place that has any.
func randomArcs(r *rand.Rand) ([]petri.Arc, func(m []int32) map[int]int32) {
	var arcs []petri.Arc
	var places, chosen []int
	for i := range r.IntN(3) {
		places, chosen = append(places, r.IntN(3)), append(chosen, r.IntN(len(counts)))
		arcs = append(arcs, petri.Arc{Place: "abc"[places[i] : places[i]+1], Count: petri.Expr(counts[chosen[i]].text)})
	}
	return arcs, func(m []int32) map[int]int32 {
		totals := map[int]int32{}
		for i, place := range places {
			totals[place] += counts[chosen[i]].at(m[0], m[1], m[2])
		}
		return totals
	}
}

// TestStepsFollowTheWrittenRule sets the compiled bounds and changes against the rule as it is stated.
func TestStepsFollowTheWrittenRule(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	fired := 0
	for range 1500 {
		in, taken := randomArcs(r)
		out, given := randomArcs(r)
		inhibit, blocking := randomArcs(r)
		guard, servers := guards[r.IntN(len(guards))], 1+r.Int32N(3)
		source := petri.Transition{Name: "t", In: in, Out: out, Inhibit: inhibit, Guard: petri.Expr(guard.text), Rate: "1", Servers: petri.Num(float64(servers))}
		compiled, err := petri.Compile(&petri.Net{Semantics: petri.Race, Places: []petri.Place{{Name: "a"}, {Name: "b"}, {Name: "c"}}, Transitions: []petri.Transition{source}}, nil)
		if err != nil {
			t.Fatal(err)
		}
		code := firing.Of(compiled)
		step := &code.Steps[0]
		for range 20 {
			m := []int32{r.Int32N(5), r.Int32N(5), r.Int32N(5), 0}
			clocks, after := servers, slices.Clone(m[:3])
			for place, count := range taken(m) {
				if after[place] -= count; count > 0 {
					clocks = min(clocks, m[place]/count)
				}
			}
			for place, count := range given(m) {
				after[place] += count
			}
			for place, count := range blocking(m) {
				if m[place] >= count {
					clocks = 0
				}
			}
			if !guard.at(m[0], m[1], m[2]) {
				clocks = 0
			}
			if err := code.CountClocks(m); err != nil || m[3] != clocks {
				t.Fatalf("%+v\nin %v has %d clocks (%v), want %d", source, m[:3], m[3], err, clocks)
			}
			if other, slot := slices.Clone(m), r.IntN(3); len(code.Readers[slot]) == 0 {
				other[slot] = r.Int32N(5)
				if got, _ := step.Clocks(other); got != clocks {
					t.Fatalf("%+v\nreads slot %d, and is not among its readers", source, slot)
				}
			}
			if before := slices.Clone(m); clocks > 0 {
				fired++
				if _, err := step.Fire(m, new([]firing.Change)); err != nil || !slices.Equal(m[:3], after) {
					t.Fatalf("%+v\ntakes %v to %v (%v), want %v", source, before[:3], m[:3], err, after)
				}
			}
		}
	}
	if fired < 2000 {
		t.Errorf("only %d of the cases were enabled", fired)
	}
}

func TestAHoldTakesAtItsStartAndGivesAtItsEnd(t *testing.T) {
	code := program(t, `t = { in = ["a"], out = ["b", "b"], delay = "uniform(a, 10)", servers = 2 }`)
	start, end := &code.Steps[0], &code.Steps[1]
	m := []int32{3, 0, 0, 0}
	if law, err := start.LawAt(m, new([]float64)); err != nil || law.Mean != 6.5 {
		t.Errorf("the delay has the mean %v (%v)", law.Mean, err)
	}
	for _, c := range []struct {
		step *firing.Step
		want string
		more bool
	}{{start, "{a = 2, t = 1}", true}, {start, "{a = 1, t = 2}", false}, {end, "{a = 1, b = 2, t = 1}", true}} {
		_, err := c.step.Fire(m, nil)
		more, _ := start.Enabled(m)
		if clocks, _ := end.Clocks(m); err != nil || code.Describe(m) != c.want || more != c.more || clocks != m[3] {
			t.Errorf("reached %s with %d clocks, where another can start: %v (%v); want %s, %v", code.Describe(m), clocks, more, err, c.want, c.more)
		}
	}
}

func TestChoices(t *testing.T) {
	code := program(t, `hold = { in = ["c"], delay = 1 }
urgent = { in = { c = 2 }, delay = 1, priority = 9 }
low = { in = ["a"] }
high = { in = ["b"], priority = 1 }
shy = { in = ["b"], priority = 1, weight = "a" }
never = { weight = 0, priority = 5 }
race = { rate = 1, semantics = "race", priority = 7 }`)
	for want, tokens := range map[string][]int32{
		"": {0, 0, 0}, "hold": {0, 0, 1}, "urgent": {0, 0, 2}, "low": {1, 0, 2}, "high": {0, 1, 2}, "high shy": {1, 1, 2},
	} {
		m := slices.Clone(code.Initial)
		copy(m, tokens)
		steps, err := code.Choices(m, nil)
		var names []string
		for _, i := range steps {
			names = append(names, code.Steps[i].Name())
		}
		if got := strings.Join(names, " "); err != nil || got != want {
			t.Errorf("in %v the choice is among %q (%v), want %q", tokens, got, err, want)
		}
	}
}

// exercise asks of a race step all that an engine would.
func exercise(s *firing.Step, m []int32) error {
	if clocks, err := s.Clocks(m); clocks == 0 {
		return err
	}
	_, err := s.WeightAt(m)
	if err == nil && s.Memoryless {
		_, err = s.RateAt(m)
	} else if err == nil {
		_, err = s.LawAt(m, new([]float64))
	}
	if err == nil {
		_, err = s.Fire(m, new([]firing.Change))
	}
	return err
}

func TestFaultsInARunNameTheTransitionAndTheMarking(t *testing.T) {
	for keys, want := range map[string]string{
		`rate = "2 - a"`:                               "rate is -1",
		`rate = "1 / b"`:                               "rate is +Inf",
		`delay = 1, weight = "-a"`:                     "weight is -3",
		`delay = "uniform(a, 1)"`:                      "has low 3 above high 1",
		`rate = 1, guard = "b / b"`:                    "guard is not a number",
		`rate = 1, in = { a = "a / 2" }`:               `the arc count for "a" is 1.5`,
		`rate = 1, in = ["a"], out = { b = "-a" }`:     `the arc count for "b" is -3`,
		`rate = 1, inhibit = { b = "b - 1" }`:          `the arc count for "b" is -1`,
		`rate = 1, in = ["a"], out = ["c"]`:            `overflow "c" past the limit of 2147483647`,
		`rate = 1, in = { a = "b" }, servers = "inf"`:  "no input bounds its clocks",
		`rate = 1, in = { a = "1 / b" }, guard = "b"`:  "",
		`rate = 1, inhibit = { a = "if(b, 1, inf)" }`:  "",
		`rate = 1, in = ["c"], out = { c = "a - 2" } `: "",
	} {
		m := []int32{3, 0, math.MaxInt32, 0}
		before := slices.Clone(m)
		err := exercise(&program(t, `t = { semantics = "race", `+keys+" }").Steps[0], m)
		const where = `m.toml:3: transition "t": in the marking {a = 3, c = 2147483647}, `
		if got := fmt.Sprint(err); (err == nil) != (want == "") || err != nil && (!strings.HasPrefix(got, where) || !strings.Contains(got, want)) {
			t.Errorf("%s\ngot  %v\nwant %s", keys, err, want)
		}
		if !slices.Equal(m, before) {
			t.Errorf("%s changed the marking to %v", keys, m)
		}
	}
}

func TestAGeneratorCanExplainAFault(t *testing.T) {
	code, own := program(t, `t = { rate = "a - 1", semantics = "race" }`), errors.New("in the modeller's terms")
	code.Transitions[0].Explain = func([]int32) error { return own }
	if err := exercise(&code.Steps[0], code.Initial); err != own {
		t.Errorf("got %v", err)
	}
}

func TestTimelessNamesEachTransitionOnce(t *testing.T) {
	code := program(t, "t = { in = [\"c\"] }\nu = { in = [\"a\"], out = [\"b\"], delay = \"1 - 1\" }\nv = { in = [\"b\"], out = [\"a\"] }")
	got := code.Timeless([]int32{1, 0, 0, 0}, []int32{3, 1, 2, 3}).Error()
	if want := `m.toml:4: timeless loop: "u", "v" can fire without end at the marking {a = 1}`; !strings.HasPrefix(got, want) {
		t.Errorf("got %s", got)
	}
}
