package sweep

import (
	"cmp"
	"math"
)

// standing is the first thing by which a local search ranks points. The best comes first.
type standing int

const (
	meeting   standing = iota // it meets the condition, if there is one, and has an objective
	undecided                 // it may meet the condition
	missing                   // it misses by a distance that can show the way
	valueless                 // it failed, or lacks a value that the goal needs
	ruledOut                  // by its parameters, so it was not run
)

// candidate is a point that a local search has looked at.
type candidate struct {
	Row
	standing standing
	// cost is the objective, negated if it is to be maximized; for a miss, its distance from the target.
	cost, least, most float64
	slack             float64 // how far it is from missing the target
	level             int     // of the next precision to simulate it at
	final             bool    // it is as precise as the plan asks
}

// rate works out how a candidate ranks from its point.
func (q *Search) rate(c *candidate) {
	c.standing, c.cost, c.slack = valueless, 0, 0
	if c.Error != "" {
		return
	}
	g := q.at(c.Index)
	distance, k := q.sweep.judge(g, &c.Row), q.sweep.read(g, &c.Point)
	// Values in doubt decide no verdict, but they are all that there is to steer by.
	switch misses := g.where != nil && k.verdict(g.where, true) == Misses; {
	case misses && !math.IsInf(distance, 1):
		c.standing, c.cost = missing, distance
	case !misses && c.Objective.Status.HasValue():
		if c.standing = meeting; c.Verdict == Undecided {
			c.standing = undecided
		}
		e := c.Objective
		c.cost, c.least, c.most = e.Value, e.Value, e.Value
		if e.Interval != nil {
			c.least, c.most = e.Interval.Low, e.Interval.High
		}
		if q.goal.Maximize != "" {
			c.cost, c.least, c.most = -c.cost, -c.most, -c.least
		}
		if g.where != nil {
			c.slack = k.shortfall(g.where, false)
		}
	}
}

// rank puts the better candidate first. Of two with one objective, that with more slack is the
// better start for a further step.
func rank(a, b *candidate) int {
	return cmp.Or(cmp.Compare(a.standing, b.standing), cmp.Compare(a.cost, b.cost), cmp.Compare(b.slack, a.slack))
}

// mayBeat reports whether more precision could put c before the best.
func (c *candidate) mayBeat(best *candidate) bool {
	return c != best && c.standing <= undecided && (best.standing == undecided || c.least < best.most)
}
