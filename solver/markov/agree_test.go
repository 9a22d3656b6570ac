package markov_test

import (
	"flag"
	"math"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

var randomNets = flag.Uint64("nets", 20, "random nets of each family to try")

// estimates names every number of a result.
func estimates(r solver.Result) map[string]solver.Estimate {
	all := map[string]solver.Estimate{}
	for _, m := range r.Measures {
		all[m.Name] = m.Estimate
	}
	for _, p := range r.Places {
		all[p.Name+" mean"], all[p.Name+" wait"] = p.Mean, p.Wait
	}
	for _, t := range r.Transitions {
		all[t.Name+" throughput"], all[t.Name+" busy"] = t.Throughput, t.Busy
	}
	return all
}

func TestSolverAndSimulatorAgree(t *testing.T) {
	for _, family := range randomnet.Families[:5] {
		t.Run(string(family), func(t *testing.T) {
			solved, compared := uint64(0), uint64(0)
			for seed := range *randomNets {
				net := randomnet.New(family, seed)
				net.Measures = append(net.Measures,
					petri.Definition{Name: "early", Value: "at(2, p0 + 2 * p1 + t0)"},
					petri.Definition{Name: "first", Value: "time_to(p2 + t2 > 0 && p0 == 0)"})
				if n := compareEngines(t, net); n > 0 {
					solved, compared = solved+1, compared+n
				}
			}
			if solved < *randomNets*3/4 || compared < 10*solved {
				t.Errorf("only %d of %d nets were solved, and %d numbers compared", solved, *randomNets, compared)
			}
		})
	}
}

// compareEngines gives how many numbers both engines had.
func compareEngines(t *testing.T, net *petri.Net) (compared uint64) {
	program, err := petri.Compile(net, nil)
	if err != nil {
		t.Fatal(err)
	}
	exact, err := markov.Solve(t.Context(), program, markov.Options{MaxStates: 5000, Threads: 1})
	if err != nil {
		if _, tooMany := err.(*markov.TooManyStatesError); !tooMany && !strings.Contains(err.Error(), "timeless loop") {
			t.Errorf("%s: %v", net.Name, err)
		}
		return 0
	}
	if first, _ := exact.Measure("first"); first.Status != solver.OK || first.Value > 100 {
		program, _ = program.Select(program.Measures()[:len(net.Measures)-1]...)
	}
	simulated, err := simulate.Run(t.Context(), program, simulate.Options{Time: 1000, Replications: 32, Confidence: 0.999, Threads: 1})
	if err != nil {
		t.Errorf("%s: %v", net.Name, err)
		return 0
	}
	want := estimates(exact)
	for name, got := range estimates(simulated) {
		e := want[name]
		if e.Status == solver.Imprecise {
			t.Errorf("%s: %s is imprecise: %v ± %v", net.Name, name, e.Value, e.Error)
		}
		if got.Interval == nil || e.Status != solver.OK {
			continue
		}
		// The slack covers what is left of the start, and events too rare for an interval.
		if compared++; math.Abs(got.Value-e.Value) > got.Interval.High-got.Interval.Low+2e-3*(1+e.Value) {
			t.Errorf("%s: %s is %v by solving, but %v in %v by simulation", net.Name, name, e.Value, got.Value, *got.Interval)
		}
	}
	return compared
}
