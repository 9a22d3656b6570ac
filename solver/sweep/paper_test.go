package sweep_test

import (
	"math"
	"testing"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

// These hold the statements of Strzeciwilk and Zuberek (2018), section 4.

func TestLowClassesLoseShareDownToTheirWeights(t *testing.T) {
	plan := planOf(t, "weighted-priority", "rho1=0.2,0.25,0.3,0.5,4/7,0.8")
	plan.Measures, plan.Simulate.Precision = []string{"util*"}, 0.004
	plan.Simulate.Budget = 2e7 // at 0.25 and 4/7 a queue is just critical, and would use up any budget
	// Past 0.25, classes 2 and 3 split what class 1 leaves by 2 to 1.
	left := []float64{0.75, 0.75, 0.7, 0.5, 3.0 / 7, 3.0 / 7}
	for i, p := range run(t, plan, sweep.Options{}) {
		for name, want := range map[string]float64{"util2": left[i] * 2 / 3, "util3": left[i] / 3} {
			if got := measure(t, p, name).Value; !(math.Abs(got-want) < 0.01*want) {
				t.Errorf("rho1 = %s: %s is %v, want %v", plan.Axes[0].Values[i], name, got, want)
			}
		}
	}
}

func TestQueue1TurnsNonstationary(t *testing.T) {
	plan := planOf(t, "weighted-priority", "rho1=0.62,0.68")
	plan.Set, plan.Measures, plan.Simulate.Precision = petri.Overrides{"rho2": "0.25", "rho3": "0.1"}, []string{"wait*", "util1"}, 0.1
	points := run(t, plan, sweep.Options{})
	if below, above := measure(t, points[0], "wait1"), measure(t, points[1], "wait1"); below.Status != solver.OK || above.Status != solver.Growing {
		t.Errorf("wait1 is %s below 0.65 and %s above", below.Status, above.Status)
	}
	if util := measure(t, points[1], "util1").Value; !(math.Abs(util-0.65) < 0.005) || measure(t, points[1], "wait2").Status != solver.OK {
		t.Errorf("class 1 carries %v, and wait2 is %s", util, measure(t, points[1], "wait2").Status)
	}
}

func TestSaturatedWaitsDoubleWithTheBuffer(t *testing.T) {
	plan := planOf(t, "weighted-priority-finite", "rho1=1", "K=5,10")
	plan.Methods, plan.Measures = []solver.Method{solver.Solve}, []string{"wait*"}
	points := run(t, plan, sweep.Options{})
	for _, name := range []string{"wait1", "wait2", "wait3"} {
		if ratio := measure(t, points[1], name).Value / measure(t, points[0], name).Value; !(ratio > 1.9 && ratio < 2.3) {
			t.Errorf("%s grows %v times", name, ratio)
		}
	}
}
