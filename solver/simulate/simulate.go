// Package simulate estimates the measures of a net by discrete-event simulation, each with a
// confidence interval.
//
// With no settings it finds the warm-up, the length and the number of replications for itself,
// and says where there is no long-run value. The same program and seed give the same result on
// any number of threads.
package simulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/experiment"
	"github.com/tpn/tpn/solver/simulate/internal/longrun"
	"github.com/tpn/tpn/solver/simulate/internal/transient"
)

// The defaults of [Options].
const (
	DefaultSeed         = 1
	DefaultPrecision    = 0.01
	DefaultConfidence   = 0.95
	DefaultBudget       = 400_000_000
	DefaultReplications = 16
)

// Options control a simulation. A field left at zero takes its default.
type Options struct {
	// Seed selects the random numbers. Nil means DefaultSeed.
	Seed *uint64
	// Precision is the half-width of an interval, relative to its value, at which to stop.
	Precision float64
	// Confidence is the level of the intervals, between 0 and 1.
	Confidence float64
	// Budget is the number of firings after which to stop short of the precision. Firings that
	// share an instant mostly count for less than one. If it is given, a measure that has not moved
	// from 0 is looked for until it is spent.
	Budget int64
	// Focus names the measures that must reach the precision; all by default. The others get the
	// intervals that they happen to have by then.
	Focus []string

	// Time, if set, replaces the stopping rule by Replications runs of this length.
	Time         float64
	Replications int

	// Rare estimates by splitting the probabilities and throughputs that a plain run seldom sees.
	// RareBy, which implies it, is an expression of the marking that rises towards the event.
	Rare   bool
	RareBy string
	// Exact, if set, solves the same program within about the given work, in firings, or reports
	// that it cannot. A value far from the exact one is not ok; it is never replaced.
	Exact func(ctx context.Context, work int64) (solver.Result, bool)

	// Threads is the most cores to use; all by default.
	Threads  int
	Progress solver.Progress
	// Partial is given each result on the way to the last, marked imprecise.
	Partial func(solver.Result)
}

// Check reports what is wrong with the options, if anything.
func (o Options) Check() error {
	var errs []error
	need := func(ok bool, format string, args ...any) {
		if !ok {
			errs = append(errs, fmt.Errorf(format, args...))
		}
	}
	need(o.Precision >= 0 && o.Precision < 1, "precision is %v; give a fraction between 0 and 1, such as 0.01 for 1%%", o.Precision)
	need(o.Confidence >= 0 && o.Confidence < 1, "confidence is %v; give a fraction between 0 and 1, such as 0.95", o.Confidence)
	need(o.Budget >= 0, "budget is %d; give a number of firings above 0", o.Budget)
	need(o.Time >= 0 && !math.IsInf(o.Time, 1), "time is %v; give a finite length above 0", o.Time)
	need(o.Replications >= 0, "replications is %d; give a number from 1", o.Replications)
	need(o.Replications <= 0 || o.Time != 0, "replications needs a time, the length of each; give both or neither")
	need(o.Time < 1e280 || math.IsInf(o.Time, 1), "time is %v, past the limit of 1e280; give a shorter one", o.Time)
	need(o.Time == 0 || !o.Rare && o.RareBy == "", "splitting finds its own length of run, and takes no time; give a budget instead")
	need(o.Threads >= 0, "threads is %d; give a number from 1", o.Threads)
	return errors.Join(errs...)
}

// Run simulates a program. If the context ends first, it returns what is known by then, marked
// imprecise, and no error.
func Run(ctx context.Context, program *petri.Program, opts Options) (solver.Result, error) {
	if err := opts.Check(); err != nil {
		return solver.Result{}, err
	}
	if _, err := program.Select(opts.Focus...); err != nil {
		return solver.Result{}, err
	}
	s := &session{Options: opts, program: program, setup: experiment.New(firing.Of(program), opts.settings(firing.Of(program)))}
	s.Replications = cmp.Or(s.Replications, DefaultReplications)
	guide, err := s.guide()
	if err == nil {
		err = s.simulate(ctx)
	}
	if err == nil && s.longRun == nil {
		err = s.salvage(ctx)
	}
	if err == nil && s.setup.Rare {
		err = s.split(ctx, guide)
	}
	if err != nil {
		return solver.Result{}, err
	}
	return s.veto(ctx, s.result(s.longRun)), nil
}

// settings fills in the defaults.
func (o Options) settings(code *firing.Program) experiment.Settings {
	return experiment.Settings{
		Seed: *cmp.Or(o.Seed, new(uint64(DefaultSeed))), Precision: cmp.Or(o.Precision, DefaultPrecision), Confidence: cmp.Or(o.Confidence, DefaultConfidence),
		Budget: cmp.Or(o.Budget, DefaultBudget), SearchToEnd: o.Budget > 0, Rare: o.Rare || o.RareBy != "",
		Threads: cmp.Or(o.Threads, runtime.GOMAXPROCS(0)), Progress: o.Progress,
		Focus: slices.DeleteFunc(slices.Clone(code.Measures), func(m firing.Measure) bool { return len(o.Focus) > 0 && !slices.Contains(o.Focus, m.Name) }),
	}
}

// session is the state of one call of Run.
type session struct {
	Options
	program *petri.Program
	setup   *experiment.Setup

	transient *transient.Findings
	longRun   *longrun.Findings
	splitting experiment.Tally
}

// simulate runs the two plain experiments, as far as it is not interrupted.
func (s *session) simulate(ctx context.Context) (err error) {
	if s.transient == nil && s.Time > 0 {
		s.transient, err = transient.ForFixedTime(ctx, s.setup, s.Replications, s.Time)
	} else if s.transient == nil {
		s.transient, err = transient.UntilPrecise(ctx, s.setup)
	}
	switch {
	case err != nil || s.transient == nil:
	case s.Time > 0:
		s.setup.RewindStreams() // the same replications again, now for their long run
		s.longRun, err = longrun.ForFixedTime(ctx, s.setup, s.transient.Terms, s.Replications, s.Time, salvageBudget)
	default:
		s.longRun, err = longrun.UntilPrecise(ctx, s.setup, s.transient.Terms, func(f *longrun.Findings) {
			if s.Partial != nil {
				s.Partial(provisional(s.result(f)))
			}
		})
	}
	return err
}

const salvageBudget = 1_000_000 // firings: a moment

// salvage gives a rough answer for a run that was interrupted before it had any.
func (s *session) salvage(ctx context.Context) error {
	setup := s.setup
	setup.Spent, setup.Budget, setup.Progress, setup.Interrupted = 0, min(setup.Budget, salvageBudget), nil, false
	s.Time, s.Partial = 0, nil
	err := s.simulate(context.WithoutCancel(ctx))
	setup.Interrupted = true
	return err
}
