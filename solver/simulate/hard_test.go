package simulate_test

import (
	"context"
	"flag"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
	"github.com/tpn/tpn/solver/simulate/internal/hardnet"
)

var (
	hardNets = flag.Uint64("hard", 40, "nets in TestHardNets")
	hardFrom = flag.Uint64("hard-from", 0, "the seed of the first of them, and of those in TestRandomRareEvents")
)

// byName gives every estimate of a result.
func byName(r solver.Result) map[string]solver.Estimate {
	all := map[string]solver.Estimate{}
	for _, m := range r.Measures {
		all[m.Name] = m.Estimate
	}
	for _, p := range r.Places {
		all["mean("+p.Name+")"], all["wait("+p.Name+")"] = p.Mean, p.Wait
	}
	for _, t := range r.Transitions {
		all["throughput("+t.Name+")"], all["mean("+t.Name+")"] = t.Throughput, t.Busy
	}
	return all
}

// score counts how the values of some nets came out. Those that are 0 with no width are left out.
type score struct{ ok, doubted, covered, beyond3, beyond5 int }

// TestHardNets holds every ok value against the truth. There is no exact check inside the runs, and
// their budget is small, so that the rule for ok is on its own.
func TestHardNets(t *testing.T) {
	scores := map[string]*score{"all": {}}
	for seed := *hardFrom; seed < *hardFrom+*hardNets; seed++ {
		net := hardnet.New(seed)
		r := run(t, net.Text, simulate.Options{Seed: &seed, Precision: 0.1, Budget: 1_000_000, Threads: 1})
		truths := map[string]solver.Estimate{}
		for _, m := range r.Measures {
			if m.Reference != nil {
				truths[m.Name] = solver.Estimate{Value: *m.Reference, Status: solver.OK}
			}
		}
		if !strings.Contains(net.Text, "[reference]") {
			exact, err := markov.Solve(context.Background(), compile(t, net.Text), markov.Options{Threads: 1})
			if err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			truths = byName(exact)
		}
		if scores[net.Kind] == nil {
			scores[net.Kind] = &score{}
		}
		for name, e := range byName(r) {
			truth := truths[name]
			if truth.Status != solver.OK || e.Status == solver.Unseen || e.Status == solver.OK && e.Interval.High == 0 && truth.Value == 0 {
				continue
			}
			off := 0.0 // in half-widths, beyond the digits that the truth has
			if e.Status == solver.OK {
				off = (math.Abs(e.Value-truth.Value) - truth.Error - 1e-12*math.Abs(truth.Value)) / (e.Interval.High - e.Value)
			}
			if off > 3 {
				t.Logf("seed %d (%s): %s is %v %v, and the truth %v, %.1f half-widths away", seed, net.Kind, name, e.Value, *e.Interval, truth.Value, off)
			}
			scores[net.Kind].add(e.Status == solver.OK, off)
			scores["all"].add(e.Status == solver.OK, off)
		}
		if done := seed + 1 - *hardFrom; done%100 == 0 {
			t.Logf("after %d nets: %+v", done, *scores["all"])
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(scores)) {
		t.Logf("%-10s %+v", kind, *scores[kind])
	}
	if all := scores["all"]; all.beyond5 > 0 || all.beyond3 > 2+all.ok/10_000 || all.ok < all.doubted {
		t.Errorf("the values came out as %+v", *all)
	}
}

func (s *score) add(ok bool, off float64) {
	count := func(n *int, counts bool) {
		if counts {
			*n++
		}
	}
	count(&s.ok, ok)
	count(&s.doubted, !ok)
	count(&s.covered, ok && off <= 1)
	count(&s.beyond3, off > 3)
	count(&s.beyond5, off > 5)
}
