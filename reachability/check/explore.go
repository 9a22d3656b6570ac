package check

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
)

// halt is a reason to end a search early.
type halt string

func (h halt) Error() string { return string(h) }

const (
	errInterrupted   halt = "it was interrupted"
	errUnbounded     halt = "the net is unbounded"
	errRising        halt = "some places were still filling; raise --max-states to go on"
	errWork          halt = "the net is large; give --max-states to go on"
	errMemory        halt = "it reached the limit of memory"
	errTooManyClocks halt = "too many clocks run at once"
	errUnfaithful    halt = "an expression reads a count that has no bound"
	errEndless       halt = "a delay that reads the marking came to inf"
	errLongLine      halt = "a line grew too long to store its order"
	errOverflow      halt = "a place passed the limit of 2147483647 tokens"
)

// witnessesKept is how many deadlocks, and how many traps, get a firing sequence.
const witnessesKept = 5

// budget says when a search gives up.
type budget struct {
	states int
	grown  int // states, once a place is proved unbounded
	rising int // states, while a place with no limit keeps reaching new counts
	work   int64
	bytes  int64
	limit  halt // the reason to give at states
}

// pump is a proof of growth, in steps.
type pump struct{ slots, after, repeat []int32 }

// explorer searches a graph breadth first. It follows every move that is certain before any that
// is doubtful, so the states numbered below certain are known to occur.
type explorer struct {
	*subject
	rule     rule
	timed    bool
	abstract *abstraction // nil if markings are exact
	store    store
	watch    *watchList
	budget   budget
	progress func(states int)

	at      *state
	outlook outlook
	scratch []firing.Change
	queue   firing.Queue
	prover  *prover
	work    int64

	parent, via []int32 // the state and the step by which each state was first reached
	expanded    int
	certain     int
	deferred    []int32 // certain states whose doubtful moves wait
	instants    instantGraph
	census      *census // counts markings, where several states may share one

	graph                   Graph
	stopped                 error
	doubt                   error   // a fault in a state that may not occur
	reached, most           []int32 // the highest count of each slot in certain states, and in all
	risenAt                 []int   // how many states there were when it last rose
	fired, mayFire          []bool
	grows                   []bool
	pumps                   []pump
	dead                    []int32
	doubtful, timeUncertain bool
}

func newExplorer(n *subject, r rule, b budget) *explorer {
	e := &explorer{subject: n, rule: r, budget: b, watch: newWatchList(n), at: n.initialState(), certain: firing.Unlimited}
	if _, e.timed = r.(*timed); e.timed {
		e.census = newCensus(n)
	}
	if e.store = newPackedStore(n.Width); e.timed || n.Width > narrow {
		e.store = newSparseStore(n.Initial)
	}
	e.reached, e.most, e.risenAt = slices.Clone(n.Initial[:n.Width]), slices.Clone(n.Initial[:n.Width]), make([]int, n.Width)
	e.fired, e.mayFire, e.grows = make([]bool, len(n.Steps)), make([]bool, len(n.Steps)), make([]bool, n.Width)
	e.prover = &prover{explorer: e, other: n.initialState(), open: make([]bool, n.Width), dependent: structure.Dependents(n.Program), work: growthWork}
	e.store.add(e.at, nil)
	e.parent, e.via = []int32{0}, []int32{noStep}
	return e
}

// run searches until the graph is whole or a halt, which it notes. Its error is a fault of the net.
func (e *explorer) run(ctx context.Context) error {
	err := e.drain(ctx)
	if e.certain = len(e.parent); err == nil {
		for len(e.deferred) > 0 && err == nil {
			if err = e.expand(ctx, e.deferred[0], true); err == nil {
				e.deferred = e.deferred[1:]
			}
		}
	}
	if err == nil {
		err = e.drain(ctx)
	}
	if _, halted := errors.AsType[halt](err); err != nil && !halted {
		if e.expanded < e.certain && e.abstract == nil {
			return fmt.Errorf("%w\nthe net gets there by: %s", err, Describe(e.firings(e.path(0, int32(e.expanded)))))
		}
		e.doubt, err = err, halt("it met a fault in a marking that timing may rule out")
	}
	if e.stopped = err; e.census != nil {
		e.graph = e.census.graph()
	}
	e.graph.States, e.graph.Complete, e.graph.Exact = int64(len(e.parent)), err == nil, !e.doubtful
	if err != nil {
		e.graph.Stopped = err.Error()
	}
	return nil
}

func (e *explorer) drain(ctx context.Context) error {
	for ; e.expanded < len(e.parent); e.expanded++ {
		if err := e.expand(ctx, int32(e.expanded), false); err != nil {
			return err
		}
	}
	return nil
}

// expand follows the moves of state i: the first time those that it need not defer, and again the rest.
func (e *explorer) expand(ctx context.Context, i int32, again bool) error {
	e.store.load(int(i), e.at)
	candidates := e.watch.candidates(e.at)
	if e.abstract != nil && !e.abstract.faithful(e.subject, e.at) {
		return errUnfaithful
	}
	e.outlook = outlook{moves: e.outlook.moves[:0]}
	if err := e.rule.look(e.at, candidates, &e.outlook); err != nil {
		return err
	}
	if err := e.spend(ctx, len(candidates)+len(e.watch.gates)+len(e.at.touched)); err != nil {
		return err
	}
	if !again {
		e.observe(i)
	}
	for k := range e.outlook.moves {
		if err := e.take(ctx, i, &e.outlook.moves[k], again); err != nil {
			return err
		}
	}
	return nil
}

// observe notes what the loaded state shows.
func (e *explorer) observe(i int32) {
	o := &e.outlook
	dead := o.tangible && len(o.moves) == 0
	if dead && len(e.dead) < witnessesKept {
		e.dead = append(e.dead, i)
	}
	e.timeUncertain = e.timeUncertain || o.timeUncertain
	switch {
	case e.census != nil:
		e.census.count(e.at, o)
	case e.at.phase() != ending:
		e.graph.count(o.tangible, dead, len(o.moves))
	}
	certain := int(i) < e.certain
	for _, slot := range e.at.touched {
		if count := e.at.m[slot]; count > e.most[slot] && !e.Hidden(slot) {
			e.most[slot], e.risenAt[slot] = count, len(e.parent)
			if certain {
				e.prover.atRecord(i, slot)
				e.reached[slot] = count
			}
		}
	}
	if certain && i < earlyStates {
		e.prover.atEarlyState(i)
	}
}

func (e *explorer) take(ctx context.Context, from int32, mv *move, again bool) (err error) {
	if mv.doubtful && e.passOver(from, true, again) {
		return nil
	}
	var changes []firing.Change
	if mv.step != noStep {
		if changes, err = e.Steps[mv.step].Changes(e.at.m, &e.scratch); err != nil {
			return err
		}
	}
	if e.abstract == nil {
		return e.follow(ctx, from, mv, changes, mv.doubtful, again)
	}
	e.abstract.outcomes(e.at.m, changes, func(changes []firing.Change, guess bool) bool {
		err = e.follow(ctx, from, mv, changes, mv.doubtful || guess, again)
		return err == nil
	})
	return err
}

// passOver reports whether a move is not for this visit to its state, and defers it if it is for the next.
func (e *explorer) passOver(from int32, doubtful, again bool) bool {
	if e.doubtful = e.doubtful || doubtful; int(from) >= e.certain || doubtful == again {
		return false
	}
	if !again && (len(e.deferred) == 0 || e.deferred[len(e.deferred)-1] != from) {
		e.deferred = append(e.deferred, from)
	}
	return true
}

func (e *explorer) follow(ctx context.Context, from int32, mv *move, changes []firing.Change, doubtful, again bool) error {
	if e.passOver(from, doubtful, again) {
		return nil
	}
	if mv.step != noStep {
		e.mayFire[mv.step], e.fired[mv.step] = true, e.fired[mv.step] || int(from) < e.certain && !doubtful
	}
	to, added, err := e.successor(mv, changes)
	if err != nil {
		return err
	}
	if added && len(e.parent) == e.budget.states {
		return e.budget.limit
	} else if added {
		e.parent, e.via = append(e.parent, from), append(e.via, mv.step)
	}
	if e.MayStall && !e.outlook.tangible {
		e.instants.add(from, int32(to), mv.step, doubtful && e.at.phase() != ending)
	}
	if added && len(e.parent)%(fewStates/4) == 0 { // so that it stops at a round number
		return e.review(ctx)
	}
	stored := len(e.at.touched)
	if e.Width <= narrow { // a packed slot is cheap
		stored /= 4
	}
	return e.spend(ctx, 1+stored+len(mv.clocks))
}

// successor numbers the state that a move leads to, and leaves the loaded one as it was.
func (e *explorer) successor(mv *move, changes []firing.Change) (i int, added bool, err error) {
	s := e.at
	for _, c := range changes {
		if s.m[c.Slot]+c.By < 0 {
			return 0, false, errOverflow
		}
	}
	for _, c := range changes {
		s.m[c.Slot] += c.By
	}
	if e.Lines != nil && !mv.together && mv.phase != ending {
		if changes, err = e.LineUp(s.m, &e.queue, slices.Clip(changes)); err != nil {
			return 0, false, errLongLine
		}
	}
	phase, clocks := s.phase(), s.clocks
	s.m[e.Width], s.clocks = mv.phase, mv.clocks
	i, added = e.store.add(s, changes)
	s.m[e.Width], s.clocks = phase, clocks
	for _, c := range changes {
		s.m[c.Slot] -= c.By
	}
	return i, added, nil
}

// spend counts work, and every so often sees whether to go on.
func (e *explorer) spend(ctx context.Context, work int) error {
	const interval = 16 // bits
	before := e.work
	if e.work += int64(work); e.work>>interval == before>>interval {
		return nil
	}
	return e.review(ctx)
}

func (e *explorer) review(ctx context.Context) error {
	states := len(e.parent)
	e.progress(states)
	switch {
	case ctx.Err() != nil:
		return errInterrupted
	case len(e.pumps) > 0 && states >= e.budget.grown:
		return errUnbounded
	case states >= e.budget.rising && e.anyRising():
		return errRising
	case e.work > e.budget.work:
		return errWork
	case e.store.bytes()+16*int64(states)+32*int64(len(e.instants.edges)) > e.budget.bytes:
		return errMemory
	}
	return nil
}

// rising reports whether a slot with no limit has reached a new count of late.
func (e *explorer) rising(slot int) bool {
	return e.Limits[slot] == structure.NoLimit && e.risenAt[slot] > len(e.parent)/4
}

func (e *explorer) anyRising() bool {
	for slot := range e.Width {
		if e.rising(slot) {
			return true
		}
	}
	return false
}

// path gives the steps from a state to one of its descendants.
func (e *explorer) path(from, to int32) []int32 {
	var steps []int32
	for i := to; i != from; i = e.parent[i] {
		if e.via[i] != noStep {
			steps = append(steps, e.via[i])
		}
	}
	slices.Reverse(steps)
	return steps
}
