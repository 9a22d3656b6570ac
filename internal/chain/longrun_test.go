package chain

import (
	"context"
	"errors"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

// discounted solves y·(sI − Q) = start in 2000-bit arithmetic, by the textbook
// elimination that subtracts, leaving out the edges from states where stop is true.
// With s = 2^−600, y is the sojourn times and s·y is the long-run distribution.
func discounted(m *Matrix, start []Mass, stop func(int) bool) (times, limit []float64) {
	n := m.Len()
	number := func(x float64) *big.Float { return big.NewFloat(x).SetPrec(2000) }
	s := number(0x1p-600)
	a := make([][]*big.Float, n) // transposed, with the right side as column n
	for j, p := range spread(n, start) {
		for range n {
			a[j] = append(a[j], number(0))
		}
		a[j] = append(a[j], number(p))
		a[j][j].Set(s)
	}
	for i := range n {
		for j, rate := range m.Row(i) {
			if !stop(i) {
				a[j][i].Sub(a[j][i], number(rate))
				a[i][i].Add(a[i][i], number(rate))
			}
		}
	}
	for k := range n {
		for i := range n {
			factor := number(0).Quo(a[i][k], a[k][k])
			for j := k; j <= n && i != k; j++ {
				a[i][j].Sub(a[i][j], number(0).Mul(factor, a[k][j]))
			}
		}
	}
	for i := range n {
		y := number(0).Quo(a[i][n], a[i][i])
		time, _ := y.Float64()
		share, _ := y.Mul(y, s).Float64()
		if share < 1e-100 {
			share = 0
		}
		if stop(i) {
			time = 0
		}
		times, limit = append(times, time), append(limit, share)
	}
	return times, limit
}

func never(int) bool { return false }

func randomStart(random *rand.Rand, n int) []Mass {
	return []Mass{{random.IntN(n), 0.5}, {random.IntN(n), 0.375}, {random.IntN(n), 0.125}, {random.IntN(n), 0}}
}

func TestLongRunOfAnyChain(t *testing.T) {
	random, several := rand.New(rand.NewPCG(1, 2)), 0
	for range 300 {
		n := 1 + random.IntN(14)
		m, start := randomChain(random, n, 1+random.IntN(4), 12, false), randomStart(random, n)
		_, want := discounted(m, start, never)
		s := must(t)(LongRun(t.Context(), m, start, Options{}))
		checkSolved(t, s, want, 0)
		for i, p := range want {
			if (p == 0) != (s.Bound(i) == 0) {
				t.Fatalf("state %d has probability %g and a bound of %g", i, p, s.Bound(i))
			}
		}
		if len(ClosedClasses(m, start)) > 1 {
			several++
		}
	}
	if several < 50 {
		t.Errorf("only %d chains had several closed classes", several)
	}
}

func TestSojournInAnyChain(t *testing.T) {
	random, certain := rand.New(rand.NewPCG(3, 4)), 0
	for range 300 {
		n := 1 + random.IntN(12)
		m, start := randomChain(random, n, 3, 9, random.IntN(2) == 0), randomStart(random, n)
		stop := func(i int) bool { return i%5 == 2 }
		want, _ := discounted(m, start, stop)
		s, err := Sojourn(t.Context(), m, start, stop, Options{})
		if endless := slices.Max(want) > 1e120; endless != errors.Is(err, ErrNotCertain) {
			t.Fatalf("error %v, with times of %g", err, want)
		} else if !endless {
			checkSolved(t, must(t)(s, err), want, 0)
			certain++
		}
	}
	if certain < 50 || certain > 250 {
		t.Errorf("%d of 300 chains were certain to stop", certain)
	}
}

func TestTimeToARareEvent(t *testing.T) {
	// From k jobs to k+1 takes 2^(k+1) − 1 on average.
	one := func(int) float64 { return 1 }
	for _, top := range []int{50, 500, 5000} {
		m := product(queue(int16(top), 1, 2))
		s := must(t)(Sojourn(t.Context(), m.Matrix, origin, func(i int) bool { return i == top }, Options{}))
		got, bound := s.Mean(one)
		want := math.Ldexp(1, top+1) - float64(top+2)
		if math.IsInf(want, 1) && bound < got || !math.IsInf(want, 1) && !(math.Abs(got-want) <= bound && bound < 1e-8*want) {
			t.Errorf("time to %d jobs is %g ± %g, want %g", top, got, bound, want)
		}
	}
}

func TestGamblersRuin(t *testing.T) {
	const top, first = 300_000, 100_000
	var b Builder
	for i := range top + 1 {
		if i > 0 && i < top {
			b.Add(i-1, 1)
			b.Add(i+1, 1)
		}
		b.EndRow()
	}
	want := spread(top+1, []Mass{{0, 2. / 3}, {top, 1. / 3}})
	checkSolved(t, must(t)(LongRun(t.Context(), b.Matrix(), []Mass{{first, 1}}, Options{})), want, 0)
}

func TestKanbanBalances(t *testing.T) {
	m := kanban(3)
	s := must(t)(LongRun(t.Context(), m.Matrix, origin, Options{}))
	if m.Len() != 58400 || s.Method != methodGaussSeidel {
		t.Errorf("%d states by %s", m.Len(), s.Method)
	}
	// As many parts enter as leave.
	rate := func(place int, rate float64) func(int) float64 {
		return func(i int) float64 { return rate * float64(min(m.states[i][place], 1)) }
	}
	in, inBound := s.Mean(rate(0, 1))
	out, outBound := s.Mean(rate(15, 0.9))
	if math.Abs(in-out) > inBound+outBound || inBound > 1e-8*in {
		t.Errorf("%.12f ± %.1g enter and %.12f ± %.1g leave", in, inBound, out, outBound)
	}
}

func TestStiffChainTooWideToEliminate(t *testing.T) {
	small := queue(2, 0.6, 1)
	m := product(small, small, small, small, small, small, small, small, small, queue(1, 1e-10, 3e-10))
	s := must(t)(LongRun(t.Context(), m.Matrix, origin, Options{}))
	if s.Method != methodMultilevel {
		t.Errorf("solved by %s", s.Method)
	}
	checkSolved(t, s, m.exact(), 1e-13)
}

// solvers runs each kind of method on a chain that suits it.
func solvers(ctx context.Context, opt Options) map[string]func() (*Solution, error) {
	cube := product(queue(24, 0.9, 1), queue(24, 1, 1), queue(24, 0.5, 1))
	line := product(queue(600, 1, 1))
	op, _ := slotted(0.6, 0.2, 20, 0)
	return map[string]func() (*Solution, error){
		"elimination":    func() (*Solution, error) { return LongRun(ctx, cube.Matrix, origin, opt) },
		"sweeps":         func() (*Solution, error) { return gaussSeidel(ctx, cube.Matrix, 50, false, opt) },
		"multilevel":     func() (*Solution, error) { return multilevel(ctx, cube.Matrix, 10, opt) },
		"uniformization": func() (*Solution, error) { return at(ctx, cube.Matrix, origin, 1, opt) },
		"squaring":       func() (*Solution, error) { return at(ctx, line.Matrix, origin, 1e6, opt) },
		"operator":       func() (*Solution, error) { return Embedded(ctx, op, origin, opt) },
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	many := solvers(t.Context(), Options{Threads: 3})
	for name, solve := range solvers(t.Context(), Options{Threads: 1}) {
		one, three := must(t)(solve()), must(t)(many[name]())
		if !slices.Equal(one.P, three.P) || one.Error != three.Error {
			t.Errorf("%s depends on the number of threads", name)
		}
	}
}

func TestCancellingFromProgressStopsWork(t *testing.T) {
	for name := range solvers(t.Context(), Options{}) {
		ctx, cancel := context.WithCancel(t.Context())
		reports := 0
		_, err := solvers(ctx, Options{Progress: func(Progress) { reports++; cancel() }})[name]()
		if !errors.Is(err, context.Canceled) || reports != 1 {
			t.Errorf("%s: error %v after %d reports", name, err, reports)
		}
		cancel()
	}
}
