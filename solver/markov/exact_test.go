package markov_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
)

// net is the text of a race net. Places are given as "a=1 b=0", and transitions a line each.
func net(places string, transitions ...string) string {
	return "semantics = 'race'\n[places]\n" + strings.Join(strings.Fields(places), "\n") +
		"\n[transitions]\n" + strings.Join(transitions, "\n") + "\n[measures]\n"
}

// move is a transition that takes a token from one place to another. Either may be empty.
func move(name, from, to, keys string) string {
	var parts []string
	if from != "" {
		parts = append(parts, fmt.Sprintf("in = [%q]", from))
	}
	if to != "" {
		parts = append(parts, fmt.Sprintf("out = [%q]", to))
	}
	if keys != "" {
		parts = append(parts, keys)
	}
	return name + " = {" + strings.Join(parts, ", ") + "}"
}

func queue(arrivals, service string) string {
	return net("q=0", move("arrive", "", "q", arrivals), move("serve", "q", "", service))
}

// solve gives the result of a net with some measures, in their order.
func solve(t *testing.T, text string, opt markov.Options, measures ...string) (solver.Result, error) {
	t.Helper()
	for i, m := range measures {
		text += fmt.Sprintf("m%d = %q\n", i, m)
	}
	return markov.Solve(t.Context(), compile(t, text), opt)
}

type values map[string]float64

// wantValues checks that each measure is ok, and within its own error of the right value.
func wantValues(t *testing.T, text string, want values) solver.Result {
	t.Helper()
	var measures []string
	for m := range want {
		measures = append(measures, m)
	}
	r, err := solve(t, text, markov.Options{}, measures...)
	if err != nil {
		t.Fatal(err)
	}
	for i, m := range r.Measures {
		right := want[measures[i]]
		slack := 1e-12 * math.Abs(right) // for the rounding of the closed form
		if m.Status != solver.OK || !(math.Abs(m.Value-right) <= min(m.Error, 1e-8*math.Abs(right))+slack) {
			t.Errorf("%s is %v ± %.0e (%s), want %v", measures[i], m.Value, m.Error, m.Status, right)
		}
	}
	return r
}

// birthDeath gives the distribution of a chain from the ratio of each probability to the last.
func birthDeath(most int, ratio func(n int) float64) (p []float64, mean float64) {
	p, total := []float64{1}, 1.0
	for n := 1; n <= most; n++ {
		p = append(p, p[n-1]*ratio(n))
		total += p[n]
	}
	for n := range p {
		p[n] /= total
		mean += float64(n) * p[n]
	}
	return p, mean
}

func TestFiniteQueuesOverAGrid(t *testing.T) {
	for _, servers := range []int{1, 2, 7} {
		for _, room := range []int{7, 30, 90} {
			for _, load := range []float64{1e-2, 0.7, 1, 30} {
				p, mean := birthDeath(room, func(n int) float64 { return load / float64(min(n, servers)) })
				carried := 0.0
				for _, x := range p[:room] {
					carried += load * x
				}
				text := queue(fmt.Sprintf("rate = %v, inhibit = {q = %d}", load, room), fmt.Sprint("rate = 1, servers = ", servers))
				wantValues(t, text, values{
					"mean(q)": mean, "prob(q == 0)": p[0], fmt.Sprintf("prob(q == %d)", room): p[room],
					"throughput(serve)": carried, "mean(serve)": carried, "wait(q)": mean / carried,
				})
			}
		}
	}
}

func TestEndlessQueuesAgainstPollaczekKhinchine(t *testing.T) {
	secondMoments := values{ // of service times with mean 1
		"1": 1, "uniform(0.5, 1.5)": 1 + 1.0/12, "uniform(0, 2)": 4.0 / 3, "erlang(1, 3)": 4.0 / 3, "erlang(1, 500)": 1.002,
		"hyperexp(1, 3)": 10, "gamma(1, 0.7)": 1.49, "gamma(1, 1.5)": 3.25, "discrete([0, 0.5, 3], [1, 2, 1])": 2.375,
	}
	for service, second := range secondMoments {
		for _, load := range []float64{0.05, 0.8} {
			t.Run(fmt.Sprint(service, " at ", load), func(t *testing.T) {
				stay := 1 + load*second/2/(1-load)
				r := wantValues(t, queue(fmt.Sprint("rate = ", load), fmt.Sprintf("delay = %q", service)),
					values{"mean(q)": load * stay, "wait(q)": stay, "prob(q == 0)": 1 - load})
				if cut := r.Run.Truncated; len(cut) != 1 || cut[0].Place != "q" || !(cut[0].Edge > 0 && cut[0].Edge < 1e-9) {
					t.Errorf("the truncation is %+v", cut)
				}
			})
		}
	}
}

func TestClosedForms(t *testing.T) {
	flipFlop := []string{move("on", "", "c", "rate = 1e4, inhibit = ['c']"), move("off", "c", "", "rate = 3e4")}
	halves, _ := birthDeath(20, func(int) float64 { return 0.5 })
	for name, c := range map[string]struct {
		text string
		want values
	}{
		"load near 1":              {queue("rate = 0.999", "rate = 1"), values{"mean(q)": 0.999 / (1 - 0.999), "prob(q > 100)": math.Pow(0.999, 101)}},
		"constant service, near 1": {queue("rate = 0.99", "delay = 1"), values{"mean(q)": 0.99 + 0.99*0.99/2/(1-0.99)}},
		"constant arrivals":        {queue("delay = 1", "rate = 2"), values{"mean(q)": 0.5 / (1 - 0.20318786997997995)}},
		"far tail":                 {queue("rate = 0.5", "rate = 1"), values{"prob(q > 900)": math.Pow(0.5, 901), "time_to(q > 60)": math.Pow(2, 63) - 126}},
		"measure with a long tail": {queue("rate = 0.5", "rate = 1"), values{"mean(1.9 ^ q)": 10}},
		"endless servers":          {queue("rate = 300", "rate = 1, servers = 'inf'"), values{"mean(q)": 300, "at(2, q)": -300 * math.Expm1(-2)}},
		"rare batch": {
			net("q=0", move("one", "", "q", "rate = 0.5"), "many = {out = {q = 500}, rate = 1e-10}", move("serve", "q", "", "rate = 1")),
			values{"mean(q)": (0.5 + 1e-10*500*501/2) / (0.5 - 5e-8)},
		},
		"batches drawn by a loop": {
			net("q=0 b=0", move("arrive", "", "b", "rate = 0.2"), "more = {in = ['b'], out = ['b', 'q']}", move("last", "b", "q", ""), move("serve", "q", "", "rate = 1")),
			values{"mean(q)": 0.4 * 2 / 0.6},
		},
		"queues in tandem": {
			net("q=0 r=0", move("arrive", "", "q", "rate = 0.5"), move("pass", "q", "r", "rate = 1"), move("leave", "r", "", "rate = 2")),
			values{"mean(q)": 1, "wait(q + r)": 2 + 1/1.5},
		},
		"a stream with no long run": {net("q=0", move("arrive", "", "q", "rate = 2")), values{"at(50, q)": 100, "time_to(q >= 70)": 35}},
		"a line that dies out": {
			net("q=1", "birth = {in = ['q'], out = {q = 2}, rate = 0.9, servers = 'inf'}", move("death", "q", "", "rate = 1, servers = 'inf'")),
			values{"prob(q == 0)": 1, "time_to(q == 0)": math.Log(10) / 0.9, "at(3, q)": math.Exp(-0.3)},
		},
		"rates 18 decades apart": {
			net("up=1 down=0 q=0", move("fail", "up", "down", "rate = 1e-9"), move("mend", "down", "up", "rate = 1e-3"),
				move("arrive", "", "q", "rate = 1e9, inhibit = {q = 20}"), move("serve", "q", "", "rate = 2e9")),
			values{"mean(down)": 1 / (1e6 + 1), "prob(q == 20)": halves[20], "time_to(down > 0)": 1e9, "at(100, down)": -math.Expm1(-0.1000001) / (1e6 + 1)},
		},
		"rare regimes beside a constant delay": {
			net("up=1 down=0 q=0", move("fail", "up", "down", "rate = 1e-13"), move("mend", "down", "up", "rate = 3e-13"),
				move("arrive", "", "q", "rate = 0.5, inhibit = {q = 60}"), move("serve", "q", "", "delay = 1")),
			values{"mean(down)": 0.25, "mean(q)": 0.75, "time_to(down > 0)": 1e13},
		},
		"a billion events in a period": {
			net("a=1 b=0 c=0", append(flipFlop, move("go", "a", "b", "delay = 'uniform(1e5, 3e5)'"), move("back", "b", "a", "rate = 1e-5"))...),
			values{"mean(a)": 2.0 / 3, "mean(c)": 0.25, "time_to(b > 0)": 2e5},
		},
		"a timeout that hardly ever expires": {
			net("a=1 b=0 dead=0", move("reply", "a", "b", "rate = 100"), move("again", "b", "a", ""), move("expire", "a", "dead", "delay = 1")),
			values{"mean(dead)": 1, "time_to(dead > 0)": math.Expm1(100) / 100},
		},
		"a vanishing loop that is hard to leave": {
			net("a=1 b=0 c=0 d=0", move("go", "a", "b", "rate = 1"), move("forth", "b", "c", ""), move("back", "c", "b", "weight = 1e15"),
				move("leave", "c", "a", ""), move("stray", "c", "d", "weight = 1e-20"), move("home", "d", "a", "rate = 1")),
			values{"throughput(back)": 1e15, "mean(d)": 1e-20, "wait(b)": 0, "time_to(d > 0)": 1e20},
		},
		"a vanishing walk with no bound": {
			net("a=1 n=0 on=0", "go = {in = ['a'], out = ['on', 'n'], rate = 1}", "up = {in = ['on', 'n'], out = {on = 1, n = 2}, weight = 0.9}",
				"down = {in = ['on', 'n'], out = ['on']}", move("stop", "on", "a", "inhibit = ['n']")),
			values{"throughput(down)": 10},
		},
		"three fates": {
			net("s=1 a=0 b=0 c=0 d=0", move("rare", "s", "a", "rate = 1e-30"), move("slow", "s", "b", "delay = 1"), move("quick", "s", "d", "rate = 2"),
				move("forth", "b", "c", "delay = 'uniform(1, 3)'"), move("back", "c", "b", "rate = 1")),
			values{"mean(a)": -1e-30 * math.Expm1(-2) / 2, "mean(b)": math.Exp(-2) * 2 / 3, "mean(d)": -math.Expm1(-2), "time_to(s == 0)": -math.Expm1(-2) / 2},
		},
		"two periodic fates": {
			net("s=1 a=0 b=0 c=0", move("left", "s", "a", "weight = 3"), move("right", "s", "c", ""),
				move("forth", "a", "b", "delay = 0.1"), move("back", "b", "a", "delay = 0.2"), move("tick", "c", "c", "delay = '1/3'")),
			values{"mean(a)": 0.25, "throughput(tick)": 0.75, "at(0.3, a)": 0.75, "at(0.4, a)": 0, "at(3e9, a)": 0.75, "at(3e9 + 1, a)": 0},
		},
		"overlapping periods": {
			net("a=1 b=1", move("x", "a", "a", "delay = 0.97"), move("y", "b", "b", "delay = '1/3'")),
			values{"throughput(x)": 1 / 0.97, "throughput(y)": 3},
		},
		"constant delays started together": {
			net("a=1 b=0 c=0 d=0", "fork = {in = ['a'], out = ['b', 'c'], rate = 1}", move("short", "b", "d", "delay = 1"),
				move("long", "c", "d", "delay = 3"), "join = {in = {d = 2}, out = ['a']}"),
			values{"mean(a)": 0.25, "wait(d)": 1},
		},
		"nothing happens": {net("a=1"), values{"mean(a)": 1, "at(3, a)": 1, "time_to(a > 0)": 0}},
	} {
		t.Run(name, func(t *testing.T) { wantValues(t, c.text, c.want) })
	}
}

func TestDistribution(t *testing.T) {
	r, err := solve(t, queue("rate = 0.5", "rate = 1"), markov.Options{Distributions: []string{"q"}})
	if err != nil || len(r.Distributions) != 1 || len(r.Distributions[0].Probabilities) < 30 {
		t.Fatal(r.Distributions, err)
	}
	d := r.Distributions[0]
	for n, p := range d.Probabilities {
		if want := math.Pow(0.5, float64(n+1)); math.Abs(p-want) > d.Errors[n] || (d.Of(n).Status == solver.OK) != (d.Errors[n] <= 1e-8*p) || n < 20 && d.Errors[n] > 1e-8*want {
			t.Errorf("the probability of %d is %v ± %v, want %v", n, p, d.Errors[n], want)
		}
	}
}

// Four Erlang clocks start together, and a rival stops the newest. Any of them may be the first to
// pass a phase, so the chain is on the phases in order of age.
func TestARivalStopsTheNewestErlangClock(t *testing.T) {
	const clocks, phaseRate, rivalRate = 4, 2.0, 5.2
	const total, newest = clocks*phaseRate + rivalRate, 1 << (clocks - 1)
	var want float64
	p := [1 << clocks]float64{1} // a bit for each clock in its second phase, the oldest lowest
	for range 2000 {
		var next [1 << clocks]float64
		want = 0
		for state, share := range p {
			next[state&^newest] += share * rivalRate / total
			for k := range clocks {
				to := state | 1<<k
				if to == state {
					to, want = state&(1<<k-1)|state>>(k+1)<<k, want+share*phaseRate
				}
				next[to] += share * phaseRate / total
			}
		}
		p = next
	}
	wantValues(t, net("p=4 q=0", move("work", "p", "q", "delay = 'erlang(1, 2)', servers = 'inf'"),
		move("rival", "p", "q", "rate = 5.2"), move("back", "q", "p", "")), values{"throughput(work)": want})
}

// Erlang's loss formula holds for any service law. With their order of age, 30 clocks would not fit.
func TestRaceClocksThatNothingStopsHaveNoAge(t *testing.T) {
	loss := 1.0
	for n := 1.0; n <= 30; n++ {
		loss = 25 * loss / (n + 25*loss)
	}
	for _, law := range []string{"erlang(1, 2)", "hyperexp(1, 2)"} {
		r := wantValues(t, queue("rate = 25, inhibit = { q = 30 }", "servers = 'inf', delay = '"+law+"'"), values{"prob(q == 30)": loss})
		if r.Run.States != 31*32/2 {
			t.Errorf("%s: %d states", law, r.Run.States)
		}
	}
}

// The graph has 301 states, and following a token through it takes 45,000.
func TestAFollowedTokenMayNeedMoreStatesThanTheNet(t *testing.T) {
	wantValues(t, queue(`rate = 0.8, inhibit = {q = 300}`, "rate = 1"), values{"exceeds(q, 20)": math.Exp(-4)})
}
