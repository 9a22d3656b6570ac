package chain

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func randomVector(random *rand.Rand, n int, low, high float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = between(random, low, high)
	}
	return x
}

// Small whole numbers make every sum exact, fused or not.
func TestVectorProductMatchesThePortableOne(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	matrix := func(rows, stride int) view {
		v := view{make([]float64, rows*stride), stride}
		for i := range v.a {
			v.a[i] = float64(random.IntN(1 << 20))
		}
		return v
	}
	for k := range 100 {
		inner, columns := 1+random.IntN(40), 1+random.IntN(40)
		b := packed{flush: k%2 == 0}
		b.pack(matrix(inner, columns+2), inner, columns)
		a, got := matrix(tileRows, inner+1), matrix(tileRows, columns+tileColumns)
		want := view{slices.Clone(got.a), got.stride}
		addProduct(got, a, &b)
		addProductPortably(want, a, &b)
		if !slices.Equal(got.a, want.a) {
			t.Fatalf("products of %d by %d differ", inner, columns)
		}
		if tiny := []float64{underflow}; floats.Sum(tiny)/4 == 0 {
			t.Fatal("subnormal numbers are still flushed after the product")
		}
	}
}

func TestVectorBlendHasThePortableBits(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for k := range 200 {
		n := blendLanes * (1 + random.IntN(20))
		depth := []int{deep, shallow}[k%2]
		m := mixture{depth: depth, drift: random.Float32() / 10, unit: between(random, 0.5, 2), stride: n + k%3, newest: k / 2 % depth, oldest: (k/2 + 1) % depth}
		past := make([]float32, depth*m.stride)
		for i := range past {
			past[i] = float32(random.NormFloat64())
			m.weights[i%depth] = float32(random.NormFloat64() / 4)
		}
		x := randomVector(random, n, 1e-290, 1)
		g := disturb(nil, x, uint64(k))
		wantX, wantG, wantPast := slices.Clone(x), slices.Clone(g), slices.Clone(past)
		got, want := blend(&m, x, g, past), blendPortably(&m, wantX, wantG, wantPast)
		if got != want || !slices.Equal(x, wantX) || !slices.Equal(g, wantG) || !slices.Equal(past, wantPast) {
			t.Fatalf("blend %d differs: %v, not %v", k, got, want)
		}
	}
}

// sweepCases have diagonals and none, one block and many, coded rates and plain ones,
// edges that stay in a band, and repeated edges.
func sweepCases(random *rand.Rand) []*Matrix {
	cases := []*Matrix{kanban(2).Matrix, cycle(9, 1, 2, 3, 1, 2, 3, 4, 5).Matrix, product(queue(9000, 1, 2)).Matrix, randomChain(random, 9001, 4, 9, true)}
	for range 40 {
		cases = append(cases, randomChain(random, int(between(random, 2, 300)), 6, float64(random.IntN(2)), true))
	}
	return cases
}

func TestSweepIsPlainGaussSeidel(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	for k, m := range sweepCases(random) {
		want := randomVector(random, m.Len(), 1e-30, 1)
		got := slices.Concat(make([]float64, lanes), want, make([]float64, lanes))
		finest(m).relax(want, 0, 0, 1)
		m.byTarget().sweep(got, 2)
		for i, p := range want {
			if !(max(p/got[lanes+i], got[lanes+i]/p) < 1+1e-12) {
				t.Fatalf("chain %d: state %d has %v, not %v", k, i, got[lanes+i], p)
			}
		}
	}
}

func TestVectorSweepHasThePortableBits(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 14))
	for k, m := range sweepCases(random) {
		in, got := m.byTarget(), randomVector(random, m.Len()+2*lanes, 1e-300, 1)
		want := slices.Clone(got)
		balance(in, got, 0, len(in.start)-1)
		balancePortably(in, want, 0, len(in.start)-1)
		if !slices.Equal(got, want) {
			t.Fatalf("sweeps of chain %d differ", k)
		}
	}
}

func TestTickIsThePlainOne(t *testing.T) {
	random := rand.New(rand.NewPCG(17, 18))
	for k, m := range sweepCases(random) {
		u, x := uniformize(m, 2), spread(m.Len(), origin)
		if k%2 == 1 {
			x = randomVector(random, m.Len(), 1e-30, 1)
		}
		for range 3 {
			want := make([]float64, len(x))
			for i, p := range x {
				want[i] += p * (1 - m.Exit(i)/u.rate)
				for j, rate := range m.Row(i) {
					want[j] += p * rate / u.rate
				}
			}
			x = u.tick(x)
			portable := make([]float64, len(u.x))
			flowPortably(u.ticks, portable, u.next, 0, len(u.ticks.start)-1)
			if !slices.EqualFunc(x, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-13*b }) || !slices.Equal(portable, u.x) {
				t.Fatalf("ticks of chain %d differ", k)
			}
		}
	}
}

func TestLargeMatrixGetsItsRowsBack(t *testing.T) {
	const n, degree = manyEdges / 8, 8
	var b Builder
	row := func(i int) map[int]float64 {
		rates := map[int]float64{}
		for k := 1; k <= degree; k++ {
			rates[(i+k*k*k)%n] = float64(k + i/(n-1000)*i)
		}
		return rates
	}
	for i := range n {
		for k := 1; k <= degree; k++ {
			b.Add((i+k*k*k)%n, float64(k+i/(n-1000)*i))
		}
		b.EndRow()
	}
	m := b.Matrix()
	if m.byTarget(); m.bySource.Load() != nil {
		t.Error("the rows were kept")
	}
	for i := n - 1; i >= 0; i -= 97 {
		if got := maps.Collect(m.Row(i)); !maps.Equal(got, row(i)) || len(m.targets(i)) != degree {
			t.Fatalf("row %d is %v", i, got)
		}
	}
}

// The blocks of a stage may run in any order, so the reverse must give the same bits.
func TestBlocksOfAStageAreIndependent(t *testing.T) {
	const layers, width = 3, 9*blockRows + 3
	random := rand.New(rand.NewPCG(15, 16))
	var b Builder
	for i := range layers * width {
		next := (i/width + 1) % layers * width
		b.Add(next+i%width, 1)
		b.Add(next+random.IntN(width), 2)
		b.EndRow()
	}
	in := b.Matrix().byTarget()
	if len(in.stages) > 2*layers {
		t.Errorf("%d layers make %d stages", layers, len(in.stages))
	}
	want := randomVector(random, in.states+2*lanes, 0.1, 1)
	reversed, threaded := slices.Clone(want), slices.Clone(want)
	in.sweep(want, 1)
	in.sweep(threaded, 3)
	first := 0
	for _, end := range in.stages {
		for k := end - 1; k >= first; k-- {
			in.sweepBlock(reversed, k)
		}
		first = end
	}
	if !slices.Equal(reversed, want) || !slices.Equal(threaded, want) {
		t.Error("the order of blocks matters")
	}
}
