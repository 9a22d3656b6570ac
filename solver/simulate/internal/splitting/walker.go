package splitting

import (
	"math"
	"math/rand/v2"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/experiment"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// walker runs one main path and all that split from it, depth first. A path at level n counts for
// 2^-n, so each level that it rises doubles the paths.
type walker struct {
	*study
	t       *experiment.Task
	x       *machine.Machine
	horizon machine.Time // at which every path ends
	states  []*machine.State
	depth   int // how many of them are in use
	stream  uint64
	random  *rand.Rand
	course  machine.Course // of the last instant that was taken by hand

	learning  bool // moves between cells are counted
	allowance int64
	checked   int64 // the work at which the task was last asked whether to go on
	branched  int64 // and that at which the main path last branched
	stopped   bool

	score   float64
	largest float64 // that one split of the main path has added to it
}

func (s *study) newWalker(t *experiment.Task, allowance int64) *walker {
	w := &walker{study: s, t: t, x: t.X, horizon: machine.Forever, allowance: allowance, stream: t.Stream(0) | uint64(t.Index)<<40}
	w.random = rand.New(rand.NewPCG(s.Seed, w.stream))
	if s.term.Kind == firing.Within {
		w.horizon = machine.Exactly(s.term.Arg)
	}
	return w
}

// walk runs a main path of some size, and gives the size that it covered and whether that is all.
func (w *walker) walk(size float64) (covered float64, whole bool) {
	if w.term.Kind == firing.Within {
		for ; covered < size && !w.stopped; covered++ {
			w.begin(0)
			if w.hasHit() {
				w.score++
			} else if cell, level := w.locate(0, false); !w.stopped {
				w.split(cell, 0, level, 1, true)
				w.follow(cell, level, 0, w.horizon)
			}
			w.t.Time += w.term.Arg
		}
		return covered, !w.stopped
	}
	// The paths that split off near the end run on past it, which makes up for those missing at the start.
	w.begin(w.Warmup)
	if cell, level := w.locate(math.MaxInt/2, false); !w.stopped {
		w.follow(cell, min(level, w.cells.highest), 0, machine.Near(w.Warmup+size))
	}
	covered = min(w.x.Reached()-w.Warmup, size)
	w.t.Time += w.Warmup + covered
	return covered, !w.stopped
}

// begin starts a replication, and runs it to a time.
func (w *walker) begin(until float64) {
	w.stream++
	w.x.Reset(w.Seed, w.stream)
	w.stopped = !w.t.Advance(machine.Near(until), func() bool { return false }) || w.stopped
	w.t.Add(experiment.Tally{Replications: 1, Firings: w.x.Firings()})
	w.spend(w.x.Work())
}

func (w *walker) spend(work int64) {
	const checkEvery = 1 << 12
	if w.t.Work += work; w.t.Work-w.checked > checkEvery {
		w.checked, w.stopped = w.t.Work, w.stopped || w.t.Work > w.allowance || w.t.Abandoned()
	}
}

// inEvent reports whether the condition of a probability holds.
func (w *walker) inEvent() bool {
	return w.term.Kind == firing.Mean && w.cells.toEvent(w.x.Marking()) <= 0
}

func (w *walker) hasHit() bool { return !math.IsNaN(w.x.FirstTrue(w.Term)) }

// sum is what the term has gained in this period.
func (w *walker) sum() float64 {
	switch {
	case w.term.Kind != firing.Within:
		return w.x.Sum(w.Term)
	case w.hasHit():
		return 1
	}
	return 0
}

// follow runs a path until a time, or until it falls below the level at which it was born.
func (w *walker) follow(from *cell, level, born int, until machine.Time) {
	for !w.stopped {
		to, next, ends := w.advance(from, level, born, until)
		if ends || next < born {
			return
		}
		from, level = to, next
	}
}

// advance takes a path through one instant, and follows all that splits from it there.
func (w *walker) advance(from *cell, level, born int, until machine.Time) (to *cell, next int, ends bool) {
	like := w.cells.like(from, w.x.Marking())
	twinned := like != nil && like.leaps || w.learning && from.wantsTwin() && !w.inEvent()
	if w.learning {
		from.visit(level, twinned)
	}
	if twinned {
		w.branch(born == 0, func() { w.leap(from, level, until) })
	}
	gain, reached := w.instant(until, twinned, false)
	if reached && born > 0 && w.term.Kind != firing.Within {
		w.stopped = true // a deadlock, in which it would count for ever
	}
	// What unlikely steps bring about has been counted in the twin. The time before them has not.
	leapt := twinned && w.course.Unlikely
	if gain != 0 && (!leapt || w.term.Kind == firing.Mean) {
		w.score += math.Ldexp(gain, -level)
	}
	if ends = w.stopped || reached || gain > 0 && w.term.Kind == firing.Within; !ends {
		to, next = w.locate(level, leapt)
	}
	if w.learning && !leapt {
		from.count(move{to: destination(to, gain), plain: 1})
	}
	if !ends && !leapt && next > level {
		w.split(to, level, next, 1, born == 0)
	}
	return to, next, ends
}

// destination is where a move into a cell counts as going: to the event, if the term gained by it.
func destination(to *cell, gain float64) *cell {
	if gain != 0 {
		return event
	}
	return to
}

// instant goes through the next one, by hand if its course is wanted, and gives what the term has gained.
func (w *walker) instant(until machine.Time, byHand, tilt bool) (gain float64, reached bool) {
	const lookWork, handWork = 3, 10 // beyond that of the instant
	x := w.x
	sum, work, firings := w.sum(), x.Work(), x.Firings()
	var err error
	if byHand {
		reached, err = machine.Player{Machine: x}.Instant(until, tilt, &w.course)
		for i := 0; i < len(w.course.Steps) && w.learning; i++ {
			w.met[w.Code.Steps[w.course.Steps[i]].Transition]++
		}
		work -= int64(handWork*(1+len(w.course.Steps)) + len(w.Code.Steps)/8)
	} else {
		reached, err = x.Run(until, 1)
	}
	if err != nil {
		w.t.Fail(err)
		w.stopped = true
	}
	w.t.Firings += x.Firings() - firings
	w.spend(x.Work() - work + lookWork)
	return w.sum() - sum, reached
}

// locate gives the cell of the marking, and the level to which a path goes there from another.
func (w *walker) locate(level int, leapt bool) (*cell, int) {
	const (
		// mostRise bounds the paths that one instant makes; the next may make more.
		mostRise = 14
		// mostFall keeps a path from being dropped on the word of a cell that has seldom been visited.
		mostFall, trusted = 2, 64
	)
	c, highest := w.cells.find(w.x, w.learning), level+mostRise
	if leapt {
		highest = max(highest, mostLevels)
	}
	switch like := w.cells.like(c, w.x.Marking()); {
	case like == nil || like.level < 0:
		if level > w.cells.highest {
			return c, 0
		}
		return c, level
	case like.basis < trusted && level <= w.cells.highest:
		return c, min(max(like.level, level-mostFall), highest)
	default:
		return c, min(like.level, highest)
	}
}

// split follows the extra paths of a rise, or so large a share of them.
func (w *walker) split(at *cell, from, to int, share float64, main bool) {
	owed := w.random.Float64() // rounds the paths of each level up or down without bias
	if owed+share*(math.Ldexp(1, to-from)-1) < 1 || !main && w.hasSplitEnough() {
		return
	}
	w.branch(main, func() {
		state, first := w.states[w.depth-1], true
		for born := from + 1; born <= to; born++ {
			for owed += math.Ldexp(share, born-from-1); owed >= 1 && !w.stopped && !w.hasSplitEnough(); owed, first = owed-1, false {
				if !first {
					w.restore(state)
					w.reseed()
				}
				w.follow(at, to, born, w.horizon)
			}
		}
	})
}

// hasSplitEnough reports whether a pilot run should go back to its main path. Levels that are too close
// would otherwise keep it among the highest cells, and never be set right from below.
func (w *walker) hasSplitEnough() bool {
	const share = 32 // of its work
	return w.learning && w.t.Work-w.branched > w.allowance/share
}

// branch lets paths go on with random numbers of their own, and then puts the machine back where it was.
func (w *walker) branch(main bool, paths func()) {
	if w.depth == len(w.states) {
		w.states = append(w.states, new(machine.State))
	}
	state, before := w.states[w.depth], w.score
	if main {
		w.branched = w.t.Work
	}
	w.x.Save(state)
	w.reseed()
	w.depth++
	paths()
	w.restore(state)
	if w.depth--; main {
		w.largest = max(w.largest, math.Abs(w.score-before))
	}
}

func (w *walker) restore(state *machine.State) {
	w.x.Restore(state)
	w.spend(w.CopyWork(w.x))
}

func (w *walker) reseed() {
	const reseedWork = 4
	w.stream++
	before := w.x.Work()
	w.x.Redraw(w.Seed, w.stream)
	w.spend(reseedWork + w.x.Work() - before)
}
