package regenerative

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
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

// explore gives a nil graph for a net that is too large or has no exact method.
func explore(t *testing.T, net *petri.Net, mostPhases int32) (*work.Job, *statespace.Graph) {
	program, err := petri.Compile(net, nil)
	if err != nil {
		t.Fatal(err)
	}
	g, err := statespace.Explore(t.Context(), firing.Of(program), statespace.Options{MaxStates: 190, Threads: 1, MostPhases: mostPhases})
	if err != nil {
		return nil, nil
	}
	return work.New(t.Context(), 1, nil, math.Inf(1)), g
}

// The plain way finds each row of the embedded chain by a whole step, and eliminates.
func TestEveryWayToSolveAProcessAgreesWithThePlainOne(t *testing.T) {
	compared := map[string]uint64{}
	for seed := range *processes {
		j, g := explore(t, randomProcess(seed), statespace.FewPhases)
		if g == nil || !g.Regenerative {
			continue
		}
		p, err := newProcess(j, g, nil)
		if err != nil {
			t.Fatal(err)
		}
		p.cut = 1e-60
		opt := j.ChainOptions(1e-8, nil)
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
			if got = p.eliminateByRows(chain.ClosedClasses(p.near, g.Initial)[0], opt.Progress); got != nil {
				check("single rows", got, nil)
			}
		}
		if g.Len() < 30 {
			for _, r := range p.regions {
				r.findPropagator(j)
			}
			got, err = chain.LongRun(t.Context(), p.rows(opt.Progress), g.Initial, opt)
			check("propagators", got, err)
		}
	}
	for _, way := range []string{"rows", "single rows", "hazards", "propagators"} {
		if compared[way] < *processes/6 {
			t.Errorf("only %d of %d nets were solved by %s", compared[way], *processes, way)
		}
	}
}

// withErlang gives the graphs of a random net whose general clock is an Erlang one: whole, and as a
// row of phases. These share no numerical method. The job is nil if either is not to be had.
func withErlang(t *testing.T, seed uint64) (j *work.Job, whole, phases *statespace.Graph) {
	net := randomProcess(seed)
	for i := range net.Transitions {
		t := &net.Transitions[i]
		if delay := string(t.Delay); delay != "" && !strings.Contains(delay, "exp") {
			t.Delay = "erlang(1.2, 3)"
		}
	}
	j, whole = explore(t, net, 1)
	if _, phases = explore(t, net, 3); whole == nil || phases == nil || !whole.Regenerative {
		return nil, nil, nil
	}
	return j, whole, phases
}

// wantSame compares the mean of each slot and the firings of each step under two occupancies.
func wantSame(t *testing.T, seed uint64, g, h *statespace.Graph, got, want *occupancy.Occupancy) {
	t.Helper()
	var sums [2][]float64
	for k, o := range []*occupancy.Occupancy{got, want} {
		tally, err := []*statespace.Graph{g, h}[k].Tally(t.Context(), o.Weights, nil)
		if err != nil {
			t.Fatal(err)
		}
		if sums[k] = tally.Slots; got.Expiries != nil {
			sums[k] = slices.Concat(tally.Slots, tally.Firings)
		}
	}
	for i, x := range sums[1] {
		if !(math.Abs(sums[0][i]-x) <= (got.Err+want.Err+1e-13)*x+1e4*(got.Floor+want.Floor)) {
			t.Errorf("seed %d: sum %d is %v, but by phases %v", seed, i, sums[0][i], x)
		}
	}
}

func TestAGeneralClockAgreesWithItsPhases(t *testing.T) {
	compared := uint64(0)
	for seed := range *processes {
		j, whole, phases := withErlang(t, seed)
		if j == nil {
			continue
		}
		compared++
		opt := j.ChainOptions(1e-9, nil)
		got, err := LongRun(j, whole, 1e-9, nil)
		want, wantErr := occupancy.Of(chain.LongRun(j.Ctx, phases.Rates, phases.Initial, opt))
		if err != nil || wantErr != nil {
			t.Fatal(err, wantErr)
		}
		wantSame(t, seed, whole, phases, got, want)

		stop := make([]bool, whole.Len())
		for i := range stop {
			stop[i] = whole.Count(i, 0) == 0
		}
		got, err = Until(j, whole, stop, 1e-9)
		want, wantErr = occupancy.Of(chain.Sojourn(j.Ctx, phases.Rates, phases.Initial, func(i int) bool { return phases.Count(i, 0) == 0 }, opt))
		if err != wantErr {
			t.Errorf("seed %d: the error is %v, but by phases %v", seed, err, wantErr)
		} else if err == nil {
			wantSame(t, seed, whole, phases, got, want)
		}
	}
	if compared < *processes/4 {
		t.Errorf("only %d of %d nets were compared", compared, *processes)
	}
}

func TestRenewalEquationsAgreeWithUniformizationOfPhases(t *testing.T) {
	compared := 0
	questions := []chain.Question{{Time: 0.3}, {Time: 2.5}, {Time: 1.7, Accumulated: true}}
	for seed := uint64(0); seed < *processes; seed += 6 {
		j, whole, phases := withErlang(t, seed)
		if j == nil {
			continue
		}
		tokens := func(g *statespace.Graph) (reward []float64) {
			for i := range g.Len() {
				reward = append(reward, float64(g.Count(i, 0)+2*g.Count(i, 1)))
			}
			return reward
		}
		got, err := Rewards(j, whole, nil, []Reward{{PerTime: tokens(whole)}}, questions, 1e-8)
		want, wantErr := chain.Rewards(j.Ctx, phases.Rates, phases.Initial, [][]float64{tokens(phases)}, questions, chain.Options{})
		if err != nil || wantErr != nil {
			t.Fatal(err, wantErr)
		}
		for i, b := range got {
			if compared++; !(math.Abs(b.Value-want[i].Value) <= b.Error+want[i].Error && b.Error <= 1e-8*b.Value) {
				t.Errorf("seed %d: %+v is %v, but by phases %v", seed, questions[i], b, want[i])
			}
		}
	}
	if compared < int(*processes)/12 {
		t.Errorf("only %d values were compared", compared)
	}
}

// Each length of the queue has a law of its own, whose series is found by quadrature.
func TestPlanningEndsWithTheBudget(t *testing.T) {
	const limit = 1e7
	program, err := petri.Compile(&petri.Net{Semantics: petri.Race, Places: []petri.Place{{Name: "q"}}, Transitions: []petri.Transition{
		{Name: "arrive", Out: []petri.Arc{{Place: "q"}}, Inhibit: []petri.Arc{{Place: "q", Count: "60"}}, Rate: "0.9"},
		{Name: "serve", In: []petri.Arc{{Place: "q"}}, Delay: "weibull(1 + q / 100, 0.7)"},
	}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	g, err := statespace.Explore(t.Context(), firing.Of(program), statespace.Options{MaxStates: 10_000, Threads: 1, MostPhases: statespace.FewPhases})
	if err != nil {
		t.Fatal(err)
	}
	j := work.New(t.Context(), 1, nil, limit)
	if _, err := newProcess(j, g, nil); err == nil || j.Spent() > 10*limit {
		t.Errorf("it spent %g of %g, and gave the error %v", j.Spent(), limit, err)
	}
}
