package solver_test

import (
	"math"
	"testing"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
)

func TestSharesAreOfWhatExpressClassesLeave(t *testing.T) {
	queue := &nets.Queue{Discipline: nets.Deficit, Speed: "100", Classes: []nets.Class{
		{Rate: "9", Size: "10", Express: true, Police: nets.Police{Rate: "2", Burst: "5"}},
		{Rate: "1", Size: "50", Weight: "300", Capacity: "1"},
		{Rate: "9", Size: "10", Weight: "100"},
	}}
	var r solver.Result
	for i, util := range []float64{0.2, 0.3, 0.5} {
		r.Measures = append(r.Measures, solver.Measure{Name: queue.NameOf("util", i), Estimate: solver.Estimate{Value: util, Status: solver.OK}})
	}
	r.AddShares(&nets.Model{Queue: queue}, nil)
	for i, want := range []struct {
		guaranteed  float64
		held, short bool
	}{{1, false, false}, {0.6, false, true}, {0.2, true, false}} {
		if got := r.Shares[i]; math.Abs(*got.Guaranteed-want.guaranteed) > 1e-12 || got.HeldBack != want.held || got.ShortBuffer != want.short {
			t.Errorf("class %d is guaranteed %v: %+v", i+1, *got.Guaranteed, got)
		}
	}
}

func TestAddShares(t *testing.T) {
	queue := &nets.Queue{
		Params:     []petri.Definition{{Name: "bulk", Value: "0.1"}},
		Discipline: nets.Weighted,
		Classes:    []nets.Class{{Name: "voice", Rate: "0.25", Service: "1", Weight: "3"}, {Rate: "bulk", Service: "2", Weight: "1"}},
	}
	r := solver.Result{Measures: []solver.Measure{{Name: "util2", Estimate: between(0.74, 0.75, 0.76, solver.OK)}}}
	r.AddShares(&nets.Model{Queue: queue}, petri.Overrides{"bulk": "1"})
	if len(r.Shares) != 2 {
		t.Fatalf("got %+v", r.Shares)
	}
	// A round is three packets of length 1 and one of length 2.
	if s := r.Shares[0]; s.Class != "voice" || *s.Demand != 0.25 || math.Abs(*s.Guaranteed-0.6) > 1e-12 || s.Achieved != nil || s.HeldBack {
		t.Errorf("the light class has %+v", s)
	}
	if s := r.Shares[1]; s.Class != "2" || *s.Demand != 2 || math.Abs(*s.Guaranteed-0.4) > 1e-12 || *s.Achieved != 0.75 || !s.HeldBack {
		t.Errorf("the heavy class has %+v", s)
	}
	if r.AddShares(&nets.Model{Queue: queue}, nil); len(r.Shares) != 2 || r.Shares[1].HeldBack {
		t.Errorf("under a light load the shares are %+v", r.Shares)
	}
	r.Shares = nil
	if r.AddShares(&nets.Model{Net: &petri.Net{}}, nil); r.Shares != nil {
		t.Errorf("a net has the shares %+v", r.Shares)
	}
}
