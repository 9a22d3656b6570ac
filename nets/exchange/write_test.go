package exchange_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/petri"
)

var formats = []exchange.Format{exchange.TOML, exchange.PNML, exchange.PNPRO}

func read(t testing.TB, text string) *nets.Model {
	t.Helper()
	model, err := exchange.Read("f", []byte(text), exchange.Options{})
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return model
}

func write(t testing.TB, model *nets.Model, format exchange.Format) string {
	t.Helper()
	var out strings.Builder
	if _, err := exchange.Write(&out, model, format, nil); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

const everyKey = `name = " <all> & \"more\" "
description = "two\nlines"
semantics = "race"

[params]
"λ" = 0.5
K = "2 * 2"
none = 0
never = "inf"

[places]
" a  b " = "K"
"<p>" = { tokens = 1, label = "x\ty", group = "g" }

[transitions]
i = { in = { "<p>" = "none" }, inhibit = { "<p>" = "never" }, guard = "0", weight = 2, priority = 3 }
r = { in = { " a  b " = 2 }, inhibit = { "<p>" = "K" }, delay = "uniform(1, 2)", servers = 2, memory = "resume" }
h = { in = { "<p>" = "` + "`<p>`" + `" }, out = [" a  b "], rate = "λ", semantics = "hold", label = "l" }

[measures]
m = "mean(h)"

[reference]
m = "1 / K"
`

func TestPNMLReadsBackTheSame(t *testing.T) {
	pnml := write(t, read(t, everyKey), exchange.PNML)
	model := read(t, pnml)
	if got := write(t, model, exchange.TOML); got != everyKey || model.Notices != nil {
		t.Errorf("got\n%s\nand the notices %q", got, model.Notices)
	}

	if !strings.Contains(pnml, "<arctype><text>inhibitor</text></arctype>") {
		t.Error("PM4Py would see no inhibitor")
	}

	plain := strings.ReplaceAll(pnml, `tool="tpn"`, `tool="other"`)
	if got := write(t, read(t, plain), exchange.TOML); !strings.Contains(got, `"a b" = 4`) || !strings.Contains(got, "i = { rate = 1 }") ||
		!strings.Contains(got, `r = { in = { "a b" = 2 }, inhibit = { "<p>" = 4 }, rate = 1 }`) {
		t.Errorf("another tool would see\n%s", got)
	}

	edited := strings.Replace(pnml, "<initialMarking><text>4<", "<initialMarking><text>7<", 1)
	model = read(t, strings.Replace(edited, "</page>", `<transition id="new"/></page>`, 1))
	if got := write(t, model, exchange.TOML); !strings.Contains(got, `" a  b " = 7`) || !strings.Contains(got, "new = { rate = 1") || len(model.Notices) != 2 {
		t.Errorf("after another tool's edits, got\n%s\nand the notices %q", got, model.Notices)
	}
}

// writing is the transitions of a net over the places a = 1, b = 0, c = 1 and d = 0, and what
// PNPRO should make of it.
type writing struct {
	name, transitions string
	want              []string // pieces of the file and its notices, or of the error
}

func (w writing) model() string {
	return "[params]\nK = 3\nmu = 2\n[places]\na = 1\nb = 0\nc = 1\nd = 0\n[transitions]\n" + strings.ReplaceAll(w.transitions, "; ", "\n")
}

func (w writing) check(t *testing.T, refused bool) {
	var out strings.Builder
	notices, err := exchange.Write(&out, read(t, w.model()), exchange.PNPRO, nil)
	if (err != nil) != refused || refused && out.Len() > 0 {
		t.Fatalf("error %v, file\n%s", err, &out)
	}
	got := fmt.Sprint(&out, notices, err)
	for _, want := range w.want {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in\n%s", want, got)
		}
	}
}

func writes(name, transitions string, want ...string) writing {
	return writing{name, transitions, want}
}

const feedB = `feed = { out = ["b"], rate = 1 }; `

var soundWritings = []writing{
	writes("hold", `t = { in = ["a"], out = ["a"], rate = "mu", servers = "K" }; i = { in = ["b"] }`,
		`name="t_start" type="IMM" x=`, `name="i" type="IMM" priority="2"`, `name="t" type="EXP" delay="mu" nservers="Infinite"`,
		`kind="INHIBITOR" tail="t_busy" head="t_start" mult="K"`, `name="K" consttype="INTEGER" value="3"`, `name="mu" consttype="REAL" value="2.0"`),
	writes("rate that reads the marking", `t = { in = { b = 2 }, rate = "a / K", servers = 4, semantics = "race" }`, `delay="((1.0 * #a) / K) * Min[4.0, Floor[(1.0 * #b) / 2.0]]" nservers="1"`),
	writes("source with servers", `t = { out = ["b"], rate = 2, servers = 3, semantics = "race" }`, `delay="6.0" nservers="1"`),
	writes("worked-out rate", `t = { in = ["a"], rate = "mu * K" }; u = { in = ["c"], rate = "mu", servers = 1 }`, `delay="6.0" nservers="Infinite"`, `delay="2.0" nservers="1"`, `change: "K", "mu"`),
	writes("guards", `t = { guard = "b < K && d == 0 && a > 0", rate = 1, semantics = "race" }`, `guard="#a &gt; 0"`, `tail="b" head="t" mult="K"`, `kind="INHIBITOR" tail="d" head="t"`),
	writes("weight 0", `t = { in = ["a"], weight = 0 }; u = { in = ["a"], weight = "b" }`, `weight="0.0" guard="False"`, `weight="#b" guard="#b &gt; 0"`),
	writes("gaps in the solvers", `t = { in = ["a"], guard = "b != 1" }; u = { in = ["a"], weight = "1 + b" }; r = { rate = "floor(a / 2)", semantics = "race" }`,
		`or !=; there are some in: "t"`, `a weight that reads the marking; there are some in: "u"`, `floor or if; there are some in: "r"`),
	writes("the default solver", `t = { in = ["a"], rate = "mu" }`, "<greatspn/>"),
	writes("the solver for a rate that reads the marking", `t = { in = ["a"], rate = "mu * a", semantics = "race" }`, "<mc4cslta/>", `as 0 in: "t"`),
	writes("the solver and a server for a constant", feedB+`t = { in = ["b"], delay = 1, semantics = "race" }`,
		"<mc4cslta/>", `<place name="t_server" marking="1"`, `tail="t_server" head="t"`, `tail="t" head="t_server"`),
	writes("general transitions at once", `s = { in = ["a"], delay = "uniform(0, 1)" }; u = { in = ["c"], delay = 1 }`, `may not keep to: "s", "u"`),
	writes("spellings for the DSPN tool", `t = { rate = "1e-7 * sqrt(a) + exp(b) + abs(a - c)", semantics = "race" }`,
		`(0.0000001 * Pow[(1.0 * #a), 0.5]) + Pow[2.718281828459045, #b] + Max[(#a - #c), 0.0 - (#a - #c)]`),
	writes("names", `"λ é" = { in = ["a"] }; If = { in = ["a"] }; If_ = { in = ["a"] }`, `name="lambda_e"`, `name="If__2"`, `"If → If__2"`),
	writes("laws", `e = { in = ["a"], delay = "erlang(2, 4)", weight = 1 }; g = { in = ["a"], delay = "gamma(1, 0.5)" }; p = { in = ["c"], delay = "pareto(3, 3)" }; x = { in = ["b"], delay = "exponential(4)" }`,
		`"Erlang[2.0, 4]"`, `"Erlang[4.0, 4]"`, `"Pareto[2.0, 3.0]"`, `type="EXP" delay="0.25"`),
	writes("measures", "t = { in = [\"a\"], rate = 1 }\n[measures]\nm = 'mean(t + a) - throughput(t)'\nw = 'wait(t)'", `expr="E{#t_busy + #a} - X{t}"`, `show the measures: "w"`, `value="wait(t_busy)"`),
	writes("a wait through race clocks", "h = { in = [\"a\"], out = [\"b\"], rate = 1 }; r = { in = [\"c\"], inhibit = [\"b\"], rate = 1, semantics = \"race\" }\n[measures]\nw = 'wait(b + r)'\nv = '2 * w'\nu = 'wait(r)'",
		`left out: "w", "v"`, `value="wait(r)"`),
	writes("measures that name a hold for its firings", "h = { in = [\"a\"], rate = 1 }\n[measures]\nf = 'fired(2, h) + integral(2, h)'\nw = 'wait(a, h)'",
		`value="fired(2, h) + integral(2, h_busy)"`, `left out: "w"`),
	writes("one channel and endless queues", feedB+`s = { in = ["b", "a"], out = ["a", "d"], delay = 1, weight = 1 }; u = { in = ["d", "a"], out = ["a"], delay = 1 }`, `"I[1.0]"`),
	writes("constants that never meet", `s = { in = ["a"], out = ["b"], delay = 1 }; u = { in = ["c"], out = ["d"], delay = 2 }; back = { in = ["b", "d"], out = ["a", "c"] }`, `"I[2.0]"`),
	writes("constants out of step", `s = { in = ["a"], out = ["a"], delay = 1 }; wait = { in = ["c"], out = ["d"], rate = 1 }; u = { in = ["d"], out = ["c"], delay = 1 }`, `"I[1.0]"`),
	writes("races that tie in no order", `s = { in = ["a"], delay = 1, semantics = "race" }; u = { in = ["c"], delay = 1, semantics = "race" }`, `"I[1.0]"`),
	writes("resume that is never needed", feedB+`s = { in = ["a"], out = ["a"], delay = 1, semantics = "race", memory = "resume" }`, `"I[1.0]"`),
}

var unsoundWritings = []writing{
	writes("constants that meet", `s = { in = ["a"], out = ["a"], delay = "1/3" }; u = { in = ["c"], out = ["c"], delay = 1.1 }`, `f:10: transition "s"`, `end together with "u"`),
	writes("atoms that meet", `s = { in = ["a"], delay = "discrete([1, 2], [1, 1])" }; u = { in = ["c"], delay = 2 }`, "end together"),
	writes("tandem", feedB+`s = { in = ["b"], out = ["d"], delay = 1, servers = 1 }; u = { in = ["d"], delay = 1, servers = 1 }`, "end together"),
	writes("a hold and a race", `s = { in = ["a"], delay = 1 }; u = { in = ["c"], delay = 1, semantics = "race" }`, "end together"),
	writes("races with priorities", `s = { in = ["a"], delay = 1, semantics = "race" }; u = { in = ["a"], delay = 1, semantics = "race", priority = 1 }`, "end together"),
	writes("overlap", feedB+`s = { in = ["b"], delay = "uniform(0, 1)" }`, "several clocks", "s = 2"),
	writes("resume", `s = { in = ["a"], delay = 1, semantics = "race", memory = "resume" }; fail = { in = ["a"], rate = 1, semantics = "race" }`, `"fail" can interrupt it`),
	writes("too many states to tell", feedB+`s = { in = ["a"], out = ["a"], guard = "a + d < 2", delay = 1, semantics = "race", memory = "resume" }`, "too many states"),
	writes("delay that reads the marking", `s = { in = ["a"], delay = "1 + b" }`, "reads the marking"),
	writes("hold of no time", `s = { in = ["a"], delay = "K - 3" }`, "no time"),
	writes("interrupt", `s = { in = ["a"], delay = 1, semantics = "race", servers = 2, interrupt = "oldest" }`, `interrupt = "oldest"`),
	writes("sequence", `s = { in = ["a"], delay = "sequence([1, 2])" }`, "is a sequence"),
	writes("endless", `s = { in = ["a"], delay = "inf" }`, "its delay is inf"),
	writes("lognormal", `s = { in = ["a"], delay = "lognormal(1, 2)" }`, "no lognormal"),
	writes("logarithm", `s = { in = ["a"], rate = "log(1 + a)", semantics = "race" }`, "logarithm"),
}

func TestWritePNPRO(t *testing.T) {
	for _, w := range soundWritings {
		t.Run(w.name, func(t *testing.T) { w.check(t, false) })
	}
	for _, w := range unsoundWritings {
		t.Run(w.name, func(t *testing.T) { w.check(t, true) })
	}
}

func TestWriteMakesOverridesTheValues(t *testing.T) {
	model := read(t, soundWritings[0].model())
	for _, format := range formats {
		var out strings.Builder
		if _, err := exchange.Write(&out, model, format, petri.Overrides{"mu": " 7.5"}); err != nil {
			t.Fatal(err)
		}
		if got := read(t, out.String()).Net.Params[1]; got.Name != "mu" || got.Value != "7.5" || model.Net.Params[1].Value != "2" {
			t.Errorf("%s: read back %v, and the model has %v", format, got, model.Net.Params[1])
		}
	}
}

func TestWriteRefusesWhatXMLCannotHold(t *testing.T) {
	var out bytes.Buffer
	_, err := exchange.Write(&out, read(t, `places = { "a\u001b" = 1 }`), exchange.PNML, nil)
	if err == nil || !strings.Contains(err.Error(), "control character") || out.Len() > 0 {
		t.Errorf("error %v, file %q", err, &out)
	}
}

func TestWriteWarnsOfAFileTooLargeToRead(t *testing.T) {
	model := read(t, "places.p = 1")
	model.Net.Description = strings.Repeat("<", 4<<20)
	notices, err := exchange.Write(io.Discard, model, exchange.PNML, nil)
	if err != nil || len(notices) != 1 || !strings.Contains(notices[0], "limit of 16 MB") {
		t.Errorf("notices %q, error %v", notices, err)
	}
}

func TestNodesHavePlacesOfTheirOwn(t *testing.T) {
	var positions []string
	for line := range strings.Lines(write(t, read(t, ring(30)+`extra = { in = ["p3"], out = ["p9", "p20"] }`), exchange.PNML)) {
		if strings.Contains(line, "<position") {
			positions = append(positions, line)
		}
	}
	slices.Sort(positions)
	if distinct := len(slices.Compact(positions)); distinct != 61 {
		t.Errorf("61 nodes stand in %d positions", distinct)
	}
}

const withFamilies = `[params]
rho = [0.5, 0.25]
"mu[i]" = "2 * i"
[index]
i = "1..len(rho)"
[places]
"queue[i]" = 0
[transitions]
"arrive[i]" = { out = ["queue[i]"], inhibit = { "queue[i]" = 3 }, rate = "rho[i]", semantics = "race" }
"serve[i]" = { in = ["queue[i]"], rate = "mu[i]", semantics = "race" }
[measures]
total = "mean(sum(queue[i] for i))"
`

func TestWriteFamilies(t *testing.T) {
	model := read(t, withFamilies)
	for _, c := range []struct {
		overrides petri.Overrides
		rhos      []float64
		keeps     bool
	}{
		{nil, []float64{0.25, 0.0625}, true},
		{petri.Overrides{"rho": "[1, 1, 3]", "rho[2]": "2"}, []float64{0.5, 0.5, 0.5}, true},
		{petri.Overrides{"mu[2]": "1"}, []float64{0.25, 0.25}, false},
	} {
		want := 0.0
		for _, r := range c.rhos { // the mean of M/M/1/3
			want += (r + 2*r*r + 3*r*r*r) / (1 + r + r*r + r*r*r)
		}
		for _, format := range formats {
			var out strings.Builder
			if _, err := exchange.Write(&out, model, format, c.overrides); err != nil {
				t.Fatal(err)
			}
			back := read(t, out.String()).Net
			if got := solved(t, back)["total"].Value; math.Abs(got-want) > 1e-9 || (back.Indices != nil) != (c.keeps && format == exchange.TOML) {
				t.Errorf("%s with %v: total is %v, want %v, in\n%s", format, c.overrides, got, want, &out)
			}
		}
	}
}

func TestWriteRefusesOrderedLines(t *testing.T) {
	model := read(t, strings.Replace(withFamilies, `"queue[i]" = 0`, `"queue[i]" = { ordered = true }`, 1))
	for _, format := range []exchange.Format{exchange.PNML, exchange.PNPRO} {
		if _, err := exchange.Write(io.Discard, model, format, nil); err == nil || strings.Count(err.Error(), `f:7: place "queue" is ordered`) != 1 {
			t.Errorf("%s: %v", format, err)
		}
	}
}

func TestPNMLKeepsInterruptAndSequence(t *testing.T) {
	model := read(t, `places.p = 2
		transitions.t = { in = ["p"], delay = "sequence([1, 2])", servers = 2, semantics = "race", interrupt = "oldest" }`)
	if got := read(t, write(t, model, exchange.PNML)).Net.Transitions[0]; got.Interrupt != petri.Oldest || got.Delay != "sequence([1, 2])" {
		t.Errorf("read back %+v", got)
	}
}
