package chain

import (
	"math"
	"math/rand/v2"
	"testing"
)

// slotted is a link that sends one job at the end of each unit of time, from the
// first of two queues if it can. Jobs arrive in Poisson streams. If slow > 0, the
// first stream halves and doubles its rate that rarely.
func slotted(first, second float64, top int16, slow float64) (Operator, model) {
	arrivals := func(p point, edge emit) {
		edge(p[0] < top, p.plus(0, 1), first/float64(1+p[2]))
		edge(p[1] < top && second > 0, p.plus(1, 1), second)
		edge(slow > 0, point{p[0], p[1], 1 - p[2]}, slow*float64(1+2*p[2]))
	}
	send := func(p point) point {
		if p[0] > 0 {
			return p.plus(0, -1)
		}
		return p.plus(1, -min(p[1], 1))
	}
	near := explore(point{}, func(p point, edge emit) {
		arrivals(p, edge)
		edge(true, send(p), 1)
	})
	n, index := near.Len(), map[point]int{}
	for i, p := range near.states {
		index[p] = i
	}
	var b Builder
	sent := make([]int, n)
	for i, p := range near.states {
		arrivals(p, func(when bool, to point, rate float64) {
			if when {
				b.Add(index[to], rate)
			}
		})
		b.EndRow()
		sent[i] = index[send(p)]
	}
	u := uniformize(b.Matrix(), 1)
	_, weights := Poisson(u.rate, 1e-20)
	step := func(dst, src []float64) {
		x := append([]float64(nil), src...)
		for _, w := range weights {
			for i, p := range x {
				dst[sent[i]] += w * p
			}
			x = u.tick(x)
		}
	}
	unfold := func() *Matrix {
		var b Builder
		for k, w := range weights {
			tail, later := sum(weights[k:]), sum(weights[k+1:])
			for i := range n {
				b.Add(sent[i], w/tail)
				b.Add((k+1)*n+i, later/tail*(1-u.m.Exit(i)/u.rate))
				for j, rate := range u.m.Row(i) {
					b.Add((k+1)*n+j, later/tail*rate/u.rate)
				}
				b.EndRow()
			}
		}
		return b.Matrix()
	}
	return Operator{Step: step, Near: near.Matrix, Unfold: unfold}, near
}

// operatorOf hides the jump chain of m behind a function.
func operatorOf(m *Matrix) (Operator, *Matrix) {
	var b Builder
	for i := range m.Len() {
		for j, rate := range m.Row(i) {
			b.Add(j, rate/m.Exit(i))
		}
		b.EndRow()
	}
	jumps := b.Matrix()
	step := func(dst, src []float64) {
		for i, p := range src {
			for j, rate := range jumps.Row(i) {
				dst[j] += p * rate
			}
			if len(m.targets(i)) == 0 {
				dst[i] += p
			}
		}
	}
	return Operator{Step: step, Near: m}, jumps
}

func TestEveryRouteGivesTheSameEmbeddedChain(t *testing.T) {
	for _, slow := range []float64{0, 0.1, 1e-5, 1e-11} {
		op, _ := slotted(0.7, 0.25, 12, slow)
		want := must(t)(op.formed(t.Context(), origin, Options{})).P
		checkSolved(t, must(t)(op.unfolded(t.Context(), origin, Options{})), want, 1e-13)
		checkSolved(t, must(t)(Embedded(t.Context(), op, origin, Options{})), want, 1e-13)
		s := must(t)(op.power(t.Context(), ClosedClasses(op.Near, origin)[0], quickSteps, true, Options{}))
		if checkHonest(t, s, want, 1e-13); slow == 0 || slow == 0.1 {
			checkSolved(t, s, want, 1e-13)
		}
	}
}

func TestEmbeddedQueueNearSaturation(t *testing.T) {
	// With room enough, the mean left behind is ρ²/2(1−ρ).
	const load = 0.995
	op, near := slotted(load, 0, 4000, 0)
	s := must(t)(Embedded(t.Context(), op, origin, Options{}))
	got, bound := s.Mean(func(i int) float64 { return float64(near.states[i][0]) })
	if want := load * load / (2 * (1 - load)); !(math.Abs(got-want) <= bound && bound < 1e-8*want) {
		t.Errorf("%s: %.12g ± %.1g, want %.12g", s.Method, got, bound, want)
	}
}

func TestEmbeddedPeriodicAndReducibleChains(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 16))
	chains := []*Matrix{cycle(12, 1, 2, 3, 4).Matrix, randomChain(random, 500, 0, 0, true)}
	for range 20 {
		chains = append(chains, randomChain(random, int(between(random, 100, 500)), 3+random.IntN(200)/10, 2, false))
	}
	for _, m := range chains {
		op, jumps := operatorOf(m)
		start := randomStart(random, m.Len())
		want := must(t)(LongRun(t.Context(), jumps, start, Options{})).P
		checkSolved(t, must(t)(Embedded(t.Context(), op, start, Options{})), want, 1e-12)
	}
}
