package matrixfree

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/diagram"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

var seeds = flag.Uint64("seeds", 100, "random nets of each family")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func layOut(t testing.TB, code *firing.Program, shortest float64) (*Chain, error) {
	return newChain(must(diagram.Reach(t.Context(), code, diagram.Options{Work: 1e9, Bytes: 1 << 30})), code, shortest, 2*shortest)
}

func kanban(cards int) *firing.Program {
	text, _ := models.Text("kanban")
	return firing.Of(must(must(netfile.Parse("kanban", text)).Compile(petri.Overrides{"N": petri.Num(float64(cards))})))
}

// againstStored sets every average of a chain against those of the stored graph.
func againstStored(t *testing.T, c *Chain) {
	g := must(statespace.Explore(t.Context(), c.code, statespace.Options{MaxStates: 1e6, Threads: 1}))
	stored := must(chain.LongRun(t.Context(), g.Rates, g.Initial, chain.Options{Tolerance: 1e-10}))
	want := must(g.Tally(t.Context(), func(i int) (float64, float64) { return stored.P[i], math.NaN() }, nil))
	s := must(c.LongRun(t.Context(), true, chain.Options{Threads: 1}))
	if s.Error > chain.DefaultTolerance {
		t.Fatalf("the error is %v", s.Error)
	}
	got, allowed := must(c.Tally(s.P)), s.Error+stored.Error+1e-13
	near := func(what string, got, want []float64) {
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= allowed*math.Abs(b) }) {
			t.Errorf("the %s are %v, not %v", what, got, want)
		}
	}
	near("slots", got.Slots, want.Slots)
	near("firings", got.Firings, want.Firings)
	near("inflows", got.Inflows, want.Inflows)
	for i := range c.code.Terms {
		if Tallies(c.code, &c.code.Terms[i]) {
			near("terms", []float64{got.Terms[i], got.Sizes[i]}, []float64{want.Terms[i], want.Sizes[i]})
		}
	}
	shares, _, _ := c.Distribution(s.P, 0)
	counts := make([]float64, len(shares))
	for i, p := range stored.P {
		if p > 0 {
			counts[g.Count(i, 0)] += p
		}
	}
	near("shares of the first place", shares, counts)
}

func TestRandomNetsAgainstTheStoredGraph(t *testing.T) {
	solved := 0
	for _, family := range []randomnet.Family{randomnet.Race, randomnet.Hold} {
		for seed := range *seeds {
			t.Run(fmt.Sprint(family, "-", seed), func(t *testing.T) {
				net := randomnet.New(family, seed)
				if seed%2 == 0 {
					net.Places[0].Tokens = "4"
				}
				c, err := layOut(t, firing.Of(must(petri.Compile(net, nil))), float64(1+seed%9))
				if errors.Is(err, errClasses) || errors.Is(err, errNoBlocks) || errors.Is(err, errInstant) {
					return
				} else if err != nil {
					t.Fatal(err)
				}
				againstStored(t, c)
				solved++
			})
		}
	}
	if solved < int(*seeds)*3/2 {
		t.Errorf("only %d nets were solved", solved)
	}
}

func TestKanban(t *testing.T) {
	c := must(layOut(t, kanban(3), 32))
	if c.Len() != 58_400 || c.Edges() != 446_400 { // as Ciardo and Tilgner published
		t.Errorf("%d states and %d edges", c.Len(), c.Edges())
	}
	againstStored(t, c)
}

func TestThreadsChangeNoBit(t *testing.T) {
	c := must(layOut(t, kanban(4), 32))
	if !slices.ContainsFunc(c.stages, func(bounds []int32) bool { return len(bounds) > 3 }) {
		t.Fatal("no stage is shared out")
	}
	var results [2][]float64
	for i, threads := range []int{1, 3} {
		results[i] = slices.Repeat([]float64{1}, c.Len())
		sweep := c.newSweeper(t.Context(), threads).sweep
		for range 3 {
			sweep(results[i])
		}
	}
	if !slices.Equal(results[0], results[1]) {
		t.Error("three threads give other values than one")
	}
}

func TestVectorsGiveTheSameBits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(n int) (x []float64) {
		for range n {
			x = append(x, math.Exp(-400*random.Float64()*random.Float64()))
		}
		return x
	}
	for n := 1; n < 70; n++ {
		x, base := draw(lanes*n+1), draw(n)
		var sources []source
		for _, rate := range draw(n % 5) {
			sources = append(sources, source{random.IntN(len(x) - n + 1), rate})
		}
		got, want := make([]float64, n+1), make([]float64, n+1)
		addSources(got[:n], base, x, sources)
		if addSourcesPortably(want[:n], base, x, sources); !slices.Equal(got, want) {
			t.Fatalf("the flows into %d states are %v, not %v", n, got, want)
		}

		in, w := &interior{length: int32(n)}, &(&Chain{widest: n}).newSweeper(t.Context(), 1).workers[0]
		for _, position := range random.Perm(n) {
			in.rows = append(in.rows, row{int32(position), int32(position % 3)})
			for _, rate := range draw(position % 3) {
				in.edges = append(in.edges, entry{random.Int32N(in.length), int32(position), rate})
			}
		}
		var blocks []block
		for k := range 1 + n%lanes {
			w.inflows[k], blocks = draw(n), append(blocks, block{first: int32(k * n), interior: in, stay: new(draw(n))})
		}
		got, want = slices.Clone(x), slices.Clone(x)
		balance(w, got, blocks)
		if balancePortably(w, want, blocks); !slices.Equal(got, want) {
			t.Fatalf("blocks of %d states come to %v, not %v", n, got, want)
		}
	}
}

func BenchmarkSweep(b *testing.B) {
	c := must(layOut(b, kanban(5), 32))
	x, sweep := slices.Repeat([]float64{1}, c.Len()), c.newSweeper(b.Context(), 1).sweep
	for b.Loop() {
		sweep(x)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*c.Len()), "ns/state")
}
