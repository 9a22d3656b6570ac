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
	"github.com/tpn/tpn/solver/formula"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

// What the exact solver may spend by default before it is left out.
const (
	defaultMaxStates = 500_000
	defaultPatience  = 15 * time.Second
)

// Options are those of the engines. The zero value gives the defaults.
type Options struct {
	Overrides petri.Overrides
	Simulate  simulate.Options
	// Solve has a MaxStates of 500,000 by default, less than the solver's own.
	Solve markov.Options
	// Patience is the time that the exact solver may take, 15 seconds by default.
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
	simulated, err := simulate.Run(ctx, program, opts.Simulate)
	if err != nil {
		return nil, err
	}
	c.add(string(solver.Simulate), simulated)
	c.solve(ctx, program, opts)
	c.formulas(ctx, model, opts.Overrides)
	for _, column := range c.Columns {
		column.Result.AddShares(model, opts.Overrides)
	}
	c.tabulate(law)
	return c, nil
}

// add makes a column of a result. Of its warnings it keeps those that no cell shows anyway.
func (c *Comparison) add(name string, r solver.Result) {
	c.Columns = append(c.Columns, Column{Name: name, Approximate: r.Method == solver.Formula && !r.Run.Exact, Result: &r})
	for _, warning := range r.Warnings {
		if !slices.Contains(c.Warnings, warning) && !strings.Contains(warning, "`tpn ") {
			c.Warnings = append(c.Warnings, warning)
		}
	}
}

func (c *Comparison) skip(engine solver.Method, err error) {
	reason := strings.Join(strings.Fields(err.Error()), " ")
	if refusal, ok := errors.AsType[*formula.Refusal](err); ok {
		reason = refusal.Reason
	} else if errors.Is(err, context.Canceled) {
		reason = "interrupted"
	}
	c.Skipped = append(c.Skipped, Skipped{engine, reason})
}

func (c *Comparison) solve(ctx context.Context, program *petri.Program, opts Options) {
	patience := cmp.Or(opts.Patience, defaultPatience)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	opts.Solve.MaxStates = cmp.Or(opts.Solve.MaxStates, defaultMaxStates)
	switch result, err := markov.Solve(ctx, program, opts.Solve); {
	case err == nil:
		c.add(string(solver.Solve), result)
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		c.skip(solver.Solve, fmt.Errorf("it would take longer than %v; `tpn solve` has no such limit", patience))
	default:
		c.skip(solver.Solve, err)
	}
}

func (c *Comparison) formulas(ctx context.Context, model *nets.Model, overrides petri.Overrides) {
	names, err := formula.Applicable(model.Queue, overrides)
	if err != nil {
		c.skip(solver.Formula, err)
	}
	for _, name := range names {
		if result, err := formula.Evaluate(ctx, model.Queue, formula.Options{Name: name, Overrides: overrides}); err != nil {
			c.skip(solver.Formula, err)
		} else {
			c.add(name, result)
		}
	}
}
