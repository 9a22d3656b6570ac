package markov_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
)

func TestWhatCannotBeKnownIsNotOK(t *testing.T) {
	light, half := queue("rate = 1e-3, inhibit = {q = 120}", "rate = 1"), queue("rate = 0.5", "rate = 1")
	for _, c := range []struct {
		text, measure string
		status        solver.Status
		right         float64 // if it has a value
	}{
		{light, "1 - prob(q < 5)", solver.Imprecise, 1e-15},
		{light, "1 - (1 - prob(q >= 4)) ^ 10", solver.Imprecise, 1e-11 - 45e-24},
		{light, "throughput(arrive) - throughput(serve)", solver.Imprecise, 0},
		{light, "prob(q == 120)", solver.Imprecise, 0},
		{light, "prob(q == 119) / prob(q == 118)", solver.Unavailable, 0},
		{light, "time_to(q == 120)", solver.Unavailable, 0},
		{light, "time_to(q == 121)", solver.Undefined, 0},
		{half, "mean(2 ^ q)", solver.Undefined, 0},
		{half, "mean(1 + 1e-30 * 3 ^ q)", solver.Undefined, 0},
		{queue("rate = 0.5", "delay = 1"), "at(3e12, q)", solver.Unavailable, 0},
	} {
		r, err := solve(t, c.text, markov.Options{}, c.measure)
		if err != nil {
			t.Fatal(err)
		}
		m := r.Measures[0]
		if m.Status != c.status || m.Status.HasValue() && !(math.Abs(m.Value-c.right) <= m.Error) {
			t.Errorf("%s is %v ± %v (%s), want %v (%s)", c.measure, m.Value, m.Error, m.Status, c.right, c.status)
		}
		if c.status != solver.Undefined && len(r.Warnings) == 0 {
			t.Errorf("%s has no warning", c.measure)
		}
	}
}

func TestAChangeOfWaysFarOutIsReachedOrOwnedUpTo(t *testing.T) {
	for guard, reached := range map[string]bool{"q >= 2000": true, "q % 5000 == 4999": true, "(q - 700) ^ 2 < 1": true, "q >= 1e8": false} {
		text := net("q=0 seen=0", move("arrive", "", "q", "rate = 0.5"), move("serve", "q", "", "rate = 1"),
			move("see", "", "seen", "inhibit = ['seen'], guard = '"+guard+"'"))
		r, err := solve(t, text, markov.Options{}, "mean(seen)")
		if err != nil {
			t.Fatal(err)
		}
		if m := r.Measures[0]; (m.Status == solver.OK) != reached || reached && m.Value != 1 || !reached && len(r.Warnings) != 1 {
			t.Errorf("with the guard %s, the mean is %v (%s), and the warnings %q", guard, m.Value, m.Status, r.Warnings)
		}
	}
}

func TestToleranceIsMetOrMissedOpenly(t *testing.T) {
	for _, tolerance := range []float64{1e-2, 1e-6, 1e-11, 1e-17} {
		r, err := solve(t, queue("rate = 0.9", "rate = 1"), markov.Options{Tolerance: tolerance}, "mean(q)")
		if err != nil {
			t.Fatal(err)
		}
		m := r.Measures[0]
		if math.Abs(m.Value-9) > m.Error || (m.Status == solver.OK) != (tolerance > 1e-16) || m.Status == solver.OK && m.Error > 9*tolerance {
			t.Errorf("at %v, the mean is %v ± %v (%s)", tolerance, m.Value, m.Error, m.Status)
		}
	}
}

func TestRefusals(t *testing.T) {
	for name, c := range map[string]struct {
		text  string
		words []string
	}{
		"overload":           {queue("rate = 1.01", "rate = 1"), []string{`"q" does not settle`, "simulate"}},
		"constant overload":  {queue("rate = 1.2", "delay = 1"), []string{`"q" does not settle`}},
		"overload far out":   {queue("rate = 0.5", "rate = 'if(q > 300, 0.1, 1)'"), []string{`"q" does not settle`}},
		"service that slows": {queue("rate = 0.1", "rate = 'q * 1e-4 * exp(-q * 1e-4) + 0.05 / (1 + q / 1e6)'"), []string{`"q" does not settle`, "more arrives"}},
		"a delay that grows": {queue("rate = 0.5", "delay = '1 + log(1 + q) / 12'"), []string{`"q" does not settle`}},
		"retries that collide": {
			net("q=0 s=0", move("arrive", "", "q", "rate = 0.02"), move("try", "q", "s", "rate = 0.002, servers = 'inf', inhibit = ['s']"),
				move("done", "s", "", "rate = 1"), "clash = {in = ['q', 's'], out = {q = 2}, rate = '0.002 * q * q / (1 + q) * (1 + q / 500)'}"),
			[]string{`"q" does not settle`},
		},
		"two queues that slow each other": {
			net("x=0 y=0", move("a", "", "x", "rate = 0.1"), move("b", "", "y", "rate = 0.1"),
				move("c", "x", "", "rate = '1 / (1 + x * y / (1 + x + y) / 1e3)'"), move("d", "y", "", "rate = '1 / (1 + x * y / (1 + x + y) / 1e3)'")),
			[]string{`"x" does not settle`},
		},
		"a storm of retries": {queue("rate = '0.1 + q / 5000'", "rate = 1"), []string{`"q" does not settle`}},
		"overload by a rare fate": {
			net("q=0 s=1 up=0", move("arrive", "", "q", "rate = 0.5"), "serve = {in = ['q', 'up'], out = ['up'], rate = 1}",
				move("good", "s", "up", ""), move("bad", "s", "", "weight = 1e-14")),
			[]string{`"q" does not settle`},
		},
		"clocks out of step": {queue("rate = 0.5", "delay = 1, servers = 2"), []string{`"serve"`, "same time", "simulate"}},
		"a resumed constant": {
			net("a=1 b=0", move("work", "a", "a", "delay = 1, memory = 'resume'"), move("stop", "a", "b", "rate = 1"), move("go", "b", "a", "rate = 1")),
			[]string{`"work"`, "resume", "simulate"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := solve(t, c.text, markov.Options{}, "1")
			if wantError(t, err, c.words...); !markov.Unsolvable(err) {
				t.Errorf("%v does not count as unsolvable", err)
			}
		})
	}
}

func TestARareTimelessTrapIsAFault(t *testing.T) {
	_, err := solve(t, net("a=1 b=0 c=0", move("go", "a", "b", "rate = 1"), move("back", "b", "a", ""),
		move("stray", "b", "c", "weight = 1e-40"), move("spin", "c", "c", "")), markov.Options{})
	if wantError(t, err, "timeless", `"spin"`); markov.Unsolvable(err) {
		t.Error("simulation would not help")
	}
}

func TestMaxStates(t *testing.T) {
	finite := queue("rate = 1, inhibit = {q = 99}", "rate = 1")
	if _, err := solve(t, finite, markov.Options{MaxStates: 100}); err != nil {
		t.Error(err)
	}
	_, err := solve(t, finite, markov.Options{MaxStates: 99})
	if e, ok := errors.AsType[*markov.TooManyStatesError](err); !ok || e.States != 99 || len(e.Grown) != 1 || e.Grown[0].Place != "q" {
		t.Errorf("the error is %#v", err)
	}
	line := []string{move("arrive", "", "p0", "rate = 0.5"), move("leave", "p9", "", "rate = 1")}
	for i := range 9 {
		line = append(line, move(fmt.Sprint("t", i), fmt.Sprint("p", i), fmt.Sprint("p", i+1), "rate = 1"))
	}
	_, err = solve(t, net("p0=0 p1=0 p2=0 p3=0 p4=0 p5=0 p6=0 p7=0 p8=0 p9=0", line...), markov.Options{MaxStates: 1e6})
	if e, ok := errors.AsType[*markov.TooManyStatesError](err); !ok || e.Limit != 1e6 || e.States > e.Limit/10 {
		t.Errorf("ten endless queues should be refused early, but the error is %v", err)
	}
	for limit := 20; limit < 400; limit += 13 { // an endless queue gives what it can
		r, err := solve(t, queue("rate = 0.9", "rate = 1"), markov.Options{MaxStates: limit}, "mean(q)")
		if _, tooMany := errors.AsType[*markov.TooManyStatesError](err); tooMany && limit < 300 {
			continue
		} else if err != nil {
			t.Fatalf("within %d states: %v", limit, err)
		}
		if m := r.Measures[0]; r.Run.States > limit || math.Abs(m.Value-9) > m.Error {
			t.Errorf("within %d states: %v ± %v from %d", limit, m.Value, m.Error, r.Run.States)
		}
	}
}

// Work that is cancelled at any report of progress ends with no result.
func TestCancelling(t *testing.T) {
	program, stages := compile(t, readCase(t, casesFolder+"nets/paper-finite.toml")), map[string]bool{}
	for {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := markov.Solve(ctx, program, markov.Options{Progress: func(stage string, _, _ int64) {
			if !stages[stage] && ctx.Err() == nil {
				stages[stage] = true
				cancel()
			}
		}})
		cancelled := ctx.Err()
		if cancel(); !errors.Is(err, cancelled) {
			t.Fatalf("after %v, the error is %v, want %v", stages, err, cancelled)
		} else if cancelled == nil {
			break
		}
	}
	if len(stages) < 2 {
		t.Errorf("the only stages were %v", stages)
	}
}

func TestThreadsChangeNoDigit(t *testing.T) {
	program := compile(t, readCase(t, casesFolder+"nets/paper-finite.toml"))
	one, err := markov.Solve(t.Context(), program, markov.Options{Threads: 1})
	many, _ := markov.Solve(t.Context(), program, markov.Options{Threads: 4})
	if err != nil || !reflect.DeepEqual(one.Measures, many.Measures) || !reflect.DeepEqual(one.Run, many.Run) {
		t.Errorf("%v: %v with one thread, %v with many", err, one.Measures, many.Measures)
	}
}

func TestWhatLiesPastTheFirstBoundsIsFound(t *testing.T) {
	// Service dips around 3000, where the tokens then gather for good.
	dip := func(n int) float64 { return 0.9 / (1 - 0.9*math.Exp(-math.Pow(float64(n-3000)/1500, 4))) }
	logs, most, total := []float64{0}, 0.0, 0.0
	for n := 1; n < 20000; n++ {
		logs = append(logs, logs[n-1]+math.Log(dip(n)))
		most = max(most, logs[n])
	}
	mean := 0.0
	for n, log := range logs {
		mean, total = mean+float64(n)*math.Exp(log-most), total+math.Exp(log-most)
	}
	wantValues(t, queue("rate = 0.9", "rate = '1 - 0.9 * exp(-((q + 0) / 1500 + -2) ^ 4)'"), values{"mean(q)": mean / total})

	two := net("x=0 y=0", move("a", "", "x", "rate = 0.3"), move("b", "", "y", "rate = 0.3"), move("c", "x", "", "rate = 1"), move("d", "y", "", "rate = 1"))
	apart := 0.7 * math.Pow(0.3, 4*16+1) / (1 - math.Pow(0.3, 4))
	wantValues(t, two, values{"prob(x > 3 * y && y > 15)": apart, "mean(x + 1e40 * (x == 2 * y + 7 && y == 20))": 3.0/7 + 1e40*0.49*math.Pow(0.3, 67)})
	if r, err := solve(t, two, markov.Options{}, "prob(x * x == 2 * y * y && x > 0)"); err != nil || r.Measures[0].Status == solver.OK {
		t.Errorf("what cannot be ruled out is %v (%v)", r.Measures, err)
	}
}

func TestWorkIsBounded(t *testing.T) {
	program := compile(t, readCase(t, casesFolder+"nets/paper-finite.toml"))
	for _, threads := range []int{1, 2} {
		_, err := markov.Solve(t.Context(), program, markov.Options{MaxWork: 0.002, Threads: threads})
		if e, ok := errors.AsType[*markov.TooMuchWorkError](err); !ok || e.Limit != 0.002 || !markov.Unsolvable(err) {
			t.Errorf("the error is %v", err)
		}
	}
	answered := 0
	for work := 1e-5; work < 0.02; work *= 2 { // an endless queue gives what it can
		r, err := solve(t, queue("rate = 0.95", "rate = 1"), markov.Options{MaxWork: work}, "mean(q)")
		if _, tooMuch := errors.AsType[*markov.TooMuchWorkError](err); tooMuch {
			continue
		} else if answered++; err != nil || math.Abs(r.Measures[0].Value-19) > r.Measures[0].Error {
			t.Errorf("with the work %v: %v (%v)", work, r.Measures, err)
		}
	}
	if answered < 3 || answered > 9 {
		t.Errorf("%d of the limits were enough", answered)
	}
}

// With jobs free to change lines, joining the shorter of two queues is M/M/2.
func TestQueuesThatHoldEachOtherBack(t *testing.T) {
	wantValues(t, net("x=0 y=0", move("left", "", "x", "rate = 1, guard = 'x <= y'"), move("right", "", "y", "rate = 1, guard = 'y < x'"),
		move("c", "x", "", "rate = 1"), move("d", "y", "", "rate = 1"), move("over", "x", "y", "guard = 'x > y + 1'"), move("back", "y", "x", "guard = 'y > x + 1'")),
		values{"mean(x + y)": 4.0 / 3})
}
