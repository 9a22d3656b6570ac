package markov

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/slope"
	"github.com/tpn/tpn/solver/markov/internal/evaluate"
	"github.com/tpn/tpn/solver/markov/internal/truncate"
)

// Slopes is [Solve] for a model, with the derivative of each measure by each of the named
// parameters, or by every one for the name "all". A name that is none gives a [solver.ParamError].
//
// Each parameter takes a solution on either side, and now and then a second pair. These reuse the
// truncation and the check of the iteration, and start from the solutions before. Unless the options
// give a tolerance, that of a slope is 1e-6.
func Slopes(ctx context.Context, model *nets.Model, overrides petri.Overrides, names []string, opt Options) (solver.Result, error) {
	const (
		// Iteration does not get far below leastTolerance, and would try every other method first.
		leastTolerance = 1e-11
		// An answer of up to cheapWork leaves time for more steps. A nearby value may put constant delays
		// out of step and cost far more, so it then gets only briefWork, and a longer step is tried.
		cheapWork, briefWork = 0.1 * workUnit, 30
	)
	program, err := model.Compile(overrides)
	if err != nil {
		return solver.Result{}, err
	}
	params, err := slope.Params(model, program, names)
	if err != nil {
		return solver.Result{}, err
	}
	p := slope.Problem{Model: model, Overrides: overrides, Program: program, Tolerance: cmp.Or(opt.Tolerance, slope.DefaultTolerance)}
	wanted, fine := cmp.Or(opt.Tolerance, DefaultTolerance), opt
	if wanted > 0 && wanted < 1 { // or else it is for newJob to refuse
		// The best step is the cube root of the error, and leaves its square in the slope.
		fine.Tolerance = min(wanted, max(math.Pow(p.Tolerance, 1.5)/100, leastTolerance))
	}
	j, a, err := run(ctx, program, fine, new(chain.Experience))
	if _, unsettled := errors.AsType[*UnsettledError](err); Unsolvable(err) && !unsettled {
		j, a, err = run(ctx, program, opt, new(chain.Experience))
	}
	if err != nil {
		return solver.Result{}, err
	}
	p.Cheap, p.Doubted = j.Spent() < cheapWork, a.Assumed
	for _, room := range a.Room {
		if room < firing.Unlimited {
			p.Steepness += float64(room)
		}
	}
	opt.Tolerance, opt.Distributions, j.Tolerance = j.Tolerance, nil, wanted
	if p.Cheap {
		opt.MaxWork = min(j.maxWork, briefWork)
	}
	j.Experience.Seal()
	var last neighbour
	p.Answer = func(at slope.Setting) (measures []solver.Estimate, err error) {
		guess := a.Guess
		if at.Param == last.Param && len(last.guess) == len(guess) {
			guess = extrapolate(guess, last.guess, at.Offset/last.Offset)
		}
		last.Setting = at
		measures, last.guess, err = j.nearby(ctx, at.Program, a, guess, opt)
		return measures, err
	}
	r := j.finish(a)
	return r, p.Add(ctx, &r, params)
}

// neighbour is a setting that has been solved, with its [evaluate.Answer.Guess].
type neighbour struct {
	slope.Setting
	guess []float64
}

// extrapolate overwrites to with the point that lies so many times as far from the origin. It goes by
// ratios, which keeps every entry positive.
func extrapolate(origin, to []float64, times float64) []float64 {
	for i, p := range origin {
		if change := times * (to[i] - p) / (to[i] + p); math.Abs(change) < 0.5 {
			p *= (1 + change) / (1 - change)
		}
		to[i] = p
	}
	return to
}

// nearby gives the measures and the guess of a program that differs from the job's only a little, given its answer.
func (j *job) nearby(ctx context.Context, program *petri.Program, a *evaluate.Answer, guess []float64, opt Options) ([]solver.Estimate, []float64, error) {
	// A constant delay that falls out of step with another can give any number of states.
	const mostGrowth, fewStates = 4, 10_000
	near, err := newJob(ctx, firing.Of(program), opt)
	if err != nil {
		return nil, nil, err
	}
	defer near.Close()
	near.NoLongRun, near.Guess, near.unbounded, near.Experience = j.NoLongRun || near.OnlyTransient(), guess, j.unbounded, j.Experience
	near.Explore.MostPhases, near.Explore.MaxStates = j.Explore.MostPhases, min(near.Explore.MaxStates, mostGrowth*a.Run.States+fewStates)
	var b *evaluate.Answer
	if a.Room == nil {
		b, err = near.settle()
	} else {
		b, err = truncate.Again(&near.Problem, a)
	}
	if err != nil {
		return nil, nil, near.explain(err)
	}
	measures := near.Measures(b)
	for i := range measures {
		if measures[i].Status == evaluate.Underflow {
			measures[i].Status = solver.Unavailable
		}
	}
	return measures, b.Guess, nil
}
