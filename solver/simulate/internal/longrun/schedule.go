package longrun

import (
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/experiment"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
	"github.com/tpn/tpn/solver/simulate/internal/siderun"
)

// study is what the rounds of one experiment share.
type study struct {
	*experiment.Setup
	others       []estimate.Statistic // by term, from the experiments that went before
	deadlocks    bool                 // some replication of a round has come to one
	settledBy    float64              // the warm-up of the first round since which all have settled
	lastDeadlock float64              // the latest time of one
}

// longestLength leaves room for the arithmetic on the length of a replication.
const longestLength = math.MaxFloat64 / (4 * experiment.MaxLeap)

// UntilPrecise runs ever larger rounds, and shows each but the last to partial. Terms has the
// statistics of the other experiments. It gives nil if it is interrupted before a round has ended.
func UntilPrecise(ctx context.Context, setup *experiment.Setup, terms []estimate.Statistic, partial func(*Findings)) (*Findings, error) {
	const overrun = 1.5 // a task may take so much more than its share of what is left, since they differ
	s := &study{Setup: setup, others: terms}
	length, err := s.pilot(ctx)
	if err != nil {
		return nil, err
	}
	var found *Findings
	var pace experiment.Pace
	p := plan{replications: s.Units, length: length}
	for range experiment.MaxRounds {
		s.Possible.Explore(ctx, max(s.Spent, int64(s.LeastWork())))
		p.allowance = int64(overrun * float64(max(s.Budget-s.Spent, s.Budget/8)) / float64(min(p.replications, s.Units)))
		if p.extends != nil {
			p.allowance = max(p.allowance, 4*p.extends.tally.Work/int64(p.extends.replications))
		}
		r, err := s.runRound(ctx, p)
		switch {
		case err != nil:
			return nil, err
		case !r.wasCut():
		case found == nil && s.Interrupted:
			return nil, nil
		case found == nil:
			return s.examine(r, true), nil
		case s.Interrupted:
			found.pool(r)
			return found, nil
		default:
			return s.conclude(ctx, found.round), nil
		}
		found = s.examine(r, false)
		if found.longer {
			s.settledBy = 0
		} else if s.settledBy == 0 {
			s.settledBy = found.Warmup()
		}
		next, more := found.nextPlan(&pace, false)
		if !more {
			found = s.conclude(ctx, r)
			if next, more = found.nextPlan(&pace, true); !more || s.Interrupted {
				return found, nil
			}
		}
		p = next
		partial(found)
	}
	return s.conclude(ctx, found.round), nil
}

// conclude judges a round as the last.
func (s *study) conclude(ctx context.Context, r *round) *Findings {
	f := s.examine(r, false)
	if f.longer || r.fixed {
		f = s.examine(r, true)
	}
	f.weigh(ctx)
	return f
}

// ForFixedTime runs one round of the size asked for. It gives nil if it is interrupted before it has
// done the given work.
func ForFixedTime(ctx context.Context, setup *experiment.Setup, terms []estimate.Statistic, replications int, length float64, least int64) (*Findings, error) {
	s := &study{Setup: setup, others: terms}
	s.Possible.Explore(ctx, int64(s.LeastWork()/8))
	r, err := s.runRound(ctx, plan{replications: replications, length: length, allowance: math.MaxInt64, fixed: true})
	switch {
	case err != nil:
		return nil, err
	case !r.wasCut():
		return s.conclude(ctx, r), nil
	case len(r.observations(opening, late)) >= 2 && r.tally.Work > least:
		return s.examine(r, true), nil
	}
	return nil, nil
}

// nextPlan makes the next round longer or wider, or reports that there is to be none. Once a round
// has been weighed, it has passed the stopping rule, and need only be within the precision still.
func (f *Findings) nextPlan(pace *experiment.Pace, weighed bool) (p plan, more bool) {
	const lengthen = 4 // at least, for replications that have not settled
	p = f.round.plan
	affordable := f.Affordable(f.round.tally.Work)
	widen := func(factor float64) int {
		return f.Units * int(math.Ceil(max(float64(p.replications)*factor/float64(f.Units), 1)))
	}
	if f.longer {
		// Replications can be given up for length, and the last round takes all that is left.
		*pace = experiment.Pace{}
		wanted := min(max(lengthen, f.Effort(f.round.tally, experiment.Need{})), experiment.MaxLeap)
		if f.longest() < lengthen*wanted {
			wanted *= lengthen
		}
		factor := experiment.Leap(min(wanted, experiment.MaxLeap), f.longest())
		p.replications, p.length = widen(min(1, affordable/factor/2)), p.length*factor
		return p, factor > 0 && p.length < longestLength
	}

	need := f.need(affordable)
	effort := f.Effort(f.round.tally, need)
	if f.dead && !need.Unseen { // there are no rarer events to wait for
		effort = 0
	}
	if weighed && need.Shortfall <= 1 {
		return p, false
	}
	// A round that falls a little short gets more replications, and so none of its work is lost.
	const mostUnits = 3 * experiment.UsualUnits
	overdraft := float64(f.Overdraft()) / float64(f.round.tally.Work)
	room := float64(mostUnits) / float64(p.replications)
	if f.Units == experiment.UsualUnits && p.replications == len(f.round.units) && !f.dead && f.causes == nil && !need.Unseen {
		if factor := pace.Extend(need.Shortfall, effort, min(room, affordable+overdraft+1)); factor > 0 {
			p.replications, p.extends = int(math.Ceil(float64(p.replications)*(factor-1))), f.round
			return p, true
		}
	}
	factor := pace.Next(need.Shortfall, effort, affordable)
	switch recurrent := f.causes[:len(f.causes)-f.openings]; {
	case f.dead:
		p.replications = widen(factor)
	case (f.openings > 0 || f.mayBranch() && f.hasFates()) && !slices.ContainsFunc(recurrent, func(c siderun.Cause) bool { return c.Slow() }):
		// Length still takes a part, so that what bias is left falls with the noise.
		longer := math.Pow(factor, 1.0/4)
		p.replications, p.length = widen(factor/longer), p.length*longer
	case p.replications == len(f.round.units):
		p.replications, p.length = f.Units, p.length*factor*float64(p.replications)/float64(f.Units)
	default:
		p.length *= factor
	}
	return p, factor > 0 && p.length < longestLength
}

// need is what the targets still ask of the experiment: the measures in focus, or else every place's
// mean, and the growth of the places that they read.
func (f *Findings) need(affordable float64) experiment.Need {
	const growthPrecision, finestGrowth = 5, 0.05 // times that of a measure, and at best
	terms := slices.Clone(f.LeaveToSplitting(f.Terms, estimate.LongRun, f.round.tally.Work))
	slots := f.targetPlaces()
	for i := range f.Code.Terms {
		if isOwn(&f.Code.Terms[i]) && f.lost.Term(&f.Code.Terms[i]) != "" {
			terms[i].Experiment = estimate.Transient // no work would make it ok, so it asks none of this experiment
		}
	}
	need := f.Need(terms, estimate.LongRun, affordable)
	ask := func(st estimate.Statistic, precision float64) {
		need.Shortfall = max(need.Shortfall, f.Judge.Shortfall(estimate.Single(st), estimate.LongRun, precision, affordable))
	}
	for _, place := range slots {
		if f.lost.Slots(place) == "" {
			ask(f.SlotMean(place), f.Precision)
		}
	}
	for _, term := range f.targetTerms() {
		slots = append(slots, term.X.Reads...)
	}
	for _, slot := range slots {
		if growth, grows := f.Growth(slot); grows {
			ask(growth, max(growthPrecision*f.Precision, finestGrowth))
		}
	}
	return need
}

// targetTerms lists the long-run terms that the measures in focus read.
func (f *Findings) targetTerms() (terms []*firing.Term) {
	for _, m := range f.Focus {
		for _, i := range m.Terms {
			if isOwn(&f.Code.Terms[i]) {
				terms = append(terms, &f.Code.Terms[i])
			}
		}
	}
	return terms
}

// targetPlaces lists every place if no measure is declared, and else none.
func (f *Findings) targetPlaces() (places []int32) {
	shown, _ := f.Code.Shown()
	for place := 0; place < shown && len(f.Code.Measures) == 0; place++ {
		places = append(places, int32(place))
	}
	return places
}

// pilot finds the net's scale of time: a length in which each transition could fire several times.
// Where the first instant alone is costly, as it is for a large population, or a sequence is long,
// it settles for fewer units, which can then be longer.
func (s *study) pilot(ctx context.Context) (float64, error) {
	const tries, costlyStart = 4, 1 << 13 // the latter is a part of the budget
	events := min(max(200, 20*int64(len(s.Code.Steps))), max(s.Budget/int64(64*s.Units), 8))
	lengths, starts := make([]float64, tries), make([]int64, tries)
	_, err := s.RunJob(ctx, "finding the scale of time", tries, tries, func(t *experiment.Task) {
		t.Begin(t.Index)
		t.Advance(machine.Near(0), func() bool { return true })
		starts[t.Index] = t.X.Work()
		for t.X.Events() < events && !t.X.Dead() && !t.Abandoned() && t.X.Work() < s.Budget/int64(16*s.Units) {
			if reached, err := t.X.Run(machine.Forever, min(events-t.X.Events(), experiment.Stretch(t.X, 1<<12))); err != nil {
				t.Fail(err)
			} else if reached {
				break
			}
		}
		if lengths[t.Index] = t.X.Now(); t.X.Dead() {
			lengths[t.Index] *= 16 // so that the deadlock falls in the warm-up
		}
		t.End(0)
	})
	long := func(step firing.Step) bool {
		return step.Delay != nil && 8*int64(len(step.Delay.Items)) > max(s.Budget/costlyStart, 10*events)
	}
	if slices.Max(starts) > max(s.Budget/costlyStart, 10*events) || slices.ContainsFunc(s.Code.Steps, long) {
		s.Units = experiment.FewUnits
	}
	// The shortest, since a replication that idles must not stretch those that do not.
	if lengths = slices.DeleteFunc(lengths, func(x float64) bool { return x == 0 }); len(lengths) == 0 {
		return 1, err
	}
	return min(slices.Min(lengths), longestLength), err
}
