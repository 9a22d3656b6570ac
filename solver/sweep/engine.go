package sweep

import (
	"context"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability/check"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
)

// glance is how many states are searched for a proof that a graph is endless.
const glance = 2000

// engineOptions gives the options that the plan has for a point.
func (s *Sweep) engineOptions(index, threads int) engines.Options {
	series := s.seriesOf(index)
	opts := engines.Options{
		Method: series.Method, Formula: series.Formula, Overrides: series.model.overrides(s.plan.Axes, index),
		Simulate: s.plan.Simulate, Solve: s.plan.Solve, Threads: threads,
	}
	opts.Solve.NoTruncation = series.Method == Auto
	return opts
}

// point works out one point, from nothing but the plan.
func (s *Sweep) point(ctx context.Context, index int, opts engines.Options) Point {
	m := s.seriesOf(index).model
	var result solver.Result
	var err error
	if opts.Method != solver.Formula {
		opts.Program, err = m.compile(opts.Overrides)
	}
	if err == nil {
		result, err = m.answer(ctx, opts, m.selects)
	}
	if err != nil {
		return s.failure(index, err)
	}
	return Point{Index: index, Result: result}
}

func (s *Sweep) failure(index int, err error) Point {
	series := s.seriesOf(index)
	result := solver.Result{Model: series.model.program.Name(), Method: series.Method}
	result.Run.Formula = series.Formula
	for i, setting := range settings(s.plan.Axes, index) {
		value, _ := constant(setting) // NaN if it reads another parameter
		result.Params = append(result.Params, petri.Param{Name: s.plan.Axes[i].Name, Value: value})
	}
	return Point{Index: index, Result: result, Error: err.Error()}
}

// answer runs an engine for the selected measures of the options' program.
func (m *model) answer(ctx context.Context, opts engines.Options, selects func(string) bool) (solver.Result, error) {
	if program := opts.Program; program != nil {
		opts.Program, opts.Simulate.Focus = kept(program, selects), only(program.Measures(), selects)
		if opts.Method == Auto && m.endless() && isEndless(ctx, program) {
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
