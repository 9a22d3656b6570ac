// Package randomnet makes small random nets, for tests that set one engine against another.
package randomnet

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/tpn/tpn/petri"
)

// Family is a kind of net.
type Family string

// The families. The exact solver can solve all but General, short of the odd timeless loop.
const (
	Hold         Family = "hold"         // exponential holds
	Race         Family = "race"         // exponential races
	Mixed        Family = "mixed"        // both, with Erlang and hyperexponential delays too
	Constant     Family = "constant"     // constant and discrete delays, some of them 0
	Regenerative Family = "regenerative" // exponential but for one clock
	General      Family = "general"      // any delay anywhere
)

// Families lists every Family.
var Families = []Family{Hold, Race, Mixed, Constant, Regenerative, General}

// New makes the net of a family and a seed. Every transition gives as many tokens as it takes, so
// the net is bounded. It has a ring of timed transitions, and others with arc counts, inhibitors,
// guards, weights, priorities and timings that may read the marking. Each measure is a long-run one.
func New(family Family, seed uint64) *petri.Net {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, uint64(len(family))<<8|uint64(family[0]))), family: family}
	g.net = &petri.Net{Name: fmt.Sprintf("%s-%d", family, seed)}
	places := 3 + g.IntN(3)
	tokens := make([]int, places)
	for range 2 + g.IntN(3) {
		tokens[g.IntN(places)]++
	}
	for i, n := range tokens {
		g.net.Places = append(g.net.Places, petri.Place{Name: place(i), Tokens: petri.Num(float64(n))})
	}
	g.general = g.IntN(places + 1)
	for i := range places {
		g.timed(petri.Transition{In: petri.Arcs(place(i)), Out: petri.Arcs(place((i + 1) % places))})
	}
	for range 1 + g.IntN(3) {
		g.timed(g.crossing(g.place(), g.place()))
	}
	for range g.IntN(4) {
		g.immediate()
	}
	g.measures()
	return g.net
}

type generator struct {
	*rand.Rand
	family  Family
	net     *petri.Net
	general int // the transition with the general clock of a Regenerative net
	busy    []string
}

func place(i int) string { return fmt.Sprint("p", i) }

func (g *generator) place() string { return place(g.IntN(len(g.net.Places))) }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

// pick gives one of some expressions, with a random place for each #.
func (g *generator) pick(choices ...string) petri.Expr {
	text := choices[g.IntN(len(choices))]
	for strings.Contains(text, "#") {
		text = strings.Replace(text, "#", g.place(), 1)
	}
	return petri.Expr(text)
}

// crossing is a transition that moves a token between two places, under some condition.
func (g *generator) crossing(from, to string) petri.Transition {
	t := petri.Transition{In: petri.Arcs(from), Out: petri.Arcs(to)}
	switch other := g.place(); g.IntN(6) {
	case 0:
		t.In[0].Count, t.Out[0].Count = "2", "2"
	case 1:
		t.In, t.Out = petri.Arcs(from, other), petri.Arcs(to, other)
	case 2:
		t.Inhibit = []petri.Arc{{Place: other, Count: g.pick("1", "2", "1 + #")}}
	case 3:
		t.Guard = g.pick("# < 2", "# + # > 1", "# != 1", "# >= #")
	}
	return t
}

func (g *generator) add(t petri.Transition) {
	t.Name = fmt.Sprint("t", len(g.net.Transitions))
	t.Weight, t.Priority = g.pick("", "", "2", "0.5", "1 + #"), g.pick("", "", "", "1")
	g.net.Transitions = append(g.net.Transitions, t)
}

// immediate moves tokens to a later place, so that only the pair with a way out can loop.
func (g *generator) immediate() {
	to := 1 + g.IntN(len(g.net.Places)-1)
	from := place(g.IntN(to))
	t := g.crossing(from, place(to))
	switch g.IntN(5) {
	case 0:
		all := petri.Expr(from)
		t.In, t.Out, t.Guard = []petri.Arc{{Place: from, Count: all}}, []petri.Arc{{Place: place(to), Count: all}}, all+" > 1"
	case 1:
		retry := petri.Transition{Name: fmt.Sprint("retry", len(g.net.Transitions)), In: t.In, Out: t.In, Inhibit: t.Inhibit, Guard: t.Guard}
		g.net.Transitions = append(g.net.Transitions, retry)
	}
	g.add(t)
}

func (g *generator) timed(t petri.Transition) {
	t.Semantics, t.Servers = petri.Hold, g.pick("", "1", "2", "inf")
	if g.family == Race || g.family != Hold && g.oneIn(2) {
		t.Semantics = petri.Race
	}
	phased := []string{"erlang(1, 2)", "erlang(0.7, 3)", "hyperexp(1, 1.5)", "exponential(1 / (1 + #))", "erlang(1, 1 + min(#, 1))"}
	atomic := []string{"1", "0.5", "1.5", "1/3", "2/3", "discrete([0.5, 2], [2, 1])", "discrete([0, 1], [1, 2])", "0.5 + min(#, 1)"}
	spread := []string{"uniform(0.2, 1.5)", "uniform(0, 1 + #)", "gamma(1, 0.8)", "gamma(0.6, 1.3)"}
	resumes := g.oneIn(3)
	switch {
	case g.family == Constant, g.family == General && g.oneIn(3):
		t.Delay = g.pick(atomic...)
	case g.family == General && g.oneIn(2):
		t.Delay = g.pick(append(spread, "lognormal(1, 0.5)", "weibull(1, 2)", "pareto(1, 5)")...)
	case g.family == Regenerative && len(g.net.Transitions) == g.general:
		t.Delay, t.Servers, resumes = g.pick(append(spread, atomic[4:]...)...), "1", false
	case g.family != Hold && g.family != Race && g.oneIn(3):
		t.Delay = g.pick(phased...)
	default:
		t.Rate = g.pick("1", "0.5", "2", "1.3", "0.5 + #", "1 / (1 + #)")
	}
	if resumes && t.Delay != "" && t.Semantics == petri.Race {
		t.Memory = petri.Resume
	}
	g.add(t)
	g.busy = append(g.busy, g.net.Transitions[len(g.net.Transitions)-1].Name)
}

func (g *generator) measures() {
	busy := func() string { return g.busy[g.IntN(len(g.busy))] }
	last := g.net.Transitions[len(g.net.Transitions)-1].Name
	for _, m := range [][2]string{
		{"tokens", "mean(# + 2 * #)"},
		{"square", "mean(# * # + " + busy() + " ^ 2)"},
		{"empty", "prob(# == 0)"},
		{"flow", "throughput(" + last + ") + throughput(t0)"},
		{"stay", "wait(# + # + " + busy() + ")"},
	} {
		g.net.Measures = append(g.net.Measures, petri.Definition{Name: m[0], Value: g.pick(m[1])})
	}
}
