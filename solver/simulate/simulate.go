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
	"github.com/tpn/tpn/solver/simulate/internal/machine"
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
	// share an instant mostly count for less than one.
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
	s := newSession(program, opts)
	run := s.untilPrecise
	if opts.Time > 0 {
		run = s.forFixedTime
	}
	found, err := run(ctx)
	if err == nil && found == nil {
		found, err = s.salvage(ctx)
	}
	if err != nil {
		return solver.Result{}, err
	}
	return s.result(found), nil
}

// session is the state of one call of Run.
type session struct {
	Options
	program *petri.Program
	code    *firing.Program
	layout  *machine.Layout
	focus   []firing.Measure
	readers [][]int32
	undo    map[firing.Change]float64 // see quickestUndo
	workers []*machine.Machine
	units   int // the number of independent observations behind an interval

	rounds      uint64 // begun so far; each has its own random numbers
	spent       int64  // of the budget
	transient   *transientFindings
	interrupted bool
	longEnough  float64 // a length of replication that spans many cycles of a periodic net

	fates        *fates  // nil unless the whole state graph has been seen
	explored     int     // the states that the last look for it could afford
	deadlocks    bool    // some replication of a round has come to one
	lastDeadlock float64 // the latest time of one

	students  map[studentKey]float64
	estimates []solver.Estimate // scratch
	values    []float64
}

func newSession(program *petri.Program, opts Options) *session {
	code := firing.Of(program)
	opts.Seed = cmp.Or(opts.Seed, new(uint64(DefaultSeed)))
	opts.Precision = cmp.Or(opts.Precision, DefaultPrecision)
	opts.Confidence = cmp.Or(opts.Confidence, DefaultConfidence)
	opts.Budget = cmp.Or(opts.Budget, DefaultBudget)
	opts.Replications = cmp.Or(opts.Replications, DefaultReplications)
	opts.Threads = cmp.Or(opts.Threads, runtime.GOMAXPROCS(0))
	s := &session{Options: opts, program: program, code: code, layout: machine.NewLayout(code), readers: readers(code), units: 32, students: map[studentKey]float64{}}
	if s.layout.Size > 20_000 { // each unit keeps every total four times over
		s.units = 10
	}
	s.focus = slices.DeleteFunc(slices.Clone(code.Measures), func(m firing.Measure) bool { return !s.inFocus(m.Name) })
	s.workers = make([]*machine.Machine, min(s.Threads, s.units))
	return s
}

func (s *session) inFocus(measure string) bool {
	return len(s.Focus) == 0 || slices.Contains(s.Focus, measure)
}

const salvageBudget = 1_000_000 // firings: a moment

// salvage gives a rough answer for a run that was interrupted before it had any.
func (s *session) salvage(ctx context.Context) (*findings, error) {
	s.spent, s.Budget, s.Progress, s.Partial = 0, min(s.Budget, salvageBudget), nil, nil
	return s.untilPrecise(context.WithoutCancel(ctx))
}
