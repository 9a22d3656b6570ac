package siderun

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// wake is the time after a step that seldom fires. It may be the likeliest way to a goal, and yet
// be missing from any ordinary path that side runs can afford.
type wake struct {
	starts   []*machine.State // just after the step
	duration float64
	expected float64 // its count in the round
}

// entrances are states that have come within some distance of a goal.
type entrances struct {
	states   []*machine.State
	level    float64 // that distance
	expected float64 // how many such the round can be expected to have had
}

// ladder is multilevel splitting with a fixed number of successes (Amrein and Künsch, 2011).
type ladder struct {
	*climb
	target, stride float64
	harmless       float64 // a count below which there is no need to go
	end            int64   // of its work
}

const (
	successes = 8  // at each level
	stretches = 32 // that are searched for the first entrances
)

// splitTo bounds how often the round can be expected to come within a distance of the goal: by the
// ordinary, and by each wake. It also gives some states in which the likeliest of those ways came there.
// It need not go below a count that is harmless.
func (c *climb) splitTo(target, harmless float64) (expected float64, arrivals []*machine.State) {
	const (
		caution = 4   // over the noise of so few successes, and the trials that would have recovered
		slight  = 0.3 // a count that would use up all of the tolerance
	)
	l := ladder{climb: c, target: target, harmless: harmless / caution, stride: max(c.unit, c.spread/8)}
	if !(target < c.typical) || math.IsInf(l.stride, 1) || harmless >= estimate.RuleOfThree {
		return Enough, nil
	}
	// A loose bound would cast doubt where there is none, so it may overdraw the work that is left.
	work := max(min(c.Work/(2*c.share()), c.ceiling/16), optionalFloor)
	if harmless*float64(c.weighed) > slight { // at worst it widens an interval a little
		work = min(work, c.spareEach())
	}
	l.end = min(c.spent, c.limit) + work
	likeliest := l.descend(l.ordinary(work / 8))
	expected, l.end = likeliest.expected, c.spent+work/2
	for _, w := range c.wakes {
		if w.expected <= max(expected, l.harmless) || !l.goOn() {
			continue
		}
		if e := l.after(w); e.states != nil {
			if e = l.descend(e); e.expected > likeliest.expected {
				likeliest = e
			}
			expected += e.expected
		}
	}
	if likeliest.level > target {
		return caution * expected, nil
	}
	return caution * expected, likeliest.states
}

func (l *ladder) goOn() bool { return l.before(l.end) }

// descend splits from level to level. Wherever it stops short, the count for the last level that it
// reached is a bound all the same.
func (l *ladder) descend(e entrances) entrances {
	const (
		mostTrials = 512
		fallBack   = 6     // levels, after which a trial counts as failed
		negligible = 1e-20 // a count, against the largest cost that a measure is likely to put on it
	)
	for len(e.states) > 0 && e.level > l.target && e.expected > max(negligible, l.harmless) {
		ceiling := min(l.typical, e.level+fallBack*l.stride)
		next, trials := entrances{level: max(e.level-l.stride, l.target)}, 0
		for ; len(next.states) < successes && trials < mostTrials && l.goOn(); trials++ {
			l.Restore(e.states[trials%len(e.states)])
			d := l.distance(l.X.Marking())
			for d > next.level && d < ceiling && l.goOn() && !l.Over(l.X) && !l.Run(machine.Near(l.Horizon), 1) {
				d = l.distance(l.X.Marking())
			}
			if d <= next.level {
				next.states = append(next.states, new(machine.State))
				l.save(next.states[len(next.states)-1])
			}
		}
		if !l.goOn() {
			break
		}
		next.expected = e.expected * max(float64(len(next.states)), estimate.RuleOfThree) / float64(trials)
		e = next
	}
	return e
}

// ordinary gives the entrances of the survey's paths, as far as some work goes. A path of the long run
// is cut into stretches. Any other is one, and is repeated.
func (l *ladder) ordinary(work int64) entrances {
	each, length, inRound := 1, l.Length, l.Scale*float64(l.Paths)
	if l.Warmup > 0 {
		each = (stretches + l.Paths - 1) / l.Paths
		length = min(l.Length/float64(each), float64(work)/stretches*l.Time/float64(l.Work))
		inRound *= l.Length / length
	}
	end := l.spent + work
	return l.nearest(length, inRound, func(i int) bool {
		if i%each == 0 {
			l.Begin(l.Runner, i/each)
		}
		return i < max(l.Paths, stretches) && (i < successes || l.spent < end)
	})
}

// after gives the entrances of a wake.
func (l *ladder) after(w wake) entrances {
	return l.nearest(w.duration, w.expected, func(i int) bool {
		l.Restore(w.starts[i%len(w.starts)])
		return i < stretches
	})
}

// nearest runs stretches of a length for as long as begin starts one, and keeps the states at which
// the best of them came nearer than is typical. The round has so many such stretches. The deeper
// splitting starts, the less it can be misled by a way that is common at first and leads nowhere.
func (l *ladder) nearest(length, inRound float64, begin func(i int) bool) entrances {
	type record struct {
		state    *machine.State
		distance float64
	}
	var best []record
	tried := 0
	for ; begin(tried) && (tried == 0 || l.goOn()); tried++ {
		l.settle()
		own, until := record{distance: l.typical}, machine.Near(min(l.X.Reached()+length, l.Horizon))
		for more := true; more; more = l.goOn() && !l.Over(l.X) && !l.Run(until, 1) {
			if d := l.distance(l.X.Marking()); d < own.distance && own.distance > l.target && (len(best) < successes || d <= best[successes-1].distance) {
				if own.distance = d; own.state == nil {
					own.state = new(machine.State)
				}
				l.save(own.state)
			}
		}
		if own.state != nil {
			best = append(best, own)
			slices.SortStableFunc(best, func(a, b record) int { return cmp.Compare(a.distance, b.distance) })
		}
	}
	e := entrances{level: math.Inf(1)}
	for i, r := range best {
		if i < successes || r.distance == e.level {
			e.states, e.level = append(e.states, r.state), r.distance
		}
	}
	e.expected = inRound * max(float64(len(e.states)), estimate.RuleOfThree) / float64(max(tried, 1))
	return e
}
