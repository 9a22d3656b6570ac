package machine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver/simulate/internal/histogram"
)

// outcome is all that a replication tells.
type outcome struct {
	Totals        []float64
	Marking       []int32
	Waits         []histogram.Histogram
	Now           float64
	Firings, Work int64
	Err           string
}

// replicate runs to a time in stretches of so many firings.
func replicate(x *Machine, index uint64, length float64, stretch int64) outcome {
	x.Reset(7, index)
	out := outcome{Totals: make([]float64, x.Size), Waits: make([]histogram.Histogram, x.Quantiles)}
	x.Waits[0] = out.Waits
	for _, end := range []float64{length / 3, length} {
		for reached := false; !reached; {
			var err error
			if reached, err = x.Run(Near(end), stretch); err != nil {
				return outcome{Err: err.Error()}
			}
		}
		x.Harvest(end, out.Totals)
	}
	out.Marking, out.Now, out.Firings, out.Work = append([]int32{}, x.Marking()...), x.Now(), x.Firings(), x.Work()
	return out
}

func compiled(t testing.TB, net *petri.Net) *Layout {
	t.Helper()
	program, err := petri.Compile(net, nil)
	if err != nil {
		t.Fatal(err)
	}
	return withoutPilot(NewLayout(firing.Of(program)))
}

// agree checks that neither the cache, nor what it holds, nor the stops change a single bit.
func agree(t *testing.T, name string, l *Layout, length float64) (cached *Machine) {
	t.Helper()
	plain, cached := New(l, false), New(l, true)
	for index := range uint64(3) {
		want, got := replicate(plain, index, length, math.MaxInt32), replicate(cached, index, length, 17)
		if l.classic != nil && len(want.Totals) == len(got.Totals) { // it sums in another order
			for i, x := range got.Totals {
				if math.Abs(x-want.Totals[i]) <= 1e-9*math.Abs(x) {
					got.Totals[i] = want.Totals[i]
				}
			}
			if math.Abs(got.Now-want.Now) < 1e-9*want.Now {
				got.Now = want.Now
			}
		}
		if !reflect.DeepEqual(want, got) {
			t.Fatalf("%s, replication %d:\nplain  %.300v\ncached %.300v", name, index, fmt.Sprint(want), fmt.Sprint(got))
		}
		if want.Err != "" {
			break
		}
	}
	return cached
}

// simplify gives a random net constant rates and single servers, which the thinned path needs.
func simplify(net *petri.Net) {
	for i := range net.Transitions {
		if t := &net.Transitions[i]; t.Rate != "" {
			t.Rate, t.Servers = petri.Num(float64(1+i%3)/2), petri.Num(float64(1+i%5/4))
		}
	}
}

// timeless reports whether a net spends its first moments in a loop, which takes seconds to give up on.
func timeless(l *Layout) bool {
	x := NewPlayer(l, 1)
	for range 3000 {
		options, err := x.Options()
		if err != nil || len(options) == 0 {
			return false
		}
		if _, err := x.Play(options[x.Draw(options)].Step); err != nil || x.taken > 500 {
			return x.taken > 500
		}
	}
	return false
}

func TestCacheChangesNothingOnRandomNets(t *testing.T) {
	nets, replayed, thinned := 0, 0, 0
	for _, family := range randomnet.Families {
		for seed := range uint64(50) {
			net := randomnet.New(family, seed)
			if seed%2 == 0 {
				simplify(net)
			}
			if seed%3 == 0 {
				net.Measures = []petri.Definition{{Name: "late", Value: "quantile(p0 + p1, 0.9)"}}
			}
			if l := compiled(t, net); !timeless(l) {
				x := agree(t, net.Name, l, 300)
				nets, replayed, thinned = nets+1, replayed+oneIf(len(x.cache.ops) > 10), thinned+oneIf(x.thinning)
			}
		}
	}
	if replayed < nets*3/4 || thinned < nets/20 {
		t.Errorf("of %d nets only %d were replayed and %d thinned", nets, replayed, thinned)
	}
}

// classic is a random net of single-server exponential races, of up to 60 or so.
func classic(seed uint64) *petri.Net {
	net := randomnet.New(randomnet.Race, seed)
	net.Transitions = slices.DeleteFunc(net.Transitions, func(t petri.Transition) bool { return t.Rate == "" })
	for i := range int(seed % 8 * 8) {
		twin := net.Transitions[i]
		twin.Name, twin.Guard = fmt.Sprint("twin", i), petri.Expr(fmt.Sprintf("p%d <= %d", i%3, i%5))
		net.Transitions = append(net.Transitions, twin)
	}
	for i := range net.Transitions {
		net.Transitions[i].Rate, net.Transitions[i].Servers = petri.Num(0.1+math.Pow(float64(i%7), float64(1+seed%3))), "1"
	}
	net.Measures = nil
	return net
}

func TestClassicLoopsAgreeWithThePlainPath(t *testing.T) {
	var fitted [3]int
	for seed := range uint64(200) {
		net := classic(seed)
		for i := range net.Transitions {
			if tr := &net.Transitions[i]; seed%3 == 0 && len(tr.In) > 0 && i%4 != 3 {
				tr.Rate += petri.Expr(fmt.Sprintf([]string{" * %[1]s", " * %s * %s", " * %[1]s * (%[1]s - 1) / sqrt(1 + %[2]s)"}[i%4], tr.In[0].Place, tr.In[len(tr.In)-1].Place))
			}
		}
		net.Measures = []petri.Definition{{Name: "m", Value: "prob(p0 == 0) + wait(p1 + 2 * p2) + mean(t0)"}}
		if l := compiled(t, net); l.classic != nil {
			x := agree(t, net.Name, l, 400/l.memoryless[len(l.steps)/2].rate/float64(len(l.steps)))
			fitted[oneIf(x.direct != nil)+2*oneIf(x.reactions != nil)]++
		}
	}
	if slices.Min(fitted[:]) < 15 {
		t.Errorf("the loops took only %v nets", fitted)
	}
}

func TestCacheChangesNothingOnNetsWithLines(t *testing.T) {
	replayed := 0
	for seed := range uint64(*nets * 10) {
		for _, clocks := range []randomnet.Clocks{randomnet.Drawn, randomnet.RatesAndRest, randomnet.Rates} {
			net := randomnet.Clockwork(clocks, seed)
			simplify(net)
			if l := compiled(t, net); l.Code.Lines != nil && !timeless(l) {
				replayed += oneIf(strings.Contains(agree(t, net.Name, l, 100).Dump(), "line up"))
			}
		}
	}
	if replayed < *nets*2 {
		t.Errorf("lines were replayed in only %d nets", replayed)
	}
}

// Counts in the hundreds are beyond what a recording may pin, so it needs ranges and assignments.
func TestCacheChangesNothingWhereCountsAreLarge(t *testing.T) {
	assigned := 0
	for seed := range uint64(*nets * 10) {
		r, net := rand.New(rand.NewPCG(seed, 1)), randomnet.New(randomnet.Families[int(seed)%len(randomnet.Families)], seed)
		net.Measures, net.Places = nil, append(net.Places, petri.Place{Name: "a"}, petri.Place{Name: "b"})
		for i := range net.Transitions {
			tr, place := &net.Transitions[i], []string{"a", "b"}[r.IntN(2)]
			if r.IntN(3) == 0 {
				tr.In = append(tr.In, petri.Arc{Place: place, Count: petri.Expr(place)})
			} else {
				tr.Out = append(tr.Out, petri.Arc{Place: place, Count: petri.Num(float64(r.IntN(90)))})
			}
			if tr.Delay != "" && r.IntN(3) == 0 {
				tr.Delay = []petri.Expr{"1 + p0", "min(p1, 1) + a / 100", "uniform(p0, 3 + p0)"}[r.IntN(3)]
			}
			if r.IntN(6) == 0 {
				tr.Inhibit = append(tr.Inhibit, petri.Arc{Place: "p1", Count: "if(a > 100, inf, 2)"})
				tr.In = append(tr.In, petri.Arc{Place: "b", Count: "if(b > 200, 150, 0)"})
			}
			if r.IntN(3) == 0 {
				tr.Guard = []petri.Expr{"a + b < 900", "a > 20", "a < b + 300 || p0 > 1", "b != 2 * a || a == 0"}[r.IntN(4)]
			}
		}
		watcher := petri.Transition{Name: "drain", In: petri.Arcs("b"), Delay: "3", Servers: "inf", Semantics: petri.Race}
		if seed%4 == 0 {
			net.Transitions = append(net.Transitions, watcher)
		}
		if l := compiled(t, net); !timeless(l) {
			assigned += oneIf(strings.Contains(agree(t, net.Name, l, 60).Dump(), "assign"))
		}
	}
	if assigned < *nets*2 {
		t.Errorf("counts were assigned in only %d nets", assigned)
	}
}

func TestCacheChangesNothingOnKnownNets(t *testing.T) {
	for _, name := range []string{"nets/paper-finite-10", "nets/paper-saturated", "large/kanban-5", "nets/wait-quantile", "benchmarks/fms-7"} {
		agree(t, name, caseLayout(t, name), 5000)
	}
	agree(t, "polling", caseLayout(t, "benchmarks/polling-16"), 500)
	agree(t, "reactions", fileLayout(t, "testdata/reactions.toml"), 0.02)
	for _, timing := range ringTimings {
		agree(t, timing.Label, ring(t, 1200, timing), 12)
	}
}

func TestStepsAllocateNothing(t *testing.T) {
	for _, name := range []string{"nets/paper-finite-10", "large/kanban-5"} {
		for _, cached := range []bool{false, true} {
			x := New(caseLayout(t, name), cached)
			x.Reset(1, 1)
			x.Run(Forever, 300_000)
			if n := testing.AllocsPerRun(20, func() { x.Run(Forever, 2000) }); n > 0 {
				t.Errorf("%s, cached %v: %v allocations in 2000 firings", name, cached, n)
			}
		}
	}
}

func TestThePilotCountsOnlyWhatIsNotReplayed(t *testing.T) {
	if work := caseLayout(t, "nets/paper-finite-10").plainWork(); work > 0.1 {
		t.Errorf("a net that is replayed has %v units of plain work to a firing", work)
	}
	if work := caseLayout(t, "nets/decimal-ties").plainWork(); work < 3 {
		t.Errorf("a net whose instants all tie has %v units of plain work to a firing", work)
	}
}

func TestThePilotCountsWideFirings(t *testing.T) {
	net := &petri.Net{Semantics: petri.Race, Transitions: []petri.Transition{{Name: "fork", Rate: "1"}, {Name: "join", Rate: "2"}}}
	for i := range 200 {
		arc := petri.Arc{Place: fmt.Sprint("q", i)}
		net.Places = append(net.Places, petri.Place{Name: arc.Place})
		net.Transitions[0].Out, net.Transitions[1].In = append(net.Transitions[0].Out, arc), append(net.Transitions[1].In, arc)
	}
	if work := compiled(t, net).plainWork(); work < 200/drawCost {
		t.Errorf("a firing that changes 200 places has %v units of plain work", work)
	}
}

// Where a step reads the marking, a slow expression must count for more than a quick one of the same value.
func TestSlowExpressionsCountAsWork(t *testing.T) {
	for place, serve := range map[string]func(one petri.Expr) petri.Transition{
		"rate":  func(one petri.Expr) petri.Transition { return petri.Transition{Rate: one} },
		"delay": func(one petri.Expr) petri.Transition { return petri.Transition{Delay: "uniform(0, " + one + ")"} },
		"guard": func(one petri.Expr) petri.Transition { return petri.Transition{Rate: "1", Guard: one} },
		"count": func(one petri.Expr) petri.Transition {
			return petri.Transition{Rate: "1", Inhibit: []petri.Arc{{Place: "q", Count: "1000 * " + one}}}
		},
	} {
		work := func(one petri.Expr) int64 {
			s := serve(one)
			s.Name, s.In = "serve", []petri.Arc{{Place: "q"}}
			program, err := petri.Compile(&petri.Net{
				Semantics:   petri.Race,
				Places:      []petri.Place{{Name: "q", Tokens: "200"}},
				Transitions: []petri.Transition{{Name: "arrive", Out: []petri.Arc{{Place: "q"}}, Rate: "1"}, s},
			}, nil)
			if err != nil {
				t.Fatal(err)
			}
			return replicate(New(NewLayout(firing.Of(program)), false), 0, 1000, math.MaxInt32).Work
		}
		if quick, slow := work("min(1, q * 0.5 + 1)"), work("min(1, q ^ 0.5 + 1)"); slow <= quick {
			t.Errorf("in a %s, a power makes the work %d and a product %d", place, slow, quick)
		}
	}
}
