// Package siderun weighs what a simulation could have met and seldom did.
//
// There are three kinds of such event: a step that seldom fired, the tail of a delay's law, and the
// far side of a threshold. Each is forced in a few side runs, which show what it leaves behind. Its
// chance is known from its rate, its weight or its law, or else is bounded by splitting. The two
// together say how far it could move each value, and the interval is widened by that much. If a
// side run never comes back to where the replications were, no interval can allow for it.
package siderun

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/distance"
	"github.com/tpn/tpn/solver/simulate/internal/experiment"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// Enough is how often an event must occur in a run for the spread of the observations to stand for it.
const Enough = 100

// Course is how the replications of an experiment go.
type Course interface {
	// Begin puts the runner at the start of an ordinary path.
	Begin(r *Runner, path int)
	// Over reports whether nothing that happens from now on counts.
	Over(x *machine.Machine) bool
	// Follow runs on from a forced event, for as long as it has an effect.
	Follow(r *Runner, after Event) Episode
}

// Event is something that has just been forced.
type Event struct {
	From    []int32     // an ordinary marking on the way to it
	Before  []int32     // if set, the marking in which a step was forced
	Pending func() bool // if set, it reports that the event itself is still under way
	Back    func() bool // if set, it ends the episode: the way back is too long to follow further
}

// Episode is what followed an event.
type Episode struct {
	Totals   []float64 // like those of an observation; nil if the event made no difference
	Duration float64
	Fired    []int32 // if set, the transitions that fired until the net came back, in order
	Lasting  []int32 // the slots that had not come back when the side run was given up
}

// Subject is a round of replications, as far as side runs need to know it.
type Subject struct {
	Course
	experiment.Tally
	Horizon float64 // of each path
	// A survey of the ordinary takes so many Paths of this Length, and the round is Scale times that.
	Paths         int
	Length, Scale float64

	Totals []float64 // of the round, as [machine.Index] lays them out
	Often  float64   // the firings from which a step is sampled enough
	Live   []bool    // by step: it may fire
	Terms  []int     // whose expressions may have thresholds
	// Warmup is above 0 for the long run, in which whatever can happen will.
	Warmup float64
	// Ignored marks the slots that have no ordinary range, as one that grows has not.
	Ignored func(slot int32) bool
	// Tolerance, if set, has for each of the Totals a change that would be lost in its spread.
	Tolerance []float64
	// Thrifty asks for less work, since the user has fixed that of the run.
	Thrifty bool
}

// Cause is an event that was not sampled enough, with what side runs found of it.
type Cause struct {
	Expected float64 // its count in the round, or a bound on that
	Bounded  bool    // Expected is only a bound
	Episodes []Episode
	// Lasting lists the slots that it may change for good. If there are any, nothing bounds its effect.
	Lasting []int32

	farOff     bool  // it lies beyond a threshold, and Expected comes from splitting
	transition int32 // that seldom fired, or -1
	what       string
	warmup     float64
	tail       *tail
	reach      *influence.Taint // all that it can affect, if it was forced in ordinary markings
	unrun      bool             // there was no work left for its side runs
	starts     []*machine.State // of its first episodes
}

// NewCause makes a cause of side runs that the caller has made.
func NewCause(what string, expected float64, episodes []Episode) Cause {
	return Cause{what: what, transition: -1, Expected: expected, Episodes: episodes}
}

// BesideSplitting keeps the causes that can affect a term, but that splitting towards it may not sample.
func BesideSplitting(setup *experiment.Setup, causes []Cause, t *firing.Term, followed func(transition int32) bool) []Cause {
	return slices.DeleteFunc(slices.Clone(causes), func(c Cause) bool {
		if c.farOff || c.tail != nil && !c.tail.apart {
			return true
		} else if c.transition < 0 {
			return false
		}
		transition := &setup.Code.Transitions[c.transition]
		return setup.Net.Downstream(transition.First, transition.Last).Term(t) == "" ||
			followed(c.transition) || t.Kind == firing.Throughput && t.Transition == c.transition
	})
}

// Reason names the cause and what to do about it.
func (c *Cause) Reason() string {
	switch {
	case c.unrun:
		return c.what + ", and there was no work left to weigh that; raise the budget"
	case c.Lasting != nil:
		return c.what + ", and a side run that forced it did not come back, so the truth may lie outside the interval; use tpn solve, or raise the budget"
	}
	return c.what + ", and that could move it by more than the precision; raise the budget, or use tpn solve"
}

// Mendable reports whether a round so many times as large would have the event so often.
func (c *Cause) Mendable(scale, often float64) bool {
	return c.unrun || (!c.Bounded || c.farOff) && c.Expected*scale >= often
}

// Slow reports whether the effect of the cause takes a fair part of the warm-up to fade.
func (c *Cause) Slow() bool { return c.warmup > 0 && c.duration() > c.warmup/8 }

func (c *Cause) duration() (mean float64) {
	for _, e := range c.Episodes {
		mean += e.Duration / float64(len(c.Episodes))
	}
	return mean
}

// dispersion is the coefficient of variation of the durations, up to 1. One episode shows none, and is given that.
func (c *Cause) dispersion() float64 {
	mean, norm := c.duration(), 0.0
	for _, e := range c.Episodes {
		norm = math.Hypot(norm, e.Duration-mean)
	}
	if mean == 0 {
		return 0
	} else if len(c.Episodes) == 1 {
		return 1
	}
	return min(norm/math.Sqrt(float64(len(c.Episodes)-1))/mean, 1)
}

// caution makes up for the long episodes that a few side runs may have missed. The backlog of an
// outage goes as the square of its length, so four of them can easily show a third of its mean.
func (c *Cause) caution() float64 { return 1 + 12*c.dispersion()/float64(max(len(c.Episodes), 1)) }

// search is the side runs for one subject.
type search struct {
	*Runner
	Subject
	code *firing.Program
	survey
	expected map[int32]float64 // by step that seldom fired, once it has been weighed
	sequels  map[int32]sequel  // by transition, of those steps
	wakes    []wake            // of those steps
	grid     *grid             // of the last law whose tail was asked for
	moves    moves
	weighed  int   // the goals, among which the Tolerance is shared
	spare    int64 // work for episodes that never come back, so that the first few leave some for the other goals
}

// The work that side runs may take: a floor, and a part of that of the round. The floor is some
// milliseconds for the optional goals, and a fraction of a second for all the rest.
const (
	optionalFloor, optionalShare = 300_000, 32
	searchFloor, searchShare     = 6_000_000, 4
	thriftyShare                 = 128
)

func (s *search) share() int64 {
	if s.Thrifty {
		return thriftyShare
	}
	return searchShare
}

// spareEach is the work that one goal may take beyond what it needs, to narrow its allowance.
func (s *search) spareEach() int64 {
	const floor, share = 4 * optionalFloor, 4
	return (floor + s.Work/(share*s.share())) / int64(s.weighed)
}

// Weigh finds what a round has not sampled enough, and makes side runs of each.
func Weigh(ctx context.Context, setup *experiment.Setup, subject Subject) (causes []Cause) {
	s := &search{Runner: NewRunner(ctx, setup, subject.Work), Subject: subject, code: setup.Code, expected: map[int32]float64{}, sequels: map[int32]sequel{}}
	defer s.Close()
	work := min(searchFloor, setup.Budget/4) + s.Work/s.share()
	if !s.Thrifty {
		work = min(work, max(setup.Budget-setup.Spent, setup.Budget/16, min(searchFloor, setup.Budget/4)))
	}
	s.Allow(work)
	s.spare = 2 * s.patience
	goals := s.goals()
	if len(goals) == 0 {
		return nil
	}
	s.look(goals)
	s.moves = s.findMoves()
	return s.weighAll(s.unsampled(goals), work/2)
}

// weighAll weighs goals in turn. If work runs out, it takes a refill or two.
func (s *search) weighAll(goals []*goal, refill int64) (causes []Cause) {
	const mostNamed = 64 // of the goals that there was no work for
	lost, begun, refills, unrun := s.setup.Net.NewTaint(), false, 2, 0
	rest := Cause{what: "many more events are seldom", transition: -1, unrun: true}
	s.weighed = len(goals)
	for _, g := range goals {
		if g.optional && !begun {
			begun = true
			s.Allow(min(s.Left(), optionalFloor+s.Work/max(optionalShare, s.share())))
		}
		if len(g.slots) > 0 && !s.endsGrowth(g) && !slices.ContainsFunc(g.slots, func(slot int32) bool { return lost.Slots(slot) == "" && !s.Ignored(slot) }) {
			continue // all that it can move is beyond help already
		}
		if s.Tired() && !g.optional && refills > 0 { // one costly goal must not leave the rest in doubt
			refills--
			s.Allow(refill)
		}
		var found []Cause
		if !s.Tired() {
			found = s.weigh(g)
		}
		if s.Tired() && len(found) == 0 && !g.optional {
			if unrun++; unrun > mostNamed {
				rest.Lasting = append(rest.Lasting, g.slots...)
				continue
			}
			found = []Cause{{Lasting: g.slots, unrun: true}}
		}
		for _, c := range found {
			c.what, c.warmup, c.transition, c.starts = s.describe(g, &c), s.Warmup, -1, nil
			if g.kind == seldomStep {
				c.transition = s.code.Steps[g.step].Transition
			}
			if g.states != nil && c.Episodes != nil {
				c.reach = new(s.setup.Net.Downstream(g.step))
			}
			causes = append(causes, c)
			lost.Add(c.what, c.Lasting)
		}
	}
	if rest.Lasting != nil {
		causes = append(causes, rest)
	}
	return causes
}

func (s *search) describe(g *goal, c *Cause) string {
	if g.kind == threshold {
		return fmt.Sprintf("the net can reach %s, which the run seldom or never did", distance.Text(s.code, g.condition))
	}
	step := &s.code.Steps[g.step]
	switch count := s.fired(g.step); {
	case g.kind == longDelay:
		return fmt.Sprintf("the delay of transition %q has long values that are too rare for a run of this length", step.Name())
	case count > 0:
		return fmt.Sprintf("transition %q fired too seldom to show its effect", step.Name())
	}
	return fmt.Sprintf("transition %q can fire but did not", step.Name())
}

// fired is how often a step fired in the round.
func (s *search) fired(step int32) float64 {
	return s.Totals[s.X.Layout.Firings+int(s.code.Steps[step].Transition)]
}

// seldom reports whether a step may fire, and was not sampled enough.
func (s *search) seldom(step int32) bool { return s.Live[step] && s.fired(step) < s.Often }
