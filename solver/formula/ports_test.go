package formula_test

import (
	"math"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/solver/formula"
)

// The express class takes a quarter, and 2 : 1 divides the rest. It finds the channel always busy:
// a quarter of the time with 1/2 left on average, half with 1, and a quarter with 2.
func TestSharesUnderAnExpressClass(t *testing.T) {
	for _, d := range []nets.Discipline{nets.Deficit, nets.SelfClocked} {
		q := &nets.Queue{Discipline: d, Speed: "10", Classes: []nets.Class{
			{Rate: "0.25", Size: "10", Express: true}, {Gap: "1", Size: "20", Weight: "200"}, {Rate: "1", Size: "40", Weight: "100"},
		}}
		r, err := formula.Evaluate(t.Context(), q, formula.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for name, want := range map[string]float64{"util1": 0.25, "util2": 0.5, "util3": 0.25, "wait1": (0.125 + 0.5 + 0.5) / 0.75} {
			if got, _ := r.Measure(name); !(math.Abs(got.Value-want) < 1e-12) {
				t.Errorf("%s: %s is %v, want %v", d, name, got.Value, want)
			}
		}
	}
}

func TestNoFormulaTakesOtherTrafficForPoisson(t *testing.T) {
	for want, class := range map[string]nets.Class{
		"gaps that are not exponential": {Gap: "2", Service: "1"},
		"go on and off":                 {Rate: "0.5", Service: "1", On: "1", Off: "1"},
		"replays a sequence":            {Rate: "0.5", Service: "sequence([1, 2])"},
		"by police or admit":            {Rate: "0.5", Service: "1", Admit: "0.5"},
	} {
		if _, err := formula.Evaluate(t.Context(), &nets.Queue{Discipline: nets.FIFO, Classes: []nets.Class{class}}, formula.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
