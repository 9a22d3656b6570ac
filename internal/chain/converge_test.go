package chain

import (
	"math"
	"testing"
)

func TestSweepsSolveAChainThatMixesWell(t *testing.T) {
	m := cycle(8, 1, 1.1, 1.2, 1.3, 2, 3, 0.5, 4)
	cold := must(t)(gaussSeidel(t.Context(), m.Matrix, quickSweeps, true, Options{}))
	checkSolved(t, cold, m.exact(), 1e-13)
	warm := must(t)(gaussSeidel(t.Context(), m.Matrix, quickSweeps, true, Options{Guess: m.exact()}))
	checkSolved(t, warm, m.exact(), 1e-13)
	if warm.Iterations >= cold.Iterations {
		t.Errorf("%d sweeps from the answer, and %d from nothing", warm.Iterations, cold.Iterations)
	}
}

// The residual is at the level of rounding from the first sweep, yet 1% is misplaced.
func TestSweepsDoNotTrustASmallStep(t *testing.T) {
	m := product(queue(6, 1, 1), queue(6, 1, 1), queue(1, 1e-15, 1.02e-15))
	if s := must(t)(gaussSeidel(t.Context(), m.Matrix, mostSweeps, false, Options{})); !math.IsInf(s.Error, 1) {
		t.Errorf("claims an error of %.2g, and is off by %.2g", s.Error, worstError(s, m.exact()))
	}
}

func TestMultilevelSolvesSlowChains(t *testing.T) {
	for name, m := range map[string]model{
		"critical cube": product(queue(20, 0.99, 1), queue(20, 1, 1), queue(20, 0.7, 0.7)),
		"steep tails":   product(queue(300, 0.1, 1), queue(15, 0.5, 1)),
		"closed ring":   cycle(30, 1, 1.01, 1.02, 1.03),
		"double well":   product(wells(80, 2, 2.1), queue(10, 1, 2), queue(6, 1, 1)),
	} {
		t.Run(name, func(t *testing.T) {
			checkSolved(t, must(t)(multilevel(t.Context(), m.Matrix, mostCycles, Options{})), m.exact(), 1e-12)
		})
	}
}

func TestMultilevelAdmitsABarrierBeyondFloat64(t *testing.T) {
	m := product(wells(700, 10, 10.1), queue(3, 1, 2))
	checkHonest(t, must(t)(multilevel(t.Context(), m.Matrix, mostCycles, Options{})), m.exact(), 0)
}

func TestUselessGuessesAreIgnored(t *testing.T) {
	m := cycle(5, 1, 2, 3, 4)
	for _, guess := range [][]float64{{1}, filled(m.Len(), 0.0), filled(m.Len(), math.NaN()), filled(m.Len(), math.Inf(1)), spread(m.Len(), origin)} {
		checkSolved(t, must(t)(gaussSeidel(t.Context(), m.Matrix, quickSweeps, true, Options{Guess: guess})), m.exact(), 1e-13)
	}
}
