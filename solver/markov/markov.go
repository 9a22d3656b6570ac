// Package markov solves a net exactly, through its graph of tangible states.
//
// It chooses its own method. Exponential, Erlang and hyperexponential delays give a Markov chain;
// constant and discrete delays give a semi-Markov process whose states hold the times left; and
// one general clock beside exponential ones gives a Markov regenerative process. A place without
// a bound is truncated, and widened until the results settle. Every number carries an estimate of
// its error, and one that misses the tolerance is marked imprecise.
package markov

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/structure"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov/internal/evaluate"
	"github.com/tpn/tpn/solver/markov/internal/truncate"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// The defaults of [Options].
const (
	DefaultTolerance = 1e-8
	DefaultMaxStates = 20_000_000
	// DefaultMaxWork is some minutes' worth. By default a truncated net may take a tenth of it, since
	// there is no end to what a wider truncation could cost.
	DefaultMaxWork = 600
)

// workUnit is the operations in one unit of [Options.MaxWork].
const workUnit = 1e9

// Options tunes [Solve]. The zero value gives the defaults.
type Options struct {
	Tolerance     float64  // the relative error aimed at in each measure
	MaxStates     int      // the most tangible states; fewer if memory is short, and by default more where no matrix is stored
	Threads       int      // all cores by default; results do not depend on it
	Distributions []string // the places whose distribution of tokens is wanted
	Progress      solver.Progress
	// NoTruncation asks for the whole graph, so that an endless queue gives a [TooManyStatesError].
	NoTruncation bool
	// All asks for the results of the places and the transitions even where every measure has a
	// finite horizon, so that the long run would not be solved.
	All bool
	// MaxWork is the most work, in billions of counted operations, each about a second of one core.
	// It may be a fraction. The count does not depend on the machine or on the threads.
	MaxWork float64
}

// job is one call of Solve.
type job struct {
	evaluate.Problem
	program    *petri.Program
	unbounded  []int32 // the slots that may be truncated, so that a large place is never taken for an endless one
	allResults bool
	// maxWork and maxTruncatedWork are in the units of Options.MaxWork.
	maxWork, maxTruncatedWork float64
	// limitGiven and workGiven mean that the limits on states and on work are not the defaults.
	limitGiven, workGiven bool
}

// Solve computes the measures of a program, and the results for each place and transition.
//
// A sound net that cannot be solved gives a [NoMethodError], a [TooManyStatesError], a
// [TooMuchWorkError] or an [UnsettledError]; see [Unsolvable]. If ctx is cancelled, the error is that of ctx.
func Solve(ctx context.Context, program *petri.Program, opt Options) (solver.Result, error) {
	j, a, err := run(ctx, program, opt, nil)
	if err != nil {
		return solver.Result{}, err
	}
	return j.finish(a), nil
}

// run does all the work of a solution. The experience may be nil.
func run(ctx context.Context, program *petri.Program, opt Options, experience *chain.Experience) (*job, *evaluate.Answer, error) {
	j, err := newJob(ctx, firing.Of(program), opt)
	if err != nil {
		return nil, nil, err
	}
	defer j.Close()
	if j.program, j.Experience = program, experience; !opt.NoTruncation {
		j.unbounded = structure.UnboundedSlots(ctx, j.Code)
	}
	a, err := j.answer()
	return j, a, cmp.Or(ctx.Err(), j.explain(err))
}

// answer solves the net. If its measures need no long run, they are given even where it has none.
// If they all have a finite horizon, it is not looked for.
func (j *job) answer() (*evaluate.Answer, error) {
	if j.OnlyTransient() && !j.allResults && !slices.ContainsFunc(j.Code.Terms, func(t firing.Term) bool { return t.Kind.Analysis() != firing.Horizon }) {
		j.NoLongRun = true
		return j.settle()
	}
	if !j.OnlyTransient() || j.unbounded == nil {
		return j.settle()
	}
	bare := *j // finds out sooner, since the measures can cost far more than the long run
	bare.Code = j.Code.WithMeasures(nil)
	_, err := bare.settle()
	unsettled, isUnsettled := errors.AsType[*UnsettledError](err)
	_, tooMany := errors.AsType[*TooManyStatesError](err)
	_, tooLong := errors.AsType[*TooMuchWorkError](err)
	tooMany = tooMany || tooLong
	if j.NoLongRun = isUnsettled || tooMany; err != nil && !j.NoLongRun {
		return nil, err
	}
	a, err := j.settle()
	if err == nil && isUnsettled {
		a.Refer("the places and transitions have no long-run results, since %s does not settle; tpn simulate gives its growth",
			suggest.List(unsettled.Places))
	} else if err == nil && tooMany {
		a.Refer("the places and transitions have no long-run results, which would take too many states; tpn simulate can estimate them")
	}
	return a, err
}

func (j *job) settle() (*evaluate.Answer, error) {
	if j.unbounded == nil {
		a, err := j.settleBounded()
		return a, j.explain(err)
	}
	a, err := truncate.Settle(&j.Problem, j.unbounded, j.maxTruncatedWork*workUnit)
	return a, j.explain(err)
}

// explain turns an error of a stage into that of the package.
func (j *job) explain(err error) error {
	where := firing.Where(j.Code.File, 0)
	if e, ok := errors.AsType[*truncate.UnsettledError](err); ok {
		return &UnsettledError{e.Places, e.Bound, e.Far, e.Where}
	} else if e, ok := errors.AsType[*truncate.TooWideError](err); ok {
		return &TooMuchWorkError{j.maxTruncatedWork, e.Places, where}
	} else if errors.Is(err, work.ErrTooMuch) || errors.Is(err, context.Canceled) && j.Exhausted() {
		return &TooMuchWorkError{j.maxWork, nil, where}
	}
	return err
}

func newJob(ctx context.Context, code *firing.Program, opt Options) (*job, error) {
	switch {
	case !(opt.Tolerance >= 0 && opt.Tolerance < 1):
		return nil, fmt.Errorf("the tolerance is %v; give a relative error between 0 and 1, such as 1e-8", opt.Tolerance)
	case opt.MaxStates < 0 || opt.Threads < 0 || !(opt.MaxWork >= 0):
		return nil, errors.New("the most states, the most work and the number of threads must not be negative")
	}
	shown, err := placeSlots(code, opt.Distributions)
	if err != nil {
		return nil, err
	}
	limitGiven := opt.MaxStates > 0
	opt.Tolerance, opt.MaxStates = cmp.Or(opt.Tolerance, DefaultTolerance), cmp.Or(opt.MaxStates, DefaultMaxStates)
	j := &job{allResults: opt.All, maxWork: cmp.Or(opt.MaxWork, DefaultMaxWork), maxTruncatedWork: cmp.Or(opt.MaxWork, DefaultMaxWork/10)}
	j.Problem = evaluate.Problem{Job: work.New(ctx, opt.Threads, opt.Progress, j.maxWork*workUnit), Code: code, Tolerance: opt.Tolerance}
	j.Explore = statespace.Options{
		MaxStates:  opt.MaxStates,
		Threads:    j.Threads,
		MostPhases: statespace.FewPhases,
	}
	if slices.ContainsFunc(code.Terms, func(t firing.Term) bool {
		return t.Kind.Analysis() == firing.Horizon || t.Kind == firing.Quantile || t.Kind == firing.Exceeds
	}) {
		j.Explore.MostPhases = math.MaxInt32
	}
	j.Shown, j.limitGiven, j.workGiven = shown, limitGiven, opt.MaxWork > 0
	return j, nil
}

func placeSlots(code *firing.Program, wanted []string) (slots []int32, err error) {
	var names []string
	shown, _ := code.Shown()
	for _, p := range code.Places[:shown] {
		names = append(names, p.Name)
	}
	for _, name := range wanted {
		slot := int32(slices.Index(names, norm.NFC.String(name)))
		if slot < 0 {
			if slot = int32(slices.Index(names, name)); slot < 0 {
				return nil, &PlaceError{name, suggest.Hint(name, names)}
			}
		}
		if !slices.Contains(slots, slot) {
			slots = append(slots, slot)
		}
	}
	return slots, nil
}

// Outlook is what a look at the first states of a net says of how [Solve] would treat it.
type Outlook struct {
	Method string // the kind of process, such as "Markov chain"; empty if the net is too wide to tell
	States int    // how many were looked at
	// Certain means that no later state can call for another method, or rule all of them out.
	Certain bool
}

// Applies says which method would serve a program, or else why none would: the error is then a
// [NoMethodError], or a fault in the model. It looks at a few thousand states at most, and at
// fewer or none in a wide net.
func Applies(program *petri.Program) (Outlook, error) {
	const mostStates, mostWork = 4000, 50_000_000
	code := firing.Of(program)
	if statespace.AllPhases(code, math.MaxInt32) {
		return Outlook{Method: evaluate.MarkovChain, Certain: true}, nil
	}
	states := min(mostStates, mostWork/(1+code.Width)/(1+len(code.Steps)))
	if states == 0 {
		return Outlook{}, nil
	}
	j, _ := newJob(context.Background(), code, Options{MaxStates: states, Threads: 1}) // these options are valid
	defer j.Close()
	g, err := j.Graph()
	if _, tooMany := errors.AsType[*TooManyStatesError](err); err != nil && !tooMany {
		return Outlook{}, err
	}
	return Outlook{evaluate.ProcessOf(g), min(g.Len(), states), err == nil}, nil
}

// Probabilities gives the long-run share of time that a net spends in each state of its graph.
// It is an error if they cannot be had to the default tolerance.
func Probabilities(ctx context.Context, g *reachability.Graph) ([]float64, error) {
	space := statespace.Of(g)
	j, _ := newJob(ctx, space.Code, Options{}) // the defaults are valid
	defer j.Close()
	o, err := evaluate.LongRun(j.Job, space, j.Tolerance, nil)
	if err != nil {
		return nil, j.explain(err)
	}
	if !(o.Err <= j.Tolerance) {
		return nil, fmt.Errorf("the probabilities of the states did not converge: their relative error is about %.0e", o.Err)
	}
	return o.Time, nil
}
