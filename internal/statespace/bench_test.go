package statespace

import (
	"math"
	"os"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

func BenchmarkGraph(b *testing.B) {
	for _, name := range []string{"large/kanban-5", "large/tandem-511", "nets/paper-finite-10"} {
		text, err := os.ReadFile("../../testdata/cases/" + name + ".toml")
		if err != nil {
			b.Fatal(err)
		}
		model, err := netfile.Parse(name, text)
		if err != nil {
			b.Fatal(err)
		}
		program, err := petri.Compile(model.Net, nil)
		if err != nil {
			b.Fatal(err)
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				g, err := Explore(b.Context(), firing.Of(program), Options{MaxStates: math.MaxInt32, Threads: 1})
				if err == nil {
					_, err = g.Tally(b.Context(), func(int) (float64, float64) { return 1, 1 }, nil)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
