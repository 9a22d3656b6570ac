package sweep_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

// line has three machines, and slots to share between its two buffers and a spare.
const line = `
semantics = "race"
[params]
K1 = 2
K2 = 2
spare = "9 - K1 - K2"
[places]
b1 = 0
b2 = 0
left = "spare"
[transitions]
m1 = { out = ["b1"], guard = "b1 <= K1", rate = 1.5 }
m2 = { in = ["b1"], out = ["b2"], guard = "b2 <= K2", rate = 1, servers = 1 }
m3 = { in = ["b2"], rate = 1.1, servers = 1 }
[measures]
tp = "throughput(m3)"
`

func searchOf(t *testing.T, plan sweep.Plan, goal sweep.Goal) (*sweep.Sweep, *sweep.Search) {
	t.Helper()
	s := checked(t, plan)
	search, err := s.Search(goal)
	if err != nil {
		t.Fatal(err)
	}
	return s, search
}

func local(t *testing.T, plan sweep.Plan, goal sweep.Goal, opts sweep.Options) *sweep.Report {
	t.Helper()
	s, search := searchOf(t, plan, goal)
	opts.Search = search
	r, err := s.LocalSearch(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func exhaustive(t *testing.T, plan sweep.Plan, goal sweep.Goal, shard sweep.Shard) *sweep.Report {
	t.Helper()
	s, search := searchOf(t, plan, goal)
	points, err := s.Run(t.Context(), sweep.Options{Search: search, Brief: true, Shard: shard})
	if err != nil {
		t.Fatal(err)
	}
	return s.Report(points, search)
}

func first(r *sweep.Report) *sweep.Row { return &r.Rows[r.Shown[0]] }

func TestParametersRuleOutPointsBeforeAnyWork(t *testing.T) {
	plan := planOf(t, line, "K1=0:9", "K2=0:9") // a point with spare < 0 would fail
	for where, want := range map[string]int{
		"spare >= 0":                           55,
		"tp > 0.8 && (K1 == 2 && spare >= 0)":  8,
		"(K1 == 2 || tp > 0.8) && K1 + K2 < 3": 6,
		"spare > 20":                           1, // the nearest
	} {
		r, inShards := exhaustive(t, plan, sweep.Goal{Where: where}, sweep.Shard{}), 0
		for i := range 3 {
			inShards += len(exhaustive(t, plan, sweep.Goal{Where: where}, sweep.Shard{Index: i + 1, Count: 3}).Rows)
		}
		if len(r.Rows) != want || inShards != want || r.Err() != nil || !r.Narrowed {
			t.Errorf("%s: ran %d points, and %d in shards; want %d: %v", where, len(r.Rows), inShards, want, r.Err())
		}
	}
}

func TestALocalSearchFindsTheBestOfTheGrid(t *testing.T) {
	loads := planOf(t, "mm1k", "rho=0.02:1.2:0.02", "K=1:16")
	for _, c := range []struct {
		plan sweep.Plan
		goal sweep.Goal
	}{
		{planOf(t, line, "K1=0:20", "K2=0:20"), sweep.Goal{Where: "spare >= 0", Maximize: "tp"}},
		{planOf(t, line, "K1=0:20", "K2=0:20"), sweep.Goal{Where: "spare >= 0 && tp > 0.8", Minimize: "K1 + K2"}},
		{loads, sweep.Goal{Where: "full < 0.01 && stay < 4", Maximize: "rho"}},
		{loads, sweep.Goal{Where: "full < 0.01", Maximize: "rho - K / 50"}},
		{loads, sweep.Goal{Maximize: "util - length / 10 - full"}},
	} {
		r, all := local(t, c.plan, c.goal, sweep.Options{}), exhaustive(t, c.plan, c.goal, sweep.Shard{})
		if got, want := first(r), first(all); math.Abs(got.Objective.Value-want.Objective.Value) > 1e-9 || len(r.Rows) > r.Grid/5 {
			t.Errorf("%+v: found %s in %d points, want %s", c.goal, r.Describe(got), len(r.Rows), all.Describe(want))
		}
	}
}

func TestALocalSearchOfAFineGrid(t *testing.T) {
	plan := planOf(t, "mm1k", "rho=0:2:0.00001", "K=1:10")
	plan.Sparse = true
	r := local(t, plan, sweep.Goal{Where: "K == 1 && full <= 0.3", Maximize: "rho"}, sweep.Options{})
	if got := r.Describe(first(r)); got != "rho = 0.42857, K = 1" || len(r.Rows) > 100 { // full = rho / (1 + rho)
		t.Errorf("found %s in %d points", got, len(r.Rows))
	}
}

func TestASimulatedSearchSpendsPrecisionWhereItDecides(t *testing.T) {
	plan := planOf(t, "mm1k", "rho=0.05:3:0.05", "K=1")
	plan.Methods, plan.Measures = []solver.Method{solver.Simulate}, []string{"full"}
	plan.Simulate.Precision = 0.002
	goal, dir := sweep.Goal{Where: "full < 0.41", Maximize: "rho"}, t.TempDir()
	r := local(t, plan, goal, sweep.Options{Threads: 1, Dir: dir})
	best := first(r)
	if got := r.Describe(best); got != "rho = 0.65, K = 1" || measure(t, best.Point, "full").Status != solver.OK {
		t.Errorf("found %s: %+v", got, best.Result.Measures)
	}
	coarse := slices.DeleteFunc(slices.Clone(r.Rows), func(row sweep.Row) bool { return measure(t, row.Point, "full").Status != solver.Imprecise })
	if len(coarse) < len(r.Rows)/2 {
		t.Errorf("only %d of %d points were left coarse", len(coarse), len(r.Rows))
	}
	points := func(r *sweep.Report) (points []sweep.Point) {
		for _, i := range r.Shown {
			points = append(points, r.Rows[i].Point)
		}
		return points
	}
	if again := local(t, plan, goal, sweep.Options{Threads: 3, Dir: dir}); encode(t, points(again)) != encode(t, points(r)) {
		t.Error("the search took another way with more threads and its folder")
	}
}

func TestAValueInDoubtDecidesNothing(t *testing.T) {
	doubted := between(1, 1.001)
	doubted.Status = solver.Imprecise
	for _, where := range []string{"a < 5", "a > 5"} {
		if got := fmt.Sprint(judged(t, sweep.Goal{Where: where}, doubted).Rows[0].Verdict); got != "undecided" {
			t.Errorf("%s: %s", where, got)
		}
	}
}
