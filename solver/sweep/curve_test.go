package sweep_test

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

// repairable is up at time t with the probability (mend + fail e^-(fail+mend)t) / (fail + mend).
const repairable = `
semantics = "race"
[params]
t = 1
late = "2 * t"
fail = 1
mend = "3 * crew"
crew = 1
least = 1
[places]
up = 1
down = 0
[transitions]
breaks = { in = ["up"], out = ["down"], rate = "fail" }
heals = { in = ["down"], out = ["up"], rate = "mend" }
[measures]
then = "at(late, up)"
share = "mean(up)"
failed = "at(1, ever(down >= least))"
[reference]
then = "(mend + fail * exp(-(fail + mend) * late)) / (fail + mend)"
`

func TestACurveIsRightAtEveryPoint(t *testing.T) {
	for _, method := range []solver.Method{solver.Solve, solver.Simulate} {
		plan := planOf(t, repairable, "t=-1, 0:0.5:0.05", "fail=1,2")
		plan.Methods, plan.Measures, plan.Simulate.Precision = []solver.Method{method}, []string{"then", "share"}, 0.03
		points := run(t, plan, sweep.Options{})
		for _, p := range points {
			if failed := p.Error != ""; failed != (p.Index < 2) {
				t.Fatalf("%s, point %d: %q", method, p.Index, p.Error)
			} else if failed {
				continue
			}
			m, slack := measure(t, p, "then"), 1e-8
			if m.Interval != nil {
				slack += m.Interval.High - m.Interval.Low
			}
			if !(math.Abs(m.Value-*m.Reference) <= slack) || p.Result.Params[0].Value != float64(p.Index/2-1)/20 {
				t.Errorf("%s at %v: %+v, want %v", method, p.Result.Params, m.Estimate, *m.Reference)
			}
			if first := points[2+p.Index%2].Result.Run; p.Result.Run.Firings != first.Firings {
				t.Errorf("%s: point %d has a run of its own", method, p.Index)
			}
		}
	}
}

func TestOnlyWhatMeasuresAloneReadMakesACurve(t *testing.T) {
	for spec, want := range map[string]int{"t=1:4": 4, "late=1:4": 4, "crew=1:4": 2, "least=1:4": 2, "t=1,2 fail=late,1": 2} {
		plan := planOf(t, repairable, strings.Fields(spec)...)
		plan.Measures = []string{"share"}
		if got := len(run(t, plan, sweep.Options{Shard: sweep.Shard{Index: 1, Count: 2}})); got != want {
			t.Errorf("%s: the first of two shards has %d of the 4 points, want %d", spec, got, want)
		}
	}
}

func TestACurveThatWasCutShortResumesToTheSameBytes(t *testing.T) {
	plan, dir := planOf(t, repairable, "t=0.1:0.5:0.1"), t.TempDir()
	plan.Methods, plan.Measures, plan.Simulate.Precision = []solver.Method{solver.Simulate}, []string{"then"}, 0.03
	whole := encode(t, run(t, plan, sweep.Options{Dir: dir}))
	edit(t, filepath.Join(dir, "points", "*"), func(b []byte) []byte { return b[:len(b)/2] })
	if encode(t, run(t, plan, sweep.Options{Dir: dir})) != whole {
		t.Error("the resumed curve differs")
	}
}
