package simulate_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate"
)

var rough = simulate.Options{Precision: 0.05, Budget: 30_000_000}

func TestOverloadIsToldFromHeavyLoad(t *testing.T) {
	for seed := range uint64(3) {
		opts := simulate.Options{Seed: &seed, Precision: 0.2, Budget: 30_000_000}
		near(t, "length at 0.97", measure(t, run(t, mm1(0.97, "inf", lengthAndUse), opts), "length"), 0.97/0.03)
		hasStatus(t, run(t, mm1(1, "inf", lengthAndUse), opts), "length", solver.Imprecise, solver.Growing)

		over := run(t, mm1(1.02, "inf", lengthAndUse), opts)
		hasStatus(t, over, "length", solver.Growing)
		if use := measure(t, over, "use"); use.Status != solver.OK || use.Value < 0.998 {
			t.Errorf("use under overload is %+v", use)
		}
		if growth := over.Places[0].Growth; growth == nil {
			t.Error("no growth is given")
		} else {
			near(t, "growth", *growth, 0.02)
		}
	}
}

func TestWhatRisesToALimitIsNotGrowing(t *testing.T) {
	// The free room in an overloaded buffer is an M/M/1 queue at load 1/2.
	near(t, "a large buffer", measure(t, run(t, mm1(2, "20000", `room = "20000 - mean(jobs)"`), rough), "room"), 1)
	hasStatus(t, run(t, mm1(2, "2e9", lengthAndUse), rough), "length", solver.Imprecise)

	const slowServers = `
[places]
jobs = 0
[transitions]
arrive = { out = ["jobs"], rate = 1 }
serve = { in = ["jobs"], rate = 0.0005, servers = "inf" }
[measures]
busy = "mean(serve)"`
	near(t, "M/M/inf", measure(t, run(t, slowServers, rough), "busy"), 2000)
}

func TestDeadlockGivesTheFinalMarking(t *testing.T) {
	// Gambler's ruin: a fair game from 3 reaches 10 with probability 0.3, after 21 steps on average.
	r := run(t, `
semantics = "race"
[places]
purse = 3
[transitions]
win = { in = ["purse"], out = { purse = 2 }, inhibit = { purse = 10 }, rate = 1 }
lose = { in = ["purse"], inhibit = { purse = 10 }, rate = 1 }
[measures]
rich = "prob(purse == 10)"
wins = "throughput(win)"
over = "time_to(purse == 0 || purse == 10)"
won = "time_to(purse == 10)"`, rough)
	near(t, "rich", measure(t, r, "rich"), 0.3)
	near(t, "wins", measure(t, r, "wins"), 0)
	near(t, "over", measure(t, r, "over"), 21.0/2)
	hasStatus(t, r, "won", solver.Undefined)
	warns(t, r, "deadlock")
}

func TestUnseenIsNotZero(t *testing.T) {
	r := run(t, `
semantics = "race"
[places]
jobs = 0
[transitions]
arrive = { out = ["jobs"], rate = 0.1 }
serve = { in = ["jobs"], rate = 1 }
drop = { in = { jobs = 30 }, out = { jobs = 29 } }
[measures]
lost = "throughput(drop)"
kept = "1 - lost / 0.1"
length = "mean(jobs)"`, rough)
	if e := measure(t, r, "lost"); e.Status != solver.Unseen || e.Value != 0 || e.Interval != nil {
		t.Errorf("lost is %+v", e)
	}
	if e := measure(t, r, "kept"); e.Value != 1 || e.Interval.Low > 1-1e-7 {
		t.Errorf("kept claims to be exact: %v %v", e.Value, e.Interval)
	}
	near(t, "length", measure(t, r, "length"), 1.0/9)
	if !slices.Equal(r.Run.NeverFired, []string{"drop"}) {
		t.Errorf("never fired: %v", r.Run.NeverFired)
	}
}

// In these nets every short replication gives the same wrong answer.
func TestAgreementIsNotEnough(t *testing.T) {
	regimes := func(rate float64) string {
		return fmt.Sprintf(`
semantics = "race"
[places]
day = 1
night = 0
[transitions]
work = { in = ["day"], out = ["day"], rate = 1 }
dusk = { in = ["day"], out = ["night"], rate = %v }
dawn = { in = ["night"], out = ["day"], rate = %[1]v }
[measures]
x = "throughput(work)"`, rate)
	}
	near(t, "slow regimes", measure(t, run(t, regimes(1e-4), rough), "x"), 0.5)
	r := run(t, regimes(1e-12), rough)
	hasStatus(t, r, "x", solver.Imprecise)
	warns(t, r, `"dusk"`)

	source := func(delay string) string {
		return fmt.Sprintf("[places]\np = 1\n[transitions]\nt = { in = [\"p\"], out = [\"p\"], delay = %q }\n[measures]\nx = \"throughput(t)\"", delay)
	}
	near(t, "a long tail", measure(t, run(t, source("discrete([1, 10001], [9999, 1])"), rough), "x"), 0.5)
	for _, delay := range []string{"hyperexp(1, 10000)", "discrete([1, 1e9], [1e9, 1])", "pareto(1, 1.1)"} {
		r := run(t, source(delay), simulate.Options{Budget: 2_000_000})
		hasStatus(t, r, "x", solver.Imprecise)
		warns(t, r, "too rare")
	}
}
