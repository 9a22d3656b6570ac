package siderun

import (
	"math"

	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// ladder bounds how often the round can be expected to come within a distance of the goal, by
// multilevel splitting with a fixed number of successes (Amrein and Künsch, 2011). Wherever it
// stops short, the count for the last level that it reached is a bound all the same.
func (c *climb) ladder(goal float64) (expected float64) {
	const (
		successes  = 8
		mostTrials = 512
		fallBack   = 6     // levels, after which a trial counts as failed
		caution    = 4     // over the noise of so few successes, and the trials that would have recovered
		negligible = 1e-20 // a count, against the largest cost that a measure is likely to put on it
	)
	stride := max(c.unit, c.spread/8)
	if !(goal < c.typical) || math.IsInf(stride, 1) {
		return Enough
	}
	// A loose bound would cast doubt where there is none, so it may overdraw the work that is left.
	end := min(c.spent, c.limit) + max(c.Work/(2*c.share()), optionalFloor)
	goOn := func() bool { return c.spent < end && !c.Faulted && c.ctx.Err() == nil }
	level := max(c.typical-stride, goal)
	entrances, expected := c.entrances(level, successes)
	for len(entrances) > 0 && level > goal && expected > negligible {
		ceiling := min(c.typical, level+fallBack*stride)
		level = max(level-stride, goal)
		var next []*machine.State
		trials := 0
		for ; len(next) < successes && trials < mostTrials && c.spent < end; trials++ {
			c.Restore(entrances[trials%len(entrances)])
			d := c.distance(c.X.Marking())
			for d > level && d < ceiling && goOn() && !c.Over(c.X) && !c.Run(machine.Near(c.Horizon), 1) {
				d = c.distance(c.X.Marking())
			}
			if d <= level {
				next = append(next, new(machine.State))
				c.save(next[len(next)-1])
			}
		}
		if c.spent >= end {
			break
		}
		expected *= max(float64(len(next)), estimate.RuleOfThree) / float64(trials)
		entrances = next
	}
	return caution * expected
}

// entrances runs ordinary paths until some have come from the typical distance to a level, and
// gives those states and how many such the round can be expected to have had.
func (c *climb) entrances(level float64, wanted int) (states []*machine.State, expected float64) {
	covered := 0.0 // paths
	for path := 0; path < c.Paths && len(states) < wanted; path++ {
		c.Begin(c.Runner, path)
		c.settle()
		start, armed := c.X.Reached(), c.Warmup == 0
		for len(states) < wanted && !c.Over(c.X) && !c.Run(machine.Near(min(start+c.Length, c.Horizon)), 1) && c.ctx.Err() == nil {
			d := c.distance(c.X.Marking())
			if armed && d <= level {
				states, armed = append(states, new(machine.State)), false
				c.save(states[len(states)-1])
			}
			armed = armed || d >= c.typical
		}
		if covered++; len(states) == wanted && c.Warmup > 0 {
			covered += (c.X.Reached()-start)/c.Length - 1
		}
	}
	return states, max(float64(len(states)), estimate.RuleOfThree) * c.Scale * float64(c.Paths) / covered
}
