package statespace

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/marking"
	"github.com/tpn/tpn/internal/sys/memory"
)

// Tagged is the graph of a net together with one token of a population, from when that token enters
// until it leaves. A state is one of the net with the token's slot and its position there, or
// stands for several such that the token cannot tell apart.
type Tagged struct {
	// Arrivals lists the ways in which a token enters, by rising state of the net's own graph.
	Arrivals []Arrival
	// Error is the relative error of the rates, from solving loops of vanishing markings.
	Error float64

	periods []*Timer
	moves   []Move
	ends    []int
}

// Arrival is a move from a state of the net's own graph to one of the tagged graph, or out of it for
// a token that passes in no time. Its Rate counts tokens, of which one event may bring several.
type Arrival struct {
	From int32
	Move
}

// Exit gives the transition by which the token leaves on a move of a tagged graph, if it does. That is
// -1 for a token that no transition takes, such as one lost at a bound.
func (m Move) Exit() (transition int32, left bool) { return -2 - m.To, m.To < 0 }

// Len is the number of states.
func (t *Tagged) Len() int { return len(t.periods) }

// Period is as [Graph.Period].
func (t *Tagged) Period(i int) *Timer { return t.periods[i] }

// Moves gives the edges out of state i. The result is read-only.
func (t *Tagged) Moves(i int) []Move { return t.moves[t.ends[i]:t.ends[i+1]] }

// FollowError means that the exact solver cannot follow a token through a population.
type FollowError struct{ Reason string }

func (e *FollowError) Error() string { return e.Reason }

// FollowOptions says where to begin following a token, and how far to go.
type FollowOptions struct {
	Possible  func(state int) bool // the states of the graph that an arriving token can find
	MaxStates int
	// Progress is called often, with the states so far and the steps taken since the last call.
	Progress func(states int, steps int64)
}

type follower struct {
	*Tagged
	*tagger
	opt FollowOptions
	net *Graph
	// The walker is that of the net, under rules that keep what the token can tell apart. Its graph
	// has the table of the net while arrivals are found, and then table.
	w     *walker
	table *marking.Table
	// unordered lists the holders in which the order of the clocks is of no account.
	unordered   []int
	totals      []float64
	key, landed []int32
	memory      memory.Allowance
}

// Follow builds the graph of a token that is tagged as it enters the population of a term. It is not
// safe for concurrent use.
func (g *Graph) Follow(ctx context.Context, term *firing.Term, opt FollowOptions) (*Tagged, error) {
	pop := newPopulation(g.Code, term)
	for _, h := range pop.holders[:len(pop.holders)-1] {
		for _, c := range h.claims {
			if c.Kind == firing.Race && c.Servers > 1 && c.Busy != h.slot && term.Weight(c.Busy) > 0 {
				return nil, &FollowError{fmt.Sprintf("the sum counts each token of %q again as a clock of %q; leave out one of them", g.Code.SlotName(h.slot), c.Name())}
			}
		}
	}
	for surpluses := g.findSurpluses(pop); ; {
		t, err := g.follow(ctx, pop, surpluses, opt)
		if short, ok := errors.AsType[shortError](err); ok {
			surpluses = giveUp(surpluses, short)
		} else if _, noMethod := errors.AsType[*NoMethodError](err); noMethod && len(surpluses) > 0 {
			surpluses = nil // a marking with tokens left out may be one that the net never has
		} else if err != nil {
			return nil, err
		} else {
			return t, t.lump(ctx)
		}
	}
}

func (g *Graph) follow(ctx context.Context, pop *population, surpluses []surplus, opt FollowOptions) (*Tagged, error) {
	walked := *g
	walked.rules = g.rules.keepingOrder(pop)
	f := &follower{Tagged: &Tagged{ends: []int{0}}, tagger: newTagger(pop), opt: opt, net: g, w: walked.newWalker(ctx), table: marking.NewTable(g.Code.Width + atPending)}
	f.w.tagger, f.w.m, f.w.state = f.tagger, make([]int32, g.Code.Width+tagCounts), make([]int32, g.Code.Slots+tagCounts)
	f.surpluses = surpluses
	f.findUnordered()
	for i := range g.Len() {
		if !opt.Possible(i) {
			continue
		}
		if err := f.addArrivals(i); err != nil {
			return nil, err
		}
	}
	walked.table = f.table
	for i := 0; i < f.table.Len(); i++ {
		if err := f.addMoves(i); err != nil {
			return nil, err
		}
	}
	f.Error = f.w.solver.inexact
	return f.Tagged, nil
}

// keepingOrder gives rules that keep the clocks of a population by age, and follow every order of the
// untimed steps that move its tokens or stop its clocks.
func (r *rules) keepingOrder(pop *population) *rules {
	kept := *r
	kept.byAge, kept.untimed, kept.wakes = slices.Clone(r.byAge), slices.Clone(r.untimed), make([][]int32, len(r.wakes))
	kept.live, kept.inflows = nil, nil
	cluster, joined := r.clusters(), map[int32]bool{}
	for _, h := range pop.holders {
		for _, c := range h.claims {
			kept.byAge[c.Index], joined[cluster[c.Index]] = true, true
		}
	}
	for _, i := range r.untimed {
		if pop.countsClocks() || slices.ContainsFunc(r.instantWrites(i), func(slot int32) bool { return pop.term.Weight(slot) > 0 }) {
			joined[cluster[i]] = true
		}
	}
	for i, label := range cluster {
		if joined[label] {
			cluster[i] = -1
		}
	}
	kept.orderUntimed(cluster)
	return &kept
}

// findUnordered spares the 2ⁿ orders of n clocks, where each token only waits for its own to expire.
func (f *follower) findUnordered() {
	for i, h := range f.holders {
		if f.ages || len(h.claims) != 1 || h.claims[0].size != 1 || h.claims[0].Memoryless {
			continue
		}
		// A race may stop all its clocks and start them together, and ties then go by the order of the tokens.
		if c := h.claims[0]; c.Kind == firing.End || len(f.holders) == 1 && !f.net.rules.byAge[c.Index] && c.Delay.Traits().Phased && !c.Resume && c.Interrupt != firing.Random {
			f.unordered = append(f.unordered, i)
		}
	}
}

// sortClocks puts the clocks of the unordered holders in the order of their timers. Equal constants
// stay in the order of their age, in which they will end.
func (f *follower) sortClocks(n *node) {
	tag := n.m[f.code.Width:]
	for _, h := range f.unordered {
		step := f.holders[h].claims[0].Index
		first := slices.IndexFunc(n.clocks, func(c Clock) bool { return c.Step == step })
		if first < 0 {
			continue
		}
		end := first
		for end < len(n.clocks) && n.clocks[end].Step == step {
			end++
		}
		if clocks := n.clocks[first:end]; int(tag[atHolder]) == h+1 {
			tag[atPosition] = sortedPosition(clocks, tag[atPosition])
		}
		slices.SortStableFunc(n.clocks[first:end], func(a, b Clock) int { return a.Timer.compare(b.Timer) })
	}
}

// sortedPosition is where a token will stand once the clocks are sorted.
func sortedPosition(clocks []Clock, position int32) (sorted int32) {
	own, within := 0, position
	for ; own < len(clocks) && within >= clocks[own].Count; own++ {
		within -= clocks[own].Count
	}
	if own == len(clocks) {
		return position
	}
	timer := clocks[own].Timer
	for i, c := range clocks {
		if order := c.Timer.compare(timer); order < 0 || order == 0 && i < own && timer.Phases == 0 {
			sorted += c.Count
		}
	}
	if timer.Phases == 0 {
		sorted += within
	}
	return sorted
}

// events yields those of the loaded state, with one for each clock whose phase may end.
func (f *follower) events(yield func(event) bool) {
	for _, e := range f.w.events {
		n := int32(1)
		if e.clock >= 0 && f.w.byAge[e.step] && f.w.schedule.clocks[e.clock].Timer.Phases == 1 {
			n = f.w.schedule.clocks[e.clock].Count
		}
		for e.rate /= float64(n); n > 0; n, e.older = n-1, e.older+1 {
			if !yield(e) {
				return
			}
		}
	}
}

// addArrivals plays each event of a state of the net, and then the rest of the instant for each
// token that entered during it.
func (f *follower) addArrivals(i int) error {
	w := f.w
	if err := w.load(i); err != nil {
		return err
	}
	for e := range f.events {
		clear(w.m[w.Width:])
		if f.entries = f.entries[:0]; e.step != expiry && w.quiet[e.step] && f.apart[e.step] {
			continue
		}
		if err := w.play(e); err != nil {
			return err
		}
		if len(f.entries) == 0 {
			continue
		}
		f.totals = append(f.totals[:0], make([]float64, w.rules.counters()+len(f.entries))...)
		w.addCounts(f.totals, 1)
		for k, tokens := range f.totals[w.rules.counters():] {
			w.set(&f.entries[k])
			w.log = w.log[:0]
			if err := w.finish(); err != nil {
				return err
			}
			err := f.eachMove(e, tokens, func(m Move, outcome outcome) {
				if outcome == lands {
					f.Arrivals = append(f.Arrivals, Arrival{int32(i), m})
				}
			})
			if err != nil {
				return err
			}
		}
	}
	return f.check(i)
}

func (f *follower) addMoves(i int) error {
	w := f.w
	if err := w.load(i); err != nil {
		return err
	}
	period := w.schedule.period
	for e := range f.events {
		for at := w.Width + atHolder; at < w.Width+atPending; at++ {
			w.m[at] = f.table.Count(i, int32(at))
		}
		w.m[w.Width+atPending] = 0
		if err := w.play(e); err != nil {
			return err
		}
		err := f.eachMove(e, 1, func(m Move, outcome outcome) {
			if outcome == blocked {
				m.To = int32(i)
			}
			if int(m.To) != i || m.Kind == Expire || m.Kind == Restart && period != nil && outcome != blocked {
				f.moves = append(f.moves, m)
			}
		})
		if err != nil {
			return err
		}
	}
	f.periods, f.ends = append(f.periods, period), append(f.ends, len(f.moves))
	return f.check(i)
}

// outcome says what the bounds of a truncated graph do to a move.
type outcome uint8

const (
	lands   outcome = iota
	lost            // the tagged token is among those past the bound
	blocked         // the event changes nothing
)

// eachMove lists where the instant that was last played leads, which an event begins so many times.
func (f *follower) eachMove(e event, times float64, visit func(Move, outcome)) (err error) {
	w := f.w
	arrive := func(state []int32, p float64, kind Kind) {
		move, outcome := Move{Rate: times * p, Kind: kind}, lands
		if e.step != expiry {
			move.Rate *= e.rate
		}
		if state[w.Width+atHolder] > 0 && f.net.Bounds != nil {
			f.landed = append(f.landed[:0], state...)
			state = f.landed
			if f.leaveOut(state); f.net.beyondBounds(state) {
				outcome = f.turnBack(state)
			}
		}
		if tag := state[w.Width:]; tag[atHolder] < 0 {
			move.To = -2 - tag[atPosition]
		} else if outcome == lands {
			to, _ := f.table.Add(state)
			move.To = int32(to)
		}
		visit(move, outcome)
	}
	for i := 0; i < len(w.nodes) && err == nil; i++ {
		switch n := &w.nodes[i]; {
		case !n.tangible || n.visits*times == 0:
		case n.m[w.Width+atHolder] > 0:
			if err = f.checkContest(n.clocks); err == nil {
				f.sortClocks(n)
				err = w.land(n, e, arrive)
			}
		case e.step == expiry:
			arrive(n.m, n.visits, Expire)
		default:
			arrive(n.m, n.visits, Restart)
		}
	}
	return err
}

// checkContest refuses several clocks of a claim that are neither constants nor phases. A state says
// that one of them will expire first, and not which.
func (f *follower) checkContest(clocks []Clock) error {
	for _, c := range clocks {
		if c.general() && c.Timer.Exact == nil && f.claimed(c.Step) {
			if running, _ := clocksOf(clocks, c.Step); running > 1 {
				return &FollowError{"several tokens at once wait for a delay of \"" + f.code.Steps[c.Step].Name() + "\", which is neither constant nor made of phases"}
			}
		}
	}
	return nil
}

// turnBack brings a state within the bounds, as exploration does. The newest tokens are those lost.
func (f *follower) turnBack(state []int32) outcome {
	g, width := f.net, f.code.Width
	known := append(f.key[:0], state[:width+1]...)
	f.key, known[width] = known, g.schedules.intern(g.rules.tidy(slices.Clone(g.schedules.get(state[width]).clocks)), &f.w.key).id
	if _, found := g.nearestWithin(known, g.clamp(known)); !found || f.countAll(known) != nil {
		return blocked
	}
	copy(state, known[:width])
	f.load(state[width:])
	f.left = false
	if f.store(state[width:]); state[width+atHolder] < 0 {
		return lost
	}
	return lands
}

// check reports progress, and stops at the limits.
func (f *follower) check(done int) error {
	const (
		every         = 256
		bytesPerState = 150 // with the vectors that the time is found with
		bytesPerMove  = 60
	)
	if done%every != 0 {
		return nil
	}
	f.opt.Progress(f.table.Len(), math.MaxInt64-f.w.allowance)
	f.w.allowance = math.MaxInt64
	need := 2*f.table.Bytes() + bytesPerState*int64(f.table.Len()) + bytesPerMove*int64(len(f.moves)+len(f.Arrivals))
	if len(f.ageRows) > 0 {
		need += int64(len(f.ageRows) * (64 + len(f.ageRows[len(f.ageRows)-1])))
	}
	if f.table.Len() > min(f.opt.MaxStates, marking.MaxLen/2) {
		return &FollowError{fmt.Sprintf("following a token takes more than %d states, the limit of --max-states", f.opt.MaxStates)}
	} else if !f.memory.Fits(f.w.ctx, need) {
		return &FollowError{fmt.Sprintf("following a token takes more states than fit in the %d MiB of memory available", f.memory.Bytes>>20)}
	}
	return f.w.ctx.Err()
}
