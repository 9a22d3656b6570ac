package markov_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
)

// A server with no room to wait is busy for the same share of time under any law, and with one
// waiting place, that follows from the chance that nothing arrives in a service.
func TestAnyLawBesideExponentialClocks(t *testing.T) {
	flipFlop := func(rate float64) []string {
		return []string{move("on", "", "c", fmt.Sprint("inhibit = ['c'], rate = ", rate)), move("off", "c", "", fmt.Sprint("rate = ", 3*rate))}
	}
	for _, law := range []string{"lognormal(2, 3)", "weibull(2, 0.6)", "weibull(2, 7)", "pareto(2, 1.2)", "pareto(2, 4)"} {
		for _, rate := range []float64{1e-9, 1, 1e7} {
			t.Run(fmt.Sprint(law, " beside ", rate), func(t *testing.T) {
				text := net("a=1 b=0 c=0", append(flipFlop(rate), move("go", "a", "b", "delay = '"+law+"'"), move("back", "b", "a", "rate = 1"))...)
				wantValues(t, text, values{"mean(a)": 2.0 / 3, "mean(c)": 0.25, "prob(a + c == 2)": 1.0 / 6, "time_to(b > 0)": 2})
			})
		}
	}
	// The Laplace transform of a Weibull law of shape 2 and scale 1, at 3.
	mean, transform := math.Sqrt(math.Pi)/2, 1-3*math.Sqrt(math.Pi)/2*math.Exp(2.25)*math.Erfc(1.5)
	service := fmt.Sprintf("delay = 'weibull(%v, 2)'", mean)
	wantValues(t, queue("rate = 3, inhibit = {q = 2}", service), values{"prob(q == 0)": transform / (transform + 3*mean)})
	wantValues(t, net("a=1 b=0 c=0", move("win", "a", "b", service), move("lose", "a", "c", "rate = 3")), values{"mean(b)": transform})
}

func TestEndlessQueuesOfVariableService(t *testing.T) {
	for service, second := range (values{"weibull(1, 0.5)": 6, "weibull(1, 2)": 4 / math.Pi, "lognormal(1, 0.5)": 1.25, "gamma(1, 5)": 26}) {
		wantValues(t, queue("rate = 0.5", "delay = '"+service+"'"), values{"mean(q)": 0.5 + second/4})
	}
	for service, second := range (values{"pareto(1, 2.5)": 1.8, "pareto(1, 1.9)": math.Inf(1)}) {
		r, err := solve(t, queue("rate = 0.5", "delay = '"+service+"'"), markov.Options{MaxWork: 0.3}, "mean(q)")
		if err != nil && !markov.Unsolvable(err) {
			t.Fatal(err)
		} else if err == nil && (r.Measures[0].Status == solver.OK || !math.IsInf(second, 1) && math.Abs(r.Measures[0].Value-0.5-second/4) > r.Measures[0].Error) {
			t.Errorf("%s gives %+v", service, r.Measures[0])
		}
	}
}

func TestClocksThatStartAndStopTogether(t *testing.T) {
	// Of three units, the first to wear out stops all: a Weibull time of 1/√3 the scale.
	wantValues(t, net("up=3 down=0 c=0", move("wear", "up", "down", "delay = 'weibull(1, 2)', servers = 'inf', inhibit = ['down']"),
		move("mend", "down", "up", "rate = 1"), move("on", "", "c", "inhibit = ['c'], rate = 1"), move("off", "c", "", "rate = 1")),
		values{"mean(down)": 1 / (1 + 1/math.Sqrt(3)), "mean(wear)": 3 / (1 + math.Sqrt(3)), "within(1, down > 0)": -math.Expm1(-3 * math.Pi / 4)})
	// A uniform time beside two constants and a rate.
	lasts := func(x float64) float64 { return (1 - x/4) * math.Exp(-x) }
	wantValues(t, net("a=1 b=0 c=0 d=0", move("x", "a", "b", "delay = 'uniform(0, 4)'"), move("y", "a", "c", "delay = 1"),
		move("z", "a", "c", "delay = 2"), move("e", "a", "d", "rate = 1")),
		values{"mean(b)": -math.Expm1(-1) / 4, "mean(c)": lasts(1), "at(0.6, a)": lasts(0.6), "at(1, c)": lasts(1), "fired(9, z)": 0})
}
