package markov_test

import (
	"flag"
	"fmt"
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

// anyLaw is a random net with one general clock, of a law that the seed picks, and measures over a
// finite horizon.
func anyLaw(seed uint64) *petri.Net {
	laws := []petri.Expr{"weibull(1.2, 0.7)", "lognormal(1, 0.6)", "pareto(0.9, 3)", "0.7", "weibull(0.8, 3)", "uniform(0.31, 1.4)", "gamma(1, 1.3)"}
	net := randomnet.New(randomnet.Regenerative, seed)
	for i := range net.Transitions {
		if t := &net.Transitions[i]; strings.HasPrefix(string(t.Delay), "erlang") {
			t.Delay, t.Rate, t.Memory = "", "1", ""
		} else if t.Delay != "" && !strings.Contains(string(t.Delay), "exp") {
			t.Delay = laws[seed%uint64(len(laws))]
		}
	}
	net.Measures = nil
	for i, m := range []petri.Expr{"at(2.1, p0 + 2 * p1)", "integral(3, p1)", "fired(1.4, t0)", "within(2, p0 == 0 && p2 > 0)"} {
		net.Measures = append(net.Measures, petri.Definition{Name: fmt.Sprint("m", i), Value: m})
	}
	return net
}

// A rough solution must be within its error of a fine one, and that must agree with simulation.
func TestFiniteHorizonsOfAnyLaw(t *testing.T) {
	compared := uint64(0)
	for seed := range *randomNets / 3 {
		program, err := petri.Compile(anyLaw(seed), nil)
		if err != nil {
			t.Fatal(err)
		}
		fine, err := markov.Solve(t.Context(), program, markov.Options{MaxStates: 60, Tolerance: 1e-7, MaxWork: 10, Threads: 1})
		if err != nil {
			continue
		}
		rough, err := markov.Solve(t.Context(), program, markov.Options{Tolerance: 1e-3, Threads: 1})
		simulated, simErr := simulate.Run(t.Context(), program, simulate.Options{Time: 3, Replications: 3000, Confidence: 0.9999, Threads: 1})
		if err != nil || simErr != nil {
			t.Fatal(err, simErr)
		}
		for i, want := range fine.Measures {
			if got := rough.Measures[i]; !(math.Abs(got.Value-want.Value) <= got.Error+want.Error) {
				t.Errorf("seed %d: %s is %v, but more finely %v", seed, want.Name, got.Estimate, want.Estimate)
			}
			if got := simulated.Measures[i]; got.Interval != nil {
				if compared++; math.Abs(got.Value-want.Value) > got.Interval.High-got.Interval.Low+2e-3 {
					t.Errorf("seed %d: %s is %v by solving, but %v in %v by simulation", seed, want.Name, want.Value, got.Value, *got.Interval)
				}
			}
			if want.Status != solver.OK {
				t.Logf("seed %d: %s is %v", seed, want.Name, want.Estimate)
			}
		}
	}
	if compared < *randomNets/4 {
		t.Errorf("only %d numbers were compared", compared)
	}
}
