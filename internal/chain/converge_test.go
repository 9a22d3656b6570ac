package chain

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"
)

var (
	attacks   = flag.Int("attacks", 60, "how many treacherous chains to try the error estimate on")
	firstSeed = flag.Int("seed", 0, "the seed of the first of them")
)

// between returns a number whose logarithm is uniform.
func between(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

// clusters is a ring of random graphs of very different sizes, weakly coupled.
func clusters(random *rand.Rand) *Matrix {
	first := []int{0}
	for range 2 + random.IntN(6) {
		first = append(first, first[len(first)-1]+int(between(random, 2, 700)))
	}
	var b Builder
	count := len(first) - 1
	anyOf := func(k int) int { return first[k%count] + random.IntN(first[k%count+1]-first[k%count]) }
	for k := range count {
		weak, doors := between(random, 1e-14, 1e-3), random.Float64()
		for i := first[k]; i < first[k+1]; i++ {
			b.Add(first[k]+(i+1-first[k])%(first[k+1]-first[k]), between(random, 0.1, 1))
			b.Add(anyOf(k), between(random, 0.1, 1))
			b.Add(anyOf(k), between(random, 0.01, 1))
			if i == first[k] || random.Float64() < doors*doors {
				b.Add(anyOf(k+1), weak)
			}
			b.EndRow()
		}
	}
	return b.Matrix()
}

// treacherous returns a chain on which a small step can hide a large error.
func treacherous(random *rand.Rand, kind int) *Matrix {
	size := func(low, high float64) int16 { return int16(between(random, low, high)) }
	load := func() float64 { return between(random, 0.4, 1.5) }
	switch kind % 6 {
	case 0:
		return clusters(random)
	case 1:
		return regimes(2, size(4, 25), between(random, 1e-13, 1e-3), load(), load(), load()).Matrix
	case 2: // the uniform start weighs the regimes almost, but not quite, right
		slow := between(random, 1e-13, 1e-4)
		return product(queue(size(5, 20), load(), 1), queue(size(5, 20), load(), 1), queue(size(1, 4), slow, slow*(1+between(random, 1e-7, 1e-2)))).Matrix
	case 3:
		steep := between(random, 1.3, 4)
		return product(wells(2*size(4, 30), steep, steep*(1+between(random, 1e-8, 1e-1))), queue(size(3, 12), load(), 1), queue(3, 1, 2)).Matrix
	case 4:
		return randomChain(random, int(size(50, 1000)), 3, 12*random.Float64(), true)
	default: // a grid with every rate its own
		top, decades := size(8, 45), between(random, 10, 1e8)
		return explore(point{}, func(p point, edge emit) {
			edge(p[0] < top, p.plus(0, 1), between(random, 1, decades))
			edge(p[0] > 0 && p[1] < top, p.move(0, 1), between(random, 1, decades))
			edge(p[1] > 0, p.plus(1, -1), between(random, 1, decades))
		}).Matrix
	}
}

func eliminated(t *testing.T, m *Matrix) []float64 {
	t.Helper()
	return must(t)(eliminate(t.Context(), m, newPlan(t.Context(), m, mostWork), Options{})).P
}

func TestEstimatesSurviveAttack(t *testing.T) {
	worst, missed := map[string]float64{}, map[string]int{}
	seeds := []int{2922, 3088} // an Anderson step hides a slow mode; a cycle rests in the wrong place
	for k := range *attacks {
		seeds = append(seeds, *firstSeed+k)
	}
	for _, seed := range seeds {
		random := rand.New(rand.NewPCG(uint64(seed), 7))
		m := treacherous(random, seed)
		want := eliminated(t, m)
		opt := Options{Tolerance: []float64{1e-8, 1e-8, 1e-4, 1e-11}[random.IntN(4)]}
		if random.IntN(3) == 0 { // a guess that is nearly right is the most tempting
			opt.Guess = disturb(nil, want, 99)
			for i, p := range want {
				opt.Guess[i] = p + 1e-4*opt.Guess[i]
			}
		}
		op, _ := operatorOf(m)
		visits := must(t)(op.power(t.Context(), ClosedClasses(m, origin)[0], 500, false, opt))
		for i := range visits.P {
			visits.P[i] /= m.Exit(i)
		}
		normalize(visits.P)
		for _, s := range []*Solution{
			visits,
			must(t)(gaussSeidel(t.Context(), m, 2000, false, opt)),
			must(t)(multilevel(t.Context(), m, mostCycles, opt)),
		} {
			share := worstError(s, want) / (s.Error + 1e-13)
			if worst[s.Method] = max(worst[s.Method], share); share > 1 {
				t.Errorf("seed %d: %s claims %.2g but is off by %.2g", seed, s.Method, s.Error, worstError(s, want))
			}
			if s.Error > opt.Tolerance {
				missed[s.Method]++
			}
		}
	}
	t.Logf("largest true error over the estimate: %v; misses in %d: %v", worst, *attacks, missed)
	if missed[methodMultilevel] > *attacks/20 {
		t.Errorf("multilevel aggregation missed %d of %d", missed[methodMultilevel], *attacks)
	}
}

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
