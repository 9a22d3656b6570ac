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
	pilotWork   = 200_000 // of a pilot run, unless the last made no progress
	fewestHits  = 30      // on a target, from which the way to it is known
	fewestMoves = 8       // from a cell, from which its chance is known
	mostLevels  = 100     // 1e-30
)

// learn finds a level for each cell, and gives the size of a first round, or 0 if it found no way.
//
// Each pilot run splits towards the nearest cells that those before it have often come to, and so
// gets further, until the event itself is the target. A few longer ones then fill in the side ways.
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
			if target, refined, work = nil, refined+1, 2*work; refined > refinements || s.Spent+work > end {
				s.Spent += s.cells.setLevels(nil)
				return s.firstSize(covered, tally.Work), nil
			}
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

// lookNearer gives each cell the mean chance of those at the next smaller distance. They are in order
// of that, and the first have the event itself next.
func (cs *cells) lookNearer() {
	const least = 1e-100 // the weight of a cell that no path has left yet
	nearer, sum, weight := 1.0, 0.0, 0.0
	for i, c := range cs.all {
		if i > 0 && c.distance != cs.all[i-1].distance {
			nearer, sum, weight = sum/max(weight, least), 0, 0
		}
		if c.nearer = nearer; c.chance > 0 {
			sum, weight = sum+(c.weight+least)*c.chance, weight+c.weight+least
		}
	}
}

// setLevels solves the chain of the cells for the chance of the event, or of a target on the way
// to it, and puts a level at each doubling of that. It gives its work.
//
// In the long run every path comes to the event some time, so what counts is the chance of doing so
// before it is back in the commonest cell, from which it starts afresh.
func (cs *cells) setLevels(target func(*cell) bool) (work int64) {
	const mostMoves, movesPerWork, settled = 100_000_000, 8, 1e-4
	home := slices.MaxFunc(cs.all, func(a, b *cell) int { return cmp.Compare(a.weight, b.weight) })
	known := func(c *cell) bool { return c.visits >= fewestMoves || target != nil && target(c) }
	var open []*cell
	for _, c := range cs.all {
		if c.chance = 0; target != nil && target(c) && c != home {
			c.chance = 1
		} else if known(c) && (c != home || cs.periods > 0) {
			open = append(open, c)
		}
	}
	// A move to a cell that is not known is left out, as if it had led back to where it began. And
	// a cell from which no move towards the event has been seen is given half of one: else it would
	// get no paths, and so never show one.
	chance := func(c *cell) float64 {
		sum, visits, advances := c.hits, c.visits, c.hits > 0
		for _, m := range c.moves {
			advances = advances || m.to.distance < c.distance && known(m.to)
			if m.to != c && known(m.to) {
				sum += m.count * m.to.chance
			} else {
				visits -= m.count
			}
		}
		if work += int64(len(c.moves)); !advances {
			sum += c.nearer / 2
		}
		return sum / max(visits, 1)
	}
	for change := 1.0; change > settled && work < mostMoves; slices.Reverse(open) { // symmetric Gauss-Seidel
		change = 0
		cs.lookNearer()
		work += int64(len(cs.all))
		for _, c := range open {
			if now := chance(c); now > c.chance {
				change, c.chance = max(change, 1-c.chance/now), now
			}
		}
	}
	usual, afresh := chance(home), 1.0
	if cs.periods > 0 {
		afresh = 0
	}
	cs.highest = 0
	for _, c := range cs.all {
		if c.level, c.basis = -1, c.visits; known(c) && usual > 0 {
			c.level = int(min(max(math.Log2(afresh+c.chance/usual)+0.25, 0), mostLevels))
			cs.highest = max(cs.highest, c.level)
		}
	}
	return work / movesPerWork
}
