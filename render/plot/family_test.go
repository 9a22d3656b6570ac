package plot

import (
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

func TestAFamilyIsNeverSplitBetweenPanels(t *testing.T) {
	model := sweep.Model{File: "stations.toml", Text: []byte(`params = { N = 2, mu = 1 }
index = { i = "1..N" }
places = { "jobs[i]" = 1 }
transitions = { "work[i]" = { in = ["jobs[i]"], out = ["jobs[i]"], rate = "mu * i" } }
measures = { "done_in[i]" = "throughput(work[i])", done_all = "sum(done_in[i] for i)" }`)}
	for _, c := range []struct {
		axes   []string
		curves []int // in each panel
	}{{[]string{"N=1:4"}, []int{4, 1}}, {[]string{"mu=1:2", "N=2:4"}, []int{2, 3, 4, 3}}} {
		plan := sweep.Plan{Models: []sweep.Model{model}}
		for _, text := range c.axes {
			axis, _ := sweep.ParseAxis(text)
			plan.Axes = append(plan.Axes, axis)
		}
		s, err := sweep.New(plan)
		if err != nil {
			t.Fatal(err)
		}
		points, _ := s.Run(t.Context(), sweep.Options{})
		var curves []int
		for _, p := range compose(s.Report(points, nil), Options{}).panels {
			curves = append(curves, len(p.curves))
		}
		if !slices.Equal(curves, c.curves) {
			t.Errorf("over %s the panels have %v curves, want %v", c.axes, curves, c.curves)
		}
	}
}

func TestAPointInDoubtIsMarked(t *testing.T) {
	for status, want := range map[solver.Status]bool{solver.OK: false, solver.Imprecise: true} {
		r := curveOf("m", "wait", exact(1), solver.Estimate{Status: status})
		if got := strings.Contains(words(t, drawn(t, r, Options{})), "imprecise"); got != want {
			t.Errorf("%s: marked %v", status, got)
		}
	}
}

func TestLongTickLabelsAreThinnedOut(t *testing.T) {
	if ticks := (scale{min: 1e6, max: 8e6, characters: 34}).Ticks(0, 0); len(ticks) != 4 {
		t.Errorf("seven digits each, in room for 34: %v", ticks)
	}
}
