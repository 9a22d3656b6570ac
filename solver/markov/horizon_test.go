package markov_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
)

// poissonBelow is the probability of fewer than n events.
func poissonBelow(n int, mean float64) float64 { return mathext.GammaIncRegComp(float64(n), mean) }

func poissonFrom(n int, mean float64) float64 { return mathext.GammaIncReg(float64(n), mean) }

func TestFiniteHorizons(t *testing.T) {
	upDown := func(fail, mend string) string {
		return net("up=1 down=0", move("fail", "up", "down", fail), move("mend", "down", "up", mend))
	}
	// With constant times up, the nth repair ends n·3 and an Erlang time from the start.
	repairs := func(time float64) (total float64) {
		for n := 1; 3*float64(n) < time; n++ {
			total += poissonFrom(n, 0.8*(time-3*float64(n)))
		}
		return total
	}
	// The nth renewal of a gamma law has a gamma law too.
	renewals := func(shape, time float64) (total float64) {
		for n := 1.0; n < 1000; n++ {
			total += mathext.GammaIncReg(n*shape, shape*time)
		}
		return total
	}
	weibull := math.Pow(0.7*math.Gamma(1+1/2.5), 2.5)
	for name, c := range map[string]struct {
		text string
		want values
	}{
		"rates": {upDown("rate = 1", "rate = 3"), values{
			"within(2, down > 0)": -math.Expm1(-2), "integral(2, down - up)": math.Expm1(-8)/8 - 1, "fired(1e9, mend)": 3 * (1e9/4 - 1.0/16),
			"integral(0, up)": 0, "within(0, up > 0)": 1, "at(0, down)": 0,
		}},
		"a constant beside a rate": {upDown("delay = 3", "rate = 0.8"), values{
			"fired(11.3, mend)": repairs(11.3), "fired(9, fail)": 1 + repairs(6), "integral(300.1, down)": repairs(300.1) / 0.8,
			"at(2.9, down)": 0, "at(3, down)": 1, "at(3, up)": 0, "at(6, up)": -math.Expm1(-2.4), "within(3, down > 0)": 1, "fired(3, fail)": 1,
		}},
		"a long and a short constant": {
			net("up=1 down=0 worn=0", move("wear", "up", "worn", "delay = 3"), move("stop", "worn", "down", "delay = 1e-5"), move("mend", "down", "up", "rate = 0.8")),
			values{"at(5, up)": -math.Expm1(-0.8 * (2 - 1e-5)), "fired(5, mend)": -math.Expm1(-0.8 * (2 - 1e-5))},
		},
		"constants alone": {upDown("delay = 0.1", "delay = 0.2"), values{
			"fired(3e8, mend)": 1e9, "fired(0.39, fail)": 1, "fired(0.4, fail)": 2, "integral(3000.05, up)": 1000.05, "within(0.09, down > 0)": 0, "within(7, down > 0)": 1,
		}},
		"a queue that no job has left": {queue("rate = 0.5", "delay = 4"), values{
			"at(4, q)": 2, "within(3, q >= 30)": poissonFrom(30, 1.5), "within(4, q > 60)": poissonFrom(61, 2), "fired(7, serve)": 1 - poissonBelow(1, 1.5), "fired(50, arrive)": 25,
		}},
		"a timeout that events restart": {
			net("a=1 b=0 dead=0", move("reply", "a", "b", "rate = 2"), move("again", "b", "a", ""), move("expire", "a", "dead", "delay = 1")),
			values{"within(1.75, dead > 0)": math.Exp(-2) * (1 + 2*0.75), "fired(0.5, again)": 1},
		},
		"a gamma renewal":       {net("a=1", move("tick", "a", "a", "delay = 'gamma(1, 0.6)'")), values{"fired(7.7, tick)": renewals(1/0.36, 7.7)}},
		"a density with a pole": {net("a=1", move("tick", "a", "a", "delay = 'gamma(1, 2)'")), values{"fired(3, tick)": renewals(0.25, 3)}},
		"a uniform renewal":     {net("a=1", move("tick", "a", "a", "delay = 'uniform(0, 1)'")), values{"fired(0.9, tick)": math.Expm1(0.9)}},
		"a Weibull life":        {upDown("delay = 'weibull(1, 2.5)'", "delay = 'lognormal(1, 1)'"), values{"within(0.7, down > 0)": -math.Expm1(-weibull)}},
		"steps at the start":    {net("a=3 b=0", move("pass", "a", "b", "")), values{"fired(0, pass)": 3, "integral(2, b)": 6}},
	} {
		t.Run(name, func(t *testing.T) { wantValues(t, c.text, c.want) })
	}
}

func TestAFiniteHorizonNeedsNoLongRun(t *testing.T) {
	for all, want := range map[bool]solver.Status{false: solver.Unavailable, true: solver.OK} {
		r, err := solve(t, queue("rate = 0.5", "rate = 1"), markov.Options{All: all}, "integral(3, q)")
		if err != nil || r.Places[0].Mean.Status != want {
			t.Errorf("with All = %v, the places are %v (%v)", all, r.Places, err)
		}
	}
}

func TestAConditionThatHoldsForNoTimeIsPointedOut(t *testing.T) {
	text := net("up=1 down=0 spare=1", move("fail", "up", "down", "rate = 1"), "swap = {in = ['down', 'spare'], out = ['up']}")
	for measure, warned := range map[string]bool{
		"time_to(down > 0)": true, "within(1, down > 0)": true, "time_to(ever(down > 0))": false, "time_to(spare == 0)": false, "time_to(up == 1 || down > 0)": false,
	} {
		r, err := solve(t, text, markov.Options{}, measure)
		if err != nil || strings.Contains(strings.Join(r.Warnings, ""), "ever(...)") != warned {
			t.Errorf("%s has the warnings %q (%v)", measure, r.Warnings, err)
		}
	}
}
