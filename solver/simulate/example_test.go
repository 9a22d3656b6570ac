package simulate_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver/simulate"
)

// An M/D/1 queue at load 0.5, whose mean wait is 0.5.
func ExampleRun() {
	program, err := petri.Compile(&petri.Net{
		Places: []petri.Place{{Name: "queue"}},
		Transitions: []petri.Transition{
			{Name: "arrive", Out: petri.Arcs("queue"), Rate: "0.5"},
			{Name: "send", In: petri.Arcs("queue"), Delay: "1", Servers: "1"},
		},
		Measures: []petri.Definition{{Name: "waiting", Value: "wait(queue)"}},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	result, err := simulate.Run(context.Background(), program, simulate.Options{})
	if err != nil {
		log.Fatal(err)
	}
	waiting, _ := result.Measure("waiting")
	fmt.Printf("%.2f %s\n", waiting.Value, waiting.Status)
	// Output: 0.50 ok
}

func ExampleNewGame() {
	program, err := petri.Compile(&petri.Net{
		Places:      []petri.Place{{Name: "queue", Tokens: "2"}},
		Transitions: []petri.Transition{{Name: "send", In: petri.Arcs("queue"), Delay: "1.5", Servers: "1"}},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	game, err := simulate.NewGame(program, 1)
	if err != nil {
		log.Fatal(err)
	}
	for event, err := game.Step(-1); err == nil; event, err = game.Step(-1) {
		fmt.Println(event.Time, event.Moves[0].Kind, event.Moves[0].Name)
	}
	// Output:
	// 0 start send
	// 1.5 end send
	// 1.5 start send
	// 3 end send
}

// An M/M/1 queue at load 0.1 has 10 jobs or more with probability 1e-10.
func ExampleRun_rare() {
	program, err := petri.Compile(&petri.Net{
		Semantics: petri.Race,
		Places:    []petri.Place{{Name: "jobs"}},
		Transitions: []petri.Transition{
			{Name: "arrive", Out: petri.Arcs("jobs"), Rate: "0.1"},
			{Name: "serve", In: petri.Arcs("jobs"), Rate: "1"},
		},
		Measures: []petri.Definition{{Name: "crowded", Value: "prob(jobs >= 10)"}},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	result, err := simulate.Run(context.Background(), program, simulate.Options{Rare: true, Precision: 0.3})
	if err != nil {
		log.Fatal(err)
	}
	crowded, _ := result.Measure("crowded")
	fmt.Printf("1e%.0f %s\n", math.Log10(crowded.Value), crowded.Status)
	// Output: 1e-10 ok
}
