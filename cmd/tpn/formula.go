package main

import (
	"context"
	"slices"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
	"github.com/tpn/tpn/solver/formula"
)

func init() { register("formula", "Answer a queue from queueing theory.", &formulaCommand{}) }

type formulaCommand struct {
	modelArg
	Name string `placeholder:"FORMULA" help:"fifo, cobham, preemptive, multi-server, batch, polya, merging or shares. By default, the exact one that applies."`
	sensitivityFlag
	resultFlags
	threadsFlag
}

func (f *formulaCommand) run(ctx context.Context, c *console) error {
	if names := formula.Names(); f.Name != "" && !slices.Contains(names, f.Name) {
		return usagef("--name: no formula named %q%s", f.Name, suggest.Hint(f.Name, names))
	}
	return f.answer(c, &f.modelArg, "", func(l *loaded, _ solver.Progress) (solver.Result, error) {
		return f.solve(ctx, l, engines.Options{Method: solver.Formula, Formula: f.Name})
	})
}
