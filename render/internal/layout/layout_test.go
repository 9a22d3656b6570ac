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
	edges := ring(size)
	p := Arrange(nodesOf(size), edges, []float64{0})
	for i, e := range p.Edges {
		for k, other := range p.Edges[:i] {
			if len(e.Corners) != 2 || crosses(e.Corners[0], e.Corners[1], other.Corners[0], other.Corners[1]) {
				t.Errorf("edge %d bends, or crosses edge %d", i, k)
			}
		}
	}
	if obscured := (&sheet{Picture: p}).obscured(); obscured > 0 {
		t.Errorf("%g points of text are hidden", obscured)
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
		checkTrue(t, fmt.Sprint("seed ", seed), nodes, edges, Arrange(nodes, edges, titles))
	}
}

func checkTrue(t *testing.T, name string, nodes []Node, edges []Edge, p Picture) {
	t.Helper()
	for i, n := range p.Nodes {
		for k, other := range p.Nodes[:i] {
			if n.Shape.overlap(other.Shape) > 0 {
				t.Errorf("%s: nodes %d and %d overlap", name, k, i)
			}
		}
		for group := 1; group < len(p.Groups); group++ {
			if p.Groups[group].holds(n.Shape.Centre()) != (nodes[i].Group == group) {
				t.Errorf("%s: node %d is on the wrong side of frame %d", name, i, group)
			}
		}
		if p.Frame.Union(n.Shape).Union(n.Label) != p.Frame {
			t.Errorf("%s: node %d is off the page", name, i)
		}
		for k, e := range p.Edges {
			end := map[int]Point{edges[k].From: e.Corners[0], edges[k].To: e.Corners[len(e.Corners)-1]}
			if tip, joined := end[i]; joined && !n.Shape.Grow(1).holds(tip) || !joined && e.within(n.Shape.Grow(-1)) > 0 {
				t.Errorf("%s: edge %d misses its node %d, or runs over it", name, k, i)
			}
		}
	}
}

func ring(size int) (edges []Edge) {
	for i := range size - 1 {
		edges = append(edges, Edge{From: i, To: i + 1})
	}
	return append(edges, Edge{From: 0, To: size - 1, Returns: true})
}

// checkReadable wants the shape of a page, hardly any text hidden, and every line between its own nodes.
func checkReadable(t *testing.T, nodes []Node, edges []Edge, titles []float64) Picture {
	t.Helper()
	p := Arrange(nodes, edges, titles)
	if size := p.Frame.Size(); p.Nodes == nil || size.X > 2.5*size.Y || size.Y > 1.5*size.X {
		t.Fatalf("the picture measures %v", size)
	}
	if obscured := (&sheet{Picture: p}).obscured(); obscured > float64(len(nodes))/4 {
		t.Errorf("%g points of text are hidden", obscured)
	}
	checkTrue(t, t.Name(), nodes, edges, p)
	return p
}

func TestLongNetsFillAPage(t *testing.T) {
	const size = 300
	p := checkReadable(t, nodesOf(size), ring(size), []float64{0})
	for i, e := range p.Edges[:size-1] {
		if len(e.Corners) != 2 || e.Corners[0].Sub(e.Corners[1]).Length() > 72 {
			t.Fatalf("edge %d of a ring runs along %v", i, e.Corners)
		}
	}
	nodes, edges := nodesOf(size), ring(size)
	for i := 1; i+2 < size; i += 2 { // a place for the free room in each buffer
		edges = append(edges, Edge{From: len(nodes), To: i}, Edge{From: len(nodes), To: i + 2, Returns: true})
		nodes = append(nodes, Node{Label: Point{40, 14}, Role: fmt.Sprint(len(nodes))})
	}
	checkReadable(t, nodes, edges, []float64{0})
}

func TestManyGroupsStandInRowsAndShareTrunks(t *testing.T) {
	const groups, each = 12, 6
	nodes, edges, titles := nodesOf(groups*each+1), ring(groups*each), make([]float64, groups+1)
	const hub = groups * each
	for i := range hub {
		nodes[i].Group, nodes[i].Role = 1+i/each, fmt.Sprint(i%each)
	}
	first := len(edges)
	for i := 0; i < hub; i += each {
		edges = append(edges, Edge{From: hub, To: i + 1}, Edge{From: hub, To: i + 3, Returns: true})
	}
	p := checkReadable(t, nodes, edges, titles)
	tips := map[Point]bool{} // at the hub, and whether lines enter there
	for i := first; i < len(edges); i++ {
		if enter, used := tips[p.Edges[i].Corners[0]]; used && enter != edges[i].Returns {
			t.Errorf("edge %d shares its end with one that runs the other way", i)
		}
		tips[p.Edges[i].Corners[0]] = edges[i].Returns
	}
	if len(tips) > 6 {
		t.Errorf("the hub's %d edges meet it in %d points", 2*groups, len(tips))
	}
}
