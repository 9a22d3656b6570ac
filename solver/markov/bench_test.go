package markov_test

import (
	"testing"

	"github.com/tpn/tpn/solver/markov"
)

func BenchmarkSolve(b *testing.B) {
	for _, name := range []string{"nets/paper-finite-10", "queues/strict-endless-exact", "large/tandem-511", "large/kanban-5"} {
		program := compile(b, readCase(b, casesFolder+name+".toml"))
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := markov.Solve(b.Context(), program, markov.Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
