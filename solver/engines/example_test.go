package engines_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability/check"
	"github.com/tpn/tpn/solver/engines"
)

func ExampleFor() {
	model := &nets.Model{Net: &petri.Net{
		Places:      []petri.Place{{Name: "idle", Tokens: "1"}},
		Transitions: []petri.Transition{{Name: "work", In: petri.Arcs("idle"), Out: petri.Arcs("idle"), Delay: "uniform(1, 2)"}},
	}}
	program, err := model.Compile(nil)
	if err != nil {
		log.Fatal(err)
	}
	report, err := check.Run(context.Background(), program, check.Options{})
	if err != nil {
		log.Fatal(err)
	}
	list, err := engines.For(model, nil, report)
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range list {
		fmt.Println(e.Name, e.Applies, e.Reason)
	}
	// Output:
	// simulate true it takes any timing
	// solve true as a semi-Markov process
	// formula false it needs a [queue], and this model is a net
}

func ExampleRun() {
	text, _ := models.Text("weighted-queue")
	model, err := exchange.Read("weighted-queue", text, exchange.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := engines.Run(context.Background(), model, engines.Options{Overrides: petri.Overrides{"K": "2"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Method, len(result.Shares))
	// Output: solve 3
}
