package splitting

import (
	"math"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// A step that one path in a million takes, and that then splits into a million, would carry the whole
// estimate. So in a cell that has such steps each instant has a twin, in which they are favoured. The
// twin supplies the extra paths of an unlikely step, in proportion to its weight, and a path that takes
// one of itself makes none. On average there are just as many as before.

// leap goes through the twin of the next instant.
func (w *walker) leap(from *cell, level int, until machine.Time) {
	gain, _ := w.instant(until, true, true)
	if !w.course.Unlikely || w.stopped {
		return
	}
	weight := w.course.Weight
	if w.term.Kind == firing.Mean {
		gain = 0 // that was before the instant
	}
	w.score += math.Ldexp(weight*gain, -level)
	var to *cell
	next, ends := level, gain > 0 && w.term.Kind == firing.Within
	if !ends {
		to, next = w.locate(level, true)
	}
	if w.learning {
		if from.count(move{to: destination(to, gain), tilted: weight}); w.isNew(to) {
			w.explore(to)
			return
		}
	}
	if !ends {
		w.split(to, level, next, weight, false)
	}
}

// isNew reports whether a cell is still to be explored.
func (w *walker) isNew(c *cell) bool {
	return c != nil && c.visits < fewestHits && w.depth < mostLevels && !w.stopped
}

// explore goes on from an unlikely step for as long as it meets new cells, to which no level leads yet.
// It stops at the event.
func (w *walker) explore(c *cell) {
	for ends := false; !ends && w.isNew(c); {
		last := w.inEvent()
		c, _, ends = w.advance(c, 2*mostLevels, 0, w.horizon)
		ends = ends || last
	}
}
