package engines

import (
	"cmp"
	"context"
	"errors"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/formula"
	"github.com/tpn/tpn/solver/markov"
)

// Slopes is [Run] by the exact solver or by a formula, with the derivative of each measure by each of
// the named parameters, or by every one for the name "all". With no name it is Run. A name that is
// not a parameter gives a [solver.ParamError].
func Slopes(ctx context.Context, model *nets.Model, names []string, opts Options) (solver.Result, error) {
	switch {
	case len(names) == 0:
		return Run(ctx, model, opts)
	case opts.Method == solver.Formula:
		return formula.Slopes(ctx, model.Queue, names, formula.Options{Name: opts.Formula, Overrides: opts.Overrides})
	case opts.Method == solver.Simulate:
		return solver.Result{}, errors.New("the simulator gives no slopes; use the exact solver or a formula")
	}
	solve := opts.Solve
	if solve.Threads = cmp.Or(solve.Threads, opts.Threads); solve.Progress == nil {
		solve.Progress = opts.Progress
	}
	r, err := markov.Slopes(ctx, model, opts.Overrides, names, solve)
	if err == nil {
		r.AddShares(model, opts.Overrides)
	}
	return r, err
}
