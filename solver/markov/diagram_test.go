package markov_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
)

// finiteQueues are n queues M/M/1/3 that share nothing, each at a load of 1/2. They have 4^n states.
func finiteQueues(t *testing.T, n int, measures string) *petri.Program {
	t.Helper()
	model, err := netfile.Parse("queues.toml", fmt.Appendf(nil, `semantics = "race"
[index]
i = "1..%d"
[places]
"queue[i]" = 0
[transitions]
"arrive[i]" = { out = ["queue[i]"], inhibit = { "queue[i]" = 3 }, rate = 1 }
"serve[i]" = { in = ["queue[i]"], rate = 2 }
[measures]
%s`, n, measures))
	if err != nil {
		t.Fatal(err)
	}
	program, err := model.Compile(nil)
	if err != nil {
		t.Fatal(err)
	}
	return program
}

func TestAMillionStatesWithoutAMatrix(t *testing.T) {
	program := finiteQueues(t, 10, `full = "prob(all(queue[i] == 3 for i))"
wait = "wait(queue[1])"
both = "mean(queue[1] * serve[10] - 1)"`)
	r, err := markov.Solve(t.Context(), program, markov.Options{Distributions: []string{"queue[5]"}})
	if err != nil {
		t.Fatal(err)
	}
	if r.Run.States != 1<<20 || !strings.Contains(r.Run.Method, "without a stored matrix") {
		t.Errorf("the run is %+v", r.Run.Solution)
	}
	got := []solver.Estimate{r.Measures[0].Estimate, r.Measures[1].Estimate, r.Measures[2].Estimate, r.Distributions[0].Of(2), r.Transitions[3].Throughput}
	for i, want := range []float64{math.Pow(15, -10), 11.0 / 14, 11.0/15*7/15 - 1, 2.0 / 15, 14.0 / 15} {
		if e := got[i]; e.Status != solver.OK || math.Abs(e.Value-want) > e.Error {
			t.Errorf("value %d is %+v, not %v", i, e, want)
		}
	}
}

func TestCountedStatesAreRefusedAtOnce(t *testing.T) {
	for _, c := range []struct {
		queues, limit int
		want          string
	}{
		{11, 2e6, "has 4194304, past the limit of 2000000; raise --max-states"},
		{20, 0, "has 1099511627776, past the limit of 2147483647"},
	} {
		_, err := markov.Solve(t.Context(), finiteQueues(t, c.queues, ""), markov.Options{MaxStates: c.limit})
		if _, ok := errors.AsType[*markov.TooManyStatesError](err); !ok || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%d queues: %v", c.queues, err)
		}
	}
}

func TestSweepsWithoutAMatrixStop(t *testing.T) {
	program := finiteQueues(t, 10, "")
	_, err := markov.Solve(t.Context(), program, markov.Options{MaxWork: 0.6})
	if _, ok := errors.AsType[*markov.TooMuchWorkError](err); !ok {
		t.Errorf("short of work: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err = markov.Solve(ctx, program, markov.Options{Progress: func(stage string, _, _ int64) {
		if strings.HasPrefix(stage, "Gauss-Seidel") {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("interrupted: %v", err)
	}
}
