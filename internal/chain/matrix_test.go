package chain

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestMatrixGivesBackWhatWasAdded(t *testing.T) {
	type edge struct {
		from, to int
		rate     float64
	}
	const n = 3*blockRows + 5
	random := rand.New(rand.NewPCG(9, 10))
	var b Builder
	var want, got []edge
	for i := range n {
		distinct := []int{3, 256, 257, 1}[i/blockRows]
		for range random.IntN(6) {
			e := edge{i, (i + random.IntN(4)) % n, float64(random.IntN(distinct + 1))}
			b.Add(e.to, e.rate)
			if e.to != i && e.rate > 0 {
				want = append(want, e)
			}
		}
		b.EndRow()
	}
	m := b.Matrix()
	for i := range m.Len() {
		for j, rate := range m.Row(i) {
			got = append(got, edge{i, j, rate})
		}
	}
	if !slices.Equal(got, want) || m.Len() != n || m.Edges() != len(want) {
		t.Error("the edges differ")
	}
	if m.blocks()[1].table == nil || m.blocks()[2].table != nil {
		t.Error("a table should hold up to 256 rates")
	}
}

func TestQuickIrreducibilityAgreesWithTarjan(t *testing.T) {
	random, shown := rand.New(rand.NewPCG(11, 12)), 0
	for range 2000 {
		m := randomChain(random, 1+random.IntN(6), 6, 1, false)
		if plainlyIrreducible(m) {
			shown++
			if len(ClosedClasses(m, origin)[0]) != m.Len() {
				t.Fatal("a reducible chain passed")
			}
		}
	}
	if shown < 100 || !plainlyIrreducible(kanban(2).Matrix) {
		t.Errorf("shown for only %d chains, or not for Kanban", shown)
	}
}
