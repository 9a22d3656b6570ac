package chain

import (
	"math/rand/v2"
	"testing"
)

func TestEliminationMatchesProductForms(t *testing.T) {
	for name, m := range map[string]model{
		"two states":    product(queue(1, 1e-12, 1e12)),
		"underflow":     product(queue(10_000, 0.5, 1)),
		"overflow":      product(queue(10_000, 2, 1)),
		"slow mixing":   product(queue(1000, 0.999, 1)),
		"deep wells":    product(wells(5000, 2, 2.001), queue(3, 1, 2)),
		"steep grid":    product(queue(200, 0.01, 1), queue(200, 50, 1)),
		"three scales":  product(queue(30, 1, 2), queue(30, 1e-7, 1e-7), queue(4, 3e-14, 1e-14)),
		"closed ring":   cycle(25, 1, 1.1, 1e-5, 1.3),
		"tiny rates":    product(queue(100, 1e-200, 2e-200)),
		"huge rates":    product(queue(100, 1e200, 2e200)),
		"extreme rates": product(queue(10, 1e-200, 1e100), queue(10, 1e200, 1e-100)),
	} {
		t.Run(name, func(t *testing.T) {
			s := must(t)(LongRun(t.Context(), m.Matrix, origin, Options{}))
			if s.Method != methodGTH {
				t.Errorf("solved by %s", s.Method)
			}
			checkSolved(t, s, m.exact(), 2e-12)
		})
	}
}

func TestPanelsMatchOneStateAtATime(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 60 {
		m := randomChain(random, int(between(random, 2, 500)), random.IntN(5), 15, true)
		x, err := reduce(t.Context(), m, newPlan(t.Context(), m, mostWork), extended{}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		checkSolved(t, must(t)(LongRun(t.Context(), m, origin, Options{})), shares(x), 0)
	}
}

func TestDissectionKeepsSparseChainsCheap(t *testing.T) {
	const side = 100
	reset := explore(point{}, func(p point, edge emit) {
		edge(p[0] < side, p.plus(0, 1), 1)
		edge(p[1] < side, p.plus(1, 1), 1)
		edge(true, point{}, 1)
	})
	tree := explore(point{1}, func(p point, edge emit) {
		edge(p[0] < side*side/2, point{2 * p[0]}, 1)
		edge(p[0] < side*side/2, point{2*p[0] + 1}, 1)
		edge(p[0] > 1, point{p[0] / 2}, 3)
	})
	// As a band, each would take about side⁴ multiply-adds or more.
	for name, m := range map[string]model{"grid": product(queue(side, 1, 1), queue(side, 1, 1)), "grid with a reset": reset, "tree": tree} {
		if newPlan(t.Context(), m.Matrix, 25*side*side*side) == nil {
			t.Errorf("no cheap plan for the %s", name)
		}
	}
	if newPlan(t.Context(), kanban(2).Matrix, 1e7) != nil {
		t.Error("the budget was ignored")
	}
}

// On a large chain the products may take subnormal numbers as 0, and skip what is all 0.
func TestEliminationOfSteepChainsOwnsUpToUnderflow(t *testing.T) {
	m := product(queue(200, 0.003, 1), queue(200, 100, 1), queue(1, 1, 2))
	p := newPlan(t.Context(), m.Matrix, mostWork)
	if p.work <= cheapWork {
		t.Fatalf("%.2g multiply-adds are too few to be flushed", p.work)
	}
	s := must(t)(eliminate(t.Context(), m.Matrix, p, Options{}))
	if checkSolved(t, s, m.exact(), 2e-12); s.Floor > 1e-280 {
		t.Errorf("the floor is %.2g", s.Floor)
	}
}
