package diagram

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/petri"
)

var seeds = flag.Uint64("seeds", 250, "random nets of each family")

var ample = Options{Work: 1e8, Bytes: 1 << 30}

func compile(t testing.TB, net *petri.Net) *firing.Program {
	t.Helper()
	program, err := petri.Compile(net, nil)
	if err != nil {
		t.Fatal(err)
	}
	return firing.Of(program)
}

// unruly gives a bounded net that may leak tokens, lose its delays, or have a fault.
func unruly(family randomnet.Family, seed uint64) *petri.Net {
	net, random := randomnet.New(family, seed), rand.New(rand.NewPCG(seed, 7))
	net.Measures = nil
	if seed%3 == 0 { // so few tokens that slots exclude each other
		for i := range net.Places {
			net.Places[i].Tokens = petri.Num(float64(max(0, 1+int(seed%2)-i)))
		}
	}
	pick := func() *petri.Transition { return &net.Transitions[random.IntN(len(net.Places))] }
	switch t := pick(); seed % 8 {
	case 0, 1:
		t.Out = nil
	case 2:
		for range 2 * len(net.Places) {
			t := pick()
			*t = petri.Transition{Name: t.Name, In: t.In, Out: t.Out, Priority: petri.Num(float64(random.IntN(3)))}
		}
	case 3:
		t.Rate = "2 - p0 - p1"
	case 4:
		t.Guard = "if(p0 > 1, min(p1, 2, p2) == 0, p1 - 2 * p2 + p0 < 2 || p2 > 2) && max(p0, p2) != 3"
	case 5:
		t.Semantics, t.Servers = petri.Race, "1"
		t.In, t.Out = []petri.Arc{{Place: "p0", Count: "min(p0, p1 + 1)"}}, []petri.Arc{{Place: "p2", Count: "min(p0, p1 + 1)"}}
	}
	return net
}

// plainGraph is the graph of a net, found marking by marking.
type plainGraph struct {
	markings [][]int32
	next     [][]int
	tangible []bool
	fires    []bool
	fault    error
}

// moves lists the steps that can happen in a marking.
func moves(code *firing.Program, m []int32) (steps []int32, tangible bool, err error) {
	if steps, err = code.Choices(m, nil); err != nil || steps != nil {
		return steps, false, err
	}
	for i := range code.Steps {
		if s := &code.Steps[i]; s.Timed() {
			clocks, err := s.Clocks(m)
			rate := 0.0
			if clocks > 0 {
				rate, err = s.RateAt(m)
			}
			if err != nil {
				return nil, true, err
			} else if rate > 0 {
				steps = append(steps, int32(i))
			}
		}
	}
	return steps, true, nil
}

func search(code *firing.Program) (g plainGraph) {
	g.markings, g.fires = [][]int32{code.Initial}, make([]bool, len(code.Steps))
	numbers := map[string]int{fmt.Sprint(code.Initial): 0}
	for i := 0; i < len(g.markings); i++ {
		steps, tangible, err := moves(code, g.markings[i])
		if g.fault = err; err != nil {
			return g
		}
		g.tangible, g.next = append(g.tangible, tangible), append(g.next, nil)
		for _, step := range steps {
			m := slices.Clone(g.markings[i])
			_, _ = code.Steps[step].Fire(m, new([]firing.Change))
			if _, seen := numbers[fmt.Sprint(m)]; !seen {
				numbers[fmt.Sprint(m)], g.markings = len(g.markings), append(g.markings, m)
			}
			g.fires[step], g.next[i] = true, append(g.next[i], numbers[fmt.Sprint(m)])
		}
	}
	return g
}

// leadTo marks the markings that lead to one that is marked.
func (g plainGraph) leadTo(marked []bool) []bool {
	marked = slices.Clone(marked)
	for grown := true; grown; {
		grown = false
		for i, next := range g.next {
			if !marked[i] && slices.ContainsFunc(next, func(j int) bool { return marked[j] }) {
				marked[i], grown = true, true
			}
		}
	}
	return marked
}

func (g plainGraph) census(width int) Census {
	var tangible, dead, firings int64
	most := make([]int32, width)
	for i, m := range g.markings {
		if firings += int64(len(g.next[i])); g.tangible[i] {
			tangible++
		}
		if g.next[i] == nil {
			dead++
		}
		for slot := range most {
			most[slot] = max(most[slot], m[slot])
		}
	}
	return Census{big.NewInt(tangible), big.NewInt(int64(len(g.markings)) - tangible), big.NewInt(dead), big.NewInt(firings), most, g.fires}
}

// exclusiveSets finds, from each slot on, slots that never have more than one token together.
func exclusiveSets(g plainGraph, width int) (sets [][]int32) {
	for first := 0; first < width && g.fault == nil; first++ {
		var set []int32
		for slot := int32(first); int(slot) < width; slot++ {
			if !slices.ContainsFunc(g.markings, func(m []int32) bool {
				return m[slot] > 1 || m[slot] == 1 && slices.ContainsFunc(set, func(other int32) bool { return m[other] > 0 })
			}) {
				set = append(set, slot)
			}
		}
		sets = append(sets, set)
	}
	return sets
}

// follow plays a way, and gives the marking at its end.
func follow(t *testing.T, code *firing.Program, way []int32) []int32 {
	m := slices.Clone(code.Initial)
	for _, step := range way {
		if steps, _, _ := moves(code, m); !slices.Contains(steps, step) {
			t.Fatalf("step %d of %v cannot happen in %v", step, way, m)
		}
		_, _ = code.Steps[step].Fire(m, new([]firing.Change))
	}
	return m
}

// Each net is built under a random order, so that no order is needed for a right answer.
func TestRandomNetsAgainstAPlainSearch(t *testing.T) {
	seen := map[string]int{}
	for _, family := range []randomnet.Family{randomnet.Race, randomnet.Hold} {
		for seed := range *seeds {
			t.Run(fmt.Sprint(family, "-", seed), func(t *testing.T) {
				code := compile(t, unruly(family, seed))
				l := layout{variables: newVariables(code, exclusiveSets(search(code), code.Width))}
				for _, variable := range rand.New(rand.NewPCG(seed, 1)).Perm(len(l.members)) {
					l.order = append(l.order, int32(variable))
				}
				if len(l.members) < code.Width {
					seen["shared"]++
				}
				s, err := reach(t.Context(), code, []layout{l}, ample)
				seen[compare(t, code, s, err)]++
			})
		}
	}
	for _, kind := range []string{"fault", "trap", "deadlock", "recurrent", "shared"} {
		if seen[kind] < 10 {
			t.Errorf("too few cases of %q among %v", kind, seen)
		}
	}
}

func compare(t *testing.T, code *firing.Program, s *Space, err error) (kind string) {
	g := search(code)
	if fault, ok := errors.AsType[*FaultError](err); ok {
		if _, _, err := moves(code, follow(t, code, fault.Way)); err == nil || err.Error() != fault.Error() {
			t.Fatalf("the way to %q ends with %v", fault, err)
		}
		return "fault"
	} else if err != nil || g.fault != nil {
		t.Fatalf("the diagram ends with %v, and the search with %v", err, g.fault)
	}
	census, _ := s.Census()
	if want := g.census(code.Width); fmt.Sprint(census) != fmt.Sprint(want) {
		t.Fatalf("the census is %v, not %v", census, want)
	}
	number := func(m []int32) int {
		return slices.IndexFunc(g.markings, func(other []int32) bool { return slices.Equal(m, other) })
	}
	ways, _ := s.Deadlocks(3)
	if len(ways) != min(3, int(census.Dead.Int64())) {
		t.Errorf("%d ways to %v deadlocks", len(ways), census.Dead)
	}
	for _, way := range ways {
		if m := follow(t, code, way); g.next[number(m)] != nil {
			t.Errorf("%v is not dead", m)
		}
	}
	traps, _ := s.Traps(3)
	ends := g.leadTo(g.tangible)
	if (traps != nil) != slices.Contains(ends, false) {
		t.Errorf("the traps are %v", traps)
	}
	for _, trap := range traps {
		if m := follow(t, code, trap.Way); ends[number(m)] || trap.Steps == nil {
			t.Errorf("%v is in no trap of %v", m, trap.Steps)
		}
	}
	recurrent, _ := s.Recurrent()
	for i := 0; i < len(g.markings); i += 1 + len(g.markings)/8 {
		only := make([]bool, len(g.markings))
		only[i] = true
		want := g.tangible[i] && !slices.Contains(g.leadTo(only), false)
		if s.Contains(recurrent, s.vectorOf(g.markings[i])) != want {
			t.Errorf("that all markings lead to %v is %v", g.markings[i], want)
		}
	}
	switch {
	case traps != nil:
		return "trap"
	case ways != nil:
		return "deadlock"
	}
	return "recurrent"
}

// switches makes n parts that share nothing. Each goes off by a clock, and at once on again.
func switches(n int, guard petri.Expr) *petri.Net {
	net := &petri.Net{}
	for i := range n {
		name := func(stem string) string { return fmt.Sprint(stem, i) }
		net.Places = append(net.Places, petri.Place{Name: name("off"), Tokens: "1"}, petri.Place{Name: name("rising")}, petri.Place{Name: name("on")})
		net.Transitions = append(net.Transitions,
			petri.Transition{Name: name("start"), In: petri.Arcs(name("off")), Out: petri.Arcs(name("rising")), Rate: "1", Semantics: petri.Race},
			petri.Transition{Name: name("finish"), In: petri.Arcs(name("rising")), Out: petri.Arcs(name("on"))},
			petri.Transition{Name: name("stop"), In: petri.Arcs(name("on")), Out: petri.Arcs(name("off")), Rate: "1", Semantics: petri.Race})
		net.Transitions[3*i].Guard = guard
	}
	return net
}

func TestImmediatesAndWideGuardsKeepTheWorkSmall(t *testing.T) {
	sum := "on0"
	for i := 1; i < 40; i++ {
		sum += fmt.Sprint(" + on", i)
	}
	halfOn := new(big.Int) // at most 10 of 40
	for k := range int64(11) {
		halfOn.Add(halfOn, new(big.Int).Binomial(40, k))
	}
	for _, c := range []struct {
		net  *petri.Net
		want *big.Int
	}{{switches(80, ""), new(big.Int).Lsh(big.NewInt(1), 80)}, {switches(40, petri.Expr(sum+" < 10")), halfOn}} {
		s, err := Reach(t.Context(), compile(t, c.net), ample)
		if err != nil {
			t.Fatal(err)
		}
		if census, err := s.Census(); err != nil || census.Tangible.Cmp(c.want) != 0 {
			t.Errorf("%v tangible markings, not %v: %v", census.Tangible, c.want, err)
		}
	}
}

func TestAnUnboundedNetEndsAtEachLimit(t *testing.T) {
	code := compile(t, &petri.Net{Places: []petri.Place{{Name: "queue"}},
		Transitions: []petri.Transition{{Name: "arrive", Out: petri.Arcs("queue"), Rate: "1", Semantics: petri.Race}}})
	if _, err := Reach(t.Context(), code, Options{Work: 1e5, Bytes: 1 << 30}); err == nil || errors.Is(err, ErrMemory) {
		t.Errorf("short of work: %v", err)
	}
	if _, err := Reach(t.Context(), code, Options{Work: 1e9, Bytes: 1 << 20}); !errors.Is(err, ErrMemory) {
		t.Errorf("short of memory: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := Reach(ctx, code, Options{Work: 1e9, Bytes: 1 << 30, Progress: func(int64) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("interrupted: %v", err)
	}
	cancel()
}
