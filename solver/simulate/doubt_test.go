package simulate_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
	"github.com/tpn/tpn/solver/simulate/internal/hardnet"
)

// race is a net of races with the one measure x. Its places are separated by semicolons.
func race(places, measure string, transitions ...string) string {
	return "semantics = \"race\"\n[places]\n" + strings.ReplaceAll(places, ";", "\n") +
		"\n[transitions]\n" + strings.Join(transitions, "\n") + "\n[measures]\nx = \"" + measure + "\""
}

// A lognormal delay leaves no state graph to look at, so that only side runs can tell.
const (
	arrive   = `arrive = { out = ["q"], rate = 0.5 }`
	serve    = `serve = { in = ["q"], delay = "lognormal(1, 0.5)" }`
	serveUp  = `serve = { in = ["q"], delay = "lognormal(1, 0.5)", guard = "up > 0" }`
	fail     = `fail = { in = ["up"], out = ["down"], rate = 1e-9 }`
	meanQ    = 0.5 + 0.25*1.25 // of arrive and serve, by Pollaczek and Khinchine
	withUnit = "q = 0; up = 1; down = 0"
)

var quick = simulate.Options{Precision: 0.05, Budget: 2_000_000}

// In each of these nets every replication gives the same wrong answer.
func TestWhatWasNotSampledCastsDoubt(t *testing.T) {
	for name, c := range map[string]struct{ net, cause string }{
		"an outage":               {race(withUnit, "mean(q)", arrive, serveUp, fail, `mend = { in = ["down"], out = ["up"], rate = 1e-4 }`), `"fail"`},
		"an outage in a quantile": {race(withUnit, "quantile(q, 0.99)", arrive, serveUp, fail, `mend = { in = ["down"], out = ["up"], rate = 1e-7 }`), `"fail"`},
		"three failures at once": {race("q = 0; up = 3; down = 0", "throughput(serve)", arrive, serveUp, fail,
			`mend = { in = ["down"], out = ["up"], rate = 1, guard = "up > 0" }`), "up"},
		"a threshold in a rate":  {race("q = 0", "mean(q)", `arrive = { out = ["q"], rate = "if(q > 5000, 2, 0.5)" }`, serve), "q > 5000"},
		"a threshold in a delay": {race("q = 0", "mean(q)", arrive, `serve = { in = ["q"], delay = "lognormal(if(q > 40, 3, 1), 0.5)" }`), "q > 40"},
		"a threshold in a count": {race("q = 0", "mean(q)", `arrive = { out = { q = "if(q > 40, 4, 1)" }, rate = 0.5 }`, serve), "q > 40"},
		"a threshold in an arc":  {race("q = 0", "mean(q)", arrive, serve, `retry = { in = { q = 45 }, out = { q = 46 }, rate = 1 }`), "did not come back"},
		"a threshold in a cost":  {race("q = 0", "mean(q + 1e14 * (q > 25))", arrive, serve), "the net can reach q >"},
		"a rate that fades":      {race("q = 0", "mean(q)", `arrive = { out = ["q"], rate = 0.5 }`, `serve = { in = ["q"], rate = "q * exp(-q / 100)" }`), "did not come back"},
		"a second moment":        {race("q = 0", "mean(q)", arrive, `serve = { in = ["q"], delay = "discrete([1, 1e5], [1, 1e-9])" }`), `"serve"`},
		"no second moment":       {race("q = 0", "mean(q)", `arrive = { out = ["q"], rate = 0.01 }`, `serve = { in = ["q"], delay = "pareto(1, 1.9)" }`), `"serve"`},
		"a leak": {race("a = 1000; b = 0", "mean(a)", `go = { in = ["a"], out = ["b"], rate = 1, servers = "inf" }`,
			`back = { in = ["b"], out = ["a"], rate = 1, servers = "inf" }`, `leak = { in = ["b"], rate = 1e-12 }`), `"leak"`},
		"a leak that is often seen": {race("a = 100000; b = 0", "mean(a)", `go = { in = ["a"], out = ["b"], rate = 0.01, servers = "inf" }`,
			`back = { in = ["b"], out = ["a"], rate = 1, servers = "inf" }`, `leak = { in = ["b"], rate = 0.5 }`), "not settled"},
		"a flush of what grows": {race("q = 0", "mean(q)", arrive, `flush = { in = { q = "q" }, rate = 1e-9 }`), `"flush"`},
		"many long delays": {race("up = 100; down = 0; q = 0", "mean(up)", arrive, serve, `wear = { in = ["up"], out = ["down"], delay = "uniform(1e9, 2e9)", servers = "inf" }`,
			`mend = { in = ["down"], out = ["up"], rate = 1e-9 }`), `"wear"`},
		"a branch on the way": {race("s = 1; a = 0; b = 0", "time_to(s + a + b == 0)", `usual = { in = ["s"], out = ["a"] }`, `seldom = { in = ["s"], out = ["b"], weight = 1e-9 }`,
			`short = { in = ["a"], rate = 1 }`, `long = { in = ["b"], delay = 1e9 }`), `"seldom"`},
		"a cost on the way": {race("up = 2; down = 0", "at(1, up + 1e12 * (up == 0)) + time_to(down > 0)", `fail = { in = ["up"], out = ["down"], rate = 1e-4, servers = "inf" }`,
			`mend = { in = ["down"], out = ["up"], rate = 1 }`), "the net can reach up"},
		"a tail on the way": {race("s = 1", "time_to(s == 0)", `work = { in = ["s"], delay = "hyperexp(1, 1e4)" }`), `"work"`},
		"clocks that nearly keep step": {race("on = 1; off = 0; glance = 0", "throughput(see)", `close = { in = ["on"], out = ["off"], delay = 0.5 }`,
			`open = { in = ["off"], out = ["on"], delay = 0.5 }`, `look = { out = ["glance"], delay = 1.0000001 }`,
			`see = { in = ["glance"], guard = "on > 0" }`, `miss = { in = ["glance"], guard = "on == 0" }`), "nearly keep step"},
		"a comparison": {race("up = 3", "at(10, up > 0) > 0.99999999", `fail = { in = ["up"], rate = 3e-4, servers = "inf" }`), `"x"`},
	} {
		t.Run(name, func(t *testing.T) {
			r := run(t, c.net, quick)
			hasStatus(t, r, "x", solver.Imprecise)
			warns(t, r, c.cause)
		})
	}
}

// The high regime is all but final, and in a run of this length few replications come to it, or none.
func TestAFewReplicationsInAnotherRegimeCastDoubt(t *testing.T) {
	net := race("q = 0", "throughput(serve)", `arrive = { out = ["q"], inhibit = { q = 100 }, rate = "if(q > 13, 2, 0.5)" }`, `serve = { in = ["q"], rate = "if(q > 13, 0.52, 1)" }`)
	for seed := range uint64(8) {
		if e := measure(t, run(t, net, simulate.Options{Seed: &seed, Precision: 0.1, Budget: 200_000}), "x"); e.Status == solver.OK {
			near(t, "x", e, 0.52)
		}
	}
}

// The queue fills only in a rush, and no ordinary path that side runs can afford has one.
func TestAThresholdIsAlsoApproachedAfterASeldomStep(t *testing.T) {
	net := race("q = 0; calm = 1; rush = 0", "mean(arrive)", `arrive = { out = ["q"], inhibit = { q = 49 }, rate = "if(rush > 0, 1.15, 0.54)" }`,
		`serve = { in = ["q"], rate = 1 }`, `begin = { in = ["calm"], out = ["rush"], rate = 1.7e-4 }`, `end = { in = ["rush"], out = ["calm"], rate = 0.014 }`)
	exact, err := markov.Solve(t.Context(), compile(t, net), markov.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for seed := range uint64(12) {
		e := measure(t, run(t, net, simulate.Options{Seed: &seed, Precision: 0.03, Budget: 1_000_000}), "x")
		if want := exact.Measures[0].Value; want < e.Interval.Low || want > e.Interval.High {
			t.Errorf("seed %d: %v (%s) does not hold %v", seed, e.Interval, e.Status, want)
		}
	}
}

func TestWhatCannotMatterCastsNone(t *testing.T) {
	for name, net := range map[string]string{
		"a buffer that never fills": race("q = 0", "mean(q)", `arrive = { out = ["q"], rate = 0.5, inhibit = { q = 60 } }`, serve),
		"a huge one": race("q = 0; free = 1000000", "mean(q)", `arrive = { in = ["free"], out = ["q"], rate = 0.5 }`,
			`serve = { in = ["q"], out = ["free"], delay = "lognormal(1, 0.5)" }`),
		"a short outage":             race(withUnit, "mean(q)", arrive, serveUp, fail, `mend = { in = ["down"], out = ["up"], rate = 0.1 }`),
		"an outage elsewhere":        race(withUnit, "mean(q)", arrive, serve, fail),
		"a timeout that never comes": race("q = 0", "mean(q)", arrive, serve, `give_up = { in = ["q"], delay = 200 }`),
		"a threshold out of reach":   race("q = 0", "mean(q)", `arrive = { out = ["q"], inhibit = { q = 300 }, rate = "if(q > 500, 2, 0.5)" }`, serve),
		"clocks that never meet":     race("q = 0", "mean(q)", arrive, serve, `tick = { delay = 1 }`, `tock = { delay = 1.0000001 }`),
		"a small cost far off":       race("q = 0", "mean(q + 100 * (q > 40))", arrive, serve),
	} {
		near(t, name, measure(t, run(t, net, quick), "x"), meanQ)
	}
}

// Each unit is seldom down, but some always are, and no side run finds the others as it left them.
func TestManySeldomStepsCastNoDoubt(t *testing.T) {
	const plant = `semantics = "race"
[index]
i = "0..149"
[places]
crew = 30
"up[i]" = 1
"down[i]" = 0
"mending[i]" = 0
[transitions]
"fail[i]" = { in = ["up[i]"], out = ["down[i]"], rate = "10 ^ (-2 - i % 6)" }
"begin[i]" = { in = ["down[i]", "crew"], out = ["mending[i]"] }
"mend[i]" = { in = ["mending[i]"], out = ["up[i]", "crew"], delay = "lognormal(5, 1)" }
[measures]
x = "mean(up[0])"`
	near(t, "the first unit", measure(t, run(t, plant, simulate.Options{Precision: 0.02, Budget: 50_000_000}), "x"), 1/1.05)
}

func TestALongOverhaulThatIsHardToReach(t *testing.T) {
	for seed, trap := range map[uint64]string{
		100931: "the way to it sets out from a replication that is in one",
		334541: "the way to it is found once, and then not again",
		538368: "the way to it takes a far rarer step of another unit in passing",
	} {
		r := run(t, hardnet.New(seed).Text, simulate.Options{Seed: &seed, Precision: 0.1, Budget: 1_000_000})
		if m := r.Measures[0]; m.Status == solver.OK {
			near(t, trap, m.Estimate, *m.Reference)
		}
	}
}

// The lamps are lit together for a share of their common period, which is ten times their own.
func TestAShortCommonPeriodIsRepeated(t *testing.T) {
	net := race("on = 1; off = 0; lit = 1; dark = 0", "prob(on > 0 && lit > 0)",
		`close = { in = ["on"], out = ["off"], delay = 0.8 }`, `open = { in = ["off"], out = ["on"], delay = 0.2 }`,
		`dim = { in = ["lit"], out = ["dark"], delay = 0.5 }`, `light = { in = ["dark"], out = ["lit"], delay = 0.6 }`)
	r := run(t, net, simulate.Options{Precision: 0.1})
	near(t, "both", measure(t, r, "x"), 4.0/11)
	if turns := r.Run.Time / float64(r.Run.Replications) / 11; turns < 16 {
		t.Errorf("a replication has %.1f turns of the common period", turns)
	}
}

func TestTheExactValueCanVetoButNotReplace(t *testing.T) {
	net, opts := mm1(0.5, "10", lengthAndUse), quick
	plain := measure(t, run(t, net, opts), "length")
	for load, want := range map[float64]solver.Status{0.5: solver.OK, 0.6: solver.Imprecise} {
		opts.Exact = func(ctx context.Context, _ int64) (solver.Result, bool) {
			r, err := markov.Solve(ctx, compile(t, mm1(load, "10", lengthAndUse)), markov.Options{})
			return r, err == nil
		}
		if e := measure(t, run(t, net, opts), "length"); e.Status != want || e.Value != plain.Value {
			t.Errorf("beside the solution for load %v, length is %v (%s), want %v (%s)", load, e.Value, e.Status, plain.Value, want)
		}
	}
}

func TestAnUnseenMeasureIsLookedFor(t *testing.T) {
	opts := simulate.Options{Precision: 0.5}
	near(t, "a loss of 5e-4", measure(t, run(t, mm1(0.5, "10", `x = "prob(jobs == 10)"`), opts), "x"), 1.0/2047)
	r := run(t, mm1(0.5, "60", `x = "prob(jobs == 60)"`), opts)
	hasStatus(t, r, "x", solver.Unseen)
	if warns(t, r, "--rare"); r.Run.Firings < 1e7 || r.Run.Firings > 2e7 {
		t.Errorf("it was looked for in %d firings", r.Run.Firings)
	}
	for _, never := range []string{mm1(0.5, "5", `x = "prob(jobs > 5)"`), mm1(0, "inf", `x = "throughput(serve)"`), mm1(0.5, "inf", `x = "at(0, jobs)"`),
		race("q = 0", "prob(q > 5000)", `arrive = { out = ["q"], rate = 0.5, inhibit = { q = 5000 } }`, serve)} {
		r := run(t, never, opts)
		if near(t, "what cannot happen", measure(t, r, "x"), 0); r.Run.Firings > 1e6 {
			t.Errorf("it was looked for in %d firings:\n%s", r.Run.Firings, never)
		}
	}
}

func TestAnInterruptKeepsTheRoundUnderWay(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var before int64
	r, err := simulate.Run(ctx, compile(t, mm1(0.5, "inf", lengthAndUse+"\nlate = \"quantile(jobs, 0.9)\"")), simulate.Options{
		Precision: 1e-6, Budget: 1e15, Threads: 1, Partial: func(r solver.Result) { before = r.Run.Firings },
		Progress: func(_ string, done, total int64) {
			if before > 50_000 && done > total/4 {
				cancel()
			}
		},
	})
	if err != nil || r.Run.Firings < 5*before {
		t.Fatalf("%d firings were kept, and the last whole round had %d; error %v", r.Run.Firings, before, err)
	}
	for name, want := range map[string]float64{"length": 1, "late": 2 * math.Log(10)} {
		if e := measure(t, r, name); e.Status != solver.Imprecise || math.Abs(e.Value-want) > e.Interval.High-e.Interval.Low || e.Interval.High > 1.05*want {
			t.Errorf("%s is %v %v (%s), want %v", name, e.Value, e.Interval, e.Status, want)
		}
	}
}

// A unit that fails at rate 1 and is mended at rate 3 is up at time t with probability 3/4 + exp(-4t)/4.
func TestHorizons(t *testing.T) {
	r := run(t, race("up = 1; down = 0", "at(2, up)", `fail = { in = ["up"], out = ["down"], rate = 1 }`, `mend = { in = ["down"], out = ["up"], rate = 3 }`)+`
early = "at(0.01, down)"
soon = "within(0.5, down > 0)"
uptime = "integral(2, up)"
failures = "fired(2, fail)"`, simulate.Options{Precision: 0.1})
	uptime := 1.5 + (1-math.Exp(-8))/16
	for name, want := range map[string]float64{"x": 0.75 + math.Exp(-8)/4, "early": (1 - math.Exp(-0.04)) / 4, "soon": 1 - math.Exp(-0.5), "uptime": uptime, "failures": uptime} {
		near(t, name, measure(t, r, name), want)
	}
}

func TestAConditionThatLastsNoTimeGetsAWarning(t *testing.T) {
	net := func(condition string) string {
		return race("up = 1; down = 0; spare = 1", "time_to("+condition+")", `fail = { in = ["up"], out = ["down"], rate = 1 }`, `swap = { in = ["down", "spare"], out = ["up"] }`)
	}
	r := run(t, net("down > 0"), quick)
	near(t, "the lasting outage", measure(t, r, "x"), 2)
	warns(t, r, "ever(")
	r = run(t, net("ever(down > 0)"), quick)
	if near(t, "any outage", measure(t, r, "x"), 1); strings.Contains(strings.Join(r.Warnings, ""), "lasts no time") {
		t.Errorf("warnings: %q", r.Warnings)
	}
}

// At load 1/2 exactly half of the tokens never wait.
func TestAQuantileOnTheTokensThatNeverWaitEnds(t *testing.T) {
	for _, level := range []string{"0.3", "0.5"} {
		r := run(t, race("q = 0", "quantile(q, "+level+")", arrive, `serve = { in = ["q"], rate = 1, servers = 1, semantics = "hold" }`), simulate.Options{Precision: 0.05})
		if near(t, level, measure(t, r, "x"), 0); r.Run.Firings > 1e6 {
			t.Errorf("the %s quantile took %d firings", level, r.Run.Firings)
		}
	}
}

// Whatever the length of the replications, none or a few may just reach the night.
func TestADelayAsLongAsTheReplicationsCastsDoubt(t *testing.T) {
	for day := 2000.0; day < 16000; day *= 1.06 {
		net := race("day = 1; night = 0", "mean(day)", fmt.Sprintf(`dusk = { in = ["day"], out = ["night"], delay = %g }`, day),
			fmt.Sprintf(`dawn = { in = ["night"], out = ["day"], delay = %g }`, day/60), `tick = { rate = 1 }`)
		if e := measure(t, run(t, net, simulate.Options{Precision: 0.1, Budget: 400_000}), "x"); e.Status == solver.OK {
			near(t, "x", e, 60.0/61)
		}
	}
}

// One last marking says little of where a net of several places usually is.
func TestOneLongReplicationCastsNoDoubt(t *testing.T) {
	net := race("a = 60; b = 0; c = 0; d = 0", "mean(a)", `first = { in = ["a"], out = ["b"], rate = 1 }`, `second = { in = ["b"], out = ["c"], rate = 1 }`,
		`third = { in = ["c"], out = ["d"], rate = 1 }`, `fourth = { in = ["d"], out = ["a"], rate = 1 }`)
	for seed := range uint64(8) {
		near(t, "x", measure(t, run(t, net, simulate.Options{Seed: &seed, Precision: 0.2, Time: 1e6, Replications: 1}), "x"), 15)
	}
}
