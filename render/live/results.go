package live

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

// effort bounds the exact solver.
type effort struct {
	states int
	time   time.Duration
}

var (
	quickly   = effort{100_000, 3 * time.Second}
	patiently = effort{3_000_000, time.Minute}
)

const (
	simulationTime = 20 * time.Second
	// headStart is how long the solver works alone. Within it, exact results come with no
	// simulated ones flickering before them.
	headStart = 250 * time.Millisecond
)

// exactIfQuick is the method that leaves the choice of engine to the server.
const exactIfQuick solver.Method = "auto"

type resultsQuery struct {
	Method    solver.Method `json:"method"`
	Precision float64       `json:"precision"` // of a simulation; 0 for the simulator's default
}

// computation is one request for results.
type computation struct {
	subject
	resultsQuery
	send func(resultView)
}

// compute sends ever better results, the last of which is marked as done.
func compute(ctx context.Context, on subject, query resultsQuery, send func(resultView)) error {
	c := computation{on, query, send}
	var result solver.Result
	var err error
	switch query.Method {
	case exactIfQuick:
		result, err = c.either(ctx)
	case solver.Solve:
		result, err = c.solve(ctx, patiently)
	case solver.Simulate:
		result, err = c.simulate(ctx)
	default:
		err = fmt.Errorf("no method named %q", query.Method)
	}
	if err == nil {
		c.show(result, "")
	}
	return err
}

// show sends a result, with what is still being done to better it, if anything.
func (c computation) show(r solver.Result, doing string) {
	r.AddShares(c.save.model, c.overrides)
	view := newResultView(r, doing, c.weights())
	var flags []string
	if r.Method == solver.Simulate && c.Precision != 0 && c.Precision != simulate.DefaultPrecision {
		flags = []string{"--precision", expr.Format(c.Precision)}
	}
	view.Command = c.command(string(r.Method), flags...)
	c.send(view)
}

// weights are those of a queue's classes.
func (c computation) weights() (weights []float64) {
	if q := c.save.model.Queue; q != nil {
		if system, err := q.Evaluate(c.overrides); err == nil {
			for _, flow := range system.Flows {
				weights = append(weights, flow.Weight)
			}
		}
	}
	return weights
}

func (c computation) solve(ctx context.Context, most effort) (solver.Result, error) {
	ctx, cancel := context.WithTimeout(ctx, most.time)
	defer cancel()
	result, err := markov.Solve(ctx, c.program, markov.Options{MaxStates: most.states, Threads: c.options.Threads})
	if _, tooMany := errors.AsType[*markov.TooManyStatesError](err); tooMany {
		err = pastLimit{fmt.Errorf("%w\n(the page stops at %d states, and tpn solve goes further)", err, most.states)}
	} else if errors.Is(err, context.DeadlineExceeded) {
		err = pastLimit{fmt.Errorf("solving took longer than the page's limit of %v; choose Simulate, or run tpn solve", most.time)}
	}
	return result, err
}

// pastLimit is an error that the page's limits caused, and not the model.
type pastLimit struct{ error }

func (c computation) simulate(ctx context.Context) (solver.Result, error) {
	ctx, cancel := context.WithTimeout(ctx, simulationTime)
	defer cancel()
	result, err := simulate.Run(ctx, c.program, simulate.Options{
		Precision: c.Precision, Threads: c.options.Threads,
		Partial: func(r solver.Result) { c.show(r, "simulating") },
	})
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		result.Warnings = append(result.Warnings, fmt.Sprintf("the page simulates for at most %v; the command above runs longer", simulationTime))
	}
	return result, err
}

// either gives the exact result if that is quick and complete, and otherwise a simulated one. The
// two engines run side by side, so that a solver that is going to give up delays nothing.
func (c computation) either(ctx context.Context) (solver.Result, error) {
	var exact solver.Result
	var obstacle error
	tried := make(chan struct{})
	needed, unneeded := context.WithCancel(ctx)
	defer unneeded()
	go func() {
		defer close(tried)
		if exact, obstacle = c.solve(ctx, quickly); obstacle == nil && complete(exact) {
			unneeded()
		}
	}()
	select {
	case <-tried:
	case <-time.After(headStart):
	}

	var simulated solver.Result
	err := needed.Err()
	if err == nil {
		simulated, err = c.simulate(needed)
	}
	select {
	case <-tried:
	default:
		if err == nil && needed.Err() == nil {
			c.show(simulated, "simulated; trying to solve")
		}
		<-tried
	}

	if obstacle == nil && complete(exact) {
		return exact, nil
	}
	// A fault in a rare state can escape a simulation.
	if _, limited := obstacle.(pastLimit); obstacle != nil && !limited && !markov.Unsolvable(obstacle) {
		simulated.Warnings = append(simulated.Warnings, "the exact solver met a fault that this simulation did not: "+obstacle.Error())
	}
	return simulated, err
}

// complete reports whether the solver left nothing that a simulation might do better.
func complete(r solver.Result) bool {
	return !slices.ContainsFunc(r.Measures, func(m solver.Measure) bool {
		return m.Status == solver.Unavailable || m.Status == solver.Imprecise
	}) && !slices.ContainsFunc(r.Places, func(p solver.Place) bool { return p.Mean.Status == solver.Unavailable })
}
