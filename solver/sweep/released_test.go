package sweep_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
	"github.com/tpn/tpn/solver/sweep"
)

// The release 296f92e wrote everything in testdata/released, which must never be made anew:
//
//	tpn convert stop-and-wait -o net.toml
//	tpn solve net.toml -o net.json
//	tpn models weighted-queue > queue.toml
//	tpn sweep queue.toml --set K=1 --vary rho1=0.2,0.6 --method solve,simulate --measure 'util*' --time 2000 --seed 7 -o whole.json
//
// and the last again with --dir half --shard 1/2.
func released(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", "released", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// agree holds a result to the release's: the same names, and values within both their intervals.
func agree(t *testing.T, got, want solver.Result) {
	t.Helper()
	if got.Model != want.Model || got.Method != want.Method || !reflect.DeepEqual(got.Params, want.Params) || len(want.Measures) == 0 {
		t.Errorf("got %s by %s at %v, want %s by %s at %v", got.Model, got.Method, got.Params, want.Model, want.Method, want.Params)
	}
	for _, w := range want.Measures {
		g, ok := got.Measure(w.Name)
		slack := 1e-7 * w.Value
		if g.Interval != nil && w.Interval != nil {
			slack = g.Interval.High - g.Interval.Low + w.Interval.High - w.Interval.Low
		}
		if !ok || !(math.Abs(g.Value-w.Value) <= slack) || !reflect.DeepEqual(g.Reference, w.Reference) {
			t.Errorf("got %+v, want %+v", g, w)
		}
	}
}

func TestAReleasedModelFileOpensWhole(t *testing.T) {
	var want solver.Result
	if err := json.Unmarshal(released(t, "net.json"), &want); err != nil {
		t.Fatal(err)
	}
	model, err := exchange.Read("net.toml", released(t, "net.toml"), exchange.Options{})
	if err != nil {
		t.Fatal(err)
	}
	got, err := engines.Run(t.Context(), model, engines.Options{Method: solver.Solve})
	if err != nil || len(got.Places) != len(want.Places) || len(got.Transitions) != len(want.Transitions) {
		t.Fatalf("got %+v, %v", got, err)
	}
	agree(t, got, want)
}

func TestAReleasedFolderResumes(t *testing.T) {
	var want []solver.Result
	if err := json.Unmarshal(released(t, "whole.json"), &want); err != nil {
		t.Fatal(err)
	}
	plan := planOf(t, string(released(t, "queue.toml")), "rho1=0.2,0.6")
	plan.Set, plan.Methods, plan.Measures = petri.Overrides{"K": "1"}, []solver.Method{solver.Solve, solver.Simulate}, []string{"util*"}
	plan.Simulate.Time, plan.Simulate.Seed = 2000, new(uint64(7))
	for name, open := range map[string]func(string) (*sweep.Sweep, error){
		"by its plan":         sweep.Load,
		"by the same command": func(string) (*sweep.Sweep, error) { return sweep.New(plan) },
	} {
		dir, calls := t.TempDir(), 0
		if err := os.CopyFS(dir, os.DirFS("testdata/released/half")); err != nil {
			t.Fatal(err)
		}
		s, err := open(dir)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		points, err := s.Run(t.Context(), sweep.Options{Dir: dir, Progress: func(string, int64, int64) { calls++ }})
		if worked := calls - 1; err != nil || len(points) != 4 || worked != 2 {
			t.Fatalf("%s: worked out %d of %d points, want 2 of 4: %v", name, worked, len(points), err)
		}
		for i, p := range points {
			agree(t, p.Result, want[i])
			if len(p.Result.Shares) != 3 {
				t.Errorf("%s: point %d has the shares %v", name, i, p.Result.Shares)
			}
		}
	}
}
