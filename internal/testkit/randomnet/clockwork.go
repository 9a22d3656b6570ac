package randomnet

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/tpn/tpn/petri"
)

// Clocks says which clocks a net of [Clockwork] has.
type Clocks string

// The kinds of clock.
const (
	Fixed        Clocks = "fixed"   // constant delays alone
	Drawn        Clocks = "drawn"   // discrete delays, sequences and delays that read the marking too
	RatesAndRest Clocks = "mixed"   // those, beside rates
	Rates        Clocks = "rates"   // rates alone
	OneAndRates  Clocks = "one"     // rates, and one clock that has none
	Crowded      Clocks = "crowded" // races of many clocks with few delays, which tie, stop and resume
)

// AllClocks lists every kind.
var AllClocks = []Clocks{Fixed, Drawn, RatesAndRest, Rates, OneAndRates, Crowded}

// Clockwork makes a bounded net, with no measures, that leans on the order of events: clocks tie,
// stop by every rule and resume, and some places stand in a line.
func Clockwork(clocks Clocks, seed uint64) *petri.Net {
	net := New(Constant, seed)
	g := &generator{Rand: rand.New(rand.NewPCG(seed, uint64(len(clocks))<<8|uint64(clocks[0]))), net: net}
	net.Name, net.Measures = fmt.Sprintf("%s-%d", clocks, seed), nil
	if clocks == Crowded {
		net.Places[0].Tokens = "3"
	}
	for i := range net.Transitions {
		t := &net.Transitions[i]
		if t.Delay == "" {
			continue
		}
		t.Interrupt = petri.Interrupt(g.pick("", "oldest", "random"))
		switch {
		case clocks == Fixed:
			t.Delay = g.pick("1", "1", "2", "0.5", "1/3")
		case clocks == Crowded:
			t.Delay, t.Servers, t.Semantics = g.pick("1", "2", "3", "discrete([1, 2], [1, 1])"), g.pick("inf", "inf", "2"), petri.Race
			t.Memory, t.Weight = petri.Memory(g.pick("", "resume")), g.pick("", "3", "0", "#")
		case clocks == Rates, clocks == OneAndRates && i > 0, clocks == RatesAndRest && g.oneIn(2):
			t.Delay, t.Rate = "", g.pick("1", "0.5", "2", "0.5 + #", "#")
		case g.oneIn(4):
			t.Delay = g.pick("sequence([1, 0.5, 2])", "sequence([0, 1])", "if(# > 1, inf, 1)")
		}
		if clocks == OneAndRates && i == 0 {
			t.Servers, t.Memory = "1", ""
		}
	}
	if g.oneIn(2) {
		lineUp(net, g.place(), g.place())
	}
	return net
}

// lineUp puts two places in one line, unless a transition takes from both.
func lineUp(net *petri.Net, a, b string) {
	takes := func(t petri.Transition, place string) bool {
		return slices.ContainsFunc(t.In, func(arc petri.Arc) bool { return arc.Place == place })
	}
	if slices.ContainsFunc(net.Transitions, func(t petri.Transition) bool { return takes(t, a) && takes(t, b) }) {
		return
	}
	names, quoted := strings.NewReplacer(a, "line[1]", b, "line[2]"), strings.NewReplacer(a, "`line[1]`", b, "`line[2]`")
	for i := range net.Places {
		p := &net.Places[i]
		p.Name, p.Ordered = names.Replace(p.Name), p.Name == a || p.Name == b
	}
	for i := range net.Transitions {
		t := &net.Transitions[i]
		for _, arcs := range []*[]petri.Arc{&t.In, &t.Out, &t.Inhibit} {
			*arcs = slices.Clone(*arcs)
			for k, arc := range *arcs {
				(*arcs)[k] = petri.Arc{Place: names.Replace(arc.Place), Count: petri.Expr(quoted.Replace(string(arc.Count)))}
			}
		}
		for _, source := range []*petri.Expr{&t.Guard, &t.Rate, &t.Delay, &t.Weight} {
			*source = petri.Expr(quoted.Replace(string(*source)))
		}
	}
}
