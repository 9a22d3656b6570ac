package sweep

import (
	"cmp"
	"context"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability/check"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

// glance is how many states are searched for a proof that a graph is endless.
const glance = 2000

// engineOptions are those of the engines' options that bear on a result.
type engineOptions struct {
	Seed         uint64  `json:"seed"`
	Precision    float64 `json:"precision,omitzero"`
	Confidence   float64 `json:"confidence,omitzero"`
	Time         float64 `json:"time,omitzero"`
	Replications int     `json:"replications,omitzero"`
	Budget       int64   `json:"budget,omitzero"`
	Tolerance    float64 `json:"tolerance,omitzero"`
	MaxStates    int     `json:"max_states,omitzero"`
}

// optionsOf spells out the defaults, so that a folder outlasts a change of them.
func optionsOf(p *Plan) engineOptions {
	sim, solve := &p.Simulate, &p.Solve
	o := engineOptions{
		Seed:       *cmp.Or(sim.Seed, new(uint64(simulate.DefaultSeed))),
		Precision:  cmp.Or(sim.Precision, simulate.DefaultPrecision),
		Confidence: cmp.Or(sim.Confidence, simulate.DefaultConfidence),
		Budget:     cmp.Or(sim.Budget, simulate.DefaultBudget),
		Time:       sim.Time,
		Tolerance:  cmp.Or(solve.Tolerance, markov.DefaultTolerance),
		MaxStates:  solve.MaxStates,
	}
	if o.Time != 0 {
		o.Replications = cmp.Or(sim.Replications, simulate.DefaultReplications)
	}
	return o
}

func (o engineOptions) apply(p *Plan) {
	p.Simulate = simulate.Options{Seed: &o.Seed, Precision: o.Precision, Confidence: o.Confidence, Budget: o.Budget, Time: o.Time, Replications: o.Replications}
	p.Solve = markov.Options{Tolerance: o.Tolerance, MaxStates: o.MaxStates}
}

// point works out one point, from nothing but the plan.
func (s *Sweep) point(ctx context.Context, index, threads int) Point {
	series := &s.series[index/s.cells]
	overrides := series.model.overrides(s.plan.Axes, index)
	result, err := s.answer(ctx, series, overrides, threads)
	if err == nil {
		return Point{Index: index, Result: result}
	}
	result = solver.Result{Model: series.model.program.Name(), Method: cmp.Or(result.Method, series.Method)}
	result.Run.Formula = series.Formula
	for _, axis := range s.plan.Axes {
		value, _ := constant(overrides[axis.Name]) // NaN if it reads another parameter
		result.Params = append(result.Params, petri.Param{Name: axis.Name, Value: value})
	}
	return Point{Index: index, Result: result, Error: err.Error()}
}

func (s *Sweep) answer(ctx context.Context, series *Series, overrides petri.Overrides, threads int) (solver.Result, error) {
	m := series.model
	opts := engines.Options{Method: series.Method, Overrides: overrides, Simulate: s.plan.Simulate, Solve: s.plan.Solve, Formula: series.Formula, Threads: threads}
	opts.Simulate.Focus, opts.Solve.NoTruncation = m.selected, series.Method == Auto
	if series.Method != solver.Formula {
		program, err := m.compile(overrides)
		if err == nil && len(m.kept) < len(program.Measures()) {
			program, err = program.Select(m.kept...)
		}
		if err != nil {
			return solver.Result{}, err
		}
		if opts.Program = program; series.Method == Auto && m.endless() && isEndless(ctx, program) {
			opts.Method = solver.Simulate // as Auto would find, at more cost
		}
	}
	return engines.Run(ctx, m.Parsed, opts)
}

// isEndless reports whether a quick search proves that a place has no bound.
func isEndless(ctx context.Context, program *petri.Program) bool {
	report, err := check.Run(ctx, program, check.Options{MaxStates: glance})
	return err == nil && report.Unbounded == check.Yes
}
