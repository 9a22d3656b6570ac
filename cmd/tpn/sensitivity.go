package main

import (
	"context"
	"errors"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
)

// sensitivityFlag is that of a command whose engine gives slopes.
type sensitivityFlag struct {
	Sensitivity nameList `placeholder:"PARAM,…" help:"Also give the slope and the elasticity of each measure by these parameters, or by all of them with 'all'."`
}

// solve answers a model, with the slopes that were asked for.
func (f *sensitivityFlag) solve(ctx context.Context, l *loaded, opts engines.Options) (solver.Result, error) {
	opts.Overrides, opts.Program = l.overrides, l.program
	if f.Sensitivity != nil && len(l.program.Measures()) == 0 {
		return solver.Result{}, usagef("--sensitivity gives the slopes of measures, and the model has none; add a [measures] table")
	}
	result, err := engines.Slopes(ctx, l.model, f.Sensitivity, opts)
	if _, ok := errors.AsType[*solver.ParamError](err); ok {
		err = usagef("--sensitivity: %w", err)
	}
	return result, err
}
