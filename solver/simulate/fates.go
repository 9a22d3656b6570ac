package simulate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
)

// A net may run for long in one way, and then leave it for good through a rare coincidence of
// ordinary firings. Replications that end before that agree on a value that is not the long run.
// Two things give it away: the state graph, if that is small, and replications that deadlock late.

// fates is what the state graph says of where a net ends. No number of a result comes from it.
type fates struct {
	classes  int       // closed classes
	lively   bool      // one of them is not a deadlock
	markings [][]int32 // of their states, in order
	slots    []extent  // over those markings
	terms    []extent  // likewise, for each Mean
}

// extent is the least and the greatest of some values.
type extent struct{ low, high float64 }

func (e *extent) include(x float64) { e.low, e.high = min(e.low, x), max(e.high, x) }

// lookForFates explores the state graph, at a small part of the cost of the simulation. It
// tries again only when it can afford to go much further.
func (s *session) lookForFates(ctx context.Context) {
	const fewestStates, mostStates, workPerState, workPerStep = 50, 20_000, 200, 50
	work := s.spent
	if s.Time == 0 {
		work = max(work, int64(s.leastWork()))
	}
	states := int(min(mostStates, work/int64(workPerState+s.code.Width*len(s.code.Steps)/16)))
	if s.fates != nil || states < max(fewestStates, min(2*s.explored, mostStates)) || s.explored == mostStates {
		return
	}
	s.explored = states
	opt := statespace.Options{MaxStates: states, MostSteps: work / workPerStep, Threads: 1, MostPhases: statespace.FewPhases}
	// Whatever stops the search, the simulation goes on without it.
	if g, err := statespace.Explore(ctx, s.code, opt); err == nil {
		s.fates = fatesOf(ctx, g)
	}
}

func fatesOf(ctx context.Context, g *statespace.Graph) *fates {
	code, classes := g.Code, chain.ClosedClasses(g.Rates, g.Initial)
	empty := []extent{{math.Inf(1), math.Inf(-1)}}
	f := &fates{classes: len(classes), slots: slices.Repeat(empty, code.Slots), terms: slices.Repeat(empty, len(code.Terms))}
	closed := make([]bool, g.Len())
	for _, class := range classes {
		for _, state := range class {
			closed[state] = true
		}
	}
	err := g.Each(ctx, func(state int, m []int32) {
		if !closed[state] {
			return
		}
		f.markings = append(f.markings, slices.Clone(m[:code.Width]))
		for slot := range f.slots {
			f.slots[slot].include(float64(m[slot]))
		}
		for i := range code.Terms {
			if t := &code.Terms[i]; t.Kind == firing.Mean {
				f.terms[i].include(t.X.At(m))
			}
		}
	})
	if err != nil {
		return nil
	}
	f.lively = slices.ContainsFunc(code.Transitions, func(t firing.Transition) bool { return t.Busy >= 0 && f.slots[t.Busy].high > 0 })
	slices.SortFunc(f.markings, slices.Compare)
	return f
}

// findPassing gives the slots that have yet to reach their long run because a replication ended in
// a marking that the net leaves for good, and the reason.
func (d *diagnosis) findPassing() (slots []int32, reason string) {
	s := d.s
	all := make([]int32, s.code.Slots)
	for slot := range all {
		all[slot] = int32(slot)
	}
	if !d.dead && s.lastDeadlock > d.round.length*partEnds[witness] {
		return all, fmt.Sprintf("a replication deadlocked as late as time %.3g, so those that were still running at time %.3g may yet do so; "+
			"what depends on that may lie outside its interval, and tpn solve can tell", s.lastDeadlock, d.round.length)
	}
	if s.fates == nil {
		return nil, ""
	}
	for _, end := range d.round.endings {
		m := end.marking[:s.code.Width]
		if _, found := slices.BinarySearchFunc(s.fates.markings, m, slices.Compare); found {
			continue
		}
		astray := slices.DeleteFunc(slices.Clone(all[:len(m)]), func(slot int32) bool {
			return float64(m[slot]) >= s.fates.slots[slot].low && float64(m[slot]) <= s.fates.slots[slot].high
		})
		if len(astray) == 0 { // only the counts together are
			astray = all
		}
		slots = append(slots, astray...)
	}
	return slots, fmt.Sprintf("at time %.3g the net was still in markings that it leaves for good sooner or later, so what depends on them "+
		"is not yet the long run; use tpn solve, which does not mind how late that is", d.round.length)
}

// allowForFates widens a statistic on which all replications agree, if the net has closed classes
// in which it could differ. One that n replications all miss has a probability below 3/n.
func (f *findings) allowForFates(st statistic, possible func(*fates) extent) statistic {
	known := f.s.fates
	if known == nil || known.classes == 1 || st.standardError() > 1e3*rounding*math.Abs(st.value) {
		return st
	}
	e := possible(known)
	farthest := e.high - st.value
	if st.value-e.low > farthest {
		farthest = e.low - st.value
	}
	if e.low < e.high {
		st.certain, st.missed = false, 3*farthest/float64(f.round.replications)
	}
	return st
}
