package live

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/reachability/check"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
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

type resultsQuery struct {
	Method    solver.Method `json:"method"`
	Precision float64       `json:"precision"` // of a simulation; 0 for the simulator's default
	Rare      bool          `json:"rare"`      // simulate by splitting
	// NoNodes lets a formula answer alone, although it has no figures for most places and transitions.
	NoNodes bool `json:"noNodes"`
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
	if query.Method == engines.Auto {
		if exact, ok := on.formula(ctx); ok {
			return c.showFormula(ctx, exact)
		}
	}
	result, err := c.run(ctx, func(partial solver.Result) { send(c.view(partial, "simulating")) })
	if err != nil {
		return err
	}
	view := c.view(result, "")
	send(view)
	// A simulation tells of the deadlocks that it meets, and a solution does not.
	if result.Method == solver.Solve && c.canDeadlock(ctx) {
		view.Alerts = slices.Insert(view.Alerts, 0, "The net can deadlock: it reaches a marking in which nothing can happen any more. tpn check shows the way there.")
		send(view)
	}
	return nil
}

// formula gives the result of an exact formula, if one has every measure.
func (on subject) formula(ctx context.Context) (solver.Result, bool) {
	if on.save.model.Queue == nil {
		return solver.Result{}, false
	}
	ctx, cancel := context.WithTimeout(ctx, quickly.time)
	defer cancel()
	r, err := engines.Run(ctx, on.save.model, engines.Options{Method: solver.Formula, Overrides: on.overrides})
	lacking := func(m solver.Measure) bool { return m.Status == solver.Unavailable || m.Status == solver.Imprecise }
	return r, err == nil && r.Run.Exact && !slices.ContainsFunc(r.Measures, lacking)
}

// showFormula keeps a formula's measures on show, while another engine finds what it can of the
// places and transitions.
func (c computation) showFormula(ctx context.Context, exact solver.Result) error {
	view := c.view(exact, "")
	view.Places, view.Transitions, view.Done = nil, nil, c.NoNodes
	if c.send(view); view.Done {
		return nil
	}
	show := func(r solver.Result, done bool) {
		view.setNodes(r)
		view.Done = done
		c.send(view)
	}
	result, err := c.run(ctx, func(partial solver.Result) { show(partial, false) })
	if err != nil {
		view.Warnings = append(view.Warnings, "no figures for the places and transitions: "+err.Error())
	}
	// The formula knows of growth that is too slow for a simulation to see.
	for i, p := range result.Places {
		if k := slices.IndexFunc(exact.Places, func(known solver.Place) bool { return known.Name == p.Name }); k >= 0 && exact.Places[k].Growth != nil {
			result.Places[i] = exact.Places[k]
		}
	}
	show(result, true)
	return nil
}

// run answers within the page's limits.
func (c computation) run(ctx context.Context, partial func(solver.Result)) (solver.Result, error) {
	most, limit := quickly, simulationTime
	if c.Method == solver.Solve {
		most, limit = patiently, 2*patiently.time
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	result, err := engines.Run(ctx, c.save.model, engines.Options{
		Method: c.Method, Overrides: c.overrides, Program: c.program, Threads: c.options.Threads,
		Solve: markov.Options{MaxStates: most.states}, Patience: most.time, HeadStart: headStart,
		Simulate: simulate.Options{Precision: c.Precision, Rare: c.Rare, Partial: partial},
	})
	if _, tooMany := errors.AsType[*markov.TooManyStatesError](err); tooMany {
		err = fmt.Errorf("%w\n(the page stops at %d states, and tpn solve goes further)", err, most.states)
	} else if _, late := errors.AsType[*engines.OutOfPatienceError](err); late {
		err = fmt.Errorf("solving took longer than the page's limit of %v; choose Simulate, or run tpn solve", most.time)
	} else if result.Method == solver.Simulate && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		result.Warnings = append(result.Warnings, fmt.Sprintf("the page simulates for at most %v; the command at its foot runs longer", limit))
	}
	return result, err
}

func (c computation) canDeadlock(ctx context.Context) bool {
	if c.save.model.Queue != nil {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, quickly.time)
	defer cancel()
	report, err := check.Run(ctx, c.program, check.Options{MaxStates: quickly.states})
	return err == nil && report.Deadlock == check.Yes
}

// view shows a result, with what is still being done to better it, if anything.
func (c computation) view(r solver.Result, doing string) resultView {
	view := newResultView(r, doing, c.weights())
	var flags []string
	if r.Method == solver.Simulate && c.Precision != 0 && c.Precision != simulate.DefaultPrecision {
		flags = []string{"--precision", expr.Format(c.Precision)}
	}
	if r.Method == solver.Simulate && c.Rare {
		flags = append(flags, "--rare")
	}
	view.Command = c.command(string(r.Method), flags...)
	return view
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
