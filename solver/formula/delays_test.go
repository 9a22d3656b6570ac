package formula_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
)

func withMeasures(q *nets.Queue, measures ...petri.Expr) *nets.Queue {
	for i, m := range measures {
		q.Measures = append(q.Measures, petri.Definition{Name: fmt.Sprint("m", i), Value: m})
	}
	return q
}

func TestDistributionsAgreeWithTheTaggedToken(t *testing.T) {
	waits := []petri.Expr{"exceeds(n1, 0)", "exceeds(n1, 2.5)", "quantile(n1, 0.99)", "quantile(n1, 0.1)"}
	all := append(waits[:4:4], "exceeds(n1 + serve1, 1)", "exceeds(serve1 + n1, 7)", "quantile(n1 + serve1, 0.99)", "quantile(n1 + serve1, 0.1)")
	for name, q := range map[string]*nets.Queue{
		"M/M/4":                  withMeasures(withServers(4, queue(nets.FIFO, "2.4; exponential(1)")), all...),
		"M/M/2 with equal rates": withMeasures(withServers(2, queue(nets.FIFO, "1; exponential(1)")), all...),
		"M/D/1":                  withMeasures(queue(nets.FIFO, "0.6; 1"), all...),
		"strict":                 withMeasures(queue(nets.Strict, "0.2; exponential(1)", "0.1; exponential(1)"), append(all[:8:8], "exceeds(n2, 0)")...),
		"preemptive":             withMeasures(queue(nets.Preemptive, "0.2; exponential(1)", "0.1; exponential(2)"), waits...),
	} {
		program, err := (&nets.Model{Queue: q}).Compile(nil)
		if err != nil {
			t.Fatal(err)
		}
		solved, err := markov.Solve(t.Context(), program, markov.Options{})
		if err != nil {
			t.Fatal(err)
		}
		derived := evaluate(t, q, "")
		for _, m := range q.Measures {
			got, _ := derived.Measure(m.Name)
			want, _ := solved.Measure(m.Name)
			if got.Status != solver.OK || !(math.Abs(got.Value-want.Value) <= 1e-6*want.Value) {
				t.Errorf("%s: %s is %v (%s), but by the solver %v (%s)", name, m.Value, got.Value, got.Status, want.Value, want.Status)
			}
		}
	}
}

func TestWhatHasNoClosedFormIsUnavailable(t *testing.T) {
	r := evaluate(t, withMeasures(queue(nets.Strict, "0.2; exponential(1)", "0.1; exponential(1)"),
		"quantile(n2, 0.99)", "exceeds(n2, 1)", "exceeds(n1 + n2, 1)", "exceeds(n1 + serve2, 1)"), "")
	for _, m := range r.Measures[len(r.Measures)-4:] {
		if m.Status != solver.Unavailable {
			t.Errorf("%s is %v", m.Name, m.Estimate)
		}
	}
}

func TestRoundingIsCarriedThroughAMeasure(t *testing.T) {
	r := evaluate(t, withMeasures(queue(nets.FIFO, "1e-6; exponential(1)"), "1 - (1 - queue1) ^ 10", "sojourn1 - 1 - 1e-6"), "")
	for name, want := range map[string]float64{"m0": 1.000001000001e-11 - 4.5e-23, "m1": 1.000001000001e-12} {
		if m, _ := r.Measure(name); m.Status != solver.Imprecise || math.Abs(m.Value-want) > m.Error || len(r.Warnings) != 1 {
			t.Errorf("%s is %v, want %v; the warnings are %q", name, m.Estimate, want, r.Warnings)
		}
	}
}
