package splitting

import (
	"cmp"
	"math"
	"slices"
)

const (
	fewestMoves = 8   // from a cell, from which its chance is known
	mostLevels  = 100 // 1e-30
)

// chain is the Markov chain that the counts of the cells make, and beside it that of their classes.
type chain struct {
	*cells
	target func(*cell) bool // nil for the event itself
	work   int64
}

// setLevels solves the chain for the chance of the event, or of a target on the way to it, and puts
// a level at each doubling of that. It gives that chance from the commonest cell, and its work.
//
// In the long run every path comes to the event some time, so what counts is the chance of doing so
// before it is back in the commonest cell, from which it starts afresh.
func (cs *cells) setLevels(target func(*cell) bool) (usual float64, work int64) {
	const mostMoves, movesPerWork, settled = 100_000_000, 8, 1e-4
	ch := chain{cells: cs, target: target}
	home := slices.MaxFunc(cs.all, func(a, b *cell) int { return cmp.Compare(a.weight, b.weight) })
	all := slices.Concat(cs.classes, cs.all)
	var open []*cell
	for _, c := range all {
		atHome := c == home || c == home.class
		if c.chance, c.steep = 0, c.isSteep(); ch.isTarget(c) && !atHome {
			c.chance = 1
		} else if ch.known(c) && (!atHome || cs.periods > 0) {
			open = append(open, c)
		}
	}
	for change := 1.0; change > settled && ch.work < mostMoves; slices.Reverse(open) { // symmetric Gauss-Seidel
		change = 0
		ch.lookNearer()
		for _, c := range open {
			if now := ch.chanceFrom(c); now > c.chance {
				change, c.chance = max(change, 1-c.chance/now), now
			}
		}
	}
	usual, afresh := ch.chanceFrom(home), 1.0
	if cs.periods > 0 {
		afresh = 0
	}
	cs.highest, cs.leaps = 0, false
	for _, c := range all {
		if c.level, c.basis, c.leaps = -1, c.visits, false; ch.known(c) && usual > 0 {
			c.level, c.leaps = int(min(max(math.Log2(afresh+c.chance/usual)+0.25, 0), mostLevels)), ch.leapsFrom(c)
			cs.highest, cs.leaps = max(cs.highest, c.level), cs.leaps || c.leaps && c.class != nil
		}
	}
	return usual, ch.work / movesPerWork
}

func (ch *chain) isTarget(c *cell) bool { return ch.target != nil && ch.target(c) }

func (ch *chain) known(c *cell) bool { return c.visits >= fewestMoves || ch.isTarget(c) }

// isSteep reports whether only unlikely steps have been seen to lead nearer from a cell.
func (c *cell) isSteep() (steep bool) {
	for _, m := range c.moves {
		if m.to.distance < c.distance && m.plain > 0 {
			return false
		}
		steep = steep || m.to.distance < c.distance
	}
	return steep
}

// isLittleKnown reports whether a cell may have a likely move that has not been seen, and that matters.
func (c *cell) isLittleKnown() bool {
	const thorough = 256 // visits
	onward := func(m move) bool { return m.to.distance < c.distance }
	return c.visits < fewestHits || c.visits < thorough && !slices.ContainsFunc(c.moves, onward)
}

// after is the chance of the event after a move, if that is known. A class is a rough guide, and
// stands for a cell only where there is no other way on.
func (ch *chain) after(from *cell, m move) (chance float64, known bool) {
	switch {
	case ch.known(m.to):
		return m.to.chance, true
	case m.to.class != nil && m.to.distance < from.distance && from.steep:
		return m.to.class.chance, true
	}
	return 0, false
}

// chanceFrom is one step of the chain. A move to a cell that is not known is left out, as if it
// had led back to where it began. And a cell from which no move towards the event has been seen is
// given half of one: else it would get no paths, and so never show one.
func (ch *chain) chanceFrom(c *cell) float64 {
	sum, visits, advances := 0.0, c.visits, false
	for _, m := range c.moves {
		chance, known := ch.after(c, m)
		advances = advances || m.to.distance < c.distance && known
		if m.to != c && known {
			sum += c.expected(m) * chance
		} else {
			visits -= m.plain
		}
	}
	if ch.work += int64(len(c.moves)); !advances {
		sum += cmp.Or(c.class, c).nearer / 2
	}
	return sum / max(visits, 1)
}

// lookNearer gives each class the mean chance of the cells at the next smaller distance at which any is known.
// The cells are in order of distance, and the first have the event itself next.
func (ch *chain) lookNearer() {
	const least = 1e-100 // the weight of a cell that no path has left yet
	nearer, sum, weight, known := 1.0, 0.0, 0.0, false
	for i, c := range ch.all {
		if i > 0 && c.class != ch.all[i-1].class && known {
			nearer, sum, weight, known = sum/max(weight, least), 0, 0, false
		}
		if c.class.nearer, known = nearer, known || ch.known(c); c.chance > 0 {
			sum, weight = sum+(c.weight+least)*c.chance, weight+c.weight+least
		}
	}
	ch.work += int64(len(ch.all))
}

// leapsFrom reports whether twins are worth their cost in a cell: its unlikely steps would give a visit
// a variance of many times its squared mean, or those that no path is likely to take have a share of its
// chance, or they are the only way on from a target.
func (ch *chain) leapsFrom(c *cell) bool {
	const many, seldom, share = 16, 1e-4, 3e-4
	own, variance, unseen := max(ch.chanceFrom(c), c.chance), 0.0, 0.0
	for _, m := range c.moves {
		chance, _ := ch.after(c, m)
		p, gain := c.unlikely(m), chance/own
		if variance += p * gain * gain; p < seldom && m.plain == 0 && gain > 2 {
			unseen += p * gain
		}
	}
	return variance > many || unseen > share || ch.isTarget(c) && c.steep
}
