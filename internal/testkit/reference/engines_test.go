package reference_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/internal/testkit/reference"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability/check"
)

var nets = flag.Int("nets", 30, "random nets of each kind")

// rarelyDrawn are nets in which a rule decides what is reachable, as it does in few random ones:
// the oldest clock stops; holds that end together line up in the order of the members; no immediate
// sees only one of them; and clocks resume in their order after a place has been emptied.
var rarelyDrawn = []string{`
semantics = "race"
places = { source = 4, line = 0, gone = 0 }
[transitions]
call = { in = ["source"], out = ["line"], delay = 1 }
serve = { in = ["line"], delay = 1.25 }
quit = { in = ["line"], out = { gone = 1 }, delay = 2.5, servers = "inf", interrupt = "oldest" }
spread = { in = ["gone"], out = { source = 1 }, delay = 7 }
`, `
places = { a = 1, b = 1, "line[1]" = { ordered = true }, "line[2]" = { ordered = true } }
[transitions]
late = { in = ["a"], out = ["line[2]"], delay = 1 }
early = { in = ["b"], out = ["line[1]"], delay = 1 }
take = { in = ["line[1]"], delay = 1, semantics = "race" }
`, `
places = { a = 1, b = 1, c = 0, d = 0, alone = 0 }
[transitions]
first = { in = ["a"], out = ["c"], delay = 1 }
second = { in = ["b"], out = ["d"], delay = 1 }
peek = { in = ["c"], out = ["alone"], inhibit = ["d"] }
leave = { in = ["alone"], delay = 1 }
`, `
semantics = "race"
places = { source = 2, line = 0, spare = 0, done = 0 }
[transitions]
come = { in = ["source"], out = ["line"], delay = 1 }
work = { in = ["line"], out = ["done"], delay = "sequence([9, 3])", servers = "inf", memory = "resume" }
flush = { in = { line = "line" }, out = ["spare"], guard = "line > 1" }
back = { in = ["spare"], out = ["line"], delay = 1 }
`}

// eachNet runs test, which reports whether it could compare anything, on the nets of some kinds.
func eachNet(t *testing.T, kinds []randomnet.Clocks, test func(*petri.Net, *petri.Program) (bool, error)) {
	for _, text := range rarelyDrawn {
		model, err := netfile.Parse("rare.toml", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		program, _ := model.Compile(nil)
		if ran, err := test(model.Net, program); !ran || err != nil {
			t.Errorf("compared: %v; %v%s", ran, err, text)
		}
	}
	for _, kind := range kinds {
		compared := 0
		for seed := range uint64(*nets) {
			net := randomnet.Clockwork(kind, seed)
			program, err := petri.Compile(net, nil)
			ran := false
			if err == nil {
				ran, err = test(net, program)
			}
			if err != nil && !errors.Is(err, reference.ErrEndless) {
				var text strings.Builder
				netfile.Write(&text, net)
				t.Fatalf("%v\n%s", err, &text)
			} else if ran {
				compared++
			}
		}
		if t.Logf("%s: %d of %d nets compared", kind, compared, *nets); compared < *nets/5 {
			t.Errorf("too few %s nets could be compared", kind)
		}
	}
}

// sight is what an observer sees of one step.
type sight struct {
	marking string
	after   float64 // 0 for an exponential event
}

func sightOf(o reference.Outcome) sight { return sight{fmt.Sprint(o.Marking), o.After} }

// visible drops the hidden slots.
func visible(g *statespace.Graph, state int) string {
	var m []int32
	for slot := range int32(g.Code.Width) {
		if !g.Code.Hidden(slot) {
			m = append(m, g.Count(state, slot))
		}
	}
	return fmt.Sprint(m)
}

// prospects is the weight of each state of a graph, by what is seen on the way there.
type prospects map[sight]map[int]float64

func (p prospects) add(s sight, state int, weight float64) {
	if p[s] == nil {
		p[s] = map[int]float64{}
	}
	p[s][state] += weight
}

func sum(weights map[int]float64) (total float64) {
	for _, w := range weights {
		total += w
	}
	return total
}

func (p prospects) compare(want []reference.Outcome) error {
	left := maps.Clone(p)
	for _, o := range want {
		if got := sum(p[sightOf(o)]); math.Abs(got-o.P) > 1e-9 {
			return fmt.Errorf("%v has the weight %v, but by the rules %v", sightOf(o), got, o.P)
		}
		delete(left, sightOf(o))
	}
	for s, weights := range left {
		if sum(weights) > 1e-9 {
			return fmt.Errorf("%v has the weight %v, but the rules do not allow it", s, sum(weights))
		}
	}
	return nil
}

// The graph gives the times left as of the start of a period, as if each event came straight after it.
func TestStateGraphFollowsTheRules(t *testing.T) {
	kinds := []randomnet.Clocks{randomnet.Fixed, randomnet.Drawn, randomnet.Rates, randomnet.OneAndRates, randomnet.Crowded}
	eachNet(t, kinds, func(net *petri.Net, program *petri.Program) (bool, error) {
		g, err := statespace.Explore(t.Context(), firing.Of(program), statespace.Options{MaxStates: 2000, MostSteps: 100_000, MostPhases: 32, KeepIndex: true, Threads: 1})
		if err != nil {
			return false, nil
		}
		next := prospects{}
		for _, m := range g.Initial {
			next.add(sight{visible(g, m.State), 0}, m.State, m.P)
		}
		want, err := reference.New(net).Start()
		r := rand.New(rand.NewPCG(1, 2))
		for step := 0; err == nil && step < 25; step++ {
			if err := next.compare(want); err != nil {
				return true, fmt.Errorf("step %d: %w", step, err)
			}
			if want = slices.DeleteFunc(want, func(o reference.Outcome) bool { return o.P < 1e-4 || o.Belief.Len() > 8 }); len(want) == 0 {
				break
			}
			taken := want[r.IntN(len(want))]
			states := next[sightOf(taken)]
			next = prospects{}
			for state, weight := range states {
				edges, err := g.Edges(t.Context(), state)
				if err != nil {
					return true, err
				}
				for _, e := range edges {
					seen := sight{marking: visible(g, int(e.To))}
					if e.Kind == statespace.Expire {
						seen.after = math.Round(g.Period(state).Law.Mean*1e7) / 1e7
					}
					next.add(seen, int(e.To), e.Rate*weight/sum(states))
				}
			}
			expiries, first := taken.Belief.Expiries()
			events, second := taken.Belief.Events(0)
			want, err = append(expiries, events...), errors.Join(first, second)
		}
		return true, err
	})
}

func TestCheckFollowsTheRules(t *testing.T) {
	kinds := []randomnet.Clocks{randomnet.Fixed, randomnet.Drawn, randomnet.Rates}
	eachNet(t, kinds, func(net *petri.Net, program *petri.Program) (bool, error) {
		markings, err := reference.New(net).Reachable(80)
		if markings == nil {
			return false, err
		}
		r, err := check.Run(t.Context(), program, check.Options{MaxStates: 3000})
		if err != nil || !r.Graph.Complete {
			return false, err
		}
		if want := int64(len(markings)); r.Graph.Tangible < want || r.Graph.Exact && r.Graph.Tangible != want {
			return true, fmt.Errorf("%d tangible markings (exact: %v), but by the rules %d", r.Graph.Tangible, r.Graph.Exact, want)
		}
		for _, m := range markings {
			for slot, count := range m {
				if b := r.Bounds[slot]; *b.Limit < int64(count) {
					return true, fmt.Errorf("%s has the limit %d, but by the rules reaches %d", b.Name, *b.Limit, count)
				}
			}
		}
		return true, nil
	})
}
