package statespace

import (
	"cmp"
	"context"
	"runtime"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/marking"
	"github.com/tpn/tpn/internal/sys/memory"
	"github.com/tpn/tpn/internal/sys/parallel"
)

// Options limits an exploration.
type Options struct {
	MaxStates int
	Threads   int // 0 means one for each core
	// Room, if not nil, truncates the graph: each slot may rise by its Room above the most that it
	// has at time 0. An event that would pass that bound loses the extra tokens if this gives a
	// known state, and otherwise changes nothing. So every state is one that the net can reach.
	Room []int32
	// Doubling says that a graph is of use only if another can follow, with twice the Room in each
	// slot that reaches its bound. Exploration stops once that one would seem to pass MaxStates.
	Doubling bool
	// Cut, if above 0, leaves out the paths through an instant that are about that unlikely.
	Cut float64
	// MostSteps, if above 0, gives up once a goroutine has taken about so many steps within instants.
	MostSteps int64
	// MostPhases is the most phases into which a delay is expanded.
	MostPhases int32
	KeepIndex  bool // for [Graph.Edges]
	Progress   func(states int)
	// Foresee, if set, is told now and then how many edges the states found so far are likely to have,
	// going by the last that were expanded. That does not depend on the threads. Its error ends the search.
	Foresee func(edges float64) error
}

// FewPhases is the usual MostPhases: a longer Erlang delay is first tried whole, as a gamma delay.
const FewPhases = 32

// A chunk of states is one goroutine's task. A wave of chunks is expanded at once, and then
// committed in order, which numbers states as one thread would.
const (
	chunkStates = 512
	waveChunks  = 4 // for each thread
)

type explorer struct {
	*Graph
	opt     Options
	builder chain.Builder
	walkers []*walker
	chunks  []chunk
	shifts  *shifts
	lastOn  [trails]int    // the latest target on each trail
	reached map[int32]bool // the slots with an overflow
	growth  float64        // of the graph, if their room were doubled
	edges   int64
	memory  memory.Allowance
	outlook
}

// Explore builds the graph of a program. Beside an error it gives the states found so far.
func Explore(ctx context.Context, code *firing.Program, opt Options) (*Graph, error) {
	return explore(ctx, newRules(code, opt.MostPhases), opt)
}

func explore(ctx context.Context, r *rules, opt Options) (*Graph, error) {
	code := r.Program
	g := &Graph{
		Code:      code,
		rules:     r,
		timers:    &timers{mostPhases: opt.MostPhases},
		schedules: &schedules{byKey: map[string]*schedule{}},
		cut:       opt.Cut,
		threads:   cmp.Or(opt.Threads, runtime.GOMAXPROCS(0)),
		moveEnds:  []int{0},
	}
	if g.table = marking.NewTable(code.Width); g.rules.delayed {
		g.table = marking.NewTable(code.Width + 1)
	}
	x := &explorer{Graph: g, opt: opt, reached: map[int32]bool{}, growth: 1, walkers: make([]*walker, g.threads), chunks: make([]chunk, waveChunks*g.threads)}
	x.opt.MaxStates = min(opt.MaxStates, marking.MaxLen/2)
	if err := x.begin(ctx); err != nil {
		return g, err
	}
	for done := 0; done < g.Len(); {
		var err error
		if done, err = x.wave(ctx, done); err != nil {
			return g, err
		}
	}
	x.finish()
	return g, nil
}

// limitedWalker makes a walker that heeds MostSteps.
func (x *explorer) limitedWalker(ctx context.Context) *walker {
	w := x.newWalker(ctx)
	w.allowance = cmp.Or(x.opt.MostSteps, w.allowance)
	return w
}

func (x *explorer) begin(ctx context.Context) error {
	w := x.limitedWalker(ctx)
	x.walkers[0] = w
	if err := w.begin(); err != nil {
		return err
	}
	err := w.eachTangible(event{}, func(m []int32, p float64, _ Kind) {
		i, _ := x.table.Add(m)
		x.Initial = append(x.Initial, chain.Mass{State: i, P: p})
	})
	if err != nil {
		return err
	}
	if x.opt.Room != nil {
		x.Bounds = x.Most()
		for slot, room := range x.opt.Room {
			if x.Code.Hidden(int32(slot)) {
				room = firing.Unlimited
			}
			x.Bounds[slot] += min(room, firing.Unlimited-x.Bounds[slot])
		}
	}
	x.shifts = x.newShifts()
	if x.Len() > x.opt.MaxStates {
		return x.TooMany(0)
	}
	return nil
}

// wave expands some states from the given one on, and gives the first that is still to do.
func (x *explorer) wave(ctx context.Context, from int) (int, error) {
	end := min(x.Len(), from+len(x.chunks)*chunkStates)
	chunks := x.chunks[:(end-from+chunkStates-1)/chunkStates]
	parallel.For(x.threads, len(chunks), func(worker, k int) {
		if x.walkers[worker] == nil {
			x.walkers[worker] = x.limitedWalker(ctx)
		}
		first := from + k*chunkStates
		chunks[k].expand(x.walkers[worker], x.shifts, first, min(end, first+chunkStates))
	})
	for k := range chunks {
		c := &chunks[k]
		if err := x.commit(c, from); err != nil {
			return 0, err
		}
		from += len(c.ends)
		if c.err != nil {
			return 0, c.err
		}
		if c.misfit != nil { // the keys of the later chunks are of no use in a new layout
			x.table.Widen(c.misfit)
			x.shifts = x.newShifts()
			break
		}
		if c.full {
			break
		}
	}
	if x.opt.Progress != nil && (len(chunks) > 1 || from%chunkStates == 0) {
		x.opt.Progress(x.Len())
	}
	if x.opt.Doubling && x.growth*float64(x.Len()) > float64(x.opt.MaxStates) {
		err := x.TooMany(0)
		err.Limit = x.opt.MaxStates
		return 0, err
	}
	return from, cmp.Or(ctx.Err(), x.checkMemory(ctx))
}

// commit numbers the new states of a chunk, and records its edges.
func (x *explorer) commit(c *chunk, first int) error {
	if len(c.ends) == 0 {
		return nil
	}
	edges := c.edges[:c.ends[len(c.ends)-1]]
	if err := x.number(c, edges, first); err != nil {
		return err
	}
	begin := 0
	for k, end := range c.ends {
		for _, e := range edges[begin:end] {
			x.builder.Add(int(e.to), e.rate)
			x.found = max(x.found, e.to)
		}
		x.builder.EndRow()
		if first+k == x.nextLook {
			if err := x.foresee(first+k+1, x.edges+int64(end)); err != nil {
				return err
			}
		}
		if x.rules.general {
			for _, e := range edges[begin:end] {
				x.addMove(first+k, Move{e.rate, e.to, e.kind})
			}
			x.moveEnds = append(x.moveEnds, len(x.moves))
		}
		begin = end
	}
	x.edges += int64(len(edges))
	return nil
}

// outlook is what [Options.Foresee] goes by.
type outlook struct {
	found              int32 // the highest target of an edge so far
	nextLook, lastDone int   // a state, and a count of them
	lastEdges          int64
}

// foresee takes the states that wait to be like those expanded since the last call. The initial one
// stands for no other.
func (x *explorer) foresee(done int, edges int64) error {
	const mostBetween = 4096
	each := float64(edges-x.lastEdges) / float64(done-x.lastDone)
	x.nextLook, x.lastDone, x.lastEdges = done+min(done, mostBetween)-1, done, edges
	if done == 1 || x.opt.Foresee == nil {
		return nil
	}
	return x.opt.Foresee(float64(edges) + each*float64(max(int(x.found)+1-done, 0)))
}

// number finds the target of each edge, and adds those that are new.
func (x *explorer) number(c *chunk, edges []edge, first int) error {
	words, spills := x.table.Words(), c.spills
	for i := range edges {
		e := &edges[i]
		if len(spills) > 0 && spills[0].edge == i {
			k, _ := slices.BinarySearch(c.ends, i+1)
			to, kind := x.turnBack(first+k, c, spills[0])
			e.to, e.kind, spills = int32(to), kind, spills[1:]
			continue
		}
		last := &x.lastOn[e.trail%trails]
		if words == 1 && x.table.Is(*last+1, c.keys[i]) {
			*last++
		} else if *last = x.table.AddAfter(c.keys[i*words:][:words], *last); *last >= x.opt.MaxStates {
			err := x.TooMany(0)
			err.States = *last
			return err
		}
		e.to = int32(*last)
	}
	return nil
}

func (x *explorer) addMove(from int, m Move) {
	period := x.Period(from)
	if m.Kind == Expire {
		m.Rate *= period.Law.Mean
		x.Periods = true
	} else if m.Kind == Continue && int(m.To) == from || period == nil && int(m.To) == from {
		return
	} else {
		x.Exponential, x.Regenerative = true, x.Regenerative || period != nil
	}
	x.moves = append(x.moves, m)
}

// turnBack gives the edge that stands for one past the bounds. Losing tokens is preferred to
// blocking the event, which could leave the net stuck at the bound.
func (x *explorer) turnBack(from int, c *chunk, s spill) (to int, kind Kind) {
	m := c.spilt[s.at:][:x.Code.Width+1]
	slots := x.clamp(m)
	for _, slot := range slots {
		x.addOverflow(Overflow{int32(from), slot, s.p, c.edges[s.edge].rate})
	}
	if to, found := x.nearestWithin(m, slots); found {
		return to, c.edges[s.edge].kind
	}
	if c.edges[s.edge].kind == Expire {
		return from, Expire
	}
	return from, Continue
}

// clamp lowers the slots of m that are past their bounds, and lists them.
func (g *Graph) clamp(m []int32) (slots []int32) {
	for slot, bound := range g.Bounds {
		if m[slot] > bound {
			m[slot], slots = bound, append(slots, int32(slot))
		}
	}
	return slots
}

// nearestWithin lowers some slots of m a little further, if it must, until it is a known state.
func (g *Graph) nearestWithin(m, slots []int32) (state int, found bool) {
	const tries = 4
	for range tries {
		if state, found = g.table.Find(m); found {
			break
		}
		for _, slot := range slots {
			m[slot] = max(m[slot]-1, 0)
		}
	}
	return state, found
}

func (x *explorer) addOverflow(o Overflow) {
	if x.opt.Doubling && !x.reached[o.Slot] {
		x.reached[o.Slot] = true
		x.growth *= 1 + float64(x.opt.Room[o.Slot])/(float64(x.Bounds[o.Slot])+1)
	}
	for i := len(x.Overflows) - 1; i >= 0 && x.Overflows[i].State == o.State; i-- {
		if same := &x.Overflows[i]; same.Slot == o.Slot {
			same.Probability, same.Rate = min(1, same.Probability+o.Probability), same.Rate+o.Rate
			return
		}
	}
	x.Overflows = append(x.Overflows, o)
}

// checkMemory stops while there is still room to solve the graph, and for the garbage collector.
func (x *explorer) checkMemory(ctx context.Context) error {
	const (
		bytesPerState = 100 // the vectors of an iteration
		bytesPerEdge  = 8
		bytesPerMove  = 80 // with the copies that the regenerative method makes
		bytesPerTimer = 400
	)
	need := 2*x.table.Bytes() + bytesPerState*int64(x.Len()) + bytesPerEdge*x.edges + bytesPerMove*int64(len(x.moves)) +
		2*x.schedules.bytes + bytesPerTimer*int64(x.timers.count.Load())
	if !x.memory.Fits(ctx, need) {
		return x.TooMany(x.memory.Bytes)
	}
	return nil
}

func (x *explorer) finish() {
	x.Rates = x.builder.Matrix()
	for _, w := range slices.DeleteFunc(x.walkers, func(w *walker) bool { return w == nil }) {
		x.Cut, x.Error = x.Cut || w.dropped, max(x.Error, w.solver.inexact)
	}
	if !x.Periods {
		x.moves, x.moveEnds, x.Exponential = nil, nil, true
	}
	if !x.opt.KeepIndex {
		x.table.DropIndex()
	}
}
