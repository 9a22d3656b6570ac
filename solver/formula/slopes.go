package formula

import (
	"context"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/slope"
)

// Slopes is [Evaluate], with the derivative of each measure by each of the named parameters, or by
// every one for the name "all". A name that is none gives a [solver.ParamError].
func Slopes(ctx context.Context, q *nets.Queue, names []string, opts Options) (solver.Result, error) {
	r, err := Evaluate(ctx, q, opts)
	if err != nil {
		return r, err
	}
	p := slope.Problem{Model: &nets.Model{Queue: q}, Overrides: opts.Overrides, Tolerance: slope.DefaultTolerance, Cheap: true}
	if p.Program, err = p.Model.Compile(opts.Overrides); err != nil {
		return r, err
	}
	params, err := slope.Params(p.Model, p.Program, names)
	if err != nil {
		return r, err
	}
	p.Answer = func(at slope.Setting) (measures []solver.Estimate, err error) {
		nearby, err := Evaluate(ctx, q, Options{Name: opts.Name, Overrides: at.Overrides})
		for _, m := range nearby.Measures {
			measures = append(measures, m.Estimate)
		}
		return measures, err
	}
	return r, p.Add(ctx, &r, params)
}
