package petri_test

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

// compile reads a model file named m.toml.
func compile(text string, overrides petri.Overrides) (*petri.Program, error) {
	model, err := netfile.Parse("m.toml", []byte(text))
	if err != nil {
		return nil, err
	}
	return petri.Compile(model.Net, overrides)
}

func mustCompile(t *testing.T, text string, overrides petri.Overrides) *petri.Program {
	t.Helper()
	program, err := compile(text, overrides)
	if err != nil {
		t.Fatalf("%s\n%v", text, err)
	}
	return program
}

// base is a sound model, to which a test adds line 9.
const base = `params.K = 4
params.rho = 0.5
places.jobs = 0
places.idle = 1
places.in-service = 0
transitions.serve = { in = ["jobs", "idle"], out = ["idle"], rate = 1 }
transitions.drop = { in = ["in-service"] }
measures.util = "mean(serve)"
`

func TestEachFaultHasItsLineNameAndFix(t *testing.T) {
	for line, want := range map[string]string{
		`params.x = "rh0"`:     `parameter "x": nothing is named "rh0"; did you mean "rho"?`,
		`params.x = "x + 1"`:   `parameter "x": it is defined by itself: "x" needs "x"`,
		`params.x = "0/0"`:     `"0/0" is not a number`,
		`params.x = "0,5"`:     `parameter "x": in "0,5", a decimal comma`,
		`params.x = "jobs"`:    `"jobs" is a place; only numbers and parameters`,
		`params.x = "ln(2)"`:   `log is the natural logarithm`,
		`params.x = "sqr(2)"`:  `did you mean "sqrt"?`,
		`params.x = "tanh(2)"`: `the functions are min, max`,
		`params.x = "mean(K)"`: `mean is a measure function`,
		`params."" = 1`:        `the name is empty`,
		`places.K = 1`:         `place "K": duplicate name: it is already the parameter on line 1`,
		`places.p = -1`:        `must not be negative`,
		`places.p = "rho"`:     `0.5 tokens: the count must be whole`,
		`places.p = 3e9`:       `past the limit of 2147483647`,

		`transitions.t = { in = ["job"] }`:                            `transition "t": in: no place named "job"; did you mean "jobs"?`,
		`transitions.t = { out = ["serve"] }`:                         `"serve" is a transition; an arc must lead to a place`,
		`transitions.t = { in = { jobs = 1.5 } }`:                     `1.5 tokens of "jobs": the count must be whole`,
		`transitions.t = { out = { jobs = "idle" }, rate = 1 }`:       `a holding occurrence does not remember`,
		`transitions.t = { guard = "serve > 0" }`:                     `only parameters and places`,
		`transitions.t = { guard = "0/0" }`:                           `guard: it is not a number`,
		`transitions.t = { guard = "2 * in-service > 1" }`:            "put the name in backticks: `in-service`",
		`transitions.t = { weight = -1 }`:                             `weight: it is -1`,
		`transitions.t = { priority = "jobs" }`:                       `priority: "jobs" is a place`,
		`transitions.t = { rate = inf }`:                              `rate: it is inf`,
		`transitions.t = { rate = 1, delay = 1 }`:                     `both a rate and a delay`,
		`transitions.t = { rate = 1, servers = 0 }`:                   `servers: it is 0`,
		`transitions.t = { rate = 1, servers = "inf" }`:               `with no input`,
		`transitions.t = { rate = 1, servers = "Infinite" }`:          `did you mean "inf"?`,
		`transitions.t = { rate = "exponential(1)" }`:                 `must be the whole of a delay, as in delay = "exponential(1)"`,
		`transitions.t = { delay = "1 + uniform(0, 1)" }`:             `must be the whole of a delay`,
		`transitions.t = { delay = "exponential" }`:                   `written exponential(mean)`,
		`transitions.t = { delay = "exponential(1,5)" }`:              `decimal points and not commas`,
		`transitions.t = { delay = "erlnag(1, 2)" }`:                  `did you mean "erlang"?`,
		`transitions.t = { delay = "deterministic(1)" }`:              `a bare number`,
		`transitions.t = { delay = "uniform(2, 1)" }`:                 `delay uniform(low, high) has low 2 above high 1`,
		`transitions.t = { delay = "discrete(1, 2)" }`:                `two lists`,
		`transitions.t = { delay = "discrete([1, 2], [1])" }`:         `2 values and 1 weights`,
		`transitions.t = { delay = "discrete([1, nothing], [1, 1])"}`: `nothing is named "nothing"`,

		`measures.m = "jobs"`:               `write mean(jobs)`,
		`measures.m = "1 + m"`:              `measure "m": it is defined by itself`,
		`measures.m = "mean(m)"`:            `"m" is a measure; use it outside the function`,
		`measures.m = "avg(jobs)"`:          `the measure mean(x)`,
		`measures.m = "mean(mean(jobs))"`:   `not inside another`,
		`measures.m = "mean(drop)"`:         `count it with throughput(drop)`,
		`measures.m = "mean(in-service)"`:   "backticks",
		`measures.m = "quantile(jobs)"`:     `write quantile(place, q)`,
		`measures.m = "quantile(jobs, 99)"`: `between 0 and 1`,
		`measures.m = "at(-1, jobs)"`:       `finite and not negative`,
		`measures.m = "wait(jobs - idle)"`:  `a sum of places and transitions`,
		`measures.m = "wait(jobs + 1)"`:     `a sum of places and transitions`,
		`measures.m = "throughput(jobs)"`:   `"jobs" is a place; throughput takes a transition`,
		`measures.m = "throughput(server)"`: `did you mean "serve"?`,
		`measures.m = "throughput(1 + 2)"`:  `add their measures`,
		`reference.utl = 1`:                 `no measure named "utl"; did you mean "util"?`,
	} {
		_, err := compile(base+line, nil)
		faults, _ := errors.AsType[petri.Faults](err)
		if len(faults) != 1 || !strings.HasPrefix(err.Error(), "m.toml:9: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot  %v\nwant %s", line, err, want)
		}
	}
}

func TestAllFaultsComeAtOnceAndNoneFollowsFromAnother(t *testing.T) {
	_, err := compile(`[measures]
m = "mean(q) / broken"
n = "wait(qq)"
[places]
q = "broken"
[params]
broken = "1 +"
a = "b"
b = "a"
c = "b"
[transitions.t]
in = { q = "c" }
rate = -1`, petri.Overrides{"q": "1"})
	want := []string{`setting "q": "q" is a place`, `m.toml:3: measure "n"`, `m.toml:7: parameter "broken"`,
		`m.toml:8: parameter "a": it is defined by itself: "a" needs "b" needs "a"`, `m.toml:13: transition "t": rate`}
	if err == nil || !slices.EqualFunc(strings.Split(err.Error(), "\n"), want, strings.HasPrefix) {
		t.Errorf("got\n%v", err)
	}
}

func TestAFloodOfFaultsIsCounted(t *testing.T) {
	var net petri.Net
	for i := range 130 {
		net.Places = append(net.Places, petri.Place{Name: fmt.Sprint("p", i), Tokens: "unknown"})
	}
	_, err := petri.Compile(&net, nil)
	if lines := strings.Split(fmt.Sprint(err), "\n"); len(lines) != 101 || lines[100] != "and 30 more faults" {
		t.Errorf("%d lines, ending in %s", len(lines), lines[len(lines)-1])
	}
}

func TestWordsAreCheckedInANetBuiltInGo(t *testing.T) {
	_, err := petri.Compile(&petri.Net{
		Semantics:   "Race",
		Params:      []petri.Definition{{Name: "x"}},
		Transitions: []petri.Transition{{Name: "t", Delay: "1", Memory: "resum"}},
	}, nil)
	for _, want := range []string{`did you mean "race"?`, `did you mean "resume"?`, `parameter "x": it has no value`} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s is missing from\n%v", want, err)
		}
	}
}

func TestOverrides(t *testing.T) {
	const model = `params = { rate = "load / size", load = 0.5, size = 2, "é" = 1 }
transitions.t = { rate = "rate", semantics = "race" }
transitions.u = { delay = "uniform(0, size)" }`
	got := mustCompile(t, model, petri.Overrides{"load": "size * 3", "e\u0301": "7"}).Params()
	if want := []petri.Param{{"rate", 3}, {"load", 6}, {"size", 2}, {"é", 7}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	for _, c := range []struct {
		overrides petri.Overrides
		inSetting bool
		want      string
	}{
		{petri.Overrides{"Load": "1"}, true, `did you mean "load"?`},
		{petri.Overrides{"load": "2 * load"}, true, `defined by itself`},
		{petri.Overrides{"load": "-1"}, false, `m.toml:2: transition "t": rate: it is -0.5, and must be finite and not negative (load is set to -1)`},
		{petri.Overrides{"size": "-1", "load": "0"}, false, `not negative (size is set to -1)`},
	} {
		_, err := compile(model, c.overrides)
		if faults, _ := errors.AsType[petri.Faults](err); len(faults) != 1 || faults[0].Override != c.inSetting || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v gives %#v, want %s", c.overrides, err, c.want)
		}
	}
}

func TestALongChainOfParametersNeedsNoStack(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	const length = 20_000
	var net petri.Net
	for i := range length {
		net.Params = append(net.Params, petri.Definition{Name: fmt.Sprint("p", i), Value: petri.Expr(fmt.Sprint("1 + p", i+1))})
	}
	net.Params = append(net.Params, petri.Definition{Name: fmt.Sprint("p", length), Value: "0"})
	if program, err := petri.Compile(&net, nil); err != nil || program.Params()[0].Value != length {
		t.Errorf("the chain does not add up (%v)", err)
	}
	net.Params[length].Value = "p0"
	if _, err := petri.Compile(&net, nil); !strings.Contains(fmt.Sprint(err), `"p7" needs … needs "p0"`) {
		t.Errorf("closed into a cycle, it gives %.300v", err)
	}
}

func TestLimits(t *testing.T) {
	doubling := base + `measures.m0 = "util"`
	for i := range 60 {
		doubling += fmt.Sprintf("\nmeasures.m%d = \"m%d * m%[2]d\"", i+1, i)
	}
	if _, err := compile(doubling, nil); !strings.Contains(fmt.Sprint(err), "limit of 2000000") {
		t.Errorf("measures that double give %v", err)
	}
	if _, err := petri.Compile(&petri.Net{Places: make([]petri.Place, petri.MaxNodes+1)}, nil); !strings.Contains(fmt.Sprint(err), "limit of 200000") {
		t.Errorf("too many places give %.200v", err)
	}
}

func TestTimingAndItsDefaults(t *testing.T) {
	type timing struct {
		kind       firing.Kind
		servers    int32
		memoryless bool
	}
	for keys, want := range map[string]timing{
		`in = ["jobs"]`:                                    {firing.Immediate, 1, false},
		`in = ["jobs"], delay = 0`:                         {firing.Immediate, 1, false},
		`in = ["jobs"], delay = "K - 4"`:                   {firing.Start, firing.Unlimited, false},
		`in = ["jobs"], delay = "erlang(2, 1)"`:            {firing.Start, firing.Unlimited, true},
		`in = ["jobs"], delay = "exponential(jobs)"`:       {firing.Start, firing.Unlimited, false},
		`in = ["jobs"], rate = 0, servers = "K"`:           {firing.Start, 4, true},
		`rate = 1`:                                         {firing.Start, 1, true},
		`in = { jobs = 0 }, rate = 1`:                      {firing.Start, 1, true},
		`in = ["jobs"], delay = 1, semantics = "race"`:     {firing.Race, 1, false},
		`in = ["jobs"], delay = 1, servers = "inf"`:        {firing.Start, firing.Unlimited, false},
		`in = ["jobs"], rate = "idle", semantics = "race"`: {firing.Race, 1, true},
	} {
		code := firing.Of(mustCompile(t, base+"transitions.t = { "+keys+" }", nil))
		s := code.Steps[code.Transitions[2].First]
		if got := (timing{s.Kind, s.Servers, s.Memoryless}); got != want {
			t.Errorf("%s: got %+v, want %+v", keys, got, want)
		}
	}
}

func TestLinearTerms(t *testing.T) {
	for x, want := range map[string][]firing.Part{
		"jobs":                         {{Slot: 0, By: 1}},
		"3 - (idle - 2 * jobs) / K":    {{Slot: 0, By: 0.5}, {Slot: 1, By: -0.25}},
		"serve + jobs + -jobs + serve": {{Slot: 3, By: 2}},
		"jobs * idle":                  nil,
		"1 / jobs":                     nil,
		"2 ^ jobs":                     nil,
		"jobs % 2":                     nil,
		"jobs / 0":                     nil,
		"jobs > 1":                     nil,
	} {
		terms := firing.Of(mustCompile(t, base+fmt.Sprintf("measures.m = %q", "mean("+x+")"), nil)).Terms
		if got := terms[len(terms)-1]; got.Linear != (want != nil) || !slices.Equal(got.Sum, want) {
			t.Errorf("%s is taken as %v", x, got.Sum)
		}
	}
}

func TestMeasuresShareTermsAndSelectDropsThem(t *testing.T) {
	program := mustCompile(t, base+`measures.total = "stay + util"
measures.stay = "wait(jobs)"
measures.length = "mean( jobs )"
reference = { stay = "1 / rho", length = "1 / (K - 4)" }`, nil)
	code := firing.Of(program)
	// The terms are mean(serve), mean(jobs) and the inflow of jobs.
	for i, want := range []float64{1, 5, 4, 8} {
		if got := code.Measures[i].Eval([]float64{1, 8, 2}); got != want || len(code.Terms) != 3 {
			t.Errorf("%s is %v over %d terms, want %v over 3", code.Measures[i].Name, got, len(code.Terms), want)
		}
	}
	if !reflect.DeepEqual(code.Measures[2].Reference, new(2.0)) || code.Measures[3].Reference != nil {
		t.Error("a finite reference must be kept, and an infinite one dropped")
	}
	selected, err := program.Select("length", "stay")
	if err != nil {
		t.Fatal(err)
	}
	if got := firing.Of(selected); !slices.Equal(selected.Measures(), []string{"stay", "length"}) || len(got.Terms) != 2 || got.Measures[0].Eval([]float64{8, 2}) != 4 {
		t.Errorf("selected %v over %d terms", selected.Measures(), len(got.Terms))
	}
	if _, err := program.Select("lenght"); !strings.Contains(fmt.Sprint(err), `did you mean "length"?`) {
		t.Errorf("got %v", err)
	}
}

func TestATestOfAnUndefinedValueIsUndefined(t *testing.T) {
	undefined := math.NaN()
	for measure, want := range map[string]float64{
		"w > 1": undefined, "!w": undefined, "1 + if(w > 1, 5, 7)": undefined, "w > 1 && util < 1": undefined, "w || util": undefined,
		"util > 0 && w > 1": 0, "w > 1 || util == 0": 1, "if(util > 0, w, 3)": 3, "2 * (util < 1)": 2,
	} {
		code := firing.Of(mustCompile(t, base+fmt.Sprintf("measures.w = \"wait(jobs)\"\nmeasures.m = %q", measure), nil))
		if got := code.Measures[2].Eval(make([]float64, len(code.Terms))); fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("where w is 0/0, %s is %v, want %v", measure, got, want)
		}
	}
}

// FuzzCompile puts any text wherever an expression may stand.
func FuzzCompile(f *testing.F) {
	for _, seed := range []string{"K", "p > 1 && !q", "discrete([1, p], [K, 1])", "exp(2)", "uniform(1, 2)", "wait(p + t) / m", "at(K, q)", "a-b", "0", " "} {
		for where := range uint8(12) {
			f.Add(seed, where)
		}
	}
	f.Fuzz(func(t *testing.T, text string, where uint8) {
		var e [12]petri.Expr
		e[0], e[9], e[10] = "2", "mean(p)", "1"
		e[int(where)%len(e)] = petri.Expr(text)
		program, err := petri.Compile(&petri.Net{
			Params: []petri.Definition{{Name: "K", Value: e[0]}},
			Places: []petri.Place{{Name: "p", Tokens: e[1]}, {Name: "q"}, {Name: "a-b"}},
			Transitions: []petri.Transition{
				{Name: "t", In: []petri.Arc{{Place: "p", Count: e[2]}}, Guard: e[3], Rate: "K", Servers: e[4]},
				{Name: "u", Out: []petri.Arc{{Place: "p", Count: e[5]}}, Inhibit: []petri.Arc{{Place: "q", Count: e[6]}}, Delay: e[7], Weight: "1", Semantics: petri.Race},
				{Name: "v", In: petri.Arcs("p"), Weight: e[8], Priority: e[11]},
			},
			Measures:   []petri.Definition{{Name: "m", Value: e[9]}},
			References: []petri.Definition{{Name: "m", Value: e[10]}},
		}, nil)
		if faults, _ := errors.AsType[petri.Faults](err); (program == nil) != (len(faults) > 0) {
			t.Fatalf("got the program %v and the error %v", program, err)
		}
	})
}

func BenchmarkCompile(b *testing.B) {
	for _, size := range []int{2000, 20_000} {
		net := petri.Net{Places: []petri.Place{{Name: "shared", Tokens: "1"}}}
		for i := range size {
			here, next := fmt.Sprint("p", i), fmt.Sprint("p", (i+1)%size)
			net.Places = append(net.Places, petri.Place{Name: here})
			net.Transitions = append(net.Transitions, petri.Transition{
				Name: fmt.Sprint("t", i), In: petri.Arcs(here, "shared"), Out: petri.Arcs(next, "shared"), Guard: petri.Expr(next + " < 3"), Rate: "2",
			})
		}
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				if _, err := petri.Compile(&net, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
