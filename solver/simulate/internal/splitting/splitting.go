// Package splitting estimates the probability or the rate of a rare event by RESTART
// (Villén-Altamirano, 1991): a path that comes nearer to the event is split into several, each of
// which counts for less, and the extra ones end when they fall back.
//
// The estimate is unbiased whatever counts as nearer, but only a good importance function makes it
// precise. The best is the chance of the event from each state, and pilot runs learn that: they
// count the moves between cells of markings, and solve the Markov chain that the counts make.
package splitting

import (
	"context"
	"fmt"
	"math"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/experiment"
)

// Request asks for one term.
type Request struct {
	Term   int
	Guide  *firing.Value // if set, it rises towards the event
	Warmup float64       // after which a replication is in the long run
	Pace   float64       // the time that a unit of work covers in a plain run
	Budget int64         // the most work to spend
	// Shortfall is the factor by which the work behind a statistic falls short.
	Shortfall func(st estimate.Statistic, affordable float64) float64
}

// study is the work on one term.
type study struct {
	*experiment.Setup
	Request
	term  *firing.Term
	cells *cells
	end   int64 // of the budget
}

// Estimate gives the statistic of a term, and what the round behind it covered. The statistic has
// no value if no path came to the event.
func Estimate(ctx context.Context, setup *experiment.Setup, request Request) (estimate.Statistic, experiment.Tally, error) {
	s := &study{Setup: setup, Request: request, term: &setup.Code.Terms[request.Term], end: setup.Spent + request.Budget}
	found, covered := estimate.Without(solver.Unavailable, estimate.Pending), experiment.Tally{}
	size, err := s.learn(ctx)
	var pace experiment.Pace
	for round := 0; err == nil && size > 0 && round < experiment.MaxRounds; round++ {
		var st estimate.Statistic
		var tally experiment.Tally
		if st, tally, err = s.runRound(ctx, size); err != nil || !st.Status.HasValue() {
			break
		}
		if s.Interrupted && tally.Work < covered.Work {
			break
		}
		found, covered = st, tally
		affordable, shortfall := float64(s.end-s.Spent)/float64(tally.Work), float64(experiment.MaxLeap)
		if st.Value > 0 {
			shortfall = s.Shortfall(st, affordable)
		}
		// However loose the precision, every observation must have come to the event many times over.
		const steady = 0.1 // a relative standard error
		effort := math.Pow(st.StandardError()/st.Value/steady, 2)
		size *= pace.Next(shortfall, max(min(effort, experiment.MaxLeap), 0), affordable)
		if s.Interrupted || math.IsNaN(size) {
			break
		}
	}
	if found.Value == 0 {
		found.Status = solver.Unavailable
	}
	return found, covered, err
}

// runRound gives each unit a main path of the given size: a length of time or, for a term with a
// horizon, a number of replications. A round that is cut short gives the units that it finished, if
// it was interrupted, and otherwise no value.
func (s *study) runRound(ctx context.Context, size float64) (estimate.Statistic, experiment.Tally, error) {
	const overrun = 4 // times its share of what is left, since the work of a unit varies widely
	units, largest := make(estimate.Sample, s.Units), make([]float64, s.Units)
	allowance := overrun * max(s.end-s.Spent, s.Request.Budget/8) / int64(s.Units)
	tally, err := s.RunJob(ctx, fmt.Sprintf("splitting towards %s", s.term.Text), s.Units, s.Units, func(t *experiment.Task) {
		w := s.newWalker(t, allowance)
		if covered, whole := w.walk(size); whole {
			units[t.Index], largest[t.Index] = []float64{covered, w.score}, w.largest
		}
		t.Report(1)
	})
	var sample estimate.Sample
	most := 0.0
	for i, u := range units {
		if u != nil {
			sample, most = append(sample, u), max(most, largest[i])
		}
	}
	if len(sample) < len(units) && (!s.Interrupted || len(sample) < len(units)/4) {
		return estimate.Without(solver.Unavailable, estimate.Pending), tally, err
	}
	st := sample.Rate(estimate.At(1))
	st.Experiment = estimate.Splitting + estimate.Experiment(s.Term)
	// Where the importance function misleads, a few splits carry the estimate, and as large a one may be missing.
	missing := estimate.RuleOfThree * most / sample.Sum(estimate.At(estimate.Weight))
	st.Allowance = func(scale float64) float64 { return missing / scale }
	st.Doubt = "a few paths carry much of the estimate, so the way that splitting takes to the event is a poor one; give a better with --rare-by, or raise the budget"
	return st, tally, err
}
