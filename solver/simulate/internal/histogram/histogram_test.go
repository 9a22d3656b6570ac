package histogram

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

func TestQuantilesAgainstSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	h, halves := Histogram{Bits: 9}, [2]Histogram{{Bits: 9}, {Bits: 9}}
	times := make([]float64, 20_000)
	for i := range times {
		if i%5 > 0 {
			times[i] = math.Exp(8 * random.NormFloat64())
		}
		h.Add(times[i], 1)
		halves[i%2].Add(times[i], 1)
	}
	slices.Sort(times)
	for _, q := range []float64{0.1, 0.25, 0.5, 0.75, 0.99, 1} {
		want := times[int(math.Ceil(q*float64(len(times))))-1]
		x, low, high := h.Quantile(q)
		if want < low || want > high || x < low || x > high || high > low*(1+1.0/512) {
			t.Errorf("quantile %v is %v in [%v, %v], want %v", q, x, low, high, want)
		}
		rank, _ := slices.BinarySearch(times, want)
		if below, through := h.Around(want); below > float64(rank) || through <= float64(rank) {
			t.Errorf("rank %d is not between %v and %v", rank, below, through)
		}
	}
	if halves[0].Merge(&halves[1]); !reflect.DeepEqual(halves[0], h) {
		t.Error("merging two halves gives another histogram")
	}
}

func TestAnExactTimeStaysExact(t *testing.T) {
	h := Histogram{Bits: 4}
	h.Add(0.3, 90)
	h.Add(7, 10)
	if x, _, _ := h.Quantile(0.5); x != 0.3 {
		t.Errorf("median is %v", x)
	}
}

func TestAddAllIsAddForEach(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for _, bits := range []uint{0, 4, 9} {
		one, all, samples := Histogram{Bits: bits}, Histogram{Bits: bits}, make([]Sample, 5000)
		for i := range samples {
			samples[i] = Sample{float64(r.IntN(3)) * math.Exp(2*r.NormFloat64()), 1 + r.Int64N(3)}
			one.Add(samples[i].Value, samples[i].Weight)
		}
		if all.AddAll(samples); !reflect.DeepEqual(one, all) {
			t.Errorf("with %d bits the histograms differ", bits)
		}
	}
}
