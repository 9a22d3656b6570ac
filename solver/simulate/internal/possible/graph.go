package possible

import (
	"context"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/structure"
)

// graph is what a whole state graph says.
type graph struct {
	classes     int               // closed classes
	markings    [][]int32         // of their states, in order
	least, most []int32           // by slot, over those markings
	closed      *statespace.Tally // with equal weights on their states, so only its zeros mean anything
	holds       []bool            // by term: its expression is 0 in none of their states
	vanishes    []bool            // by term: its expression is 0 in every state
}

// Explore looks for the whole state graph, at a small part of the given work of a simulation. It
// tries again only when it can afford to go much further. Failing that, it asks what the invariants prove.
func (f *Facts) Explore(ctx context.Context, work int64) {
	const fewestStates, mostStates, workPerState, workPerStep, workPerInvariant = 4, 20_000, 200, 50, 200
	states := int(min(mostStates, work/int64(workPerState+f.code.Width*len(f.code.Steps)/16)))
	if f.graph != nil || states < max(fewestStates, min(2*f.explored, mostStates)) || f.explored == mostStates {
		return
	}
	f.explored = states
	opt := statespace.Options{MaxStates: states, MostSteps: work / workPerStep, Threads: 1, MostPhases: statespace.FewPhases}
	// Whatever stops the search, the simulation goes on without it.
	if g, err := statespace.Explore(ctx, f.code, opt); err == nil {
		f.graph, _ = summarise(ctx, g)
	} else if f.limits == nil && int64(len(f.code.Steps))*workPerInvariant < work {
		proved := structure.Of(ctx, f.code)
		f.limits = proved.Limits
		for i, idle := range proved.Idle {
			f.live[i] = f.live[i] && !idle
		}
	}
}

func summarise(ctx context.Context, g *statespace.Graph) (*graph, error) {
	code, classes := g.Code, chain.ClosedClasses(g.Rates, g.Initial)
	out := &graph{classes: len(classes), vanishes: slices.Repeat([]bool{true}, len(code.Terms))}
	out.holds = slices.Clone(out.vanishes)
	weights := make([]float64, g.Len())
	for _, class := range classes {
		for _, state := range class {
			weights[state] = 1
		}
	}
	err := g.Each(ctx, func(state int, m []int32) {
		for i := range code.Terms {
			zero := code.Terms[i].X.At(m) == 0
			out.vanishes[i], out.holds[i] = out.vanishes[i] && zero, out.holds[i] && (!zero || weights[state] == 0)
		}
		if weights[state] == 0 {
			return
		}
		m = shown(code, m)
		if out.markings = append(out.markings, m); out.least == nil {
			out.least, out.most = slices.Clone(m), slices.Clone(m)
		}
		for slot, count := range m {
			out.least[slot], out.most[slot] = min(out.least[slot], count), max(out.most[slot], count)
		}
	})
	if err == nil {
		out.closed, err = g.Tally(ctx, func(state int) (time, expiries float64) { return weights[state], weights[state] }, func(int) {})
	}
	if err != nil {
		return nil, err
	}
	slices.SortFunc(out.markings, slices.Compare)
	return out, nil
}

// shown is the state of a marking with its hidden slots at 0, since each engine keeps those in its own way.
func shown(code *firing.Program, m []int32) []int32 {
	places, _ := code.Shown()
	m = slices.Clone(m[:code.Width])
	clear(m[places:len(code.Places)])
	return m
}

// Classes is the number of closed classes in which the net can end, or 0 if that is not known.
func (f *Facts) Classes() int {
	if f.graph == nil {
		return 0
	}
	return f.graph.classes
}

// Passing gives the slots by which a marking is known to be one that the net leaves for good.
func (f *Facts) Passing(m []int32) (slots []int32) {
	if f.graph == nil {
		return nil
	}
	m = shown(f.code, m)
	if _, found := slices.BinarySearchFunc(f.graph.markings, m, slices.Compare); found {
		return nil
	}
	var all []int32
	for slot, count := range m {
		if all = append(all, int32(slot)); count < f.graph.least[slot] || count > f.graph.most[slot] {
			slots = append(slots, int32(slot))
		}
	}
	if slots == nil { // only the counts together are
		return all
	}
	return slots
}
