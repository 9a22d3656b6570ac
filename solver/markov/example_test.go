package markov_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver/markov"
)

// An endless M/D/1 queue at load 0.8.
func ExampleSolve() {
	program, err := petri.Compile(&petri.Net{
		Places: []petri.Place{{Name: "queue"}},
		Transitions: []petri.Transition{
			{Name: "arrive", Out: petri.Arcs("queue"), Rate: "0.8"},
			{Name: "send", In: petri.Arcs("queue"), Delay: "1", Servers: "1"},
		},
		Measures: []petri.Definition{{Name: "waiting", Value: "wait(queue)"}},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	result, err := markov.Solve(context.Background(), program, markov.Options{})
	if err != nil {
		log.Fatal(err)
	}
	waiting, _ := result.Measure("waiting")
	fmt.Printf("%.7f %s\n", waiting.Value, waiting.Status)
	// Output: 2.0000000 ok
}
