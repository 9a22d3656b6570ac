package engines_test

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
	"github.com/tpn/tpn/solver/markov"
)

func slopesOf(t *testing.T, text string, opts engines.Options, names ...string) map[string]solver.Slope {
	t.Helper()
	model, err := netfile.Parse("net.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	r, err := engines.Slopes(t.Context(), model, names, opts)
	if err != nil {
		t.Fatal(err)
	}
	var back solver.Result // so that the JSON is tested too
	if data, err := json.Marshal(r); err != nil || json.Unmarshal(data, &back) != nil {
		t.Fatal(string(data), err)
	}
	slopes := map[string]solver.Slope{}
	for _, m := range back.Sensitivities {
		for _, s := range m.Slopes {
			slopes[m.Measure+"/"+s.Param] = s
		}
	}
	return slopes
}

// wantSlopes takes NaN for a slope that is undefined.
func wantSlopes(t *testing.T, slopes map[string]solver.Slope, tolerance float64, want map[string]float64) {
	t.Helper()
	for name, x := range want {
		s := slopes[name]
		if math.IsNaN(x) && s.Status == solver.Undefined {
			continue
		}
		if s.Status != solver.OK || !(math.Abs(s.Value-x) <= s.Error+1e-13*math.Abs(x)) || x != 0 && s.Error > tolerance*math.Abs(x) {
			t.Errorf("%s is %v ± %.0e (%s), want %v", name, s.Value, s.Error, s.Status, x)
		}
	}
}

func TestSlopesOfAnEndlessQueue(t *testing.T) {
	const text = `
params = { rate = 0.7, length = 1, m = 1, load = "rate * length" }
queue = { discipline = "fifo", servers = "m", class = [{ rate = "load / length", service = "length" }] }`
	// The wait is load·length / 2(1 − load), and load follows the other two.
	want := map[string]float64{"wait1/rate": 0.5 / 0.09, "wait1/length": 0.7 * 1.3 / 0.18, "wait1/load": 0.5 / 0.09, "wait1/m": math.NaN(), "drop1/rate": 0}
	for _, method := range []solver.Method{solver.Solve, solver.Formula} {
		slopes := slopesOf(t, text, engines.Options{Method: method}, "all")
		if wantSlopes(t, slopes, 1e-6, want); math.Abs(slopes["wait1/rate"].Elasticity-1/0.3) > 1e-5 {
			t.Errorf("%s: the elasticity is %v", method, slopes["wait1/rate"].Elasticity)
		}
	}
}

func TestSlopesAtEdgesKinksAndPeaks(t *testing.T) {
	const text = `
semantics = "race"
params = { a = 1, b = 1, extra = 0, K = 1, half = 2.5, t = 0.5, idle = 3 }
places = { up = "K", down = 0, spare = "floor(half)" }
[transitions]
fail = { in = ["up"], out = ["down"], rate = "a" }
shock = { in = ["up"], out = ["down"], rate = "extra" }
mend = { in = ["down"], out = ["up"], rate = "b" }
[measures]
out = "prob(down > 0)"
kink = "min(out, 0.5)"
near = "min(out, 0.501)"
jump = "a >= 1"
peak = "out * (1 - out)"
steep = "out ^ 300"
soon = "within(t, down > 0)"
mttf = "time_to(down > 0)"`
	undefined := math.NaN()
	for _, tolerance := range []float64{1e-6, 1e-8} {
		wantSlopes(t, slopesOf(t, text, engines.Options{Method: solver.Solve, Solve: markov.Options{Tolerance: tolerance}}, "all"), tolerance, map[string]float64{
			"out/a": 0.25, "out/b": -0.25, "out/extra": 0.25, "out/K": undefined, "out/half": undefined, "out/idle": 0, "kink/a": undefined, "near/a": 0.25,
			"jump/a": undefined, "peak/a": 0, "steep/a": 75 * math.Pow(0.5, 299), "soon/t": math.Exp(-0.5), "soon/a": math.Exp(-0.5) / 2, "mttf/a": -1,
		})
	}
}
