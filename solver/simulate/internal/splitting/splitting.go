// Package splitting estimates the probability or the rate of a rare event by RESTART
// (Villén-Altamirano, 1991): a path that comes nearer to the event is split into several, each of
// which counts for less, and the extra ones end when they fall back.
//
// The estimate is unbiased whatever counts as nearer, but only a good importance function makes it
// precise. The best is the chance of the event from each state, and pilot runs learn that: they
// count the moves between cells of markings, and solve the Markov chain that the counts make.
// Steps that are too unlikely to wait for are made by importance sampling (leap.go).
package splitting

import (
	"context"
	"fmt"
	"math"
	"slices"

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
	// Plain gives the doubts that a plain run of PlainTime left, and that splitting does not settle by
	// following some transitions itself.
	Plain     func(followed func(transition int32) bool) estimate.Statistic
	PlainTime float64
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
	// met counts, by transition, the instants with it that pilot runs took by hand, and explored means
	// that they then got to know all that matters of where it leads.
	met      []int
	explored bool

	units   estimate.Sample // what each has covered and scored, in all rounds
	largest float64         // that one split of a main path has scored
	tally   experiment.Tally
}

// Estimate gives the statistic of a term, and what the rounds behind it covered. The statistic has
// no value if no path came to the event.
func Estimate(ctx context.Context, setup *experiment.Setup, request Request) (estimate.Statistic, experiment.Tally, error) {
	s := &study{Setup: setup, Request: request, term: &setup.Code.Terms[request.Term], end: setup.Spent + request.Budget}
	s.met = make([]int, len(setup.Code.Transitions))
	size, err := s.learn(ctx)
	s.units = make(estimate.Sample, s.Units)
	found, total := estimate.Without(solver.Unavailable, estimate.Pending), 0.0
	var pace experiment.Pace
	for round := 0; err == nil && size > 0 && round < experiment.MaxRounds; round++ {
		var whole bool
		if whole, err = s.runRound(ctx, size); s.units[len(s.units)-1] != nil {
			found = s.statistic()
		}
		if !whole || s.Interrupted {
			break
		}
		affordable, shortfall, effort := float64(s.end-s.Spent)/float64(s.tally.Work), float64(experiment.MaxLeap), 0.0
		if total += size; found.Value != 0 {
			// However loose the precision, every observation must have come to the event many times over.
			const steady = 0.1 // a relative standard error
			shortfall, effort = s.Shortfall(found, affordable), math.Pow(found.StandardError()/found.Value/steady, 2)
		}
		size = total * (pace.Grow(shortfall, effort, affordable) - 1)
	}
	if found.Value == 0 {
		found.Status = solver.Unavailable
	}
	return found, s.tally, err
}

// runRound adds to each unit a main path of the given size: a length of time or, for a term with a
// horizon, a number of replications. It reports whether all came to their end. If not, it adds those
// that did only after an interrupt, since to leave out the costly ones would bias the estimate.
func (s *study) runRound(ctx context.Context, size float64) (whole bool, err error) {
	const overrun = 3 // times its share of what is left, since the work of a unit varies widely
	units, largest := make(estimate.Sample, s.Units), make([]float64, s.Units)
	allowance := overrun * max(s.end-s.Spent, s.Request.Budget/16) / int64(s.Units)
	tally, err := s.RunJob(ctx, fmt.Sprintf("splitting towards %s", s.term.Text), s.Units, s.Units, func(t *experiment.Task) {
		w := s.newWalker(t, allowance)
		if covered, whole := w.walk(size); whole {
			units[t.Index], largest[t.Index] = []float64{covered, w.score}, w.largest
		}
		t.Report(1)
	})
	whole = !slices.ContainsFunc(units, func(u []float64) bool { return u == nil })
	if !whole && (!s.Interrupted || s.units[0] == nil) {
		return false, err
	}
	for i, u := range units {
		if u != nil && s.units[i] != nil {
			u[0], u[1] = u[0]+s.units[i][0], u[1]+s.units[i][1]
		}
		if u != nil {
			s.units[i], s.largest = u, max(s.largest, largest[i])
		}
	}
	s.tally.Add(tally)
	return whole, err
}

// follows reports whether splitting weighs a transition for itself. Among too many cells to explore,
// it is taken to if it leaps at all.
func (s *study) follows(transition int32) bool {
	return s.met[transition] >= fewestMoves && (s.explored || len(s.cells.all) >= mostExplored && s.cells.leaps && s.cells.gauge == nil)
}

func (s *study) statistic() estimate.Statistic {
	st := s.units.Evened().Rate(estimate.At(1))
	st.Experiment = estimate.Splitting + estimate.Experiment(s.Term)
	// Where the importance function misleads, a few splits carry the estimate, and as large a one may be missing.
	missing := estimate.RuleOfThree * s.largest / s.units.Sum(estimate.At(estimate.Weight))
	st.Allowance = func(scale float64) float64 { return missing / scale }
	st.Doubt = "a few paths carry much of the estimate, so the way that splitting takes to the event is a poor one; give a better with --rare-by, or raise the budget"
	st.Inherit(s.Plain(s.follows), max(s.tally.Time/s.PlainTime, 1))
	return st
}
