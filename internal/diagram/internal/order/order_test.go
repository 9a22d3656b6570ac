package order

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tpn/tpn/internal/firing"
)

func move(from, to int32) Step {
	return Step{[]int32{min(from, to), max(from, to)}, []firing.Change{{Slot: from, By: -1}, {Slot: to, By: 1}}}
}

func TestAShuffledLineIsPutBackInOrder(t *testing.T) {
	const n = 200
	names, net := rand.New(rand.NewPCG(1, 1)).Perm(n), Net{Variables: n}
	for i := range n - 1 {
		net.Steps = append(net.Steps, move(int32(names[i]), int32(names[i+1])))
	}
	orders := Candidates(t.Context(), net)
	for _, slots := range orders {
		if len(slots) != n || len(slices.Compact(slices.Sorted(slices.Values(slots)))) != n {
			t.Fatalf("%v is not an order", slots)
		}
	}
	at := positions(orders[0])
	for _, s := range net.Steps {
		if first, last := extent(s.Support, at); last-first != 1 {
			t.Fatalf("the neighbours %v lie %d apart", s.Support, last-first)
		}
	}
}

// Two tokens go round 0, 1 and round 2, 3 together, so 0 − 2 and 1 + 2 are conserved too.
func TestTheShortestFlowsFollowTheOrder(t *testing.T) {
	both := func(by int32) Step {
		return Step{Changes: []firing.Change{{Slot: 0, By: by}, {Slot: 1, By: -by}, {Slot: 2, By: by}, {Slot: 3, By: -by}}}
	}
	flows := shortestFlows(Net{4, []Step{both(1), both(-1)}}, []int32{1, 3, 0, 2})
	if want := [][]int32{{1, 3}, {3, 0}, {0, 2}}; !slices.EqualFunc(flows, want, slices.Equal) {
		t.Errorf("the flows are %v, not %v", flows, want)
	}
}
