package machine

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

func checkFrequencies(t *testing.T, name string, counts, probabilities []float64) {
	t.Helper()
	total, chi, bins := 0.0, 0.0, 0.0
	for _, n := range counts {
		total += n
	}
	for i, p := range probabilities {
		if p == 0 && counts[i] > 0 {
			t.Errorf("%s: %d cannot happen, and did", name, i)
		} else if p > 0 {
			chi, bins = chi+math.Pow(counts[i]-p*total, 2)/(p*total), bins+1
		}
	}
	if limit := (distuv.ChiSquared{K: bins - 1}).Quantile(0.9999); chi > limit {
		t.Errorf("%s: chi-square is %.1f, above %.1f", name, chi, limit)
	}
}

func TestExponentialLaw(t *testing.T) {
	const bins, width = 220, 0.05 // far into the ziggurat's tail
	counts, probabilities := make([]float64, bins+1), make([]float64, bins+1)
	s := random.New(1, 2)
	for range 10_000_000 {
		var x float64
		first := s.Uint64()
		s, x = s.Exponential(first)
		counts[min(int(x/width), bins)]++
	}
	for i := range bins {
		probabilities[i] = math.Exp(-width*float64(i)) * -math.Expm1(-width)
	}
	probabilities[bins] = math.Exp(-width * bins)
	checkFrequencies(t, "exponential", counts, probabilities)
}

func TestRateTableDrawsByRate(t *testing.T) {
	for _, n := range []int{3, 17, fewRates, 70, 200} {
		const draws = 400_000
		table, s := newRateTable(n, n <= fewChangingRates), random.New(3, uint64(n))
		rates, total := make([]float64, n), 0.0
		for i := range rates {
			table.set(int32(i), 1e30) // it must leave nothing behind
			rates[i] = float64(i%5) * math.Pow(1.7, float64(i%7))
			table.set(int32(i), rates[i])
			total += rates[i]
		}
		counts, time := make([]float64, n), 0.0
		for range draws {
			wait, i := table.draw(&s)
			counts[i], time = counts[i]+1, time+wait
		}
		for i := range rates {
			rates[i] /= total
		}
		checkFrequencies(t, "sources", counts, rates)
		if got := time * total / draws; math.Abs(got-1) > 4/math.Sqrt(draws) {
			t.Errorf("%d rates: the mean wait is %v times the right one", n, got)
		}
	}
}

// The workers are idle half the time, in long spells, so thinning starts and stops again and again.
func TestThinningComesAndGoesWithoutBias(t *testing.T) {
	l := layoutOf(t, `
semantics = "race"
[places]
on = 3
off = 0
[transitions]
work = { in = ["on"], out = ["on"], rate = 0.7, servers = 3 }
tick = { rate = 0.05 }
side = { in = ["on"], out = ["on"], rate = 0.3 }
stop = { in = { on = 3 }, out = ["off"], delay = 500 }
go = { in = ["off"], out = { on = 3 }, delay = 500 }
`)
	const length = 1e6
	x, turns := New(l, true), 0
	x.Reset(5, 5)
	for end := 100.0; end <= length; end += 100 {
		before := x.thinning
		if _, err := x.Run(Near(end), math.MaxInt32); err != nil {
			t.Fatal(err)
		}
		turns += oneIf(x.thinning != before)
	}
	totals := make([]float64, l.Size)
	x.Harvest(length, totals)
	for i, want := range []float64{2.1 * length / 2, 0.05 * length, 0.3 * length / 2} {
		if got := totals[l.Firings+i]; math.Abs(got-want) > 4*math.Sqrt(want) {
			t.Errorf("%s fired %v times, want %v", l.Code.Transitions[i].Name, got, want)
		}
	}
	if turns < 1000 {
		t.Errorf("only %d turns", turns)
	}
}
