package markov

import (
	"flag"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
)

var processes = flag.Uint64("processes", 60, "random regenerative nets to try")

// randomProcess is a random net with one general clock. On odd seeds its rates lie decades apart.
func randomProcess(seed uint64) *petri.Net {
	net := randomnet.New(randomnet.Regenerative, seed)
	for i := range net.Transitions {
		t := &net.Transitions[i]
		if delay := string(t.Delay); strings.HasPrefix(delay, "erlang") {
			t.Delay, t.Rate, t.Memory = "", "1", ""
		} else if t.Rate != "" && seed%2 == 1 {
			t.Rate = petri.Expr(fmt.Sprintf("(%s) * 10 ^ %d", t.Rate, 1-int(seed/2+uint64(i*i))%4*int(1+seed%5)))
		}
	}
	return net
}

// explore gives nil for a net that is not regenerative.
func explore(t *testing.T, net *petri.Net, mostPhases int32) (*job, *statespace.Graph) {
	program, err := petri.Compile(net, nil)
	if err != nil {
		t.Fatal(err)
	}
	j, _ := newJob(t.Context(), firing.Of(program), Options{MaxStates: 190, Threads: 1})
	j.explore.MostPhases = mostPhases
	g, err := statespace.Explore(t.Context(), j.code, j.explore)
	if err != nil {
		return nil, nil
	}
	return j, g
}

// The plain way finds each row of the embedded chain by a whole step, and eliminates.
func TestEveryWayToSolveAProcessAgreesWithThePlainOne(t *testing.T) {
	compared := map[string]uint64{}
	for seed := range *processes {
		j, g := explore(t, randomProcess(seed), statespace.FewPhases)
		if g == nil || !g.Regenerative {
			continue
		}
		p, err := j.newProcess(g, nil)
		if err != nil {
			t.Fatal(err)
		}
		p.cut = 1e-60
		opt := j.chainOptions(1e-8, nil)
		want, err := chain.Embedded(t.Context(), chain.Operator{Step: p.step, Near: p.near}, g.Initial, opt)
		check := func(way string, got *chain.Solution, err error) {
			if err != nil {
				t.Fatal(err)
			} else if got.Error > 1e-8 {
				return
			}
			compared[way]++
			for i, x := range want.P {
				if math.Abs(got.P[i]-x) > (got.Error+want.Error+1e-11)*x+1e-40 {
					t.Errorf("seed %d by %s: state %d has %v, want %v within %.0e", seed, way, i, got.P[i], x, got.Error)
					break
				}
			}
		}
		check("itself", want, err)
		got, err := chain.LongRun(t.Context(), p.rows(opt.Progress), g.Initial, opt)
		check("rows", got, err)
		if classes := chain.ClosedClasses(p.near, g.Initial); len(classes) == 1 {
			got, err = p.relax(classes[0], opt)
			check("hazards", got, err)
		}
		if g.Len() < 30 {
			for _, r := range p.regions {
				r.findSpan(t.Context())
			}
			got, err = chain.LongRun(t.Context(), p.rows(opt.Progress), g.Initial, opt)
			check("spans", got, err)
		}
	}
	for _, way := range []string{"rows", "hazards", "spans"} {
		if compared[way] < *processes/6 {
			t.Errorf("only %d of %d nets were solved by %s", compared[way], *processes, way)
		}
	}
}

// An Erlang delay can be a general clock or a row of phases, which share no numerical method.
func TestAGeneralClockAgreesWithItsPhases(t *testing.T) {
	compared := uint64(0)
	for seed := range *processes {
		net := randomProcess(seed)
		for i := range net.Transitions {
			t := &net.Transitions[i]
			if delay := string(t.Delay); delay != "" && !strings.Contains(delay, "exp") {
				t.Delay = "erlang(1.2, 3)"
			}
		}
		net.Measures = append(net.Measures, petri.Definition{Name: "first", Value: "time_to(p2 + t2 > 0 && p0 == 0)"})
		var results [][]solver.Estimate
		for _, mostPhases := range []int32{1, 3} {
			if j, g := explore(t, net, mostPhases); g != nil && g.Regenerative == (mostPhases == 1) {
				a, err := j.solveGraph(g, 1e-9)
				if err != nil {
					t.Fatal(err)
				}
				results = append(results, append(append(a.terms, a.slots...), a.firings...))
			}
		}
		if len(results) < 2 {
			continue
		}
		compared++
		for i, got := range results[0] {
			if want := results[1][i]; got.Status != want.Status || math.Abs(got.Value-want.Value) > got.Error+want.Error {
				t.Errorf("seed %d: result %d is %v, but by phases %v", seed, i, got, want)
			}
		}
	}
	if compared < *processes/4 {
		t.Errorf("only %d of %d nets were compared", compared, *processes)
	}
}
