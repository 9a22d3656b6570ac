package machine

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver/simulate/internal/histogram"
	"github.com/tpn/tpn/solver/simulate/internal/machine/tokens"
)

// stays runs a net, and gives the value of each term that follows tokens, in the order of the terms.
func stays(t *testing.T, text string, length float64) (values []float64) {
	t.Helper()
	l := layoutOf(t, text)
	x := agree(t, "net", l, min(length, 300))
	x.Reset(1, 1)
	totals, waits := make([]float64, l.Size), slices.Repeat([]histogram.Histogram{{Bits: 9}}, l.Quantiles)
	x.Waits[0] = waits
	if _, err := x.Run(Exactly(length), math.MaxInt32); err != nil {
		t.Fatal(err)
	}
	x.Harvest(length, totals)
	for _, i := range l.followed {
		if term := l.Code.Terms[i]; term.Kind == firing.Quantile {
			q, _, _ := waits[l.Term[i]].Quantile(term.Arg)
			values = append(values, q)
		} else {
			values = append(values, totals[l.Term[i]]/totals[l.Left[i]])
		}
	}
	return values
}

// In each net, a token comes to p at the times 1, 2 and 3, and the first to leave by "out" has stayed as given.
func TestWhichTokenMoves(t *testing.T) {
	const common = `semantics = "race"
[places]
source = 3
p = 0
q = 0
once = 1
seats = 3
[measures]
stay = "wait(%s, out)"
[transitions]
come = { in = ["source"], out = ["p"], delay = 1 }
`
	const takes = `out = { in = ["p", "once"], guard = "source == 0" }` + "\n"
	for _, c := range []struct {
		name, sum, transitions string
		want                   float64
	}{
		{"the longest in the place", "p", takes, 2},
		{"that of the newest clock, which stops", "p", takes + `wait = { in = ["p"], delay = 9, servers = 3, interrupt = "newest" }`, 0},
		{"that of the oldest clock, which stops", "p", takes + `wait = { in = ["p"], delay = 9, servers = 3, interrupt = "oldest" }`, 2},
		{"the longest, if no clock stops", "p", takes + `wait = { in = ["p"], delay = 9, servers = 2 }`, 2},
		{"by the first race that loses a clock", "p", takes + `a = { in = ["p"], delay = 9, servers = 3 }
b = { in = ["p"], delay = 9, servers = 3, interrupt = "oldest" }`, 0},
		{"that of the clock that fired", "p", `out = { in = ["p"], delay = "if(source == 1, 2.5, 50)", servers = 3 }`, 2.5},
		{"a clock passes from a token that is taken to the longest with none", "p", `out = { in = ["p"], delay = "if(source == 2, 5, 50)", servers = 2 }
early = { in = ["p", "once"], guard = "source == 0" }`, 3},
		{"a token whose clock has stopped is the first to get another", "p", `out = { in = ["p", "seats"], delay = "if(q == 2, 1, 50)", servers = 3, interrupt = "oldest" }
close = { in = { once = 1, seats = 2 }, out = ["q"], delay = 3.5 }
reopen = { in = ["q"], out = { q = 2, seats = 1 }, guard = "q == 1", delay = 1 }`, 4.5},
		{"the set of the clock that fired", "p", `out = { in = { p = 2 }, delay = 3, servers = 2 }`, 3.5},
		{"an occurrence overtakes", "p + out", `out = { in = ["p"], delay = "if(source == 1, 2.5, 50)", semantics = "hold" }`, 2.5},
		{"the longest is carried on, and the rest leave", "p + q", `join = { in = { p = 3 }, out = ["q"] }
out = { in = ["q"], delay = 1 }`, 3},
		{"into the outputs in the order of the arcs", "p + q + once", `fork = { in = ["p"], out = ["q", "once"], guard = "source == 0 && p == 3" }
out = { in = ["q"], delay = 1 }`, 3},
		{"and any beyond those are new", "p + q + once", `fork = { in = ["p"], out = ["once", "q"], guard = "source == 0 && p == 3" }
out = { in = ["q"], delay = 1 }`, 1},
		{"one that is put back stays where it was", "p", takes + `look = { in = ["p", "seats"], out = ["p"], delay = 0.7 }`, 2},
		{"a token may count twice", "p + 2 * out", `out = { in = { p = 2 }, delay = 4, semantics = "hold" }`, 4.5},
		{"a race's clocks count as tokens", "out", `out = { in = ["p"], delay = "if(source == 1, 2.5, 50)", servers = 3 }`, 2.5},
	} {
		if got := stays(t, fmt.Sprintf(common, c.sum)+c.transitions, 20); got[0] != c.want {
			t.Errorf("%s: the token stayed %v, want %v", c.name, got[0], c.want)
		}
	}
}

func TestStaysMatchClosedForms(t *testing.T) {
	const queue = "semantics = 'race'\n[places]\njobs = 0\n[transitions]\narrive = { out = ['jobs'], rate = %v }\n%s\n[measures]\nm = '%s'"
	for _, c := range []struct {
		name                 string
		rate                 float64
		transitions, measure string
		want                 []float64
	}{
		{"M/M/1", 0.5, "serve = { in = ['jobs'], rate = 1 }", "exceeds(jobs, 1) + exceeds(jobs, 4) + exceeds(jobs, 2) + quantile(jobs, 0.9)",
			[]float64{math.Exp(-0.5), math.Exp(-2), math.Exp(-1), 2 * math.Ln10}},
		{"M/M/4, racing", 2, "serve = { in = ['jobs'], rate = 1, servers = 4 }", "exceeds(jobs, 3) + quantile(jobs, 0.99)", []float64{0.0580146, 4.764248}},
		{"M/M/4, holding", 2, "serve = { in = ['jobs'], rate = 1, servers = 4, semantics = 'hold' }", "exceeds(jobs + serve, 3)", []float64{0.0580146}},
		{"M/M/4, with another way out", 2, "serve = { in = ['jobs'], rate = 1, servers = 4 }\nlose = { in = ['jobs'], rate = 1e-9 }", "exceeds(jobs, 3)", []float64{0.0580146}},
		{"M/G/inf", 2, "serve = { in = ['jobs'], delay = 'uniform(0, 400)', servers = 'inf' }", "exceeds(jobs, 300)", []float64{0.25}},
		{"pairs with a clock each", 2, "serve = { in = { jobs = 2 }, rate = 0.01, servers = 'inf' }", "exceeds(jobs, 100)", []float64{0.369}},
		// A failure at random leaves each unit an exponential life, cut short at 3.
		{"two ways to fail", 2, "wear = { in = ['jobs'], delay = 3, servers = 'inf', interrupt = 'random' }\nstrike = { in = ['jobs'], rate = 0.5, servers = 'inf' }",
			"exceeds(jobs, 2) + wait(jobs, wear) + wait(jobs, strike)", []float64{math.Exp(-1), 3, 2 - 3/math.Expm1(1.5)}},
	} {
		got := stays(t, fmt.Sprintf(queue, c.rate, c.transitions, c.measure), 4e5/c.rate)
		if !slices.EqualFunc(got, c.want, func(got, want float64) bool { return math.Abs(got/want-1) < 0.02 }) {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}

func TestAStayOfExactlyTheLimitDoesNotExceedIt(t *testing.T) {
	got := stays(t, `
[places]
a = 0
b = 0
[transitions]
arrive = { out = ["a"], rate = 1e-4 }
first = { in = ["a"], out = ["b"], delay = 0.1 }
second = { in = ["b"], delay = 0.2 }
[measures]
m = "exceeds(first + b + second, 0.3) + exceeds(first + b + second, 0.2999999999) + exceeds(a, 0) + quantile(first + b + second, 0.5)"
`, 1e8)
	if want := []float64{0, 1, 0, 0.3}; !slices.Equal(got[:3], want[:3]) || math.Abs(got[3]-0.3) > 1e-16 {
		t.Errorf("got %v, want %v", got, want)
	}
}

// Whichever token moves, the stays of those that left and the ages of the rest add up to the area
// under their number. Nor may following them change the run.
func TestStaysAddUpToTheAreaOnRandomNets(t *testing.T) {
	claimed := 0
	for _, family := range randomnet.Families {
		for seed := range uint64(30) {
			net := randomnet.New(family, seed)
			sum := "p0 + p1"
			for i := range net.Transitions {
				tr := &net.Transitions[i]
				if tr.Rate == "" && tr.Delay == "" {
					continue
				}
				if tr.Interrupt = []petri.Interrupt{"newest", "oldest", "random"}[(int(seed)+i)%3]; i%2 == 0 {
					sum += " + " + tr.Name
				}
			}
			sum = fmt.Sprintf("%d * (%s)", 1+seed%2, sum) // tokens that count twice take no short cut
			net.Measures = []petri.Definition{{Name: "m", Value: petri.Expr(fmt.Sprintf("exceeds(%s, 1) + mean(%[1]s)", sum))}}
			l := compiled(t, net)
			if timeless(l) {
				continue
			}
			x := agree(t, net.Name, l, 50)
			x.Reset(1, 1)
			if _, err := x.Run(Near(50), math.MaxInt32); err != nil {
				continue
			}
			// The token of a hold with a clock can be taken only by that clock.
			holding := func(s firing.Step) bool {
				return seed%2 == 0 && s.Kind == firing.End && l.steps[s.Index].clocks != none && x.marking[s.Busy] > 0
			}
			for n := 0; n < 100 && slices.ContainsFunc(l.Code.Steps, holding); n++ {
				x.Run(Forever, 1)
			}
			if x.err != nil || x.Dead() && x.Reached() > 1e300 || slices.ContainsFunc(l.Code.Steps, holding) {
				continue
			}
			claimed += oneIf(slices.ContainsFunc(l.steps, func(s stepInfo) bool { return s.claims }))
			area, all := x.Sum(1), &l.Code.Terms[0]
			var drain tokens.Move
			var changes []firing.Change
			for _, part := range all.Sum {
				changes = append(changes, firing.Change{Slot: part.Slot, By: -x.marking[part.Slot]})
			}
			l.plan.Prepare(&drain, 0, none, changes)
			x.tokens.Apply(&drain, x.point, &x.Tallies)
			all.Kind = firing.Stay
			if total, _ := x.Tallies.Of(0); math.Abs(total-area) > 1e-9*area {
				t.Errorf("%s: the stays in %s add up to %v, and the area is %v", net.Name, sum, total, area)
			}
		}
	}
	if claimed < 30 {
		t.Errorf("clocks had tokens in only %d nets", claimed)
	}
}

func TestFollowingStopsAtTheLimit(t *testing.T) {
	for _, servers := range []string{"1", "2"} {
		x := New(layoutOf(t, "semantics = 'race'\n[places]\np = 0\n[measures]\nm = 'exceeds(p, 1)'\n[transitions]\na = { out = ['p'], delay = 1 }\nb = { in = ['p'], delay = 1e9, servers = "+servers+" }"), true)
		x.Reset(1, 1)
		for _, tokens := range []float64{MaxFollowed, MaxFollowed + 1} {
			if x.Run(Exactly(tokens), math.MaxInt32); x.Overrun(0) != (tokens > MaxFollowed) {
				t.Errorf("%s servers, %v tokens: Overrun is %v", servers, tokens, x.Overrun(0))
			}
		}
		if x.Reset(1, 2); x.Overrun(0) {
			t.Error("the next replication starts overrun")
		}
	}
}
