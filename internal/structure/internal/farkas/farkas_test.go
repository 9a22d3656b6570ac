package farkas

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func sparse(dense [][]int64) [][]Entry {
	rows := make([][]Entry, len(dense))
	for i, row := range dense {
		for j, x := range row {
			if x != 0 {
				rows[i] = append(rows[i], Entry{int32(j), x})
			}
		}
	}
	return rows
}

func TestWorkedMatrices(t *testing.T) {
	for name, c := range map[string]struct{ matrix, flows [][]int64 }{
		"ring":         {[][]int64{{-1, 0, 1}, {1, -1, 0}, {0, 1, -1}}, [][]int64{{1, 1, 1}}},
		"lowest terms": {[][]int64{{-4, 4}, {6, -6}}, [][]int64{{3, 2}}},
		"source":       {[][]int64{{1, -1}, {0, 1}}, nil},
		"lone row":     {[][]int64{{0}, {1}}, [][]int64{{1, 0}}},
		// There are more minimal semiflows than the null space has dimensions.
		"two by two": {[][]int64{{-1}, {-1}, {1}, {1}}, [][]int64{{1, 0, 1, 0}, {1, 0, 0, 1}, {0, 1, 1, 0}, {0, 1, 0, 1}}},
	} {
		flows, complete := Semiflows(t.Context(), sparse(c.matrix), len(c.matrix[0]), 1000)
		if !complete || fmt.Sprint(flows) != fmt.Sprint(sparse(c.flows)) {
			t.Errorf("%s: got %v (complete %v), want %v", name, flows, complete, sparse(c.flows))
		}
	}
}

// minimalSupports tries every set of rows. One is a minimal support if the vectors that cancel it
// are the multiples of one whose entries are all positive.
func minimalSupports(dense [][]int64) (supports []uint) {
	for set := uint(1); set < 1<<len(dense); set++ {
		var data []float64
		for i, row := range dense {
			for _, x := range row {
				if set>>i&1 == 1 {
					data = append(data, float64(x))
				}
			}
		}
		n := bits.OnesCount(set)
		var svd mat.SVD
		if svd.Factorize(mat.NewDense(n, len(dense[0]), data), mat.SVDFullU); svd.Rank(1e-9) != n-1 {
			continue
		}
		var u mat.Dense
		svd.UTo(&u)
		if y := mat.Col(nil, n-1, &u); slices.Min(y) > 1e-9 || slices.Max(y) < -1e-9 {
			supports = append(supports, set)
		}
	}
	return supports
}

// supportsOf also tests that each flow is a semiflow in lowest terms.
func supportsOf(t *testing.T, dense [][]int64, flows [][]Entry) (supports []uint) {
	t.Helper()
	for _, flow := range flows {
		set, common, sums := uint(0), int64(0), make([]int64, len(dense[0]))
		for _, w := range flow {
			set, common = set|1<<w.Index, gcd(common, w.Value)
			for j, x := range dense[w.Index] {
				sums[j] += w.Value * x
			}
		}
		if common != 1 || slices.Min(sums) != 0 || slices.Max(sums) != 0 {
			t.Errorf("%v is no semiflow of %v in lowest terms", flow, dense)
		}
		supports = append(supports, set)
	}
	slices.Sort(supports)
	return supports
}

func TestRandomMatricesAgainstEverySubset(t *testing.T) {
	random, found, cutShort := rand.New(rand.NewPCG(1, 2)), 0, 0
	for range 300 {
		dense, columns := make([][]int64, 2+random.IntN(7)), 1+random.IntN(5)
		for i := range dense {
			for range columns {
				dense[i] = append(dense[i], []int64{0, 0, 0, 0, 1, 1, -1, -1, 2, -3}[random.IntN(10)])
			}
		}
		want := minimalSupports(dense)
		flows, complete := Semiflows(t.Context(), sparse(dense), columns, math.MaxInt32)
		if got := supportsOf(t, dense, flows); !complete || !reflect.DeepEqual(got, want) {
			t.Fatalf("%v: supports %b (complete %v), want %b", dense, got, complete, want)
		}
		flows, complete = Semiflows(t.Context(), sparse(dense), columns, 80+random.IntN(200))
		got := supportsOf(t, dense, flows)
		if complete && len(got) != len(want) || slices.ContainsFunc(got, func(s uint) bool { return !slices.Contains(want, s) }) {
			t.Fatalf("%v with little work: supports %b (complete %v), want some of %b", dense, got, complete, want)
		}
		if found += len(want); !complete && len(got) > 0 {
			cutShort++
		}
	}
	if found < 300 || cutShort < 10 {
		t.Errorf("only %d semiflows, and %d partial answers", found, cutShort)
	}
}

// chain has a column between each two rows, which takes 1 from the first and gives some to the next.
func chain(rows int, gives int64) [][]Entry {
	matrix := make([][]Entry, rows)
	for j := range int32(rows - 1) {
		matrix[j], matrix[j+1] = append(matrix[j], Entry{j, -1}), append(matrix[j+1], Entry{j, gives})
	}
	return matrix
}

func TestLimits(t *testing.T) {
	if flows, complete := Semiflows(t.Context(), chain(31, 2), 30, 1e6); !complete || len(flows) != 1 || flows[0][0].Value != 1<<30 {
		t.Errorf("weights up to 2^30 give %v, %v", flows, complete)
	}
	if flows, complete := Semiflows(t.Context(), chain(70, 2), 69, 1e6); complete || flows != nil {
		t.Errorf("weights up to 2^69 give %v, %v", flows, complete)
	}
	const rows = 20_000
	if flows, complete := Semiflows(t.Context(), chain(rows, 1), rows-1, 60*rows); !complete || len(flows) != 1 {
		t.Error("a chain needs more than 60 operations a row")
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, complete := Semiflows(cancelled, chain(3, 1), 2, 1e6); complete {
		t.Error("it went on after its context had ended")
	}
}
