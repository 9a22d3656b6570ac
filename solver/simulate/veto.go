package simulate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/solver"
)

// veto takes ok from every value that the exact solution contradicts, if that can be had for a small
// part of the work done. It changes no number, so the simulator stays a check on the solver.
func (s *session) veto(ctx context.Context, r solver.Result) solver.Result {
	const (
		floor, share = 300_000, 8 // of the work
		// chance is that of a sound value being vetoed: five standard errors, with 32 observations.
		chance = 1e-5
		// rounding covers the digits that a long sum of times loses.
		rounding = 1e-9
	)
	if s.Exact == nil || s.setup.Interrupted {
		return r
	}
	work := floor + s.setup.Spent/share
	if s.Time > 0 {
		work = floor + s.setup.Spent/(16*share) // the user has fixed the work
	}
	exact, solved := s.Exact(ctx, work)
	var truths []*solver.Estimate
	for _, truth := range estimates(&exact) {
		truths = append(truths, truth)
	}
	judge, units := s.setup.Judge, s.longRun.Observations()
	reach := max(judge.Student(chance, units)/judge.Student((1-s.setup.Confidence)/2, units), 1)
	var names []string
	i := 0
	for name, e := range estimates(&r) {
		if !solved || i == len(truths) {
			break
		}
		truth := truths[i]
		if i++; e.Status != solver.OK {
			continue
		}
		allowed := reach*(e.Interval.High-e.Value) + truth.Error + rounding*math.Abs(e.Value)
		if truth.Status == solver.Growing || truth.Status == solver.Undefined || truth.Status == solver.OK && math.Abs(e.Value-truth.Value) > allowed {
			if e.Status, e.Doubted = solver.Imprecise, true; !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	if names != nil {
		r.Warnings = append(r.Warnings, fmt.Sprintf("in doubt: %s: the exact solution lies outside the interval, so the run has missed something rare or slow; use tpn solve", suggest.List(names)))
	}
	return r
}
