package simulate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// The terms at and time_to are about the way from the initial marking. They have an experiment of
// their own: many replications, each only as long as they need.

func isTransient(t firing.Term) bool { return t.Kind == firing.At || t.Kind == firing.TimeTo }

type transientFindings struct {
	terms    []statistic // by term; only the transient ones are filled in
	open     []int       // those that still can be estimated: each at in order of time, then time_to
	tally    tally
	warnings []string
}

// fate is why a replication gave no value for a term.
type fate uint8

const (
	observed fate = iota
	outlasted
	never // a deadlock came first
)

func (s *session) newTransient() *transientFindings {
	f := &transientFindings{terms: make([]statistic, len(s.code.Terms))}
	for i, t := range s.code.Terms {
		if f.terms[i].status = solver.Unavailable; isTransient(t) {
			f.open = append(f.open, i)
		}
	}
	slices.SortStableFunc(f.open, func(i, j int) int {
		a, b := s.code.Terms[i], s.code.Terms[j]
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Arg, b.Arg))
	})
	return f
}

// transientPlan bounds each replication by its work and its time.
type transientPlan struct {
	replications int
	patience     int64
	horizon      float64
}

func (s *session) transientForFixedTime(ctx context.Context) (err error) {
	if s.transient = s.newTransient(); len(s.transient.open) > 0 {
		s.transient, err = s.transientRound(ctx, s.transient, transientPlan{s.Replications, math.MaxInt64, s.Time})
	}
	return err
}

// transientUntilPrecise leaves s.transient nil if it is interrupted before it knows anything.
func (s *session) transientUntilPrecise(ctx context.Context) error {
	if s.transient != nil {
		return nil
	}
	found, budget := s.newTransient(), s.Budget
	if len(found.open) == 0 {
		s.transient = found
		return nil
	}
	if len(found.open) < len(s.code.Terms) {
		budget /= 2
	}
	// Two replications go first, so that a condition that never holds wastes little.
	p := transientPlan{2, s.Budget / int64(s.units), math.MaxFloat64}
	var pace pace
	for {
		next, err := s.transientRound(ctx, found, p)
		if err != nil || next == nil {
			return err
		}
		found, s.transient = next, next
		work := float64(found.tally.work)
		factor := pace.next(s.transientShortfall(found), s.leastWork()/work, float64(budget-s.spent)/work)
		if p.replications < s.units {
			factor = float64(s.units) / float64(p.replications)
		}
		if factor == 0 || len(found.open) == 0 {
			return nil
		}
		p.patience = min(p.patience, max(s.Budget/400, 1000*found.tally.work/int64(p.replications)))
		p.replications = int(math.Ceil(float64(p.replications) * factor))
	}
}

// transientShortfall takes a measure whole if it has only transient terms, and else term by term.
func (s *session) transientShortfall(f *transientFindings) float64 {
	worst := 0.0
	for i := range s.focus {
		m := &s.focus[i]
		mixed := slices.ContainsFunc(m.Terms, func(term int32) bool { return !isTransient(s.code.Terms[term]) })
		worst = max(worst, s.judge(s.measureFormula(m, f.terms), s.Precision).transient)
		for _, term := range m.Terms {
			if mixed {
				worst = max(worst, s.judge(single(f.terms[term]), s.Precision/2).transient)
			}
		}
	}
	return worst
}

// transientRound gives nil if it is interrupted.
func (s *session) transientRound(ctx context.Context, last *transientFindings, p transientPlan) (*transientFindings, error) {
	tasks := min(p.replications, s.units)
	totals, fates := make(sample, tasks), make([][]fate, tasks)
	times := make([]machine.Time, len(last.open))
	for k, term := range last.open {
		times[k] = machine.Exactly(s.code.Terms[term].Arg)
	}
	stage := fmt.Sprintf("%d replications from the initial marking", p.replications)
	tally, err := s.runJob(ctx, stage, tasks, p.replications, func(t *task) {
		sums, fate := make([]float64, 1+len(last.open)), make([]fate, len(last.open))
		for i := t.index; i < p.replications && !t.abandoned(); i += tasks {
			t.begin(i)
			t.end(t.observe(last.open, times, p, sums[1:], fate))
			sums[weightIndex]++
		}
		totals[t.index], fates[t.index] = sums, fate
	})
	if err != nil || ctx.Err() != nil {
		return nil, err
	}
	f := &transientFindings{terms: slices.Clone(last.terms), tally: tally, warnings: last.warnings}
	for k, term := range last.open {
		worst := observed
		for _, fate := range fates {
			worst = max(worst, fate[k])
		}
		t := s.code.Terms[term]
		if worst != observed || tasks < 2 {
			status, why := s.giveUp(t, worst)
			f.terms[term], f.warnings = statistic{status: status}, append(f.warnings, t.Text+": "+why)
			continue
		}
		st := totals.rate(1 + k)
		st.transient, st.certain = true, t.Kind == firing.TimeTo
		f.terms[term], f.open = st, append(f.open, term)
	}
	return f, nil
}

func (s *session) giveUp(t firing.Term, worst fate) (solver.Status, string) {
	switch {
	case worst == observed:
		return solver.Unavailable, "one replication gives one observation and no interval; ask for more, or use tpn solve"
	case worst == never:
		return solver.Undefined, "the net can deadlock before the condition holds"
	case t.Kind == firing.TimeTo:
		return solver.Undefined, "a replication ended before the condition held, so it may never hold, or be too rare to simulate; tpn solve can tell"
	case s.Time > 0:
		return solver.Unavailable, "it lies beyond the end of the replications; give a longer time, or use tpn solve"
	}
	return solver.Unavailable, "that time is too far off to simulate many times; use tpn solve, or mean for the long run"
}

// observe runs one replication until each term has a value, and gives its length. A term that has
// failed in this task is not waited for again.
func (t *task) observe(terms []int, times []machine.Time, p transientPlan, sums []float64, fates []fate) (length float64) {
	x := t.x
	tired := func() bool { return x.Work() > p.patience }
	for k, i := range terms {
		term := &t.s.code.Terms[i]
		held := func() bool { return !math.IsNaN(x.FirstTrue(i)) }
		switch {
		case fates[k] != observed:
		case term.Kind == firing.At && term.Arg <= p.horizon && t.advance(times[k], tired):
			sums[k] += term.X.At(x.Marking())
			length = term.Arg
		case term.Kind == firing.At:
			fates[k] = outlasted
		default:
			if !held() {
				t.advance(machine.Near(p.horizon), func() bool { return held() || tired() })
			}
			if sums[k] += x.FirstTrue(i); !held() && x.Dead() {
				fates[k] = never
			} else if !held() {
				fates[k] = outlasted
			}
		}
	}
	return max(length, x.Now())
}
