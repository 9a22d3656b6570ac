package main

import (
	"context"
	"errors"
	"math"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
	"github.com/tpn/tpn/solver/markov"
)

func init() {
	register("solve", "Compute the measures exactly, from the state graph.", &solveCommand{})
}

type solveCommand struct {
	modelArg
	solveFlags
	Distribution []string `placeholder:"PLACE" sep:"none" help:"Also give the distribution of this place's tokens; may be repeated."`
	sensitivityFlag
	resultFlags
	threadsFlag
}

// solveFlags are those of any command that runs the exact solver.
type solveFlags struct {
	Tolerance *float64 `placeholder:"X" help:"Relative error to aim at in each exact measure; 1e-8 by default."`
	MaxStates *float64 `placeholder:"N" help:"Give up past this many states; 2e7 by default, and never more than memory allows."`
	MaxWork   *float64 `placeholder:"X" help:"Give up past this much work, in billions of counted operations, each about a second; by default 600, or 60 where places must be truncated."`
}

func (f *solveFlags) options() (markov.Options, error) {
	var opt markov.Options
	if f.Tolerance != nil {
		if opt.Tolerance = *f.Tolerance; !(opt.Tolerance > 0 && opt.Tolerance < 1) {
			return opt, usagef("--tolerance is %v; give a relative error between 0 and 1, such as 1e-8", opt.Tolerance)
		}
	}
	if f.MaxStates != nil {
		if n := *f.MaxStates; !(n >= 1) || n != math.Floor(n) {
			return opt, usagef("--max-states is %v; give a whole number from 1", n)
		}
		opt.MaxStates = int(min(*f.MaxStates, math.MaxInt32))
	}
	if f.MaxWork != nil {
		if opt.MaxWork = *f.MaxWork; !(opt.MaxWork > 0) {
			return opt, usagef("--max-work is %v; give a number above 0, which is about the seconds that one core may take", opt.MaxWork)
		}
	}
	return opt, nil
}

func (s *solveCommand) run(ctx context.Context, c *console) error {
	opt, err := s.options()
	if err != nil {
		return err
	}
	const advice = "A large graph can take minutes. For an estimate, Ctrl-C and use tpn simulate."
	return s.answer(c, &s.modelArg, advice, func(l *loaded, progress solver.Progress) (solver.Result, error) {
		opt.Threads, opt.Distributions, opt.All, opt.Progress = s.Threads, s.Distribution, s.All, progress
		result, err := s.solve(ctx, l, engines.Options{Method: solver.Solve, Solve: opt})
		if _, ok := errors.AsType[*markov.PlaceError](err); ok {
			err = usagef("--distribution: %w", err)
		}
		return result, err
	})
}
