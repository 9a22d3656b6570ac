package sweep_test

import (
	"bytes"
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

// BenchmarkFolder writes 100,000 points, and then collects them.
func BenchmarkFolder(b *testing.B) {
	plan := planOf(b, "mm1k", "rho=0.0001:1:0.0001", "K=1:10")
	for b.Loop() {
		opts := sweep.Options{Dir: b.TempDir()}
		run(b, plan, opts)
		run(b, plan, opts)
	}
}
