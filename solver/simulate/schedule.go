package simulate

import (
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// pace decides how much larger each round is than the last.
//
// Every round has fresh random numbers, and only the last one counts. To stop at the first narrow
// interval would favour those that are narrow by luck. So a round ends the run only if the one
// before had sized it to be precise with room to spare, as in Stein's two-stage rule (1945), or if
// it is so precise that luck cannot be the reason.
type pace struct {
	promised bool
}

const (
	margin     = 1.6 // of work, over what the last round's variance calls for
	beyondLuck = 0.4
	maxLeap    = 32
	minLeap    = 1.25 // a round that is larger by less is not worth its cost
	maxRounds  = 60
)

// next takes the factors by which a round fell short of the precision and of the least effort,
// and the factor that the budget can afford. It gives 0 to stop.
func (p *pace) next(shortfall, effort, affordable float64) float64 {
	if effort <= minLeap && (shortfall <= beyondLuck || shortfall <= 1 && p.promised) {
		return 0
	}
	wanted := max(margin*shortfall, effort, 1)
	factor := leap(wanted, affordable)
	p.promised = factor >= wanted
	return factor
}

// leap limits a wanted factor. It gives 0 if the budget allows no real gain.
func leap(wanted, affordable float64) float64 {
	switch {
	case affordable < min(wanted, minLeap):
		return 0
	case wanted <= maxLeap || affordable <= maxLeap:
		return min(wanted, affordable)
	}
	// Another round must follow, so leave it most of the budget.
	return min(maxLeap, max(affordable/8, 2))
}

// leastWork keeps a run long enough to meet the rarer events of a net, even if its intervals are
// narrow at once.
func (s *session) leastWork() float64 {
	return min(200/(s.Precision*s.Precision), float64(s.Budget)/100)
}

// untilPrecise runs ever larger rounds. It gives nil if it was interrupted before the first ended.
func (s *session) untilPrecise(ctx context.Context) (*findings, error) {
	if err := s.transientUntilPrecise(ctx); err != nil || ctx.Err() != nil && s.transient == nil {
		return nil, err
	}
	length, err := s.pilot(ctx)
	if err != nil {
		return nil, err
	}
	s.longEnough = 64 * length
	var found *findings
	var pace pace
	p := plan{replications: s.units, length: length}
	for range maxRounds {
		p.allowance = 2 * max(s.Budget-s.spent, s.Budget/4) / int64(s.units)
		r, err := s.runRound(ctx, p)
		switch {
		case err != nil:
			return nil, err
		case r.wasCut() && found == nil && ctx.Err() != nil:
			return nil, nil
		case r.wasCut() && found == nil:
			return s.examineCut(r), nil
		case r.wasCut():
			return s.examine(found.round, !s.interrupted), nil
		}
		found = s.examine(r, false)
		var more bool
		if p, more = s.nextPlan(found, &pace); !more {
			break
		}
		if s.Partial != nil {
			s.Partial(provisional(s.result(found)))
		}
	}
	if found.longer {
		found = s.examine(found.round, true)
	}
	return found, nil
}

// nextPlan makes the next round longer or wider, or reports that there is to be none.
func (s *session) nextPlan(f *findings, pace *pace) (p plan, more bool) {
	p = f.round.plan
	work := float64(f.round.tally.work)
	affordable, effort := float64(s.Budget-s.spent)/work, s.leastWork()/work
	widen := func(factor float64) int {
		return s.units * int(math.Ceil(max(float64(p.replications)*factor/float64(s.units), 1)))
	}
	if f.longer {
		// Replications can be given up for length, and the last round takes all that is left.
		pace.promised = false
		spare, wanted := float64(p.replications)/float64(s.units), min(max(4, effort), maxLeap)
		if affordable*spare < 4*wanted {
			wanted = 4 * wanted
		}
		factor := leap(min(wanted, maxLeap), affordable*spare)
		p.replications, p.length = widen(min(1, affordable/factor/2)), p.length*factor
		return p, factor > 0 && p.length < math.MaxFloat64/maxLeap
	}
	wider := f.dead
	if f.dead { // there are no rarer events to wait for
		effort = 0
	}
	if several := s.fates != nil && s.fates.classes > 1; several || s.deadlocks || f.hasOpeningMoves() {
		wider = wider || several || f.hasFates()
		// A closed class that n replications all miss has a probability below 3/n.
		if scarce := min(10/s.Precision/float64(p.replications), 8*s.leastWork()/work); scarce > minLeap && (wider || len(f.growth) == 0) {
			wider, effort = true, scarce
		}
	}
	factor := pace.next(f.shortfall(), effort, affordable)
	if wider {
		p.replications = widen(factor)
	} else {
		p.length *= factor
	}
	return p, factor > 0 && p.length < math.MaxFloat64/maxLeap
}

// pilot finds the net's scale of time: a length in which each transition could fire several times.
func (s *session) pilot(ctx context.Context) (float64, error) {
	const tries = 4
	events := min(max(200, 20*int64(len(s.code.Steps))), max(s.Budget/int64(64*s.units), 8))
	lengths := make([]float64, tries)
	_, err := s.runJob(ctx, "finding the scale of time", tries, tries, func(t *task) {
		t.begin(t.index)
		for t.x.Events() < events && !t.x.Dead() && !t.abandoned() && t.x.Work() < s.Budget/int64(16*s.units) {
			if reached, err := t.x.Run(machine.Forever, events-t.x.Events()); err != nil {
				t.fail(err)
			} else if reached {
				break
			}
		}
		if lengths[t.index] = t.x.Now(); t.x.Dead() {
			lengths[t.index] *= 16 // so that the deadlock falls in the warm-up
		}
		t.end(0)
	})
	// The shortest, since a replication that idles must not stretch those that do not.
	if lengths = slices.DeleteFunc(lengths, func(x float64) bool { return x == 0 }); len(lengths) == 0 {
		return 1, err
	}
	return min(slices.Min(lengths), math.MaxFloat64/maxLeap), err
}

// forFixedTime runs one round of the size asked for.
func (s *session) forFixedTime(ctx context.Context) (*findings, error) {
	if err := s.transientForFixedTime(ctx); err != nil {
		return nil, err
	}
	s.rounds = 0 // the same replications again, now for their long run
	r, err := s.runRound(ctx, plan{s.Replications, s.Time, math.MaxInt64})
	switch {
	case err != nil:
		return nil, err
	case !r.wasCut():
		return s.examine(r, true), nil
	case s.transient == nil:
	case len(r.observations(early, late, 1)) >= 2:
		return s.examine(r, true), nil
	case len(r.observations(opening, late, 1)) >= 2 && r.tally.work > salvageBudget:
		return s.examineCut(r), nil
	}
	return nil, nil
}

// examineCut makes what it can of a first round that was cut short, by keeping its warm-up.
func (s *session) examineCut(r *round) *findings {
	for i := range r.units {
		totals := &r.units[i].totals
		for _, dropped := range totals[:early] {
			for j, x := range dropped {
				totals[early][j], dropped[j] = totals[early][j]+x, 0
			}
		}
	}
	r.keptWhole = true
	return s.examine(r, true)
}
