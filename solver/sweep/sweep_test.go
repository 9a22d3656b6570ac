package sweep_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

// planOf sweeps a bundled model, or the text of one.
func planOf(t testing.TB, model string, specs ...string) sweep.Plan {
	t.Helper()
	text, bundled := models.Text(model)
	if !bundled {
		model, text = "test.toml", []byte(model)
	}
	plan := sweep.Plan{Models: []sweep.Model{{File: model, Text: text}}}
	for _, spec := range specs {
		axis, err := sweep.ParseAxis(spec)
		if err != nil {
			t.Fatal(err)
		}
		plan.Axes = append(plan.Axes, axis)
	}
	return plan
}

func checked(t testing.TB, plan sweep.Plan) *sweep.Sweep {
	t.Helper()
	s, err := sweep.New(plan)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func run(t testing.TB, plan sweep.Plan, opts sweep.Options) []sweep.Point {
	t.Helper()
	points, err := checked(t, plan).Run(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	return points
}

func measure(t testing.TB, p sweep.Point, name string) solver.Measure {
	t.Helper()
	m, ok := p.Result.Measure(name)
	if !ok {
		t.Fatalf("point %d has no %s: %s", p.Index, name, p.Error)
	}
	return m
}

func encode(t testing.TB, points []sweep.Point) string {
	t.Helper()
	data, err := json.Marshal(points)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestGridAgainstClosedForm(t *testing.T) {
	points := run(t, planOf(t, "mm1k", "rho=0.2:0.6:0.2", "K=2,10 * rho"), sweep.Options{})
	for i, at := range [][2]float64{{0.2, 2}, {0.2, 2}, {0.4, 2}, {0.4, 4}, {0.6, 2}, {0.6, 6}} {
		rho, k := at[0], at[1]
		want := (1 - rho) * math.Pow(rho, k) / (1 - math.Pow(rho, k+1))
		if got := measure(t, points[i], "full").Value; math.Abs(got-want) > 1e-9 || points[i].Result.Method != solver.Solve {
			t.Errorf("rho %v, K %v: %v by %s, want %v", rho, k, got, points[i].Result.Method, want)
		}
	}
}

func TestAutoSimulatesWhatItCannotSolve(t *testing.T) {
	plan := planOf(t, "mm1k", "K=3,1000")
	plan.Set, plan.Solve.MaxStates, plan.Simulate.Precision = petri.Overrides{"rho": "0.5"}, 100, 0.05
	plan.Measures = []string{"util"}
	if points := run(t, plan, sweep.Options{}); points[0].Result.Method != solver.Solve || points[1].Result.Method != solver.Simulate {
		t.Error(encode(t, points))
	}
	// The model's own setting is endless, and that must not decide for a point that is not.
	plan = planOf(t, strings.Replace(searched, `rate = "x"`, `rate = 1, guard = "p < 3 || x == 1"`, 1), "x=0,1")
	plan.Measures, plan.Simulate.Precision = []string{"a"}, 0.1
	if points := run(t, plan, sweep.Options{}); points[0].Result.Method != solver.Solve || points[1].Result.Method != solver.Simulate {
		t.Error(encode(t, points))
	}
	plan = planOf(t, "weighted-priority", "rho1=0.1")
	plan.Simulate.Precision = 0.1
	if points := run(t, plan, sweep.Options{}); points[0].Result.Method != solver.Simulate {
		t.Error(encode(t, points))
	}
}

func TestOnlySelectedMeasuresCountTowardPrecision(t *testing.T) {
	firings := func(patterns ...string) int64 {
		plan := planOf(t, "mm1k", "K=8")
		plan.Set, plan.Methods = petri.Overrides{"rho": "0.5"}, []solver.Method{solver.Simulate}
		plan.Measures, plan.Simulate.Precision = patterns, 0.03
		return run(t, plan, sweep.Options{})[0].Result.Run.Firings
	}
	if easy, rare := firings("u*"), firings("u*", "f?ll"); easy*2 > rare {
		t.Errorf("%d firings for util alone, %d with the rare event", easy, rare)
	}
}

// mixed has solved, simulated and failed points.
func mixed(t testing.TB) sweep.Plan {
	plan := planOf(t, "mm1k", "K=2,3", "rho=-1,0.25:1:0.25")
	plan.Methods, plan.Simulate.Time = []solver.Method{solver.Solve, solver.Simulate}, 2000
	return plan
}

func TestResultsDoNotDependOnTheSplit(t *testing.T) {
	whole := run(t, mixed(t), sweep.Options{Threads: 1})
	for _, p := range whole {
		if failed := p.Index%5 == 0; failed != (p.Error != "") {
			t.Errorf("point %d: error %q", p.Index, p.Error)
		}
	}
	if encode(t, run(t, mixed(t), sweep.Options{Threads: 64})) != encode(t, whole) {
		t.Error("the results depend on the threads")
	}
	for _, count := range []int{2, 7, 25} {
		var joined []sweep.Point
		for i := range count {
			part := run(t, mixed(t), sweep.Options{Shard: sweep.Shard{Index: i + 1, Count: count}})
			if len(part) > len(whole)/count+1 {
				t.Errorf("shard %d/%d has %d points", i+1, count, len(part))
			}
			joined = append(joined, part...)
		}
		slices.SortFunc(joined, func(a, b sweep.Point) int { return a.Index - b.Index })
		if encode(t, joined) != encode(t, whole) {
			t.Errorf("%d shards differ from the whole", count)
		}
	}
}

func TestCancelGivesOnlyFinishedPoints(t *testing.T) {
	whole := run(t, mixed(t), sweep.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	points, err := checked(t, mixed(t)).Run(ctx, sweep.Options{Threads: 1, Progress: func(_ string, done, _ int64) {
		if done == 12 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || encode(t, points) != encode(t, whole[:12]) {
		t.Errorf("%d points, error %v", len(points), err)
	}
}

func TestNewRefuses(t *testing.T) {
	for want, spoil := range map[string]func(*sweep.Plan){
		`did you mean "rho"?`: func(p *sweep.Plan) { p.Axes[0].Name = "Rho" },
		`did you mean "K"?`:   func(p *sweep.Plan) { p.Set = petri.Overrides{"k": "1"} },
		"both set and varied": func(p *sweep.Plan) { p.Set = petri.Overrides{"rho": "1"} },
		"varied twice":        func(p *sweep.Plan) { p.Axes = append(p.Axes, p.Axes[0]) },
		"is empty":            func(p *sweep.Plan) { p.Axes[0].Values = nil },
		`reads "jobs"`:        func(p *sweep.Plan) { p.Axes[0].Values[0] = "jobs + 1" },
		"no measure matches":  func(p *sweep.Plan) { p.Measures = []string{"util", "x*"} },
		"no method named":     func(p *sweep.Plan) { p.Methods = []solver.Method{"exact"} },
		"need a model with":   func(p *sweep.Plan) { p.Methods = []solver.Method{solver.Formula} },
		"given twice":         func(p *sweep.Plan) { p.Models = append(p.Models, p.Models[0]) },
		"past the limit":      func(p *sweep.Plan) { p.Axes = planOf(t, "mm1k", "rho=1:1001", "K=1:1000").Axes },
	} {
		plan := planOf(t, "mm1k", "rho=0.5")
		spoil(&plan)
		_, err := sweep.New(plan)
		if _, ok := errors.AsType[*sweep.PlanError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}
