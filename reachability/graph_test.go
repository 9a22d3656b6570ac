package reachability_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"testing"

	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability"
	"github.com/tpn/tpn/reachability/check"
)

// One failure in four needs a repair. The choice takes no time, so it is not a state.
func ExampleTangible() {
	program, err := petri.Compile(&petri.Net{
		Places: []petri.Place{{Name: "up", Tokens: "1"}, {Name: "failed"}, {Name: "down"}},
		Transitions: []petri.Transition{
			{Name: "fail", In: petri.Arcs("up"), Out: petri.Arcs("failed"), Rate: "2", Semantics: petri.Race},
			{Name: "reset", In: petri.Arcs("failed"), Out: petri.Arcs("up"), Weight: "3"},
			{Name: "stop", In: petri.Arcs("failed"), Out: petri.Arcs("down")},
			{Name: "repair", In: petri.Arcs("down"), Out: petri.Arcs("up"), Delay: "5", Semantics: petri.Race},
		},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	graph, err := reachability.Tangible(context.Background(), program, 100)
	if err != nil {
		log.Fatal(err)
	}
	for state := range graph.Len() {
		for _, edge := range graph.Edges(state) {
			fmt.Printf("%v %+v\n", graph.Marking(state), edge)
		}
	}
	// Output:
	// [{up 1}] {To:0 Transitions:[fail] Rate:1.5 After:0 Probability:0}
	// [{up 1}] {To:1 Transitions:[fail] Rate:0.5 After:0 Probability:0}
	// [{down 1}] {To:0 Transitions:[repair] Rate:0 After:5 Probability:1}
}

func TestInvariantsHoldInEveryTangibleState(t *testing.T) {
	sums := 0
	for _, family := range randomnet.Families[:5] {
		for seed := range uint64(25) {
			program, err := petri.Compile(randomnet.New(family, seed), nil)
			if err != nil {
				t.Fatal(err)
			}
			report, err := check.Run(t.Context(), program, check.Options{MaxStates: 1000})
			if err != nil {
				t.Fatal(err)
			}
			graph, err := reachability.Tangible(t.Context(), program, 1000)
			if _, tooMany := errors.AsType[*reachability.TooManyStatesError](err); tooMany || err != nil && report.TimelessTrap != check.No {
				continue
			} else if err != nil {
				t.Fatal(err)
			}
			for state := range graph.Len() {
				counts := map[string]int64{}
				for _, c := range graph.Marking(state) {
					counts[c.Name] = int64(c.Count)
				}
				for _, invariant := range report.PlaceInvariants.List {
					total := int64(0)
					for _, term := range invariant.Terms {
						total += term.Count * counts[term.Name]
					}
					if sums++; total != *invariant.Total {
						t.Fatalf("%s-%d: %v comes to %d in %v, want %d", family, seed, invariant.Terms, total, counts, *invariant.Total)
					}
				}
			}
		}
	}
	if sums < 2000 {
		t.Errorf("only %d sums were checked", sums)
	}
}
