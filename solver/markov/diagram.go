package markov

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/diagram"
	"github.com/tpn/tpn/internal/diagram/matrixfree"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/sys/memory"
	"github.com/tpn/tpn/solver/markov/internal/evaluate"
	"github.com/tpn/tpn/solver/markov/internal/truncate"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

const (
	// A net with at most fewStates is solved without a look at its decision diagram.
	fewStates = 30_000
	// Below manyStates a stored matrix is cheap, and more methods can work on it.
	manyStates = 1_000_000
	// A diagram gets briefWork, a small part of what manyStates cost, while the graph may yet be
	// stored, and ampleWork once that has failed.
	briefWork, ampleWork = 8_000_000, 250_000_000
	// The layout of a chain without a matrix may take this much for each state. Past it, storing
	// the chain is no dearer.
	layoutWork, layoutBytes = 10, 100
	// In the operations of a job, a unit of a diagram's work counts as perDiagramWork, and no chain is
	// solved for less than leastPerState.
	perDiagramWork, leastPerState = 40, 500
)

// settleBounded solves a net that needs no truncation, without a matrix where that pays.
func (j *job) settleBounded() (*evaluate.Answer, error) {
	stored := func(maxStates int) (*evaluate.Answer, error) {
		p := j.Problem
		p.FewStates = maxStates
		return truncate.Settle(&p, nil, j.maxTruncatedWork*workUnit)
	}
	tooMany := func(err error) bool {
		_, is := errors.AsType[*TooManyStatesError](err)
		return is
	}
	limit := j.Explore.MaxStates
	if limit < manyStates || j.Left() < leastPerState*manyStates || j.OnlyTransient() || !matrixfree.Applies(j.Code) {
		return stored(limit)
	}
	if a, err := stored(fewStates); !tooMany(err) {
		return a, err
	}
	if a, err := j.withoutMatrix(briefWork, true); a != nil || err != nil {
		return a, err
	}
	a, err := stored(limit)
	if tooMany(err) || errors.Is(err, work.ErrTooMuch) && !j.Exhausted() {
		if a, err := j.withoutMatrix(ampleWork, false); a != nil || err != nil {
			return a, err
		}
	}
	return a, err
}

// withoutMatrix solves the net through its decision diagram. It gives neither an answer nor an error
// if the net does not suit, or if the graph may still be stored and that would serve better.
func (j *job) withoutMatrix(diagramWork int64, mayStore bool) (*evaluate.Answer, error) {
	const mostDiagramBytes = 2 << 30
	diagramWork = int64(min(float64(diagramWork), j.Left()/perDiagramWork))
	space, err := diagram.Reach(j.Ctx, j.Code, diagram.Options{Work: diagramWork, Bytes: min(mostDiagramBytes, memory.Available()/4),
		Progress: func(work int64) { j.Progress("decision diagram", work, diagramWork) }})
	if fault, ok := errors.AsType[*diagram.FaultError](err); ok {
		return nil, fault.Err
	} else if err != nil {
		j.Spend(perDiagramWork * float64(diagramWork))
		return nil, j.Ctx.Err()
	}
	states := space.Size(space.Tangible())
	mayStore = mayStore && states <= float64(j.Explore.MaxStates)
	var room memory.Allowance
	switch untallied := func(t firing.Term) bool { return !matrixfree.Tallies(j.Code, &t) }; {
	case mayStore && (states < manyStates || slices.ContainsFunc(j.Code.Terms, untallied)):
		return nil, nil
	case j.limitGiven && states > float64(j.Explore.MaxStates):
		return nil, j.tooLarge(space, 0)
	case !room.Fits(j.Ctx, int64(min(states, 1<<56)*chain.SweepsBytes)) || states > math.MaxInt32:
		return nil, j.tooLarge(space, max(1, room.Bytes))
	}
	space.Work, space.Bytes = ampleWork+int64(layoutWork*states), space.Spent().Bytes+min(int64(layoutBytes*states), room.Bytes/5)
	if mayStore {
		space.Work = space.Spent().Work + briefWork + int64(layoutWork*states)
	}
	c, err := matrixfree.New(space, j.Code)
	j.Spend(perDiagramWork * float64(space.Spent().Work))
	if err != nil && j.Ctx.Err() == nil && states > float64(j.Explore.MaxStates) {
		return nil, j.tooLarge(space, 0)
	} else if err != nil {
		return nil, j.Ctx.Err()
	}
	p := j.Problem
	if !j.workGiven && states > DefaultMaxStates { // the default work follows the states, as they follow memory
		j.maxWork = math.Ceil(j.maxWork * states / DefaultMaxStates)
		p.Job = work.New(j.Ctx, j.Threads, j.Progress, j.maxWork*workUnit)
		p.Experience = j.Experience
		defer p.Close()
	}
	a, err := p.SolveWithoutMatrix(c, j.Tolerance/truncate.RatioShare, !mayStore)
	if p.Exhausted() {
		return nil, work.ErrTooMuch
	} else if a != nil {
		a.Run.States = int(states)
	}
	return a, err
}

// countedError is a [TooManyStatesError] for a net whose states have been counted.
type countedError struct {
	*TooManyStatesError
	text string
}

func (e countedError) Error() string { return e.text }
func (e countedError) Unwrap() error { return e.TooManyStatesError }

// tooLarge is the error of a net whose states pass the given memory, or else the limit on states.
func (j *job) tooLarge(space *diagram.Space, bytes int64) error {
	states := space.Size(space.Tangible())
	text := fmt.Sprintf("%stoo many states: the net has %.15g", firing.Where(j.Code.File, 0), states)
	switch {
	case bytes == 0:
		text += fmt.Sprintf(", past the limit of %d; raise --max-states, ", j.Explore.MaxStates)
	case states > math.MaxInt32:
		text += fmt.Sprintf(", past the limit of %d; ", math.MaxInt32)
	default:
		text += fmt.Sprintf(", which would not fit in the %d MiB of memory available; ", bytes>>20)
	}
	return countedError{&TooManyStatesError{States: int(min(states, math.MaxInt32)), Memory: bytes}, text + "make the model smaller, or use tpn simulate"}
}
