package main

import (
	"context"
	"fmt"
	"io"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/reachability/check"
	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/solver/engines"
)

func init() {
	register("check", "Find bounds, invariants, conflicts and deadlocks, and which engines apply.", &checkCommand{})
}

type checkCommand struct {
	modelArg
	MaxStates *int `placeholder:"N" help:"Most states to search; 20 million by default, and fewer for a net that is wide or looks unbounded."`
	All       bool `help:"Show long lists whole in the table."`
	formatFlags
	threadsFlag
}

// stateLimit gives the value of --max-states, or 0 if it was not given.
func stateLimit(flag *int) (int, error) {
	switch {
	case flag == nil:
		return 0, nil
	case *flag < 1:
		return 0, usagef("--max-states is %d; give a number from 1", *flag)
	}
	return *flag, nil
}

func (k *checkCommand) run(ctx context.Context, c *console) error {
	limit, err := stateLimit(k.MaxStates)
	if err != nil {
		return err
	}
	l, err := k.load(c)
	if err != nil {
		return err
	}
	if err := c.checkOutput(k.Output); err != nil {
		return err
	}
	progress, done := c.progress("")
	report, err := check.Run(ctx, l.program, check.Options{MaxStates: limit, Progress: progress})
	done()
	if err != nil {
		c.warn(l.program.Warnings()...)
		return err
	}
	c.warn(report.Warnings...)
	applicable, err := engines.For(l.model, l.overrides, report)
	if err != nil {
		return err
	}
	if ctx.Err() != nil && k.Output != "" { // what is known so far must not replace a whole report
		return ctx.Err()
	}
	err = c.write(k.Output, func(w io.Writer) error {
		return render.Check(w, report, applicable, render.Options{Format: k.format(), All: k.All})
	})
	switch {
	case err != nil:
		return err
	case report.TimelessTrap == check.Yes:
		return fmt.Errorf("%s: timeless trap: %s can fire without end, so time never advances; give one of them a delay or a rate, or a way out",
			l.file, suggest.List(report.TimelessTraps[0].Transitions))
	}
	return ctx.Err()
}
