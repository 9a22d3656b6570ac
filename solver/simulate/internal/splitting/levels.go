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
// a level at each doubling of that. It gives its work.
//
// In the long run every path comes to the event some time, so what counts is the chance of doing so
// before it is back in the commonest cell, from which it starts afresh.
func (cs *cells) setLevels(target func(*cell) bool) (work int64) {
	const mostMoves, movesPerWork, settled = 100_000_000, 8, 1e-4
	ch := chain{cells: cs, target: target}
	home := slices.MaxFunc(cs.all, func(a, b *cell) int { return cmp.Compare(a.weight, b.weight) })
	all := slices.Concat(cs.classes, cs.all)
	var open []*cell
	for _, c := range all {
		atHome := c == home || c == home.class
		if c.chance = 0; ch.isTarget(c) && !atHome {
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
	return ch.work / movesPerWork
}

func (ch *chain) isTarget(c *cell) bool { return ch.target != nil && ch.target(c) }

func (ch *chain) known(c *cell) bool { return c.visits >= fewestMoves || ch.isTarget(c) }

// after is the chance of the event after a move.
func (ch *chain) after(m move) float64 {
	if !ch.known(m.to) && m.to.class != nil {
		return m.to.class.chance
	}
	return m.to.chance
}

// chanceFrom is one step of the chain. A likely move to a cell that is not known is left out, as if it
// had led back to where it began. And a cell from which no move towards the event has been seen is
// given half of one: else it would get no paths, and so never show one.
func (ch *chain) chanceFrom(c *cell) float64 {
	sum, visits, advances := 0.0, c.visits, false
	for _, m := range c.moves {
		counts := ch.known(m.to) || m.plain == 0
		advances = advances || m.to.distance < c.distance && counts
		if m.to != c && counts {
			sum += c.expected(m) * ch.after(m)
		} else {
			visits -= m.plain
		}
	}
	if ch.work += int64(len(c.moves)); !advances {
		sum += cmp.Or(c.class, c).nearer / 2
	}
	return sum / max(visits, 1)
}

// lookNearer gives each class the mean chance of the cells at the next smaller distance that has any.
// The cells are in order of distance, and the first have the event itself next.
func (ch *chain) lookNearer() {
	const least = 1e-100 // the weight of a cell that no path has left yet
	nearer, sum, weight := 1.0, 0.0, 0.0
	for i, c := range ch.all {
		if i > 0 && c.class != ch.all[i-1].class && weight > 0 {
			nearer, sum, weight = sum/weight, 0, 0
		}
		if c.class.nearer = nearer; c.chance > 0 {
			sum, weight = sum+(c.weight+least)*c.chance, weight+c.weight+least
		}
	}
	ch.work += int64(len(ch.all))
}

// leapsFrom reports whether twins are worth their cost in a cell: its unlikely steps would give a visit
// a variance of many times its squared mean, or they are the only way on from a target.
func (ch *chain) leapsFrom(c *cell) bool {
	const many = 16
	own, variance := max(ch.chanceFrom(c), c.chance), 0.0
	var onward, likely bool
	for _, m := range c.moves {
		gain, nearer := ch.after(m)/own, m.to.distance < c.distance
		variance, onward, likely = variance+c.unlikely(m)*gain*gain, onward || nearer, likely || nearer && m.plain > 0
	}
	return variance > many || ch.isTarget(c) && onward && !likely
}
