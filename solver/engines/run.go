package engines

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/formula"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

// Options say how [Run] answers a model. The zero value gives [Auto] and each engine's defaults.
type Options struct {
	Method    solver.Method
	Overrides petri.Overrides
	// Program is the model compiled with the Overrides, if the caller has it. It may have other
	// measures than the model.
	Program *petri.Program

	Simulate simulate.Options
	Solve    markov.Options
	Formula  string // the formula's name; by default, the exact one that applies

	// Threads and Progress serve whichever engine runs, unless its own options have them.
	Threads  int
	Progress solver.Progress

	// Patience, if set, is the wall time after which the exact solver gives up with an
	// [OutOfPatienceError]. The answer then depends on the machine.
	Patience time.Duration
	// HeadStart, if set, is how long the exact solver works alone under Auto. Then the simulator
	// starts beside it, so that a solver that is going to give up delays no partial result.
	HeadStart time.Duration
}

// OutOfPatienceError says that the exact solver was stopped by Options.Patience.
type OutOfPatienceError struct{ Patience time.Duration }

func (e *OutOfPatienceError) Error() string {
	return fmt.Sprintf("it would take longer than %v; `tpn solve` has no such limit", e.Patience)
}

// Run takes a model to a whole result, with the shares of a queue's classes. So are the partial
// results of a simulation. The error is the model's faults, or that of the engine.
func Run(ctx context.Context, model *nets.Model, opts Options) (solver.Result, error) {
	j := job{opts, model}
	var engine func(context.Context) (solver.Result, error)
	switch opts.Method {
	case solver.Formula: // which needs no program, and gives the shares itself
		return formula.Evaluate(ctx, model.Queue, formula.Options{Name: opts.Formula, Overrides: opts.Overrides})
	case solver.Solve:
		engine = j.solve
	case solver.Simulate:
		engine = j.simulate
	case Auto, "":
		engine = j.auto
	default:
		return solver.Result{}, fmt.Errorf("no method named %q", opts.Method)
	}
	if j.Program == nil {
		var err error
		if j.Program, err = model.Compile(opts.Overrides); err != nil {
			return solver.Result{}, err
		}
	}
	return engine(ctx)
}

// job is one call of Run.
type job struct {
	Options
	model *nets.Model
}

func (j *job) whole(r solver.Result, err error) (solver.Result, error) {
	if err == nil {
		r.AddShares(j.model, j.Overrides)
	}
	return r, err
}

func (j *job) solve(ctx context.Context) (solver.Result, error) {
	opts := j.Solve
	if opts.Threads = cmp.Or(opts.Threads, j.Threads); opts.Progress == nil {
		opts.Progress = j.Progress
	}
	limited := ctx
	if j.Patience > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, j.Patience)
		defer cancel()
	}
	r, err := markov.Solve(limited, j.Program, opts)
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		err = &OutOfPatienceError{j.Patience}
	}
	return j.whole(r, err)
}

func (j *job) simulate(ctx context.Context) (solver.Result, error) {
	opts := j.Simulate
	if opts.Threads = cmp.Or(opts.Threads, j.Threads); opts.Progress == nil {
		opts.Progress = j.Progress
	}
	if opts.Exact == nil {
		opts.Exact = j.exactWithin
	}
	if opts.Partial != nil {
		opts.Partial = func(r solver.Result) {
			r, _ = j.whole(r, nil)
			j.Simulate.Partial(r)
		}
	}
	return j.whole(simulate.Run(ctx, j.Program, opts))
}

// exactWithin lets the simulator check its values against the exact ones, where those cost no more
// than so many firings.
func (j *job) exactWithin(ctx context.Context, firings int64) (solver.Result, bool) {
	const (
		workPerFiring = 30e-9 // in the unit of markov.Options.MaxWork
		tolerance     = 1e-6  // far inside any interval
	)
	// Work is counted after each state, and one of a very wide net can cost more than all that is allowed.
	if code := firing.Of(j.Program); int64(code.Slots)*int64(len(code.Steps)) > firings {
		return solver.Result{}, false
	}
	r, err := markov.Solve(ctx, j.Program, markov.Options{Threads: 1, Tolerance: tolerance, MaxWork: float64(max(firings, 1)) * workPerFiring})
	return r, err == nil
}
