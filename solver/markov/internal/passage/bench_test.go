package passage_test

import (
	"fmt"
	"testing"

	"github.com/tpn/tpn/solver/markov"
)

// BenchmarkCurve sets a hundred deadlines against the furthest alone.
func BenchmarkCurve(b *testing.B) {
	for _, points := range []int{1, 100} {
		b.Run(fmt.Sprint(points), func(b *testing.B) {
			var measures []string
			for k := range points {
				measures = append(measures, fmt.Sprintf("exceeds(queue, %v)", 50*float64(k+1)/float64(points)))
			}
			for b.Loop() {
				solve(b, station(0.9, 1, `delay = "discrete([0.4, 1.3], [1, 2])"`), markov.Options{}, measures...)
			}
		})
	}
}
