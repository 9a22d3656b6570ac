package passage_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

var (
	nets      = flag.Uint64("nets", 5, "how many random nets of each family to set against simulation")
	firstSeed = flag.Uint64("seed", 0, "the seed of the first of them")
)

// withDelays replaces the measures of a random net by some of a random sum.
func withDelays(net *petri.Net, seed uint64) *petri.Net {
	random := rand.New(rand.NewPCG(seed, 15))
	var parts []string
	for range 1 + random.IntN(3) {
		parts = append(parts, net.Places[random.IntN(len(net.Places))].Name)
	}
	for i, t := range net.Transitions {
		if t.Delay != "" && t.Semantics == petri.Race {
			net.Transitions[i].Interrupt = []petri.Interrupt{"newest", "oldest", "random"}[(int(seed)+i)%3]
		}
		if (t.Rate != "" || t.Delay != "") && random.IntN(8) < map[bool]int{true: 1, false: 3}[t.Semantics == petri.Race] {
			parts = append(parts, t.Name)
		}
	}
	if random.IntN(8) > 0 { // or else a place may count twice
		parts = slices.Compact(slices.Sorted(slices.Values(parts)))
	}
	x := strings.Join(parts, " + ")
	measures := []string{"exceeds(#, 0)", "exceeds(#, 0.5)", "exceeds(#, 1.7)", "exceeds(#, 4)"}
	for _, t := range net.Transitions {
		net.Measures = []petri.Definition{{Name: "m", Value: petri.Expr("wait(" + x + ", " + t.Name + ")")}}
		if _, err := petri.Compile(net, nil); err == nil { // it can be an exit
			measures = append(measures, "wait(#, "+t.Name+")", "exceeds(#, 1, "+t.Name+")")
		}
	}
	net.Measures = nil
	for i, m := range measures {
		net.Measures = append(net.Measures, petri.Definition{Name: fmt.Sprint("m", i), Value: petri.Expr(strings.Replace(m, "#", x, 1))})
	}
	return net
}

func TestDelaysAgreeWithSimulation(t *testing.T) {
	compared, refused := 0, map[string]int{}
	for _, family := range []randomnet.Family{randomnet.Hold, randomnet.Race, randomnet.Mixed, randomnet.Constant, randomnet.Regenerative} {
		for seed := *firstSeed; seed < *firstSeed+*nets; seed++ {
			net := withDelays(randomnet.New(family, seed), seed)
			program, err := petri.Compile(net, nil)
			if err != nil {
				t.Fatal(err)
			}
			exact, err := markov.Solve(t.Context(), program, markov.Options{Threads: 1, MaxStates: 20_000, MaxWork: 1})
			if err != nil {
				continue
			}
			simulated, err := simulate.Run(t.Context(), program, simulate.Options{Threads: 1, Time: 2000, Replications: 16})
			if err != nil {
				t.Fatal(err)
			}
			for _, w := range exact.Warnings {
				if _, reason, found := strings.Cut(w, "unavailable: "); found {
					refused[reason[:15]]++
				}
			}
			for i, m := range exact.Measures {
				s := simulated.Measures[i]
				if m.Status == solver.Imprecise {
					t.Errorf("%s: %s = %g ± %.2g is imprecise", net.Name, net.Measures[i].Value, m.Value, m.Error)
				}
				if !m.Status.HasValue() || s.Interval == nil {
					continue
				}
				// A run this short may see a rare exit only a few times.
				if compared++; math.Abs(m.Value-s.Value) > 1.5*(s.Interval.High-s.Interval.Low)+0.003*max(1, m.Value) {
					t.Errorf("%s: %s = %g, but simulation gives %g in %v", net.Name, net.Measures[i].Value, m.Value, s.Value, *s.Interval)
				}
			}
		}
	}
	if t.Logf("%d values compared; refused: %v", compared, refused); compared < 10*int(*nets) {
		t.Error("too few values were compared")
	}
}
