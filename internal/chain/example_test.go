package chain_test

import (
	"context"
	"fmt"

	"github.com/tpn/tpn/internal/chain"
)

// units has two units that fail at rate 0.1 and one repairer of rate 1. The
// state is the number that are down.
func units() *chain.Matrix {
	var b chain.Builder
	b.Add(1, 0.2)
	b.EndRow()
	b.Add(0, 1)
	b.Add(2, 0.1)
	b.EndRow()
	b.Add(1, 1)
	b.EndRow()
	return b.Matrix()
}

var allUp = []chain.Mass{{State: 0, P: 1}}

func ExampleLongRun() {
	s, _ := chain.LongRun(context.Background(), units(), allUp, chain.Options{})
	fmt.Printf("%.6f by %s\n", s.P, s.Method)
	// Output: [0.819672 0.163934 0.016393] by GTH elimination
}

func ExampleSojourn() {
	bothDown := func(state int) bool { return state == 2 }
	s, _ := chain.Sojourn(context.Background(), units(), allUp, bothDown, chain.Options{})
	lifetime, _ := s.Mean(func(int) float64 { return 1 })
	fmt.Printf("%.6f\n", lifetime)
	// Output: 65.000000
}

func ExampleRewards() {
	bothUp := [][]float64{{1, 0, 0}}
	replies, _ := chain.Rewards(context.Background(), units(), allUp, bothUp, []chain.Question{{Time: 100}}, chain.Options{})
	fmt.Printf("%.6f\n", replies[0].Value)
	// Output: 0.819672
}

func ExampleEmbedded() {
	// The chain seen at its jumps, which has period 2.
	m := units()
	step := func(dst, src []float64) {
		for i, p := range src {
			for j, rate := range m.Row(i) {
				dst[j] += p * rate / m.Exit(i)
			}
		}
	}
	s, _ := chain.Embedded(context.Background(), chain.Operator{Step: step, Near: m}, allUp, chain.Options{})
	fmt.Printf("%.6f\n", s.P)
	// Output: [0.454545 0.500000 0.045455]
}

func ExampleHitting() {
	var b chain.Builder
	b.Add(1, 2)
	b.EndRow()
	b.EndRow()
	h := chain.NewHitting(b.Matrix(), []float64{1, 0}, 1, chain.Options{})
	late, _ := h.After(context.Background(), 50)
	fmt.Printf("%.6e", late.Value)
	// Output: 3.720076e-44
}
