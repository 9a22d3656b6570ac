package simulate_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate"
)

func compile(t testing.TB, text string) *petri.Program {
	t.Helper()
	model, err := netfile.Parse("model.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	program, err := model.Compile(nil)
	if err != nil {
		t.Fatal(err)
	}
	return program
}

func run(t testing.TB, text string, opts simulate.Options) solver.Result {
	t.Helper()
	result, err := simulate.Run(context.Background(), compile(t, text), opts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func measure(t testing.TB, r solver.Result, name string) solver.Estimate {
	t.Helper()
	m, ok := r.Measure(name)
	if !ok {
		t.Fatalf("no measure %q", name)
	}
	return m.Estimate
}

// near requires a trusted value within two half-widths, or about four standard errors, of the truth.
func near(t testing.TB, name string, e solver.Estimate, want float64) {
	t.Helper()
	if e.Status != solver.OK || !(math.Abs(e.Value-want) <= e.Interval.High-e.Interval.Low) {
		t.Errorf("%s is %v %v (%s), want %v", name, e.Value, e.Interval, e.Status, want)
	}
}

func hasStatus(t testing.TB, r solver.Result, name string, want ...solver.Status) {
	t.Helper()
	if e := measure(t, r, name); !slices.Contains(want, e.Status) {
		t.Errorf("%s is %v (%s), want %v; warnings: %q", name, e.Value, e.Status, want, r.Warnings)
	}
}

func warns(t testing.TB, r solver.Result, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(r.Warnings, "\n"), words) {
		t.Errorf("no warning has %q: %q", words, r.Warnings)
	}
}

// mm1 is a queue with a service rate of 1.
func mm1(load float64, capacity, measures string) string {
	return fmt.Sprintf(`
semantics = "race"
[places]
jobs = 0
[transitions]
arrive = { out = ["jobs"], inhibit = { jobs = %q }, rate = %v }
serve = { in = ["jobs"], rate = 1 }
[measures]
%s`, capacity, load, measures)
}

const lengthAndUse = "length = \"mean(jobs)\"\nuse = \"mean(serve)\""

func TestSameBytesOnAnyThreads(t *testing.T) {
	text := `
[places]
queue = 0
channel = 1
[transitions]
arrive = { out = ["queue"], rate = 0.6 }
short = { in = ["queue", "channel"], out = ["channel"], delay = 0.5, weight = 2 }
long = { in = ["queue", "channel"], out = ["channel"], delay = "gamma(1.5, 2)", weight = 1 }
[measures]
late = "quantile(queue, 0.9)"
full = "time_to(queue > 4)"
soon = "at(3, queue)"
`
	output := func(opts simulate.Options) string {
		opts.Precision = 0.05
		bytes, err := json.Marshal(run(t, text, opts))
		if err != nil {
			t.Fatal(err)
		}
		return string(bytes)
	}
	for _, opts := range []simulate.Options{{}, {Time: 5000, Replications: 3}} {
		opts.Threads = 1
		one := output(opts)
		for _, opts.Threads = range []int{2, 7} {
			if output(opts) != one {
				t.Errorf("%+v gives other bytes than one thread", opts)
			}
		}
		if opts.Seed = new(uint64(0)); output(opts) == one {
			t.Error("the seed has no effect")
		}
	}
}

func TestFixedTimeAndConfidence(t *testing.T) {
	opts := simulate.Options{Time: 20_000, Replications: 10, Precision: 0.2}
	text := mm1(0.5, "inf", lengthAndUse)
	usual := run(t, text, opts)
	if usual.Run.Replications != 10 || usual.Run.Time != 200_000 || math.Abs(float64(usual.Run.Firings)-200_000) > 3000 {
		t.Errorf("run is %+v", usual.Run.Simulation)
	}
	opts.Confidence = 0.99
	a, b := measure(t, usual, "length"), measure(t, run(t, text, opts), "length")
	near(t, "length", a, 1)
	// Student's t with 9 degrees of freedom, from a table.
	if ratio := (b.Interval.High - b.Value) / (a.Interval.High - a.Value); math.Abs(ratio-3.2498/2.2622) > 1e-3 {
		t.Errorf("the 99%% interval is %v times the 95%% one", ratio)
	}
}

func TestPrecisionAndBudget(t *testing.T) {
	text := mm1(0.8, "inf", lengthAndUse)
	for _, precision := range []float64{0.1, 0.02} {
		e := measure(t, run(t, text, simulate.Options{Precision: precision}), "length")
		if near(t, "length", e, 4); e.Interval.High-e.Value > precision*e.Value {
			t.Errorf("%v is wider than %v", e.Interval, precision)
		}
	}
	r := run(t, text, simulate.Options{Precision: 0.001, Budget: 500_000})
	hasStatus(t, r, "length", solver.Imprecise)
	warns(t, r, "budget")
	if r.Run.Firings > 500_000 {
		t.Errorf("%d firings are past the budget", r.Run.Firings)
	}
}

func TestInterruptedRunSaysWhatItKnows(t *testing.T) {
	program := compile(t, mm1(0.5, "inf", lengthAndUse))
	for _, rounds := range []int{0, 2} {
		ctx, cancel := context.WithCancel(context.Background())
		if rounds == 0 {
			cancel()
		}
		r, err := simulate.Run(ctx, program, simulate.Options{Precision: 1e-6, Budget: 1e15, Partial: func(r solver.Result) {
			hasStatus(t, r, "use", solver.Imprecise)
			if rounds--; rounds == 0 {
				cancel()
			}
		}})
		if cancel(); err != nil {
			t.Fatal(err)
		}
		hasStatus(t, r, "use", solver.Imprecise)
		warns(t, r, "interrupted")
		if e := measure(t, r, "use"); math.Abs(e.Value-0.5) > 0.05 {
			t.Errorf("use is %v", e.Value)
		}
	}
}

func TestInterruptedFixedRunKeepsItsWork(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	opts := simulate.Options{Time: 1e9, Replications: 2, Threads: 2, Progress: func(_ string, done, total int64) {
		if done*200 >= total {
			cancel()
		}
	}}
	r, err := simulate.Run(ctx, compile(t, mm1(0.5, "inf", lengthAndUse)), opts)
	if err != nil {
		t.Fatal(err)
	}
	hasStatus(t, r, "use", solver.Imprecise)
	if e := measure(t, r, "use"); r.Run.Time < 1e7 || r.Run.Warmup != 0 || math.Abs(e.Value-0.5) > 0.005 {
		t.Errorf("use is %v after %+v", e.Value, r.Run.Simulation)
	}
}

func TestMemoryDoesNotGrowWithTheRun(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	r := run(t, mm1(3, "inf", `late = "quantile(jobs, 0.99)"`), simulate.Options{Time: 2e6, Replications: 1, Threads: 1})
	runtime.ReadMemStats(&after)
	hasStatus(t, r, "late", solver.Growing)
	if used := after.TotalAlloc - before.TotalAlloc; used > 16<<20 {
		t.Errorf("a queue of four million tokens took %d bytes", used)
	}
}

func TestFaultsDuringARun(t *testing.T) {
	for name, c := range map[string]struct{ transitions, want string }{
		"overflow":        {`add = { out = { p = 500000000 }, delay = 1 }`, `"add".*p = 2000000003.*overflow`},
		"overflow, race":  {`add = { out = { p = 500000000 }, rate = 1, semantics = "race" }`, `"add".*p = 2000000003.*overflow`},
		"rate turns bad":  {`add = { out = ["p"], rate = "5.5 - p", semantics = "race" }`, `"add".*p = 6.*rate is -0.5`},
		"count turns bad": {`take = { in = { p = "p / 2" }, rate = 1, semantics = "race" }`, `"take".*p = 3.*1.5`},
		"delay turns bad": {`add = { out = ["p"], delay = "4 - p" }`, `"add".*p = 5.*delay is -1`},
		"timeless":        {"spin = { in = [\"p\"], out = [\"p\"] }", `timeless loop: "spin".*p = 3`},
	} {
		_, err := simulate.Run(context.Background(), compile(t, "[places]\np = 3\n[transitions]\n"+c.transitions), simulate.Options{Threads: 1})
		if err == nil || !matches(`^model.toml:4: .*`+c.want, err.Error()) {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
}

func TestBadOptions(t *testing.T) {
	program := compile(t, mm1(0.5, "3", lengthAndUse))
	for want, opts := range map[string]simulate.Options{
		"precision": {Precision: 1}, "confidence": {Confidence: 95}, "budget": {Budget: -1}, "threads": {Threads: -1},
		"finite": {Time: math.NaN()}, "limit": {Time: 1e308}, "needs a time": {Replications: 3}, "lenght": {Focus: []string{"lenght"}},
	} {
		if _, err := simulate.Run(context.Background(), program, opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", opts, err, want)
		}
	}
}
