package passage_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"

	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
)

// solve gives the result of a net, with one measure for each expression and named by it.
func solve(t testing.TB, net string, opt markov.Options, measures ...string) solver.Result {
	t.Helper()
	net += "\n[measures]\n"
	for i, m := range measures {
		net += fmt.Sprintf("m%d = %q\n", i, m)
	}
	model, err := netfile.Parse("net.toml", []byte(net))
	if err != nil {
		t.Fatal(err)
	}
	program, err := model.Compile(nil)
	if err != nil {
		t.Fatal(err)
	}
	r, err := markov.Solve(t.Context(), program, opt)
	if err != nil {
		t.Fatal(err)
	}
	r.Measures = r.Measures[len(r.Measures)-len(measures):]
	for i := range r.Measures {
		r.Measures[i].Name = measures[i]
	}
	return r
}

// check wants each measure ok, and within its own error of the true value.
func check(t *testing.T, net string, want map[string]float64) {
	t.Helper()
	var measures []string
	for m := range want {
		measures = append(measures, m)
	}
	r := solve(t, net, markov.Options{}, measures...)
	for _, m := range r.Measures {
		if x := want[m.Name]; m.Status != solver.OK || !(math.Abs(m.Value-x) <= m.Error+1e-13*x) {
			t.Errorf("%s = %.15g ± %.2g (%s), want %.15g %v", m.Name, m.Value, m.Error, m.Status, x, r.Warnings)
		}
	}
}

// station is a queue before some channels, with the given timing of a transmission.
func station(rate float64, channels int, timing string) string {
	return fmt.Sprintf(`
places = { queue = 0, channel = %d }
[transitions]
arrive = { out = ["queue"], rate = %v }
send = { in = ["queue", "channel"], out = ["channel"], %s }`, channels, rate, timing)
}

func TestSingleServerWithNoBound(t *testing.T) {
	check(t, station(0.5, 1, "rate = 1"), map[string]float64{
		"exceeds(queue, 0)":            0.5,
		"exceeds(queue, 100)":          0.5 * math.Exp(-50),
		"exceeds(queue + send, 3)":     math.Exp(-1.5),
		"quantile(queue, 0.3)":         0,
		"quantile(queue, 0.5)":         0,
		"quantile(queue, 0.75)":        2 * math.Ln2,
		"quantile(queue + send, 0.01)": -2 * math.Log1p(-0.01),
		"wait(queue + send, send)":     2,
	})
}

// The times at the two stations are independent. The second queue is ahead of a token at first, and so
// cannot be left out as the first can.
func TestTandemWithNoBound(t *testing.T) {
	check(t, `
semantics = "race"
places = { a = 0, b = 0 }
[transitions]
arrive = { out = ["a"], rate = 0.25 }
pass = { in = ["a"], out = ["b"], rate = 1.25 }
leave = { in = ["b"], rate = 2.25 }`, map[string]float64{"exceeds(a + b, 4)": 2*math.Exp(-4) - math.Exp(-8), "exceeds(b, 4)": math.Exp(-8)})
}

// Phases give the stay in a system with no queue the law of the delay itself, whoever overtakes.
func TestPhasesOfOverlappingHolds(t *testing.T) {
	check(t, `
places = { idle = 6 }
[transitions]
think = { in = ["idle"], out = ["idle"], delay = "erlang(3, 3)" }`, map[string]float64{
		"exceeds(think, 2)":  mathext.GammaIncRegComp(3, 2),
		"exceeds(think, 90)": mathext.GammaIncRegComp(3, 90),
	})
}

func TestStiffChain(t *testing.T) {
	const net = `
semantics = "race"
places = { idle = 1, a = 0, b = 0 }
[transitions]
begin = { in = ["idle"], out = ["a"], rate = 1 }
there = { in = ["a"], out = ["b"], rate = 1e6 }
back = { in = ["b"], out = ["a"], rate = 1e6 }
done = { in = { a = "a", b = "b" }, out = ["idle"], guard = "idle == 0", rate = 3e-4 }
fail = { in = { a = "a", b = "b" }, out = ["idle"], guard = "idle == 0", rate = 1e-4 }`
	check(t, net, map[string]float64{
		"exceeds(a + b, 1e5)":         math.Exp(-40),
		"quantile(a + b, 0.99, fail)": math.Log(100) / 4e-4,
		"wait(a + b, fail)":           1 / 4e-4,
	})
}

// erlangWait is the probability of waiting longer than t in M/D/1, for a t that keeps its digits.
func erlangWait(load, t float64) float64 {
	sum := 0.0
	for k := 0.0; k <= t; k++ {
		sum += math.Pow(load*(k-t), k) / math.Gamma(k+1) * math.Exp(load*(t-k))
	}
	return 1 - (1-load)*sum
}

func TestConstantService(t *testing.T) {
	const load = 0.5
	decay := 2.0 // solves load·(exp(decay) − 1) = decay
	for range 200 {
		decay = math.Log1p(decay / load)
	}
	tail := func(t float64) float64 { return (1 - load) / (load*math.Exp(decay) - 1) * math.Exp(-decay*t) }
	check(t, station(load, 1, "delay = 1"), map[string]float64{
		"exceeds(queue, 0.3)":         erlangWait(load, 0.3),
		"exceeds(queue, 2)":           erlangWait(load, 2),
		"exceeds(queue + send, 3.5)":  erlangWait(load, 2.5),
		"exceeds(queue + send, 1)":    load,
		"exceeds(queue + send, 0.99)": 1,
		"exceeds(send, 1)":            0,
		"quantile(queue + send, 0.4)": 1,
		"quantile(queue, 0.6)":        2 * math.Log(1.2),
		"wait(queue, send)":           0.5,
	})
	// The first graphs are too narrow for any token to wait so long.
	check(t, station(load, 1, "delay = 1"), map[string]float64{"exceeds(queue, 90.25)": tail(90.25)})
}

func TestMeanByExitBesideAnyLaw(t *testing.T) {
	check(t, station(0.5, 1, `delay = "uniform(0, 2)"`), map[string]float64{"wait(queue, send)": 0.5 * (4.0 / 3) / (2 * 0.5)})
}

// A clock that only watches cannot change the stay in M/M/1/K, but it takes the solver through periods
// of unrelated lengths that end early, and through states with no period.
func TestWatchingClockChangesNothing(t *testing.T) {
	const net = `
semantics = "race"
places = { jobs = 0, armed = 1, alarm = 0 }
[transitions]
arrive = { out = ["jobs"], inhibit = { jobs = 4 }, rate = 0.9 }
serve = { in = ["jobs"], rate = 1 }
spill = { in = { jobs = 2 }, rate = 0.2 }
`
	measures := []string{"exceeds(jobs, 0.4)", "exceeds(jobs, 7.7)", "exceeds(jobs, 25, spill)", "quantile(jobs, 0.9, serve)", "wait(jobs, spill)"}
	want := map[string]float64{}
	for _, m := range solve(t, net, markov.Options{}, measures...).Measures {
		want[m.Name] = m.Value
	}
	for _, delay := range []string{"1.3", "6", "discrete([3, sqrt(5)], [1, 2])"} {
		check(t, net+fmt.Sprintf(`
watch = { in = ["armed"], out = ["alarm"], guard = "jobs != 2", delay = %q }
reset = { in = ["alarm"], out = ["armed"], rate = 2 }`, delay), want)
	}
}

func TestTimeout(t *testing.T) {
	const net = `
semantics = "race"
places = { idle = 1, busy = 0 }
[transitions]
begin = { in = ["idle"], out = ["busy"], rate = 1 }
answer = { in = ["busy"], out = ["idle"], rate = 2 }
quit = { in = ["busy"], out = ["idle"], delay = 1.5 }`
	late := math.Exp(-3)
	check(t, net, map[string]float64{
		"exceeds(busy, 1)":          math.Exp(-2),
		"exceeds(busy, 1.5)":        0,
		"exceeds(busy, 1, answer)":  (math.Exp(-2) - late) / (1 - late),
		"quantile(busy, 0.99)":      1.5,
		"quantile(busy, 0.1, quit)": 1.5,
		"wait(busy, answer)":        0.5 - 1.5*late/(1-late),
	})
}

func TestConstantsAlone(t *testing.T) {
	const net = `
places = { ready = 1, frame = 0, sent = 0 }
[transitions]
next = { in = ["ready"], out = ["frame"], delay = 7 }
send = { in = ["frame"], out = ["sent"], delay = 0.1 }
retry = { in = ["sent"], out = ["frame"], delay = 0.2, weight = 2 }
accept = { in = ["sent"], out = ["ready"], delay = "1 / 3" }
reject = { in = ["sent"], out = ["ready"], delay = 0.001 }`
	const x = "frame + send + sent + retry"
	check(t, net, map[string]float64{
		"exceeds(" + x + ", 0.4)":           0.25,
		"exceeds(" + x + ", 0.3999)":        0.5,
		"exceeds(" + x + ", 30.1)":          0x1p-101,
		"exceeds(" + x + ", 0.7, accept)":   0.125,
		"quantile(" + x + ", 0.75)":         0.4,
		"quantile(" + x + ", 0.76, reject)": 0.7,
		"wait(" + x + ", reject)":           0.4,
	})
}

// Of two tokens that join, the one that came first is carried on, and the other leaves.
func TestTheOlderTokenIsCarriedOn(t *testing.T) {
	const net = `
places = { start = 1, later = 0, a = 0, b = 0 }
[transitions]
first = { in = ["start"], out = ["b", "later"], delay = 10 }
second = { in = ["later"], out = ["a"], delay = 2 }
join = { in = ["a", "b"], out = ["start"], delay = 3 }`
	check(t, net, map[string]float64{"quantile(a + b + join, 0.5)": 0, "quantile(a + b + join, 0.51)": 5, "exceeds(a + b + join, 4)": 0.5})
}

func TestTokensOfABatchWaitInTurn(t *testing.T) {
	const net = `
places = { queue = 0, channel = 1 }
[transitions]
arrive = { out = { queue = 4 }, delay = 10 }
send = { in = ["queue", "channel"], out = ["channel"], delay = 1 }`
	check(t, net, map[string]float64{"exceeds(queue, 0)": 0.75, "exceeds(queue, 2)": 0.25, "quantile(queue + send, 0.99)": 4})
}

// A failure that strikes any unit leaves each the lesser of its own two times.
func TestClockStoppedAtRandom(t *testing.T) {
	const net = `
semantics = "race"
places = { up = 3, down = 0 }
[transitions]
wear = { in = ["up"], out = ["down"], delay = "erlang(2, 2)", servers = "inf", interrupt = "random" }
strike = { in = ["up"], out = ["down"], rate = 0.5, servers = "inf" }
mend = { in = ["down"], out = ["up"], rate = 1, servers = "inf" }`
	check(t, net, map[string]float64{"exceeds(up, 3)": 4 * math.Exp(-4.5), "wait(up, wear)": 2 / 1.5})
}

func TestWhatHasNoValueSaysWhy(t *testing.T) {
	for _, c := range []struct {
		net, measure string
		opt          markov.Options
		status       solver.Status
		reason       string
	}{
		{station(0.5, 1, `delay = "uniform(0, 2)"`), "quantile(queue, 0.9)", markov.Options{}, solver.Unavailable, "is uniform"},
		{station(0.5, 1, "rate = 1") + "\nskip = { in = ['queue'], guard = 'channel > 1' }", "wait(queue, skip)", markov.Options{}, solver.Undefined, ""},
		{"places = { a = 1, b = 0 }\n[transitions]\nt = { in = ['a'], out = ['b'], rate = 1 }", "exceeds(b, 1)", markov.Options{}, solver.Undefined, ""},
		{"places = { a = 99, b = 0 }\n[transitions]\nt = { in = ['a'], out = ['b'], rate = 1 }\nu = { in = ['b'], out = ['a'], rate = 1, semantics = 'race' }",
			"exceeds(b, 1)", markov.Options{MaxStates: 1000}, solver.Unavailable, "--max-states"},
	} {
		r := solve(t, c.net, c.opt, c.measure)
		if got := r.Measures[0].Status; got != c.status || !strings.Contains(strings.Join(r.Warnings, ""), c.reason) {
			t.Errorf("%s is %s, with %q", c.measure, got, r.Warnings)
		}
	}
}
