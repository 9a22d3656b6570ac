package simulate_test

import (
	"context"
	"flag"
	"math"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate"
)

var seeds = flag.Int("seeds", 100, "runs of each model in TestCoverage")

// TestCoverage lets each run find its own warm-up and stop by its own rule, and counts how often
// the 95% interval holds the value that a closed form gives.
func TestCoverage(t *testing.T) {
	const twoFates = `
semantics = "race"
[places]
start = 1
left = 0
right = 0
[transitions]
goLeft = { in = ["start"], out = ["left"], rate = 0.3 }
goRight = { in = ["start"], out = ["right"], rate = 0.7 }
spin = { in = ["left"], out = ["left"], rate = 1 }
[measures]
x = "throughput(spin)"`
	const md1 = `
[places]
queue = 0
[transitions]
arrive = { out = ["queue"], rate = 0.7 }
send = { in = ["queue"], delay = 1, servers = 1 }
[measures]
x = "wait(queue)"`
	const farStart = `
semantics = "race"
[places]
jobs = 300
[transitions]
arrive = { out = ["jobs"], rate = 0.5 }
serve = { in = ["jobs"], rate = 1 }
[measures]
x = "mean(jobs)"`
	all, runs := 0, 0
	for _, c := range []struct {
		name, text      string
		want, precision float64
	}{
		{"light traffic", mm1(0.5, "inf", `x = "mean(jobs)"`), 1, 0.05},
		{"heavy traffic", mm1(0.93, "inf", `x = "mean(jobs)"`), 93.0 / 7, 0.15},
		{"constant service", md1, 0.7 / (2 * 0.3), 0.05},
		{"far from the long run", farStart, 1, 0.1},
		{"rare loss", mm1(0.5, "7", `x = "prob(jobs == 7)"`), 1.0 / 255, 0.1},
		{"quantile", mm1(0.6, "inf", `x = "quantile(jobs, 0.95)"`), math.Log(20) / 0.4, 0.05},
		{"first passage", mm1(1, "inf", `x = "time_to(jobs == 5)"`), 15, 0.05},
		{"two fates", twoFates, 0.3, 0.1},
	} {
		program, covered, bias := compile(t, c.text), 0, 0.0
		for seed := range uint64(*seeds) {
			r, err := simulate.Run(context.Background(), program, simulate.Options{Seed: &seed, Precision: c.precision})
			if err != nil {
				t.Fatal(err)
			}
			e := measure(t, r, "x")
			if e.Status != solver.OK {
				t.Fatalf("%s, seed %d: %s, %q", c.name, seed, e.Status, r.Warnings)
			}
			if bias += (e.Value/c.want - 1) / float64(*seeds); e.Interval.Low <= c.want && c.want <= e.Interval.High {
				covered++
			}
		}
		t.Logf("%s: %d of %d, bias %+.2f%%", c.name, covered, *seeds, 100*bias)
		if float64(covered) < 0.95*float64(*seeds)-3.3*math.Sqrt(0.95*0.05*float64(*seeds)) {
			t.Errorf("%s: only %d of %d intervals cover", c.name, covered, *seeds)
		}
		all, runs = all+covered, runs+*seeds
	}
	if share := float64(all) / float64(runs); share < 0.93 || share > 0.98 {
		t.Errorf("%.1f%% of all intervals cover", 100*share)
	}
}
