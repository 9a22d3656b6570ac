package statespace

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

// plainRules has none of the fast paths: no step is quiet or sifted out, every change wakes every
// untimed step and race clock, and all the orders of an instant are played.
func plainRules(code *firing.Program, mostPhases int32) *rules {
	r := newRules(code, mostPhases)
	r.orderUntimed(make([]int32, len(code.Steps)))
	clear(r.quiet)
	for k := range r.sieves {
		r.sieves[k].tests = nil
		for i := range r.sieves[k].steps {
			r.sieves[k].steps[i].rate = 0
		}
	}
	var all []int32
	for at := range r.untimed {
		all = append(all, int32(at))
	}
	for slot := range code.Width {
		r.wakes[slot], r.resets[slot] = all, r.races
	}
	return r
}

// name tells states apart without their numbers.
func name(g *Graph, i int) string {
	m := make([]int32, g.Code.Width+1)
	g.table.Get(i, m)
	text := fmt.Sprint(m[:g.Code.Width])
	for _, c := range g.Clocks(i) {
		text += fmt.Sprint(" ", c.Step, c.Count, c.Paused, c.Timer.Law.Mean, c.Timer)
	}
	return text
}

// numbers has all that the solver reads from a graph, under names that do not depend on its order.
func numbers(t *testing.T, g *Graph) map[string]float64 {
	all, names := map[string]float64{}, make([]string, g.Len())
	for i := range names {
		names[i] = name(g, i)
	}
	for _, m := range g.Initial {
		all["start at "+names[m.State]] += m.P
	}
	for i, from := range names {
		all[from] = 1
		for j, rate := range g.Rates.Row(i) {
			all[from+" to "+names[j]] += rate
		}
		if g.Periods {
			for _, m := range g.Moves(i) {
				all[fmt.Sprint(from, " by ", m.Kind, " to ", names[m.To])] += m.Rate
			}
		}
	}
	tally, err := g.Tally(t.Context(), func(i int) (float64, float64) { return 1 + float64(g.Count(i, 0)), math.NaN() }, nil)
	if err != nil {
		t.Fatal(err)
	}
	for i, x := range slices.Concat(tally.Slots, tally.Firings, tally.Inflows, tally.Terms) {
		all[fmt.Sprint("total ", i)] = x
	}
	return all
}

// compareWithPlain reports whether the net had a graph.
func compareWithPlain(t *testing.T, net *petri.Net, opt Options) bool {
	program, err := petri.Compile(net, nil)
	if err != nil {
		t.Fatal(err)
	}
	code := firing.Of(program)
	fast, err := Explore(t.Context(), code, opt)
	opt.Threads = 1
	plain, plainErr := explore(t.Context(), plainRules(code, opt.MostPhases), opt)
	if err != nil || plainErr != nil {
		if fmt.Sprintf("%T", err) != fmt.Sprintf("%T", plainErr) {
			t.Errorf("%s: the error is %v, but by the plain path %v", net.Name, err, plainErr)
		}
		return false
	}
	got, want := numbers(t, fast), numbers(t, plain)
	for _, key := range slices.Concat(slices.Collect(maps.Keys(got)), slices.Collect(maps.Keys(want))) {
		if !(math.Abs(got[key]-want[key]) <= 1e-12*want[key]) {
			t.Errorf("%s: %s is %v, but by the plain path %v", net.Name, key, got[key], want[key])
			break
		}
	}
	return true
}

func TestFastPathsAgreeWithPlainOnRandomNets(t *testing.T) {
	const nets = 60
	for _, family := range randomnet.Families[:5] {
		compared := 0
		for seed := range uint64(nets) {
			net := randomnet.New(family, seed)
			if seed%2 == 0 { // a wait over race clocks turns the fast paths off
				net.Measures = net.Measures[:len(net.Measures)-1]
			}
			if compareWithPlain(t, net, Options{MaxStates: 1500, MostPhases: 32}) {
				compared++
			}
		}
		if compared < nets*3/4 {
			t.Errorf("only %d of %d %s nets had a graph", compared, nets, family)
		}
	}
}

func parse(t testing.TB, text string) *petri.Net {
	t.Helper()
	model, err := netfile.Parse("net.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return model.Net
}

// wideRing needs several words and sieves, and fields that widen on the way.
func wideRing(stations int) string {
	var b strings.Builder
	b.WriteString("semantics = 'race'\n[places]\np0 = 2\n")
	for i := 1; i < stations; i++ {
		fmt.Fprintf(&b, "p%d = 0\n", i)
	}
	b.WriteString("[transitions]\n")
	for i := range stations {
		fmt.Fprintf(&b, "t%d = { in = ['p%d'], out = ['p%d'], rate = %d }\n", i, i, (i+1)%stations, 1+i%7)
	}
	return b.String()
}

func TestFastPathsAgreeWithPlainOnWideAndTruncatedNets(t *testing.T) {
	const endless = `semantics = "race"
		[places]
		a = 0
		b = 0
		[transitions]
		one = { out = ["a"], rate = 1 }
		three = { out = { a = 3 }, rate = 0.1 }
		on = { in = ["a"], out = ["b"], rate = 2 }
		off = { in = ["b"], rate = 3, servers = 2 }`
	if !compareWithPlain(t, parse(t, wideRing(90)), Options{MaxStates: 1e4, Threads: 3}) ||
		!compareWithPlain(t, parse(t, endless), Options{MaxStates: 1e4, Room: []int32{40, 17}}) {
		t.Error("a net had no graph")
	}
}

func TestThreadsChangeNoNumber(t *testing.T) {
	program, err := petri.Compile(parse(t, wideRing(130)), nil)
	if err != nil {
		t.Fatal(err)
	}
	var orders [2][]string
	for k, threads := range []int{1, 5} {
		g, err := Explore(t.Context(), firing.Of(program), Options{MaxStates: 1e5, Threads: threads})
		if err != nil || g.Len() != 130*131/2 {
			t.Fatalf("%d states, %v", g.Len(), err)
		}
		for i := range g.Len() {
			orders[k] = append(orders[k], fmt.Sprint(g.table.Key(i)))
		}
	}
	if !slices.Equal(orders[0], orders[1]) {
		t.Error("the states are numbered differently")
	}
}
