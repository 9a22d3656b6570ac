package engines

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
)

// Auto is the method that gives the exact result if the graph is small and a simulation could add
// nothing to it, and otherwise simulates. Solve.MaxStates says which graphs are small, and
// Simulate.Focus which measures count.
const Auto solver.Method = "auto"

// smallGraph is the most states that Auto solves by default. Exploring so many costs about as much
// as a short simulation, which is all that is lost where the graph turns out larger.
const smallGraph = 100_000

func (j *job) auto(ctx context.Context) (solver.Result, error) {
	j.Solve.MaxStates = cmp.Or(j.Solve.MaxStates, smallGraph)
	var exact solver.Result
	var obstacle error
	var solved bool
	needed, unneeded := context.WithCancel(ctx)
	defer unneeded()
	tried := make(chan struct{})
	try := func() {
		defer close(tried)
		exact, obstacle = j.solve(ctx)
		if solved = obstacle == nil && suffices(&exact, j.Simulate.Focus); solved {
			unneeded()
		}
	}
	if j.HeadStart == 0 {
		try()
	} else {
		j.Progress = nil // whose calls must come one at a time
		go try()
		select {
		case <-tried:
		case <-time.After(j.HeadStart):
		}
	}

	var simulated solver.Result
	err := needed.Err()
	if err == nil {
		simulated, err = j.simulate(needed)
	}
	select {
	case <-tried:
	default:
		if err == nil && needed.Err() == nil && j.Simulate.Partial != nil {
			j.Simulate.Partial(simulated)
		}
		<-tried
	}
	if solved {
		return exact, nil
	}
	// A fault in a rare state can escape a simulation.
	if _, late := errors.AsType[*OutOfPatienceError](obstacle); obstacle != nil && !late && ctx.Err() == nil && !markov.Unsolvable(obstacle) {
		simulated.Warn(solver.Warning{Text: "the exact solver met a fault that this simulation did not: " + obstacle.Error()})
	}
	return simulated, err
}

// suffices reports whether the solver left nothing that a simulation might do better, for the given
// measures or, with none given, for the whole result. On the whole graph, a value that misses the
// tolerance is still the better one.
func suffices(r *solver.Result, measures []string) bool {
	lacks := func(m solver.Measure) bool {
		wanting := m.Status == solver.Unavailable || m.Status == solver.Imprecise && len(r.Run.Truncated) > 0
		return wanting && (len(measures) == 0 || slices.Contains(measures, m.Name))
	}
	return !slices.ContainsFunc(r.Measures, lacks) &&
		(len(measures) > 0 || !slices.ContainsFunc(r.Places, func(p solver.Place) bool { return p.Mean.Status == solver.Unavailable }))
}
