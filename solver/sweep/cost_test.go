package sweep_test

import (
	"io/fs"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the first only marks what pools hold
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// A result of this model is about a kilobyte, and its graph or its simulator many times that.
func TestAPointKeepsOnlyItsResult(t *testing.T) {
	for _, method := range []solver.Method{solver.Solve, solver.Simulate} {
		plan := planOf(t, "mm1k", "rho=0.901:1.1:0.001")
		plan.Set, plan.Methods, plan.Simulate.Time = petri.Overrides{"K": "300"}, []solver.Method{method}, 100
		live := map[int64]float64{}
		run(t, plan, sweep.Options{Threads: 1, Dir: t.TempDir(), Progress: func(_ string, done, _ int64) {
			if done == 50 || done == 200 {
				live[done] = liveBytes()
			}
		}})
		if each := (live[200] - live[50]) / 150; each < 100 || each > 3000 {
			t.Errorf("%s: each point adds %.0f bytes", method, each)
		}
	}
}

// BenchmarkFigure7 solves the losses of the weighted priority net at 20 loads.
func BenchmarkFigure7(b *testing.B) {
	plan := planOf(b, "weighted-priority-finite", "rho1=0.05:1:0.05")
	plan.Methods, plan.Measures = []solver.Method{solver.Solve}, []string{"drop*"}
	for b.Loop() {
		if err := checked(b, plan).Report(run(b, plan, sweep.Options{}), nil).Err(); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkFolder writes 100,000 points, and then collects them.
func BenchmarkFolder(b *testing.B) {
	plan := planOf(b, "mm1k", "rho=0.0001:1:0.0001", "K=1:10")
	for b.Loop() {
		dir, before := b.TempDir(), liveBytes()
		run(b, plan, sweep.Options{Dir: dir})
		points := run(b, plan, sweep.Options{Dir: dir, Progress: func(string, int64, int64) { b.Error("a point was lost") }})
		b.ReportMetric((liveBytes()-before)/float64(len(points)), "B/point")
		runtime.KeepAlive(points)
		files := 0
		_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				files++
			}
			return nil
		})
		b.ReportMetric(float64(files), "files")
	}
}
