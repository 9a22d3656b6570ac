package splitting

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/experiment"
)

const (
	pilotWork    = 200_000 // of a pilot run, unless the last made no progress
	fewestHits   = 30      // on a target, from which the way to it is known
	mostExplored = 5000    // cells, past which there are too many to get to know them all
)

// learner is the state of the pilot runs.
type learner struct {
	*study
	ctx context.Context
	end int64 // of their work
	err error

	covered float64 // by the last
	work    int64   // that it took
}

// learn finds a level for each cell, and gives the size of a first round, or 0 if it found no way.
func (s *study) learn(ctx context.Context) (size float64, err error) {
	if s.cells, err = s.divide(ctx); err != nil {
		return 0, err
	}
	l := &learner{study: s, ctx: ctx, end: s.Spent + s.Request.Budget/3}
	work, found := l.findWay()
	if !found {
		return 0, l.err
	}
	// Unlikely steps may open ways of their own.
	l.aim(nil)
	unlikely := s.cells.leaps
	s.Plain(func(int32) bool { unlikely = true; return false })
	s.explored = unlikely && s.cells.gauge == nil && l.explore()
	if l.refine(work); l.err != nil || s.Interrupted {
		return 0, l.err
	}
	return s.firstSize(l.covered, l.work), nil
}

// pilot makes a run of some work, and reports whether another may follow.
func (l *learner) pilot(work int64) bool {
	l.covered = 0
	tally, err := l.RunJob(l.ctx, "finding a way to "+l.term.Text, 1, 1, func(t *experiment.Task) {
		// A longer run must not stay in the first split that it makes, so the main path has a size.
		w := l.newWalker(t, work)
		w.learning = true
		for part := l.Pace * float64(work) / 4; !w.stopped; w.allowance += w.t.Work / 16 {
			if l.term.Kind == firing.Within {
				part = math.Inf(1)
			}
			more, _ := w.walk(part)
			l.covered += more
		}
	})
	l.work, l.err = tally.Work, err
	slices.SortStableFunc(l.cells.all, func(a, b *cell) int { return cmp.Compare(a.distance, b.distance) })
	return err == nil && !l.Interrupted
}

// aim sets the levels for a target, or for the event alone if that is nil, and gives its chance.
func (l *learner) aim(target func(*cell) bool) float64 {
	chance, work := l.cells.setLevels(target)
	l.Spent += work
	return chance
}

// findWay makes pilot runs that each split towards the nearest cells that those before have often
// come to, and so get further, until they come to the event. It gives the work of the last.
func (l *learner) findWay() (work int64, found bool) {
	const mostPilots = 200
	work, nearest, stalls := pilotWork, math.Inf(1), 0
	for n := 0; n < mostPilots && l.pilot(work); n++ {
		hits, reach := l.cells.progress()
		target := func(c *cell) bool { return c.distance <= reach }
		switch {
		case hits >= fewestHits:
			return work, true
		case l.Spent+work > l.end || l.cells.highest >= mostLevels:
			return 0, false
		case reach < nearest:
			nearest, stalls = reach, 0
		default:
			// The distance gives no lead, so every other run goes for the cells that are least known.
			if stalls, work = stalls+1, work*3/2; stalls%2 == 0 || l.cells.highest <= 1 {
				target = (*cell).isLittleKnown
			}
		}
		l.aim(target)
	}
	return 0, false
}

// explore splits towards the cells that are little known, and reports whether the chance of coming to
// any has become small beside that of the event. Only then can no way be missing that matters: one
// through an outage, say, in which everything goes otherwise.
func (l *learner) explore() bool {
	const small, mostWork = 0.5, 100_000_000
	end := min(l.end-l.Request.Budget/12, l.Spent+mostWork)
	for work := int64(pilotWork); len(l.cells.all) < mostExplored; work += pilotWork / 8 {
		if event := l.aim(nil); l.aim((*cell).isLittleKnown) < (1+small)*event {
			return true
		}
		if l.Spent+work > end || !l.pilot(work) {
			break
		}
	}
	return false
}

// refine makes ever longer pilot runs towards the event, until the levels stand still.
func (l *learner) refine(work int64) {
	const fewest = 3
	l.aim(nil)
	for n, moved := 0, 0; (n < fewest || moved > 1) && l.err == nil && !l.Interrupted; n++ {
		before := l.cells.highest
		if work *= 2; n > 0 && l.Spent+work > l.end || !l.pilot(work) {
			return
		}
		l.aim(nil)
		moved = max(l.cells.highest-before, before-l.cells.highest)
	}
}

// firstSize makes the first round about as costly as the last pilot run.
func (s *study) firstSize(covered float64, work int64) float64 {
	if s.term.Kind == firing.Within {
		return max(covered/float64(s.Units), 1)
	}
	return max(covered, s.Pace*math.Sqrt(float64(work))) / float64(s.Units)
}

// progress gives the hits on the event so far, and the least distance that has often been reached.
func (cs *cells) progress() (hits, reach float64) {
	visits := 0.0
	for _, c := range cs.all {
		if hits += c.hits; visits < fewestHits {
			visits, reach = visits+c.visits, c.distance
		}
	}
	return hits, reach
}
