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
	pilotWork  = 200_000 // of a pilot run, unless the last made no progress
	fewestHits = 30      // on a target, from which the way to it is known
)

// learn finds a level for each cell, and gives the size of a first round, or 0 if it found no way.
//
// Each pilot run splits towards the nearest cells that those before it have often come to, and so
// gets further, until the event itself is the target. Longer ones then fill in the side ways, until
// the levels stand still.
func (s *study) learn(ctx context.Context) (size float64, err error) {
	const refinements, mostPilots = 3, 200
	if s.cells, err = s.divide(ctx); err != nil {
		return 0, err
	}
	work, nearest, refined, stalls := int64(pilotWork), math.Inf(1), 0, 0
	end := s.Spent + s.Request.Budget/3
	for range mostPilots {
		var covered float64
		tally, err := s.RunJob(ctx, "finding a way to "+s.term.Text, 1, 1, func(t *experiment.Task) {
			// A longer run must not stay in the first split that it makes, so the main path has a size.
			w := s.newWalker(t, work)
			w.learning = true
			for part := s.Pace * float64(work) / 4; !w.stopped; w.allowance += w.t.Work / 16 {
				if s.term.Kind == firing.Within {
					part = math.Inf(1)
				}
				more, _ := w.walk(part)
				covered += more
			}
		})
		if err != nil || s.Interrupted {
			return 0, err
		}
		hits, reach := s.cells.progress()
		target := func(c *cell) bool { return c.distance <= reach }
		switch {
		case hits >= fewestHits:
			before := s.cells.highest
			s.Spent += s.cells.setLevels(nil)
			if refined, work = refined+1, 2*work; refined > refinements && max(s.cells.highest-before, before-s.cells.highest) <= 1 || s.Spent+work > end {
				return s.firstSize(covered, tally.Work), nil
			}
			continue
		case s.Spent+work > end || s.cells.highest >= mostLevels:
			return 0, nil
		case reach < nearest:
			nearest, stalls = reach, 0
		default:
			// The distance gives no lead, so every other run goes for the cells that are least known.
			if stalls, work = stalls+1, work*3/2; stalls%2 == 0 || s.cells.highest <= 1 {
				target = func(c *cell) bool { return c.visits < fewestHits }
			}
		}
		s.Spent += s.cells.setLevels(target)
	}
	return 0, nil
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
	slices.SortStableFunc(cs.all, func(a, b *cell) int { return cmp.Compare(a.distance, b.distance) })
	visits := 0.0
	for _, c := range cs.all {
		if hits += c.hits; visits < fewestHits {
			visits, reach = visits+c.visits, c.distance
		}
	}
	return hits, reach
}
