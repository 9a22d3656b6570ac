package petri_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver/markov"
)

// An M/M/1/K queue, built without a model file and solved.
func Example() {
	net := &petri.Net{
		Semantics: petri.Race,
		Params:    []petri.Definition{{Name: "rho", Value: "0.8"}, {Name: "K", Value: "5"}},
		Places:    []petri.Place{{Name: "jobs"}},
		Transitions: []petri.Transition{
			{Name: "arrive", Out: petri.Arcs("jobs"), Inhibit: []petri.Arc{{Place: "jobs", Count: "K"}}, Rate: "rho"},
			{Name: "serve", In: petri.Arcs("jobs"), Rate: "1"},
		},
		Measures: []petri.Definition{{Name: "full", Value: "prob(jobs == K)"}},
	}
	program, err := petri.Compile(net, petri.Overrides{"rho": petri.Num(1), "K": "3"})
	if err != nil {
		log.Fatal(err)
	}
	result, err := markov.Solve(context.Background(), program, markov.Options{})
	if err != nil {
		log.Fatal(err)
	}
	full, _ := result.Measure("full")
	fmt.Printf("%.4f %s\n", full.Value, full.Status)
	// Output: 0.2500 ok
}

func ExampleCompile() {
	_, err := petri.Compile(&petri.Net{
		Places:      []petri.Place{{Name: "jobs"}},
		Transitions: []petri.Transition{{Name: "serve", In: petri.Arcs("job"), Delay: "uniform(3, 1)"}},
	}, nil)
	fmt.Println(err)
	// Output:
	// transition "serve": in: no place named "job"; did you mean "jobs"?
	// transition "serve": delay uniform(low, high) has low 3 above high 1; swap them
}
