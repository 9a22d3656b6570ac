package sweep_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

const searched = `
[params]
x = 1
[places]
p = 0
[transitions]
come = { out = ["p"], rate = "x" }
go = { in = ["p"], rate = 2, servers = 1 }
[measures]
a = "mean(p)"
inverse = "1 / mean(p)"
late = "at(5, p)"
`

func between(low, high float64) solver.Estimate {
	return solver.Estimate{Value: (low + high) / 2, Interval: &solver.Interval{Low: low, High: high}, Status: solver.OK}
}

// judged searches points at x = 0, 1, … whose measures all have the given estimates.
func judged(t *testing.T, goal sweep.Goal, estimates ...solver.Estimate) *sweep.Report {
	t.Helper()
	s := checked(t, planOf(t, searched, fmt.Sprintf("x=0:%d", len(estimates)-1)))
	search, err := s.Search(goal)
	if err != nil {
		t.Fatal(err)
	}
	var points []sweep.Point
	for i, e := range estimates {
		var r solver.Result
		if err := r.UnmarshalJSON(fmt.Appendf(nil, `{"method": "simulate", "params": {"x": %d}, "run": {}}`, i)); err != nil {
			t.Fatal(err)
		}
		r.Measures = []solver.Measure{{Name: "a", Estimate: e}, {Name: "inverse", Estimate: e}}
		r.Places = []solver.Place{{Name: "p", Mean: e}}
		points = append(points, sweep.Point{Index: i, Result: r})
	}
	return s.Report(points, search)
}

func TestVerdicts(t *testing.T) {
	estimates := []solver.Estimate{
		between(1, 2), between(4, 6), between(8, 9), solver.None(solver.Growing),
		solver.None(solver.Undefined), {Status: solver.Unseen}, solver.None(solver.Unavailable),
	}
	for where, want := range map[string]string{ // y meets, n misses, ? undecided
		"a < 5":            "y?nnn??",
		"!(a < 5)":         "n?yyn??",
		"a > 5":            "n?yyn??",
		"a < 5 || x >= 1":  "yyyyyyy",
		"a < 5 && x == 0":  "ynnnnnn",
		"a > 3 && a < 7":   "nynnn??",
		"abs(a - 5) < 1.5": "nynnn??",
		"a == 5":           "n?nnn??",
		"inverse > 5":      "n?ynn??", // it reads a growing place, but does not itself grow
	} {
		got := ""
		for _, row := range judged(t, sweep.Goal{Where: where}, estimates...).Rows {
			got += map[sweep.Verdict]string{sweep.Meets: "y", sweep.Misses: "n", sweep.Undecided: "?"}[row.Verdict]
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", where, got, want)
		}
	}
}

func TestRankingAndNearest(t *testing.T) {
	estimates := []solver.Estimate{solver.None(solver.Growing), between(8, 9), between(1, 2), solver.None(solver.Undefined), between(4, 6)}
	for goal, want := range map[sweep.Goal]string{
		{}:                                      "[0 1 2 3 4]",
		{Minimize: "a"}:                         "[2 4 1 0 3]",
		{Maximize: "a"}:                         "[1 4 2 0 3]",
		{Where: "a < 5", Maximize: "x + a"}:     "[4 2]",
		{Where: "a < 0.5"}:                      "[2]",
		{Where: "a > 10 && a < 11"}:             "[1]",
		{Where: "a < 0.01 || abs(a - 7) < 0.1"}: "[1]",
	} {
		if got := fmt.Sprint(judged(t, goal, estimates...).Shown); got != want {
			t.Errorf("%+v: got %s, want %s", goal, got, want)
		}
	}
}

func TestSearchRefuses(t *testing.T) {
	plan := planOf(t, searched, "x=1")
	plan.Measures = []string{"a"}
	for goal, want := range map[sweep.Goal]string{
		{Where: "invers < 1"}:          `did you mean "inverse"?`,
		{Where: "late < 1"}:            "add it to --measure",
		{Where: "mean(p) < 1"}:         "[measures]",
		{Where: "a"}:                   "not a condition",
		{Where: "a < 0,5"}:             "decimal comma",
		{Minimize: "a", Maximize: "x"}: "not both",
	} {
		if _, err := checked(t, plan).Search(goal); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v; want %q", goal, err, want)
		}
	}
}
