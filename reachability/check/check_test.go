package check_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability/check"
)

func compile(t *testing.T, places, transitions string) *petri.Program {
	t.Helper()
	model, err := netfile.Parse("test.toml", []byte("[places]\n"+strings.ReplaceAll(places, ";", "\n")+"\n[transitions]\n"+transitions))
	if err != nil {
		t.Fatal(err)
	}
	program, err := model.Compile(nil)
	if err != nil {
		t.Fatal(err)
	}
	return program
}

// facts has a line for each claim of a report.
func facts(r check.Report) (lines []string) {
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	if g := r.Graph; g.Complete {
		add("graph %d %d %d %d", g.Tangible, g.Vanishing, g.Firings, g.Dead)
	}
	add("exact %v", r.Graph.Exact)
	add("unbounded %s", r.Unbounded)
	add("deadlock %s", r.Deadlock)
	add("trap %s", r.TimelessTrap)
	add("never %v perhaps %v", r.NeverFire, r.MayNeverFire)
	add("choices %v", r.Choices)
	for _, b := range r.Bounds {
		if b.Limit != nil {
			add("%s from %d to %d", b.Name, b.Reached, *b.Limit)
		} else {
			add("%s unbounded %s", b.Name, b.Unbounded)
		}
	}
	for _, w := range slices.Concat(r.Deadlocks, r.TimelessTraps) {
		add("%v %v by %s", w.Transitions, w.Marking, check.Describe(w.Sequence))
	}
	var sums, cycles []string
	for _, inv := range r.PlaceInvariants.List {
		sums = append(sums, fmt.Sprint(inv.Terms, "=", *inv.Total))
	}
	for _, inv := range r.TransitionInvariants.List {
		cycles = append(cycles, fmt.Sprint(inv.Terms))
	}
	add("sums %s", strings.Join(sums, " "))
	add("cycles %s without %v", strings.Join(cycles, " "), r.TransitionInvariants.LeftOut)
	return lines
}

var workedNets = []struct {
	name, places, transitions string
	want                      []string
}{
	{"readers and writers", "idle=3; reading=0; writing=0; keys=3", `
		read = {in=["idle","keys"], out=["reading"], rate=1, semantics="race"}
		done = {in=["reading"], out=["idle","keys"], rate=1, semantics="race"}
		write = {in={idle=1,keys=3}, out=["writing"], rate=1, semantics="race"}
		save = {in=["writing"], out={idle=1,keys=3}, rate=1, semantics="race"}`,
		[]string{"graph 5 0 8 0", "deadlock no", "unbounded no", "reading from 3 to 3", "writing from 1 to 1",
			"sums [{idle 1} {reading 1} {writing 1}]=3 [{reading 1} {writing 3} {keys 1}]=3",
			"cycles [{read 1} {done 1}] [{write 1} {save 1}] without []", "choices [{conflict [idle keys] [read write]}]"}},
	{"the shortest way to a deadlock", "a=1; b=0; c=0; end=0", `
		long = {in=["a"], out=["b"]}
		on = {in=["b"], out=["c"]}
		last = {in=["c"], out=["end"], delay=2}
		short = {in=["a"], out=["c"]}`,
		[]string{"graph 2 3 5 1", "deadlock yes", "[] [{end 1}] by short, last", "choices [{free choice [a] [long short]}]"}},
	{"a dead initial marking", "a=0", `t = {in=["a"], rate=1}`,
		[]string{"graph 1 0 0 1", "[] [] by no firing", "never [t] perhaps []"}},
	{"priority starves a transition", "a=1; b=0", `
		high = {in=["a"], out=["b"], priority=1}
		low = {in=["a"]}
		back = {in=["b"], out=["a"], rate=1}`,
		[]string{"deadlock no", "never [low] perhaps []"}},
	{"a constant clock always wins", "a=1; b=0", `
		quick = {in=["a"], out=["b"], delay=1, semantics="race"}
		back = {in=["b"], out=["a"]}
		timeout = {in=["a"], delay=2, semantics="race"}`,
		[]string{"graph 1 1 2 0", "exact true", "deadlock no", "never [timeout] perhaps []"}},
	{"the order of a uniform and a constant clock is left open", "a=1", `
		quick = {in=["a"], out=["a"], delay="uniform(0, 1)", semantics="race"}
		timeout = {in=["a"], delay=2, semantics="race"}`,
		[]string{"exact false", "deadlock possible", "never [] perhaps [quick timeout]"}},
	{"constant delays bound a queue", "q=0", `
		arrive = {out=["q"], delay=2}
		serve = {in=["q"], delay=1, servers=1}`,
		[]string{"unbounded no", "q from 1 to 1"}},
	{"constant delays overload a queue", "q=0", `
		arrive = {out=["q"], delay=1}
		serve = {in=["q"], delay=2, servers=1}`,
		[]string{"q unbounded yes", "serve from 1 to 1", "deadlock no"}},
	{"holds that end together", "s=2; a=0; odd=0", `
		work = {in=["s"], out=["a"], delay="1/3"}
		pair = {in={a=2}, out={s=2}, priority=1}
		single = {in=["a"], out=["odd"]}`,
		[]string{"deadlock no", "never [single] perhaps []", "odd from 0 to 0"}},
	{"a late inhibitor is no growth", "q=0", `arrive = {out=["q"], inhibit={q=1000}, rate=1, semantics="race"}`,
		[]string{"graph 1001 0 1000 1", "q from 1000 to 1000", "[] [{q 1000}] by arrive ×1000"}},
	{"a rate that falls to 0 is no growth", "q=0", `arrive = {out=["q"], rate="max(0, 700 - q)", semantics="race"}`,
		[]string{"unbounded no", "q from 700 to 700", "deadlock yes"}},
	{"an immediate flush is no growth", "q=0", `
		arrive = {out=["q"], rate=1, semantics="race"}
		flush = {in={q="q"}, guard="q * q > 2500"}`,
		[]string{"graph 51 1 52 0", "q from 51 to 51", "cycles  without [flush]"}},
	{"an unbounded net with an idle part", "q=0; on=1; off=0", `
		arrive = {out=["q"], rate=1, semantics="race"}
		flip = {in=["on","q"], out=["off"], rate=1, semantics="race"}
		flop = {in=["off"], out=["on"], rate=1, semantics="race"}
		both = {in=["on","off"], out=["on","off"]}`,
		[]string{"q unbounded yes", "off from 1 to 1", "deadlock no", "trap no", "never [both] perhaps []"}},
	{"a deadlock past the search", "q=0; on=1", `
		arrive = {in=["on"], out=["on","q"], rate=1, semantics="race"}
		stop = {in=["on"], guard="q * q > 1e12"}`,
		[]string{"unbounded unknown", "deadlock unknown", "never [] perhaps [stop]"}},
	{"counts that read the marking", "a=3; b=0; c=0", `
		split = {in={a="a"}, out={b="a - 1", c=1}, guard="a > 0"}
		back = {in=["b"], out=["a"], rate=1, semantics="race"}`,
		[]string{"sums [{a 1} {b 1} {c 1}]=3", "deadlock yes"}},
	{"a guarded choice", "r=1; job=0", `
		arrive = {out=["job"], inhibit=["job"], rate=1, semantics="race"}
		serve = {in=["r","job"], out=["r"], rate=1}
		rest = {in=["r"], out=["r"], inhibit=["job"], rate=1}`,
		[]string{"choices [{guarded [r] [serve rest]}]"}},
	{"a timeless trap", "s=1; a=0; b=0", `
		enter = {in=["s"], out=["a"], rate=1}
		ping = {in=["a"], out=["b"]}
		pong = {in=["b"], out=["a"], delay="1 - 1"}`,
		[]string{"trap yes", "deadlock no", "[ping pong] [{a 1}] by enter"}},
	{"a loop with a way out", "a=1; b=0", `
		retry = {in=["a"], out=["a"]}
		leave = {in=["a"], out=["b"]}
		back = {in=["b"], out=["a"], rate=1, semantics="race"}`,
		[]string{"graph 1 1 3 0", "trap no"}},
}

// padding makes a net wide, which changes how it is stored and searched.
func padding() (places string) {
	for i := range 200 {
		places += fmt.Sprintf(";pad%d=0", i)
	}
	return places
}

func TestWorkedNets(t *testing.T) {
	for _, c := range workedNets {
		t.Run(c.name, func(t *testing.T) {
			for _, pad := range []string{"", padding()} {
				r, err := check.Run(t.Context(), compile(t, c.places+pad, c.transitions), check.Options{MaxStates: 5000})
				if err != nil {
					t.Fatal(err)
				}
				r.PlaceInvariants.List = slices.DeleteFunc(r.PlaceInvariants.List, func(inv check.Invariant) bool { return strings.HasPrefix(inv.Terms[0].Name, "pad") })
				got := slices.DeleteFunc(facts(r), func(line string) bool { return strings.HasPrefix(line, "pad") })
				for _, want := range c.want {
					if !slices.Contains(got, want) {
						t.Fatalf("with %d places, no %q in\n%s", len(r.Bounds), want, strings.Join(got, "\n"))
					}
				}
			}
		})
	}
}

func TestLimitOfStates(t *testing.T) {
	program := compile(t, "q=9", `serve = {in=["q"], rate=1, semantics="race"}`)
	for limit, complete := range map[int]bool{9: false, 10: true} {
		if r, err := check.Run(t.Context(), program, check.Options{MaxStates: limit}); err != nil || r.Graph.Complete != complete || r.Graph.States != int64(limit) {
			t.Errorf("10 states under a limit of %d: %+v, %v", limit, r.Graph, err)
		}
	}
}

func TestFaultComesWithTheWayToIt(t *testing.T) {
	_, err := check.Run(t.Context(), compile(t, "q=0", `arrive = {out=["q"], rate="2.5 - q", semantics="race"}`), check.Options{})
	if err == nil || !strings.Contains(err.Error(), "rate is -0.5") || !strings.HasSuffix(err.Error(), "arrive ×3") {
		t.Errorf("got %v", err)
	}
}

func TestInterruptedRunClaimsNoMoreThanItKnows(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	program := compile(t, "q=10000000", `serve = {in=["q"], rate=1, semantics="race"}`)
	r, err := check.Run(ctx, program, check.Options{Progress: func(string, int64, int64) { cancel() }})
	if err != nil || r.Graph.Complete || r.Deadlock != check.Unknown || !strings.Contains(r.Graph.Stopped, "interrupted") {
		t.Errorf("got %+v, deadlock %s, %v", r.Graph, r.Deadlock, err)
	}
}

func TestDescribe(t *testing.T) {
	a, start, end := check.Firing{Transition: "a", Event: check.Fire, Times: 1}, check.Firing{Transition: "h", Event: check.Start, Times: 1}, check.Firing{Transition: "h", Event: check.End, Times: 1}
	var long []check.Firing
	for i := range 100 {
		long = append(long, check.Firing{Transition: fmt.Sprint("t", i), Event: check.Fire, Times: 2})
	}
	for want, sequence := range map[string][]check.Firing{
		"h starts, a, h ends":         {start, a, end},
		"a, h, a, h":                  {a, start, end, a, start, end},
		"h ×3, a":                     {start, end, start, end, start, end, a},
		"h ends, (a, h starts) ×3":    {end, a, start, a, start, a, start},
		"t59 ×2, and 80 more firings": long,
	} {
		if got := check.Describe(sequence); got != want && (len(sequence) < len(long) || !strings.HasSuffix(got, want)) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func ExampleRun() {
	program, err := petri.Compile(&petri.Net{
		Places:      []petri.Place{{Name: "up", Tokens: "2"}, {Name: "down"}},
		Transitions: []petri.Transition{{Name: "fail", In: petri.Arcs("up"), Out: petri.Arcs("down"), Rate: "0.1", Semantics: petri.Race}},
	}, nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	report, err := check.Run(context.Background(), program, check.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(report.Graph.Tangible, "markings; deadlock:", report.Deadlock, "by", check.Describe(report.Deadlocks[0].Sequence))
	// Output: 3 markings; deadlock: yes by fail ×2
}
