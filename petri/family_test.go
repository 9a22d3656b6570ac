package petri_test

import (
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

func ExampleUnfold() {
	ring := &petri.Net{
		Params:  []petri.Definition{{Name: "mu", Value: "[2, 1, 4]"}},
		Indices: []petri.Index{{Name: "i", Range: "1..len(mu)"}},
		Places:  []petri.Place{{Name: "queue[i]", Tokens: "1"}},
		Transitions: []petri.Transition{
			{Name: "serve[i]", In: petri.Arcs("queue[i]"), Out: petri.Arcs("queue[i % len(mu) + 1]"), Rate: "mu[i]"},
		},
	}
	flat, err := petri.Unfold(ring, petri.Overrides{"mu": "[3, 5]"})
	if err != nil {
		log.Fatal(err)
	}
	for _, t := range flat.Transitions {
		fmt.Println(t.Name, t.In[0].Place, t.Out[0].Place, t.Rate)
	}
	// Output:
	// serve[1] queue[1] queue[2] `mu[1]`
	// serve[2] queue[2] queue[1] `mu[2]`
}

// withFamilies is a model to which a test adds lines, each under the section that it names. They
// all come on line 1.
func withFamilies(t testing.TB, more ...string) *petri.Net {
	sections := map[string][]string{
		"params":      {`N = 3`, `rho = [0.5, "rho[1] / 2", 4]`, `P = [[1, 2], [3, 4]]`, `"mu[i]" = "i * 10"`},
		"index":       {`i = "1..N"`, `j = "i"`, `c = ["voice", "data"]`},
		"places":      {`"q[i]" = "i"`, `"r[c]" = 0`, `free = 1`},
		"transitions": {`"t[i]" = { in = ["q[i]"], rate = "rho[i]", semantics = "race" }`},
	}
	for _, line := range more {
		section, rest, _ := strings.Cut(line, " ")
		sections[section] = append(sections[section], rest)
	}
	var text string
	for section, lines := range sections {
		text += fmt.Sprintf("%s = { %s }\n", section, strings.Join(lines, ", "))
	}
	model, err := netfile.Parse("m.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return model.Net
}

func param(t *testing.T, net *petri.Net, overrides petri.Overrides, name string) float64 {
	t.Helper()
	program, err := petri.Compile(net, overrides)
	if err != nil {
		t.Fatal(err)
	}
	params := program.Params()
	return params[slices.IndexFunc(params, func(p petri.Param) bool { return p.Name == name })].Value
}

func TestExpressionsOverIndices(t *testing.T) {
	for source, want := range map[string]float64{
		"rho[2] + P[2,1] + mu[N] + data":                                         35.25,
		"len(rho) + len(P[1]) + len(c) + len(q)":                                 10,
		"sum(rho) + sum(mu)":                                                     64.75,
		"sum(i * j for i for j if i < j)":                                        11,
		"sum(sum(i for i in 1..i) for i)":                                        10,
		"sum(sum(k for k in 1..i) * mu[i] for i)":                                250,
		"max(rho[i] for i) - min(k for k in -2..5)":                              6,
		"sum(1 for k in 3..2) + 2*all(0 for k in 1..0) + 4*any(1 for k in 1..0)": 2,
		"all(5 for k in 1..1) + any(i == 2 for i) + all(i < 3 for i)":            2,
		"if(N > 5, rho[9], 7) + (N > 5 && rho[9] > 0) + (N < 5 || mu[0] > 0)":    8,
		"[7, 8][data] + item([k^2 for k in 1..4], 3)":                            17,
	} {
		if got := param(t, withFamilies(t, fmt.Sprintf("params x = %q", source)), nil, "x"); got != want {
			t.Errorf("%s is %v, want %v", source, got, want)
		}
	}
}

func TestSettingsReachListsAndFamilies(t *testing.T) {
	net := withFamilies(t, `params x = "sum(rho) + sum(mu) + P[2,2]"`)
	for _, c := range []struct {
		set  petri.Overrides
		want float64
	}{
		{petri.Overrides{"N": "2"}, 4.75 + 30 + 4},
		{petri.Overrides{"rho[1]": "2"}, 7 + 60 + 4},
		{petri.Overrides{"rho": "[1, 1, 1, 1]", "rho[data]": "N"}, 6 + 60 + 4},
		{petri.Overrides{"mu": "i", "mu[3]": "0", "P[2, 2]": "0"}, 4.75 + 3},
		{petri.Overrides{"mu": "[1, 2]", "P[2]": "[0, 9]"}, 4.75 + 3 + 9},
	} {
		if got := param(t, net, c.set, "x"); got != c.want {
			t.Errorf("with %v, x is %v, want %v", c.set, got, c.want)
		}
	}
	for name, want := range map[string]string{"rho[7]": `no parameter named "rho[7]"`, "i": `"i"`, "q[1]": "only a parameter can be set"} {
		if _, err := petri.Compile(net, petri.Overrides{name: "1"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("setting %s gives %v, want %s", name, err, want)
		}
	}
}

func TestMembersAndArcs(t *testing.T) {
	flat, err := petri.Unfold(withFamilies(t, `places "q[0]" = 0`, `places "two words[c]" = { label = "of [c]" }`,
		`transitions "u[i,c]" = { when = "i == c", delay = "i - 1", in = { "q[j] for j if j != i" = "j" }, out = ["two words[c]", "free if c == data", "q[i - 1]"] }`), nil)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, u := range flat.Transitions[3:] {
		got = append(got, fmt.Sprint(u.Name, u.In, u.Out, u.Immediate(), " ", u.Group))
	}
	want := []string{
		"u[1,voice][{q[2] 2} {q[3] 3}] [{two words[voice] } {q[0] }] false 1",
		"u[2,data][{q[1] 1} {q[3] 3}] [{two words[data] } {free } {q[1] }] false 2",
	}
	if !slices.Equal(got, want) || flat.Places[len(flat.Places)-1].Label != "of [data]" {
		t.Errorf("got %q and %+v", got, flat.Places)
	}
}

func TestAFaultInAFamilyIsOneMessage(t *testing.T) {
	for line, want := range map[string]string{
		`transitions "u[i]" = { out = ["q[i + 1]"] }`:  `transition "u[3]": out: there is no q[4]; the members are q[i] for i in 1..3`,
		`transitions "u[i]" = { rate = "-i" }`:         `transition "u[1]": rate: it is -1`,
		`transitions "u[i]" = { rate = "nope" }`:       `transition "u[1]": rate: nothing is named "nope"`,
		`transitions "u[i]" = { rate = "rho" }`:        `rho is a list`,
		`transitions "u[i]" = { rate = "P[1]" }`:       `P[1] is a list`,
		`transitions "u[i]" = { rate = "rho[i / 2]" }`: `is 0.5; it must be a whole number`,
		`transitions "u[i]" = { rate = "rho[free]" }`:  `cannot depend on the marking`,
		`transitions "u[i]" = { rate = "N[i]" }`:       `N is one number`,
		`transitions "u[i]" = { in = ["q[j]"] }`:       `j is an index`,
		`transitions "u[i]" = { in = ["q"] }`:          `q is a family`,
		`transitions "u[k]" = {}`:                      `no index named "k"`,
		`transitions "u[i]" = { when = "free > 0" }`:   `cannot depend on the marking`,
		`places q = 0`:                                      `duplicate name`,
		`places voice = 0`:                                  `duplicate name`,
		`places "s[i]" = -1`:                                `place "s[1]"`,
		`places s = { ordered = true }`:                     `only a family`,
		`measures "m[i]" = "mean(q[i] + nope)"`:             `measure "m[1]"`,
		`measures m = "min(1 for k in 1..0)"`:               `nothing to choose from`,
		`measures m = "sum(1 for k in 1..1e12)"`:            `limit`,
		`measures m = "wait(q[1], t[2])"`:                   `takes no token from there`,
		`measures m = "mean(ever(free > 0))"`:               `ever stands only inside`,
		`params "x[i]" = "x[i % 3 + 1]"`:                    `defined by itself`,
		`params x = "len(x)"`:                               `defined by itself`,
		`index k = "1..len(mu) + y[1]"`:                     `no family or list named "y"`,
		`index k = "1-N"`:                                   `two dots`,
		`index k = ["a", "a"]`:                              `duplicate name`,
		`transitions u = { delay = "sequence([1, -1])" }`:   `item 2 of the sequence`,
		`transitions u = { delay = "discrete(rho, P[1])" }`: `3 values and 2 weights`,
	} {
		_, err := petri.Compile(withFamilies(t, line), nil)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s\ngot  %v\nwant %s", line, err, want)
		}
	}
}

func TestTakingFromTwoMembersOfALineIsRefused(t *testing.T) {
	line := `places "b[i,c]" = { ordered = true }`
	if _, err := petri.Compile(withFamilies(t, line, `transitions u = { in = ["b[1,voice]", "b[2,data]"] }`), nil); err != nil {
		t.Errorf("two lines: %v", err)
	}
	if _, err := petri.Compile(withFamilies(t, line, `transitions u = { in = ["b[1,c] for c"] }`), nil); err == nil || !strings.Contains(err.Error(), "one line") {
		t.Errorf("one line: %v", err)
	}
}

// outline has what the engines read of a program.
func outline(t *testing.T, net *petri.Net) string {
	program, err := petri.Compile(net, nil)
	if err != nil {
		t.Fatal(err)
	}
	code := firing.Of(program)
	text := fmt.Sprint(code.Params, code.Initial, code.Lines, program.Measures())
	for _, s := range code.Steps {
		text += fmt.Sprint(s.Name(), s.Bounds, s.Delta, s.Guard.Node, s.Rate.Const, s.Priority)
	}
	return text
}

func TestWritingKeepsTheMeaning(t *testing.T) {
	nets := []*petri.Net{withFamilies(t, `places "b[i,c]" = { ordered = true, tokens = "rho[3]", when = "i < len(rho)" }`, `transitions "u[c]" = { in = ["b[1,c]"] }`)}
	for _, name := range []string{"weighted-classes", "polling", "closed-network", "production-line", "k-of-n"} {
		text, _ := models.Text(name)
		model, err := netfile.Parse(name, text)
		if err != nil {
			t.Fatal(err)
		}
		nets = append(nets, model.Net)
	}
	for _, net := range nets {
		flat, err := petri.Flatten(net, nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, written := range []*petri.Net{net, flat} {
			var text strings.Builder
			netfile.Write(&text, written)
			again, err := netfile.Parse("again.toml", []byte(text.String()))
			if err != nil {
				t.Fatalf("%v\n%s", err, &text)
			}
			if got, want := outline(t, again.Net), outline(t, net); got != want {
				t.Errorf("%s\ngot  %s\nwant %s", &text, got, want)
			}
		}
	}
}

func BenchmarkUnfold100000(b *testing.B) {
	text, _ := os.ReadFile("../models/polling.toml")
	model, _ := netfile.Parse("polling", text)
	for b.Loop() {
		if _, err := petri.Compile(model.Net, petri.Overrides{"N": "25000"}); err != nil {
			b.Fatal(err)
		}
	}
}
