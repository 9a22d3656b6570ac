package machine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/testkit/randomnet"
)

// view is all that a step can tell of a marking.
func view(s *firing.Step, m []int32) string {
	if enabled, _ := s.Enabled(m); !enabled {
		return "disabled"
	}
	weight, _ := s.WeightAt(m)
	changes, _ := s.Changes(m, new([]firing.Change))
	seen := fmt.Sprint(weight, changes)
	if s.Kind == firing.Race {
		seen += fmt.Sprint(s.Clocks(m))
	}
	if s.Delay != nil {
		seen += fmt.Sprint(s.LawAt(m, new([]float64)))
	}
	return seen
}

func after(s *firing.Step, m []int32) []int32 {
	m = slices.Clone(m)
	s.Fire(m, new([]firing.Change))
	return m
}

func TestIndependentStepsCommuteWithEveryStepOfRandomNets(t *testing.T) {
	pairs, r := 0, rand.New(rand.NewPCG(3, 4))
	for seed := range uint64(1000) {
		net := randomnet.New([]randomnet.Family{randomnet.Hold, randomnet.Constant, randomnet.General, randomnet.Race}[seed%4], seed)
		l := compiled(t, net)
		m := make([]int32, l.Code.Slots)
		for i := range 10 * len(l.steps) {
			for slot := range m {
				m[slot] = r.Int32N(3)
			}
			independent := &l.Code.Steps[i/10]
			if !l.steps[i/10].independent || view(independent, m) == "disabled" {
				continue
			}
			for j := range l.Code.Steps {
				other := &l.Code.Steps[j]
				if other.Transition == independent.Transition || l.lazy(int32(j)) {
					continue
				}
				if pairs++; view(other, m) != view(other, after(independent, m)) {
					t.Fatalf("%s: %s can tell that %s has happened in %v", net.Name, other.Name(), independent.Name(), m)
				}
				if view(other, m) != "disabled" && view(independent, m) != view(independent, after(other, m)) {
					t.Fatalf("%s: %s disturbs %s in %v", net.Name, other.Name(), independent.Name(), m)
				}
			}
		}
	}
	if pairs < 10_000 {
		t.Errorf("only %d pairs were tried", pairs)
	}
}

func TestAConflictAmongManyIndependentStartsGoesByWeight(t *testing.T) {
	places, transitions := "[places]\nshared = 1\n", "[transitions]\n"
	for i := range 3 * largeChoice {
		places += fmt.Sprintf("p%d = 1\n", i)
		transitions += fmt.Sprintf("t%d = { in = ['p%[1]d'], out = ['p%[1]d'], delay = 1, weight = 5 }\n", i)
		if i%largeChoice == largeChoice-1 {
			transitions += fmt.Sprintf("rival%d = { in = ['shared'], out = ['shared'], delay = 1, weight = %[1]d }\n", 1+i/largeChoice)
		}
	}
	const length = 6000
	l := layoutOf(t, places+transitions)
	totals := replicate(New(l, true), 0, length, math.MaxInt32).Totals
	for i, tr := range l.Code.Transitions {
		want, slack, weight := float64(length), 0.0, 0
		if n, _ := fmt.Sscanf(tr.Name, "rival%d", &weight); n == 1 {
			share := float64(weight) / 6
			want, slack = length*share, 4*math.Sqrt(length*share*(1-share))
		}
		if got := totals[l.Firings+i]; math.Abs(got-want) > slack || l.steps[tr.First].independent != (weight == 0) {
			t.Errorf("%s fired %v times, want %v; independent is %v", tr.Name, got, want, l.steps[tr.First].independent)
		}
	}
}
