package solver_test

import (
	"math"
	"testing"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
)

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
