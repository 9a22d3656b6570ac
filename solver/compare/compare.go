// Package compare answers a model with every engine that applies, and checks them against each other.
package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
	"github.com/tpn/tpn/solver/formula"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

// What the exact solver may spend by default before it is left out.
const (
	defaultMaxStates = 500_000
	defaultMaxWork   = 15
)

// Options are those of the engines. The zero value gives the defaults.
type Options struct {
	Overrides petri.Overrides
	Simulate  simulate.Options
	// Solve has a MaxStates of 500,000 and a MaxWork of 15 by default, less than the solver's own.
	// Unless a limit is set, the solver is not started on a queue where it is known to take far longer.
	Solve markov.Options
	// Patience, if set, limits the solver by wall time in place of the default MaxWork.
	Patience time.Duration
}

// Reference is the name of the column of the model's own reference values.
const Reference = "reference"

// Comparison is a table with a row for each measure and a column for each source of answers.
type Comparison struct {
	Model   string
	Columns []Column
	Skipped []Skipped
	Rows    []Row
	// Conservation has the left side of Kleinrock's law in its cells, where the law applies.
	Conservation *Conservation
	Warnings     []string
}

// Column is a source of answers.
type Column struct {
	Name        string         // "simulate", "solve", the name of a formula, or Reference
	Approximate bool           // it is a formula that is not exact
	Result      *solver.Result // nil for the references
}

// Skipped is an engine that gave no answer.
type Skipped struct {
	Engine solver.Method `json:"engine"`
	Reason string        `json:"reason"` // one line
}

// Run compares the engines on any model. A net with no measure is compared on the mean of each
// place and the throughput of each transition.
//
// An engine that does not apply or would take long is among the Skipped. The error is a fault in
// the model. If the context is cancelled, the comparison has what was known by then.
func Run(ctx context.Context, model *nets.Model, opts Options) (*Comparison, error) {
	model, law := withConservation(model, opts.Overrides)
	program, err := model.Compile(opts.Overrides)
	if err != nil {
		return nil, err
	}
	c := &Comparison{Model: program.Name(), Warnings: program.Warnings()}
	// The formulas take no time, so they go first and outlive an interruption.
	run := func(method solver.Method, name string) (solver.Result, error) {
		return engines.Run(ctx, model, engines.Options{
			Method: method, Overrides: opts.Overrides, Program: program, Formula: name,
			Simulate: opts.Simulate, Solve: opts.solverOptions(), Patience: opts.Patience,
		})
	}
	var derived []solver.Result
	var refusals []error
	names, err := formula.Applicable(model.Queue, opts.Overrides)
	if err != nil {
		refusals = append(refusals, err)
	}
	for _, name := range names {
		if result, err := run(solver.Formula, name); err != nil {
			refusals = append(refusals, err)
		} else {
			derived = append(derived, result)
		}
	}
	simulated, err := run(solver.Simulate, "")
	if err != nil {
		return nil, err
	}
	c.add(string(solver.Simulate), simulated)
	if err := futile(model.Queue, program, derived, opts); err != nil {
		c.skip(solver.Solve, err)
	} else if solved, err := run(solver.Solve, ""); err != nil {
		c.skip(solver.Solve, err)
	} else {
		c.add(string(solver.Solve), solved)
	}
	for _, result := range derived {
		c.add(result.Run.Formula, result)
	}
	for _, err := range refusals {
		c.skip(solver.Formula, err)
	}
	c.tabulate(model.Net, law)
	return c, nil
}

// add makes a column of a result. It drops the referrals to other engines, whose answers are in
// the table.
func (c *Comparison) add(name string, r solver.Result) {
	c.Columns = append(c.Columns, Column{Name: name, Approximate: r.Method == solver.Formula && !r.Run.Exact, Result: &r})
	for _, warning := range r.Warnings {
		if !slices.Contains(c.Warnings, warning) && r.KindOf(warning) != solver.Referral {
			c.Warnings = append(c.Warnings, warning)
		}
	}
}

func (c *Comparison) skip(engine solver.Method, err error) {
	reason := strings.Join(strings.Fields(err.Error()), " ")
	if refusal, ok := errors.AsType[*formula.Refusal](err); ok {
		reason = refusal.Reason
	} else if obstacle, ok := errors.AsType[*markov.NoMethodError](err); ok {
		reason = "no exact method applies: " + obstacle.Reason
	} else if errors.Is(err, context.Canceled) {
		reason = "interrupted"
	}
	c.Skipped = append(c.Skipped, Skipped{engine, reason})
}

func (o Options) solverOptions() markov.Options {
	o.Solve.MaxStates = cmp.Or(o.Solve.MaxStates, defaultMaxStates)
	if o.Patience == 0 {
		o.Solve.MaxWork = cmp.Or(o.Solve.MaxWork, defaultMaxWork)
	}
	return o.Solve
}

// futile says why the exact solver is not worth starting, from what an exact formula has found. An
// overloaded queue has no long run to solve. With general service, three endless queues take long
// even on a small graph, only to repeat the formula. A caller who sets a limit has the solver try.
func futile(q *nets.Queue, program *petri.Program, derived []solver.Result, opts Options) error {
	const mostEndless = 2
	if opts.Patience != 0 || opts.Solve.MaxStates != 0 || opts.Solve.MaxWork != 0 || len(derived) == 0 || !derived[0].Run.Exact {
		return nil
	}
	endless := 0 // an exact formula has no other queues
	for _, place := range derived[0].Places {
		if place.Growth != nil {
			return fmt.Errorf("%q grows without bound, so there is no long-run distribution to solve for", place.Name)
		}
		if place.Mean.Value != 0 {
			endless++
		}
	}
	if endless <= mostEndless || q.Discipline.HasWeights() { // whose formula gives no waits
		return nil
	}
	if outlook, err := markov.Applies(program); err != nil || outlook.Method == "Markov chain" {
		return nil
	}
	return fmt.Errorf("it would take long, with %d endless queues and general service; --max-work or --patience has it try", endless)
}
