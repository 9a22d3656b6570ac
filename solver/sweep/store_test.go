package sweep_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

// resume runs the mixed plan in a folder, checks it against a plain run, and counts the new work.
func resume(t *testing.T, dir string) (worked int) {
	t.Helper()
	calls := 0
	points := run(t, mixed(t), sweep.Options{Dir: dir, Progress: func(string, int64, int64) { calls++ }})
	if encode(t, points) != encode(t, run(t, mixed(t), sweep.Options{})) {
		t.Error("the folder's points differ from a plain run's")
	}
	return max(calls-1, 0) // the first call comes before any point
}

func edit(t *testing.T, pattern string, change func([]byte) []byte) {
	t.Helper()
	files, _ := filepath.Glob(pattern)
	if len(files) != 1 {
		t.Fatalf("%s matches %v", pattern, files)
	}
	data, err := os.ReadFile(files[0])
	if err == nil {
		err = os.WriteFile(files[0], change(data), 0o666)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestOnlyWhatIsMissingIsRedone(t *testing.T) {
	for name, c := range map[string]struct {
		damage func([]byte) []byte
		redone int
	}{
		"nothing":       {func(b []byte) []byte { return b }, 0},
		"torn end":      {func(b []byte) []byte { return b[:len(b)-20] }, 1},
		"emptied":       {func([]byte) []byte { return nil }, 20},
		"changed digit": {func(b []byte) []byte { return bytes.Replace(b, []byte(`"value":0.2`), []byte(`"value":0.3`), 1) }, 1},
		"hole of zeros": {func(b []byte) []byte { return slices.Concat(b[:30], make([]byte, 10), b[40:]) }, 1},
		"doubled":       {func(b []byte) []byte { return slices.Concat(b, b) }, 0},
	} {
		dir := t.TempDir()
		resume(t, dir)
		edit(t, filepath.Join(dir, "points", "*"), c.damage)
		if first, second := resume(t, dir), resume(t, dir); first != c.redone || second != 0 {
			t.Errorf("%s: redid %d and then %d points, want %d and 0", name, first, second, c.redone)
		}
	}
}

func TestALargeFolderIsReadWhole(t *testing.T) {
	plan, dir := planOf(t, "mm1k", "rho=0.001:1.1:0.001", "K=1"), t.TempDir()
	written := run(t, plan, sweep.Options{Dir: dir})
	read := run(t, plan, sweep.Options{Dir: dir, Progress: func(string, int64, int64) { t.Error("a point was done again") }})
	if encode(t, read) != encode(t, written) {
		t.Error("the points that were read differ from those written")
	}
}

func TestWritersShareAFolder(t *testing.T) {
	dir, s := filepath.Join(t.TempDir(), "new", "folder"), checked(t, mixed(t))
	var writers sync.WaitGroup
	for _, index := range []int{1, 1, 2, 2} {
		writers.Go(func() {
			if _, err := s.Run(t.Context(), sweep.Options{Dir: dir, Shard: sweep.Shard{Index: index, Count: 4}}); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	loaded, err := sweep.Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := loaded.Run(t.Context(), sweep.Options{Dir: dir, Shard: sweep.Shard{Index: 3, Count: 4}}); err != nil {
		t.Fatal(err)
	}
	if worked := resume(t, dir); worked != 5 {
		t.Errorf("%d points were left, want the last shard's 5", worked)
	}
}

func TestAnotherPlanIsRefused(t *testing.T) {
	dir := t.TempDir()
	resume(t, dir)
	for want, change := range map[string]func(*sweep.Plan){
		"edited":        func(p *sweep.Plan) { p.Models[0].Text = append(p.Models[0].Text, "# more\n"...) },
		"--vary":        func(p *sweep.Plan) { p.Axes[0].Values[1] = "4" },
		"--measure":     func(p *sweep.Plan) { p.Measures = []string{"util"} },
		"other methods": func(p *sweep.Plan) { p.Methods = []solver.Method{solver.Solve} },
		"other options": func(p *sweep.Plan) { p.Simulate.Seed = new(uint64(7)) },
		"different":     func(p *sweep.Plan) { p.Axes, p.Set = p.Axes[1:], petri.Overrides{"K": "2"} },
		"":              func(p *sweep.Plan) { p.Models[0].File, p.Measures = "./copy.toml", []string{"*"} },
	} {
		plan := mixed(t)
		change(&plan)
		_, err := checked(t, plan).Run(t.Context(), sweep.Options{Dir: dir})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
	edit(t, filepath.Join(dir, "plan.json"), func(b []byte) []byte { return bytes.Replace(b, []byte(`"format": 1`), []byte(`"format": 99`), 1) })
	if _, err := checked(t, mixed(t)).Run(t.Context(), sweep.Options{Dir: dir}); err == nil || !strings.Contains(err.Error(), "version 99") {
		t.Errorf("a later format gives %v", err)
	}
}

func TestPointsOfAnotherPlanAreNotMixedIn(t *testing.T) {
	dir, other := t.TempDir(), mixed(t)
	other.Simulate.Seed = new(uint64(7))
	run(t, other, sweep.Options{Dir: dir})
	if err := os.Remove(filepath.Join(dir, "plan.json")); err != nil {
		t.Fatal(err)
	}
	if worked := resume(t, dir); worked != 20 {
		t.Errorf("only %d points were worked out", worked)
	}
}

// testdata/format-1 is a folder as users have them. It must stay readable, so never write it again.
func TestFormat1StaysReadable(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/format-1")); err != nil {
		t.Fatal(err)
	}
	stored, err := sweep.Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	points, err := stored.Run(t.Context(), sweep.Options{Dir: dir, Progress: func(string, int64, int64) { t.Error("a point was done again") }})
	if err != nil || len(points) != 6 {
		t.Fatalf("%d points, error %v", len(points), err)
	}
	// M/M/1/K, for K = 2 and inf, at loads of -1, 1/2 and 2.
	if points[0].Error == "" || points[3].Error == "" {
		t.Error("a negative rate did not fail")
	}
	for i, want := range map[int]float64{1: 4.0 / 7, 2: 10.0 / 7} {
		if got := measure(t, points[i], "length").Value; math.Abs(got-want) > 1e-12 || points[i].Result.Run.States != 3 {
			t.Errorf("point %d: length %v, want %v", i, got, want)
		}
	}
	if in := measure(t, points[4], "length").Interval; in == nil || !(in.Low < 1 && 1 < in.High) || points[4].Result.Run.Seed != 7 {
		t.Errorf("the simulated point reads %s", encode(t, points[4:5]))
	}
	if status := measure(t, points[5], "length").Status; status != solver.Growing {
		t.Errorf("an overloaded queue is %s", status)
	}

	// The command that began the folder can still add to it.
	edit(t, filepath.Join(dir, "points", "*"), func(b []byte) []byte { return b[:bytes.IndexByte(b, '\n')+1] })
	var file struct{ Models []struct{ Text string } }
	edit(t, filepath.Join(dir, "plan.json"), func(b []byte) []byte { err = json.Unmarshal(b, &file); return b })
	if err != nil {
		t.Fatal(err)
	}
	plan := planOf(t, file.Models[0].Text, "K=2,inf", "rho=-1,1/2,2")
	plan.Measures, plan.Simulate.Seed, plan.Simulate.Precision = []string{"l*"}, new(uint64(7)), 0.05
	if got := measure(t, run(t, plan, sweep.Options{Dir: dir})[2], "length").Value; math.Abs(got-10.0/7) > 1e-12 {
		t.Errorf("the length is %v after resuming", got)
	}
}
