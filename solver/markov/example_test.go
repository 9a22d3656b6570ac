package markov_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tpn/tpn/nets/netfile"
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

func ExampleSlopes() {
	model, _ := netfile.Parse("unit.toml", []byte(`
params = { life = 99 }
places = { up = 1, down = 0 }
measures = { out = "prob(mend > 0)" }
[transitions]
fail = { in = ["up"], out = ["down"], delay = "weibull(life, 2)" }
mend = { in = ["down"], out = ["up"], delay = 1 }`))
	r, _ := markov.Slopes(context.Background(), model, nil, []string{"life"}, markov.Options{})
	s := r.Sensitivities[0].Slopes[0]
	fmt.Printf("%.6g %.2f %s\n", s.Value, s.Elasticity, s.Status)
	// Output: -0.0001 -0.99 ok
}
