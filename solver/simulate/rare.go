package simulate

import (
	"context"
	"errors"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/splitting"
)

// guide compiles RareBy, if it is given.
func (s *session) guide() (*firing.Value, error) {
	if s.RareBy == "" {
		return nil, nil
	}
	guide, err := s.setup.Code.Expression("--rare-by", s.RareBy)
	if err == nil && guide.Func == nil {
		err = errors.New("--rare-by reads no place; give an expression of the marking that rises towards the event")
	}
	return &guide, err
}

// split estimates anew, by splitting, each term of a measure in focus that the plain run seldom saw.
func (s *session) split(ctx context.Context, guide *firing.Value) error {
	setup, f := s.setup, s.longRun
	terms := setup.LeaveToSplitting(f.Terms, estimate.LongRun, f.Tally.Work)
	terms = setup.LeaveToSplitting(terms, estimate.Transient, s.transient.Tally.Work)
	var wanted []int
	for i := range terms {
		needs := func(m firing.Measure) bool {
			return slices.Contains(m.Terms, int32(i)) && (f.Terms[i].Value == 0 || setup.Judge.Verdict(estimate.Measure(setup.Code, &m, f.Terms), setup.Precision).Status != solver.OK)
		}
		if terms[i].Experiment == estimate.Pending && slices.ContainsFunc(setup.Focus, needs) {
			wanted = append(wanted, i)
		} else {
			terms[i] = f.Terms[i]
		}
	}
	for k, i := range wanted {
		if setup.Interrupted {
			break
		}
		plain, covered := f.BesideSplitting, f.Tally
		if setup.Code.Terms[i].Kind == firing.Within {
			plain, covered = s.transient.BesideSplitting, s.transient.Tally
		}
		st, tally, err := splitting.Estimate(ctx, setup, splitting.Request{
			Term: i, Guide: guide, Warmup: f.Forgets(), Pace: f.Tally.Time / float64(f.Tally.Work),
			Plain: func(followed func(int32) bool) estimate.Statistic { return plain(i, followed) }, PlainTime: covered.Time,
			Budget: max(setup.Budget-setup.Spent, setup.Budget/4) / int64(len(wanted)-k),
			Shortfall: func(st estimate.Statistic, affordable float64) float64 {
				terms[i] = st
				return setup.Need(terms, st.Experiment, affordable).Shortfall
			},
		})
		if err != nil {
			return err
		}
		if terms[i] = f.Terms[i]; st.Status.HasValue() {
			// A plain run that saw the event may still know it better than a poor way to it does.
			if seen := f.Terms[i]; seen.Support < len(seen.Deviations) || seen.StandardError() > st.StandardError() {
				terms[i], f.Terms[i] = st, st
				s.splitting.Add(tally)
			}
		}
	}
	return nil
}
