package simulate_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

var (
	rareSeeds  = flag.Uint64("rare-seeds", 1, "runs of each model in TestRareCoverage")
	rareRandom = flag.Uint64("rare-nets", 2, "nets in TestRandomRareEvents")
)

// In the tandem the way to a long second queue leads through the first, and under priority the way
// to a long low queue leads through the high one.
var rareNets = []struct {
	name, text string
	want       float64 // or 0, for that of the exact solver
}{
	{"loss", mm1(0.25, "20", `x = "prob(jobs == 20)"`), 0.75 * math.Pow(0.25, 20)},
	{"tandem", race("a = 0; b = 0", "prob(b >= 16)", `arrive = { out = ["a"], rate = 1 }`, `pass = { in = ["a"], out = ["b"], rate = 2 }`,
		`leave = { in = ["b"], rate = 3 }`), math.Pow(3, -16)},
	{"priority", race("high = 0; low = 0", "prob(low == 14)", `first = { out = ["high"], rate = 0.2, inhibit = { high = 40 } }`,
		`second = { out = ["low"], rate = 0.1, inhibit = { low = 14 } }`, `urgent = { in = ["high"], rate = 1 }`, `plain = { in = ["low"], inhibit = ["high"], rate = 1 }`), 0},
	{"drop", race("q = 0; gate = 0", "throughput(drop) / throughput(arrive)", `arrive = { out = ["gate"], rate = 0.4 }`,
		`admit = { in = ["gate"], out = ["q"], inhibit = { q = 18 }, priority = 1 }`, `drop = { in = ["gate"] }`, `serve = { in = ["q"], delay = 1 }`), 0},
	{"mission", race("up = 5; down = 0", "within(400, up == 0)", `fail = { in = ["up"], out = ["down"], rate = 0.005, servers = "inf" }`,
		`mend = { in = ["down"], out = ["up"], rate = 1 }`), 0},
	// In these, single steps are far too unlikely to wait for.
	{"duplex", race("up = 2; down = 0", "within(100, up == 0)", `fail = { in = ["up"], out = ["down"], rate = 1e-6, servers = "inf" }`,
		`mend = { in = ["down"], out = ["up"], delay = "uniform(0.5, 1.5)" }`), 0},
	{"outage", race(withUnit, "prob(q == 25)", `arrive = { out = ["q"], inhibit = { q = 25 }, rate = 0.3 }`, `serve = { in = ["q"], guard = "up > 0", rate = 1 }`,
		fail, `mend = { in = ["down"], out = ["up"], delay = 40 }`), 0},
	{"branch", race("up = 2; choice = 0; down = 0", "throughput(crash)", `fail = { in = ["up"], out = ["choice"], rate = 0.01, servers = "inf" }`,
		`cover = { in = ["choice"], out = ["down"] }`, `crash = { in = ["choice"], out = ["down"], weight = 1e-9 }`, `mend = { in = ["down"], out = ["up"], rate = 1 }`), 0},
	{"lives", race("a = 1; b = 1", "within(100, a + b == 0)", `wear = { in = ["a"], delay = "weibull(1e5, 2)" }`, `tear = { in = ["b"], delay = "uniform(0, 1e7)" }`),
		-math.Expm1(-math.Pi/4*1e-6) * 1e-5},
	{"twenty", "semantics = \"race\"\n" + `index = { i = "1..20" }
places = { "up[i]" = 1, "down[i]" = 0 }
measures = { x = "prob(sum(down[i] for i) >= 3)" }
[transitions]
"fail[i]" = { in = ["up[i]"], out = ["down[i]"], rate = 1e-5 }
"mend[i]" = { in = ["down[i]"], out = ["up[i]"], rate = 1 }`, 1140e-15},
	{"long tail", race("q = 0", "prob(q == 30)", `arrive = { out = ["q"], inhibit = { q = 30 }, rate = 0.3 }`, `serve = { in = ["q"], delay = "lognormal(1, 1)" }`), 0},
}

func TestRareCoverage(t *testing.T) {
	covered, runs := 0, 0
	for _, c := range rareNets {
		if c.want == 0 {
			exact, err := markov.Solve(context.Background(), compile(t, c.text), markov.Options{})
			if err != nil {
				t.Fatal(err)
			}
			c.want = measure(t, exact, "x").Value
		}
		own, bias := 0, 0.0
		for seed := range *rareSeeds {
			e := measure(t, run(t, c.text, simulate.Options{Seed: &seed, Precision: 0.3, Rare: true, Budget: 100_000_000, Threads: 1}), "x")
			if near(t, c.name, e, c.want); e.Interval != nil && e.Interval.Low <= c.want && c.want <= e.Interval.High {
				own++
			}
			bias += (e.Value/c.want - 1) / float64(*rareSeeds)
		}
		t.Logf("%s, %.3g: %d of %d, bias %+.1f%%", c.name, c.want, own, *rareSeeds, 100*bias)
		covered, runs = covered+own, runs+int(*rareSeeds)
	}
	if n := float64(runs); float64(covered) < 0.95*n-3.3*math.Sqrt(0.95*0.05*n) {
		t.Errorf("only %d of %d intervals cover", covered, runs)
	}
}

// randomRare is a queue of some law whose server can break down, perhaps beyond the reach of a quick repair.
func randomRare(seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 0))
	power := func(low, high float64) float64 { return math.Pow(10, low+(high-low)*random.Float64()) }
	law := []string{"1", "uniform(0, 2)", "erlang(1, 3)", "weibull(1, 0.8)", "lognormal(1, 0.7)", "exponential(1)"}[random.IntN(6)]
	room := 3 + random.IntN(14)
	measure := []string{"prob(q == %d)", "throughput(lose) + 0 * %d", "within(30, q == %d)", "within(50, up == 0 && q > %d / 4)"}[random.IntN(4)]
	return race("q = 0; up = 2; failed = 0; down = 0; lost = 0", fmt.Sprintf(measure, room),
		fmt.Sprintf(`arrive = { out = ["q"], inhibit = { q = %d }, rate = %g }`, room, power(-2, -0.4)),
		fmt.Sprintf(`lose = { guard = "q == %d", rate = 0.1 }`, room),
		fmt.Sprintf(`serve = { in = ["q"], guard = "up > 0 && lost == 0", delay = %q }`, law),
		fmt.Sprintf(`fail = { in = ["up"], out = ["failed"], rate = %g, servers = "inf" }`, power(-7, -2)),
		`cover = { in = ["failed"], out = ["down"] }`,
		fmt.Sprintf(`crash = { in = ["failed"], out = ["lost"], weight = %g }`, power(-9, -1)),
		fmt.Sprintf(`mend = { in = ["down"], out = ["up"], rate = %g }`, power(-1.5, 0.5)),
		fmt.Sprintf(`restart = { in = ["lost"], out = ["up"], rate = %g }`, power(-2, 0)))
}

func TestRandomRareEvents(t *testing.T) {
	var all score
	for seed := *hardFrom; seed < *hardFrom+*rareRandom; seed++ {
		net := randomRare(seed)
		exact, err := markov.Solve(t.Context(), compile(t, net), markov.Options{Tolerance: 1e-4, Threads: 1})
		if err != nil {
			t.Fatal(err, net)
		}
		truth, e := measure(t, exact, "x"), measure(t, run(t, net, simulate.Options{Seed: &seed, Precision: 0.2, Rare: true, Budget: 100_000_000, Threads: 1}), "x")
		off := 0.0
		if e.Status == solver.OK && truth.Status == solver.OK {
			off = math.Abs(e.Value-truth.Value) / (e.Interval.High - e.Value)
		}
		if all.add(e.Status == solver.OK, off); off > 2 || e.Status != solver.OK {
			t.Logf("seed %d: %.3g (%s) for %.3g, %.1f half-widths away", seed, e.Value, e.Status, truth.Value, off)
		}
	}
	if t.Logf("%+v", all); all.beyond5 > 0 || all.beyond3 > all.ok/100 || all.ok < all.doubted {
		t.Errorf("the values came out as %+v", all)
	}
}

// Nearly all of the chance of a full queue comes from a delay that neither run is likely to draw.
func TestSplittingDoesNotVouchForWhatItNeverMet(t *testing.T) {
	r := run(t, race("q = 0", "prob(q == 15)", `arrive = { out = ["q"], inhibit = { q = 15 }, rate = 0.3 }`,
		`serve = { in = ["q"], delay = "discrete([1, 100], [1, 1e-9])" }`), simulate.Options{Precision: 0.3, Rare: true, Budget: 20_000_000})
	hasStatus(t, r, "x", solver.Imprecise)
	warns(t, r, `"serve" has long values`)
}

func TestAGivenWayToARareEvent(t *testing.T) {
	net := mm1(0.25, "12", `x = "prob(jobs == 12)"`)
	var outputs [2]string
	for i := range outputs {
		r := run(t, net, simulate.Options{Precision: 0.3, RareBy: "jobs", Threads: 1 + 2*i})
		near(t, "by jobs", measure(t, r, "x"), 0.75*math.Pow(0.25, 12))
		bytes, _ := json.Marshal(r)
		outputs[i] = string(bytes)
	}
	if outputs[0] != outputs[1] {
		t.Error("three threads give other bytes than one")
	}
	r := run(t, rareNets[1].text, simulate.Options{Precision: 0.05, Budget: 4_000_000, RareBy: "a"})
	hasStatus(t, r, "x", solver.Imprecise, solver.Unseen)

	for by, want := range map[string]string{"job": `"jobs"`, "3": "reads no place", "jobs +": "--rare-by"} {
		if _, err := simulate.Run(context.Background(), compile(t, net), simulate.Options{RareBy: by}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", by, err, want)
		}
	}
}
