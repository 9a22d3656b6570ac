package passage_test

import (
	"context"
	"fmt"

	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/solver/markov"
)

// The solver calls this package for each measure that follows a token: here the wait in M/D/1.
func Example() {
	model, _ := netfile.Parse("link.toml", []byte(station(0.8, 1, "delay = 1")+`
[measures]
p99 = "quantile(queue, 0.99)"`))
	program, _ := model.Compile(nil)
	result, _ := markov.Solve(context.Background(), program, markov.Options{})
	fmt.Printf("%.6f", result.Measures[0].Value)
	// Output: 10.355887
}
