package check_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability"
	"github.com/tpn/tpn/reachability/check"
	"github.com/tpn/tpn/solver/simulate"
)

var seeds = flag.Uint64("seeds", 120, "random nets of each family")

// randomNet makes two in three of the nets leak or breed tokens, so that they deadlock and grow.
// Some of the rest lose their delays, so that time may stop, and some are padded to be wide.
func randomNet(family randomnet.Family, seed uint64) *petri.Net {
	net, random := randomnet.New(family, seed), rand.New(rand.NewPCG(seed, 7))
	for range seed % 3 {
		t, place := &net.Transitions[random.IntN(len(net.Places))], net.Places[random.IntN(len(net.Places))].Name
		if random.IntN(2) == 0 {
			t.Out = nil
		} else {
			t.Out = slices.Concat(t.Out, petri.Arcs(place))
		}
	}
	for i := range net.Places {
		if t := &net.Transitions[i]; seed%6 == 0 && random.IntN(5) > 0 {
			*t = petri.Transition{Name: t.Name, In: t.In, Out: t.Out, Priority: t.Priority}
		}
	}
	if net.Measures = nil; seed%7 == 0 {
		for i := range 130 {
			net.Places = append(net.Places, petri.Place{Name: fmt.Sprint("pad", i)})
		}
	}
	return net
}

// marking has the tokens of places and the occurrences of holds, with no zero.
type marking map[string]int64

func markingOf(terms []check.Term) marking {
	m := marking{}
	for _, term := range terms {
		m[term.Name] = term.Count
	}
	return m
}

// audit sets a report against the solver's graph, the simulator and the firing rule.
type audit struct {
	*testing.T
	check.Report
	program *petri.Program
	code    *firing.Program
}

func TestReportsOnRandomNets(t *testing.T) {
	seen := map[string]int{}
	for _, family := range randomnet.Families {
		for seed := range *seeds {
			t.Run(fmt.Sprint(family, "-", seed), func(t *testing.T) {
				program, err := petri.Compile(randomNet(family, seed), nil)
				if err != nil {
					t.Fatal(err)
				}
				report, err := check.Run(t.Context(), program, check.Options{MaxStates: 2000})
				if err != nil {
					t.Fatal(err)
				}
				a := audit{t, report, program, firing.Of(program)}
				a.sequences()
				a.transitionInvariants()
				a.againstTheSimulator()
				exponential := family == randomnet.Hold || family == randomnet.Race
				if exponential && report.TimelessTrap == check.No {
					a.deadlocksInTheSimulator()
				}
				if report.Graph.Complete && a.againstTheSolver(exponential) {
					seen["solved"]++
				}
				seen["invariant"] += len(report.TransitionInvariants.List)
				seen["trap "+string(report.TimelessTrap)]++
				seen["idle"] += len(report.NeverFire)
				seen["deadlock "+string(report.Deadlock)]++
				seen["unbounded "+string(report.Unbounded)]++
			})
		}
	}
	t.Log(seen)
	for _, kind := range []string{"solved", "invariant", "idle", "deadlock yes", "deadlock no", "trap yes", "unbounded yes", "unbounded no"} {
		if seen[kind] < 20 {
			t.Errorf("only %d cases of %q", seen[kind], kind)
		}
	}
}

// occurs tests the claims about every marking on one that the net does reach.
func (a audit) occurs(m marking, dead bool) {
	for _, inv := range a.PlaceInvariants.List {
		sum := int64(0)
		for _, term := range inv.Terms {
			sum += term.Count * m[term.Name]
		}
		if sum != *inv.Total {
			a.Fatalf("%v is %d in %v, not %d", inv.Terms, sum, m, *inv.Total)
		}
	}
	for _, b := range a.Bounds {
		if b.Limit != nil && max(m[b.Name], b.Reached) > *b.Limit {
			a.Fatalf("%s, said to reach %d, passes its limit of %d in %v", b.Name, b.Reached, *b.Limit, m)
		}
	}
	if dead && a.Deadlock == check.No {
		a.Fatalf("%v is dead", m)
	}
}

func (a audit) againstTheSolver(exponential bool) bool {
	g, err := reachability.Tangible(a.Context(), a.program, 3000)
	if err != nil {
		if strings.Contains(err.Error(), "timeless loop:") && a.TimelessTrap == check.No {
			a.Errorf("the report misses a trap: %v", err)
		}
		return false
	}
	markings, dead := map[string]bool{}, map[string]bool{}
	for state := range g.Len() {
		m := marking{}
		for _, c := range g.Marking(state) {
			m[c.Name] = int64(c.Count)
		}
		if markings[fmt.Sprint(m)] = true; len(g.Edges(state)) == 0 {
			dead[fmt.Sprint(m)] = true
		}
		a.occurs(m, dead[fmt.Sprint(m)])
	}
	tangible := int64(len(markings))
	if tangible > a.Graph.Tangible || a.Graph.Exact && (tangible != a.Graph.Tangible || int64(len(dead)) != a.Graph.Dead) || exponential && !a.Graph.Exact {
		a.Errorf("the solver has %d tangible markings, %d of them dead; the report %+v", tangible, len(dead), a.Graph)
	}
	for _, w := range a.Deadlocks {
		if w.Certain && !dead[fmt.Sprint(markingOf(w.Marking))] {
			a.Errorf("the solver never reaches the deadlock %v", w.Marking)
		}
	}
	if a.TimelessTrap == check.Yes {
		a.Error("the solver meets no timeless trap")
	}
	return true
}

func (a audit) shown(state simulate.GameState) marking {
	m := marking{}
	for place, tokens := range state.Tokens {
		if tokens > 0 {
			m[a.code.Places[place].Name] = int64(tokens)
		}
	}
	for _, c := range state.Clocks {
		if t := a.code.Transitions[c.Transition]; t.First != t.Last {
			m[t.Name] = int64(c.Count)
		}
	}
	return m
}

func (a audit) newGame(seed uint64) *simulate.Game {
	game, err := simulate.NewGame(a.program, seed)
	if err != nil {
		a.Fatal(err)
	}
	return game
}

func (a audit) againstTheSimulator() {
	for seed := range uint64(3) {
		game := a.newGame(seed)
		for range 100 {
			state := game.State()
			a.occurs(a.shown(state), len(state.Moves) == 0)
			event, err := game.Step(-1)
			if errors.Is(err, simulate.ErrDeadlock) {
				break
			} else if err != nil {
				a.Fatal(err)
			}
			for _, move := range event.Moves {
				if move.Kind != simulate.Start && slices.Contains(a.NeverFire, move.Name) {
					a.Fatalf("%s does fire", move.Name)
				}
			}
		}
	}
}

// deadlocksInTheSimulator suits exponential nets, in which a game offers every clock as a move.
func (a audit) deadlocksInTheSimulator() {
	for _, w := range a.Deadlocks {
		game := a.newGame(0)
		for _, f := range w.Sequence {
			for range f.Times {
				choice := slices.IndexFunc(game.State().Moves, func(m simulate.Move) bool {
					return m.Name == f.Transition && string(m.Kind) == string(f.Event)
				})
				if _, err := game.Step(choice); err != nil || choice < 0 {
					a.Fatalf("the simulator cannot play %v of %v: %v", f, w.Sequence, err)
				}
			}
		}
		if end := game.State(); len(end.Moves) > 0 || !maps.Equal(a.shown(end), markingOf(w.Marking)) {
			a.Errorf("%v leads to %+v, not to the deadlock %v", w.Sequence, end, w.Marking)
		}
	}
}

// replay fires a sequence in m. Only a hold's end may go before an enabled immediate or start.
func (a audit) replay(m []int32, sequence []check.Firing) marking {
	for _, f := range sequence {
		t := a.code.Transitions[slices.IndexFunc(a.code.Transitions, func(t firing.Transition) bool { return t.Name == f.Transition })]
		step := t.First
		if f.Event == check.End {
			step = t.Last
		}
		for range f.Times {
			enabled, _ := a.code.Steps[step].Enabled(m)
			if first, _ := a.code.Choices(m, nil); !enabled || f.Event != check.End && first != nil && !slices.Contains(first, step) {
				a.Fatalf("%v of %v cannot happen in %s", f, sequence, a.code.Describe(m))
			}
			if _, err := a.code.Steps[step].Fire(m, new([]firing.Change)); err != nil {
				a.Fatal(err)
			}
		}
	}
	reached := marking{}
	for slot, count := range m[:a.code.Width] {
		if count > 0 {
			reached[a.code.SlotName(int32(slot))] = int64(count)
		}
	}
	return reached
}

func (a audit) sequences() {
	for _, w := range slices.Concat(a.Deadlocks, a.TimelessTraps) {
		if got := a.replay(slices.Clone(a.code.Initial), w.Sequence); !maps.Equal(got, markingOf(w.Marking)) {
			a.Errorf("%v leads to %v, not %v", w.Sequence, got, w.Marking)
		}
	}
	for _, g := range a.Growth {
		m := slices.Clone(a.code.Initial)
		before := a.replay(m, g.After)
		for range 20 {
			after := a.replay(m, g.Repeat)
			if slices.ContainsFunc(g.Places, func(name string) bool { return after[name] <= before[name] }) {
				a.Fatalf("%+v leads from %v to %v", g, before, after)
			}
			before = after
		}
	}
}

func (a audit) transitionInvariants() {
	for _, inv := range a.TransitionInvariants.List {
		times, change := markingOf(inv.Terms), map[int32]int64{}
		for i := range a.code.Steps {
			s := &a.code.Steps[i]
			changes, _ := s.Changes(slices.Repeat([]int32{3}, a.code.Slots), new([]firing.Change))
			for _, c := range changes {
				if change[c.Slot] += times[s.Name()] * int64(c.By); change[c.Slot] == 0 {
					delete(change, c.Slot)
				}
			}
		}
		if len(change) > 0 {
			a.Errorf("%v changes the marking by %v", inv.Terms, change)
		}
	}
}
