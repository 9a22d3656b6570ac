package engines_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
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
slight = "out + 0.0005 * abs(out - 0.5)"
jump = "a >= 1"
peak = "out * (1 - out)"
steep = "out ^ 300"
soon = "within(t, down > 0)"
mttf = "time_to(down > 0)"`
	undefined := math.NaN()
	for _, tolerance := range []float64{1e-6, 1e-8} {
		wantSlopes(t, slopesOf(t, text, engines.Options{Method: solver.Solve, Solve: markov.Options{Tolerance: tolerance}}, "all"), tolerance, map[string]float64{
			"out/a": 0.25, "out/b": -0.25, "out/extra": 0.25, "out/K": undefined, "out/half": undefined, "out/idle": 0, "kink/a": undefined, "near/a": 0.25,
			"slight/a": undefined, "jump/a": undefined, "peak/a": 0, "steep/a": 75 * math.Pow(0.5, 299), "soon/t": math.Exp(-0.5), "soon/a": math.Exp(-0.5) / 2, "mttf/a": -1,
		})
	}
}

// Four loss queues side by side are iterated and not eliminated, so the nearby solutions rely on the first.
func TestSlopesOfAnIteratedChain(t *testing.T) {
	const text = `
semantics = "race"
params = { rho = 0.8, other = 0.5 }
index = { i = "1..4" }
places = { "q[i]" = 0 }
[transitions]
"arrive[i]" = { out = ["q[i]"], inhibit = { "q[i]" = 11 }, rate = "if(i == 1, rho, other)" }
"serve[i]" = { in = ["q[i]"], rate = 1 }
[measures]
both = "prob(q[1] == 0 && q[2] == 0)"`
	empty := func(rho float64) (p, slope float64) {
		rest := 1 - math.Pow(rho, 12)
		return (1 - rho) / rest, (12*math.Pow(rho, 11)*(1-rho) - rest) / (rest * rest)
	}
	p1, slope1 := empty(0.8)
	p2, slope2 := empty(0.5)
	wantSlopes(t, slopesOf(t, text, engines.Options{Method: solver.Solve}, "all"), 1e-6, map[string]float64{"both/rho": slope1 * p2, "both/other": p1 * slope2})
}

func TestSmoothCurvesHaveNoKinks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		timing := []string{`rate = "1 / d"`, `delay = "d"`, `delay = "uniform(0, 2 * d)"`}[random.IntN(3)]
		text := fmt.Sprintf(`
semantics = "race"
params = { rho = %g, d = %g, K = %d }
places = { q = 0 }
transitions = { arrive = { out = ["q"], inhibit = { q = "K" }, rate = "rho" }, serve = { in = ["q"], %s } }
measures = { length = "mean(q)", full = "prob(q == K)", gap = "length - 1", first = "time_to(q == K)" }`,
			math.Exp(random.NormFloat64()), 0.5+random.Float64(), 1+random.IntN(30), timing)
		for name, s := range slopesOf(t, text, engines.Options{Method: solver.Solve}, "rho", "d") {
			if !s.Status.HasValue() {
				t.Errorf("%s is %s in%s", name, s.Status, text)
			}
		}
	}
}
