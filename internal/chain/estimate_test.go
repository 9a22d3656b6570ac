package chain

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"
)

var (
	chains    = flag.Int("chains", 36, "how many chains of each family to try the error estimate on")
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

// lopsided returns a chain whose hard part is small, or far from the rest in scale.
func lopsided(random *rand.Rand, kind int) *Matrix {
	n := int(between(random, 30, 600))
	core := randomChain(random, n, 4, 1, true)
	var b Builder
	copyRow := func(i int, factor float64) {
		for j, rate := range core.Row(i) {
			b.Add(j, factor*rate)
		}
	}
	switch kind % 6 {
	case 0: // a pair of states that is seldom entered or left, and starts near its weight
		weak := between(random, 1e-15, 1e-4)
		for i := range n {
			copyRow(i, 1)
			b.Add(n, weak/float64(n))
			b.EndRow()
		}
		b.Add(n+1, 1)
		b.EndRow()
		b.Add(n, 1)
		b.Add(0, weak*between(random, 0.9, 1.1)*[]float64{1, 1e3, 1e-3}[random.IntN(3)])
		b.EndRow()
	case 1: // each state has a time scale of its own
		spread := between(random, 10, 1e120)
		for i := range n {
			copyRow(i, between(random, 1/spread, spread))
			b.EndRow()
		}
	case 2: // more slow modes than the accelerator remembers
		var axes []axis
		for k, step := 0.0, between(random, 1.5, 40); k < 9; k++ {
			rate := math.Pow(step, -k)
			axes = append(axes, queue(1, rate, rate*between(random, 0.99, 1.01)))
		}
		return product(axes...).Matrix
	case 3: // a rare reset, as in the time to a failure, makes one state the target of all
		rare, load := between(random, 1e-14, 1e-2), between(random, 0.3, 1.2)
		return explore(point{}, func(p point, edge emit) {
			edge(p[0] < 30, p.plus(0, 1), load)
			edge(p[0] > 0 && p[1] < 30, p.move(0, 1), 1)
			edge(p[1] > 0, p.plus(1, -1), 1)
			edge(true, point{0, 0, 1 - p[2]}, rare*float64(1+p[0]*p[2]))
		}).Matrix
	case 4: // a slow state at the end of a tail that is nearly too faint to see
		top, slow := int16(between(random, 20, 130)), between(random, 1e-150, 1e-10)
		tail := axis{top, constant(0.01), func(level int16) float64 {
			if level == top {
				return slow
			}
			return 1
		}}
		return product(tail, queue(int16(1+random.IntN(3)), slow, 2*slow)).Matrix
	default: // a cluster whose states are all far faster than the rest, and so unlikely
		fast, weak := between(random, 1e3, 1e230), between(random, 1e-9, 1)
		for i := range 2 * n {
			half := i / n
			for j, rate := range core.Row(i % n) {
				b.Add(half*n+j, rate*math.Pow(fast, float64(half)))
			}
			b.Add((i+n)%(2*n), weak*float64(1+half)*math.Pow(fast, float64(half)))
			b.EndRow()
		}
	}
	return b.Matrix()
}

func TestEstimatesHoldOnTreacherousChains(t *testing.T) {
	// In the first an Anderson step hides a slow mode; in the second a cycle rests in the wrong place.
	checkEstimates(t, treacherous, 2922, 3088)
}

func TestEstimatesHoldOnLopsidedChains(t *testing.T) { checkEstimates(t, lopsided) }

// checkEstimates compares each iteration with elimination, on the chains with the given seeds and more.
func checkEstimates(t *testing.T, family func(*rand.Rand, int) *Matrix, seeds ...int) {
	worst, missed := map[string]float64{}, map[string]int{}
	for k := range *chains {
		seeds = append(seeds, *firstSeed+k)
	}
	for _, seed := range seeds {
		random := rand.New(rand.NewPCG(uint64(seed), 7))
		m := family(random, seed)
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
	t.Logf("largest true error over the estimate: %v; misses in %d: %v", worst, *chains, missed)
	if missed[methodMultilevel] > *chains/20 {
		t.Errorf("multilevel aggregation missed %d of %d", missed[methodMultilevel], *chains)
	}
}
