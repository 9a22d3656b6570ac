package splitting

import (
	"math"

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

	learning  bool // moves between cells are counted
	allowance int64
	checked   int64 // the work at which the task was last asked whether to go on
	stopped   bool

	score   float64
	largest float64 // that one split of the main path has added to it
}

func (s *study) newWalker(t *experiment.Task, allowance int64) *walker {
	w := &walker{study: s, t: t, x: t.X, horizon: machine.Forever, allowance: allowance, stream: t.Stream(0) | uint64(t.Index)<<40}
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
			} else if cell, level := w.locate(0); !w.stopped {
				w.split(cell, 0, level, true)
				w.follow(cell, level, 0, w.horizon)
			}
			w.t.Time += w.term.Arg
		}
		return covered, !w.stopped
	}
	// The paths that split off near the end run on past it, which makes up for those missing at the start.
	w.begin(w.Warmup)
	if cell, level := w.locate(math.MaxInt / 2); !w.stopped {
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
	const lookWork = 2 // beyond that of the instant
	x, sum := w.x, w.sum()
	for !w.stopped {
		work, firings := x.Work(), x.Firings()
		reached, err := x.Run(until, 1)
		if err != nil {
			w.t.Fail(err)
			w.stopped = true
			return
		}
		w.t.Firings += x.Firings() - firings
		w.spend(x.Work() - work + lookWork)
		if reached && born > 0 && w.term.Kind != firing.Within {
			w.stopped = true // a deadlock, in which it would count for ever
			return
		}
		gain := w.sum() - sum
		sum += gain
		if gain != 0 {
			w.score += math.Ldexp(gain, -level)
		}
		ends := reached || gain > 0 && w.term.Kind == firing.Within
		to, next := from, level
		if !ends {
			to, next = w.locate(level)
		}
		if w.learning {
			from.count(to, gain != 0, ends, level)
		}
		if ends || next < born {
			return
		}
		if next > level {
			w.split(to, level, next, born == 0)
			sum = w.sum()
		}
		from, level = to, next
	}
}

// locate gives the cell of the marking, and the level to which a path goes there from another.
func (w *walker) locate(level int) (*cell, int) {
	const (
		// mostRise bounds the paths that one instant makes; the next may make more.
		mostRise = 14
		// mostFall keeps a path from being dropped on the word of a cell that has seldom been visited.
		mostFall, trusted = 2, 64
	)
	c := w.cells.find(w.x, w.learning)
	switch {
	case c == nil || c.level < 0:
		if level > w.cells.highest {
			return c, 0
		}
		return c, level
	case c.basis < trusted && level <= w.cells.highest:
		return c, min(max(c.level, level-mostFall), level+mostRise)
	}
	return c, min(c.level, level+mostRise)
}

// split follows the extra paths of a rise, and then puts the machine back where it was.
func (w *walker) split(at *cell, from, to int, main bool) {
	const reseedWork = 4
	if to <= from {
		return
	}
	if w.depth == len(w.states) {
		w.states = append(w.states, new(machine.State))
	}
	state, before, work := w.states[w.depth], w.score, w.CopyWork(w.x)
	w.x.Save(state)
	w.depth++
	for born := from + 1; born <= to; born++ {
		for n := 0; n < 1<<(born-from-1) && !w.stopped; n++ {
			w.stream++
			w.x.Restore(state)
			w.x.Reseed(w.Seed, w.stream)
			w.spend(work + reseedWork)
			w.follow(at, to, born, w.horizon)
		}
	}
	w.x.Restore(state)
	w.spend(work)
	if w.depth--; main {
		w.largest = max(w.largest, math.Abs(w.score-before))
	}
}
