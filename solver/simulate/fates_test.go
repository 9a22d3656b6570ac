package simulate_test

import (
	"fmt"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate"
)

// jamming is a lightly loaded queue that stops for good once it is full, so in the long run it serves
// nothing. No transition is slow.
func jamming(room int, service string) string {
	return fmt.Sprintf(`
semantics = "race"
[places]
jobs = 0
[transitions]
arrive = { out = ["jobs"], inhibit = { jobs = %d }, rate = 0.3 }
serve = { in = ["jobs"], inhibit = { jobs = %[1]d }, delay = %q }
[measures]
served = "throughput(serve)"`, room, service)
}

var brief = simulate.Options{Precision: 0.05, Budget: 3_000_000}

func TestTheGraphShowsAnEndThatNoRunReaches(t *testing.T) {
	r := run(t, jamming(25, "exponential(1)"), brief)
	hasStatus(t, r, "served", solver.Imprecise)
	warns(t, r, "leaves for good")
}

func TestWhatAnEndCannotAffectStaysPrecise(t *testing.T) {
	r := run(t, `
semantics = "race"
[places]
jobs = 0
armed = 1
[transitions]
arrive = { out = ["jobs"], inhibit = { jobs = 25 }, rate = 0.3 }
serve = { in = ["jobs"], rate = 1 }
trip = { in = ["armed"], guard = "jobs == 25" }
[measures]
length = "mean(jobs)"
quiet = "mean(armed)"`, brief)
	hasStatus(t, r, "length", solver.OK)
	hasStatus(t, r, "quiet", solver.Imprecise)
}

// A lognormal delay leaves no graph to look at.
func TestALateDeadlockCastsDoubtOnTheSurvivors(t *testing.T) {
	for seed := range uint64(10) {
		opts := brief
		opts.Seed = &seed
		if e := measure(t, run(t, jamming(6, "lognormal(1, 0.5)"), opts), "served"); e.Status == solver.OK && e.Interval.Low > 0 {
			t.Errorf("seed %d: %v is given as the long run", seed, e.Value)
		}
	}
}

func TestAFateThatNoReplicationMeetsIsNotRuledOut(t *testing.T) {
	r := run(t, `
semantics = "race"
[places]
purse = 1
[transitions]
win = { in = ["purse"], out = { purse = 2 }, inhibit = { purse = 30 }, rate = 1 }
lose = { in = ["purse"], inhibit = { purse = 30 }, rate = 2 }
[measures]
rich = "prob(purse == 30)"
broke = "prob(purse == 0)"
playing = "prob(purse == 1)"`, brief)
	hasStatus(t, r, "rich", solver.Unseen)
	hasStatus(t, r, "playing", solver.OK)
	if e := measure(t, r, "broke"); e.Status != solver.OK || e.Interval.Low > 1-1.0/(1<<30-1) {
		t.Errorf("broke is %s in %v", e.Status, e.Interval)
	}
}

// The opening move calls for many short replications, each only some dozens of cycles long.
func TestShortReplicationsOfAPeriodicNetAreCutAtEveryPhase(t *testing.T) {
	const cycle = `
[places]
start = 1
a = 0
b = 0
[transitions]
open = { in = ["start"], out = ["a"], delay = 1 }
long = { in = ["a"], out = ["b"], delay = 4 }
tick = { delay = 1 }
short = { in = ["b"], out = ["a"], delay = 1 }
[measures]
x = "mean(short)"`
	covered := 0
	for seed := range uint64(20) {
		if e := measure(t, run(t, cycle, simulate.Options{Seed: &seed}), "x"); e.Interval.Low <= 0.2 && 0.2 <= e.Interval.High {
			covered++
		}
	}
	if covered < 16 {
		t.Errorf("%d of 20 intervals cover", covered)
	}
}

// One replication in 50 is stuck from the start. Every transition goes on firing in the others.
func TestAnUnlikelyFateIsWeighedWithNoOpeningMove(t *testing.T) {
	const stuck = `
semantics = "race"
[places]
here = 1
there = 0
fuel = 0
[transitions]
fill = { in = ["here"], out = ["here", "fuel"], inhibit = { fuel = 2 }, rate = 49 }
burn = { in = { fuel = 2 }, out = ["fuel"], rate = 1 }
leave = { in = ["here"], out = ["there"], rate = 1 }
back = { in = ["there", "fuel"], out = ["here", "fuel"], rate = 1 }
[measures]
moves = "throughput(leave)"`
	covered := 0
	for seed := range uint64(20) {
		e := measure(t, run(t, stuck, simulate.Options{Seed: &seed, Precision: 0.02, Budget: 30_000_000}), "moves")
		if want := 0.49; e.Status == solver.OK && e.Interval.Low <= want && want <= e.Interval.High {
			covered++
		}
	}
	if covered < 16 {
		t.Errorf("%d of 20 intervals are precise and cover", covered)
	}
}
