package layout

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"
)

// nodesOf makes places and transitions in turn.
func nodesOf(count int) []Node {
	nodes := make([]Node, count)
	for i := range nodes {
		nodes[i] = Node{Thickness: float64(12 * (i % 2)), Label: Point{40, 14}, Role: fmt.Sprint(i)}
	}
	return nodes
}

func TestRingHasNoCrossingAndClearCaptions(t *testing.T) {
	const size = 12
	edges := []Edge{{From: 0, To: size - 1, Returns: true}}
	for i := range size - 1 {
		edges = append(edges, Edge{From: i, To: i + 1})
	}
	p := Arrange(nodesOf(size), edges, []float64{0})
	for i, e := range p.Edges {
		for k, other := range p.Edges[:i] {
			if len(e.Corners) != 2 || crosses(e.Corners[0], e.Corners[1], other.Corners[0], other.Corners[1]) {
				t.Errorf("edge %d bends, or crosses edge %d", i, k)
			}
		}
	}
	if spoilt := (&sheet{Picture: p}).spoilt(); spoilt > 0 {
		t.Errorf("%g points of text are hidden", spoilt)
	}
	for _, how := range []string{"remembered", "fresh"} {
		if !reflect.DeepEqual(p, Arrange(nodesOf(size), edges, []float64{0})) {
			t.Errorf("a %s layout differs", how)
		}
		latest.Store(nil)
	}
}

func randomNet(random *rand.Rand) (nodes []Node, edges []Edge, titles []float64) {
	nodes, titles = nodesOf(2+random.IntN(14)), []float64{0}
	grouped := random.IntN(len(nodes) + 1)
	for i := range grouped {
		if i == 0 || random.IntN(4) == 0 {
			titles = append(titles, 20+100*random.Float64())
		}
		nodes[i].Group = len(titles) - 1
	}
	for range random.IntN(2 * len(nodes)) {
		if a, b := random.IntN(len(nodes)), random.IntN(len(nodes)); a%2 != b%2 {
			edges = append(edges, Edge{From: min(a, b), To: max(a, b), Returns: a > b})
		}
	}
	return nodes, edges, titles
}

// A picture may be ugly, but must never show a net other than the one given.
func TestRandomNetsAreDrawnTruly(t *testing.T) {
	for seed := range uint64(25) {
		nodes, edges, titles := randomNet(rand.New(rand.NewPCG(seed, 0)))
		p := Arrange(nodes, edges, titles)
		for i, n := range p.Nodes {
			for k, other := range p.Nodes[:i] {
				if n.Shape.overlap(other.Shape) > 0 {
					t.Errorf("seed %d: nodes %d and %d overlap", seed, k, i)
				}
			}
			for group := 1; group < len(titles); group++ {
				if p.Groups[group].holds(n.Shape.Centre()) != (nodes[i].Group == group) {
					t.Errorf("seed %d: node %d is on the wrong side of frame %d", seed, i, group)
				}
			}
			if p.Frame.Union(n.Shape).Union(n.Label) != p.Frame {
				t.Errorf("seed %d: node %d is off the page", seed, i)
			}
			for k, e := range p.Edges {
				end := map[int]Point{edges[k].From: e.Corners[0], edges[k].To: e.Corners[len(e.Corners)-1]}
				if tip, joined := end[i]; joined && !n.Shape.Grow(1).holds(tip) || !joined && e.within(n.Shape.Grow(-1)) > 0 {
					t.Errorf("seed %d: edge %d misses its node %d, or runs over it", seed, k, i)
				}
			}
		}
	}
}
