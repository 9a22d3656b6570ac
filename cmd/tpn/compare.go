package main

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/solver/compare"
	"github.com/tpn/tpn/solver/markov"
)

func init() {
	register("compare", "Set simulation, the exact solution, formulas and references side by side.", &compareCommand{})
}

type compareCommand struct {
	modelArg
	formatFlags
	simulateFlags
	threadsFlag
	MaxStates count    `placeholder:"N" help:"Leave out the exact solver past this many states; by default 500000."`
	MaxWork   positive `placeholder:"N" help:"Leave out the exact solver past this much work, of which 1 is about a second; by default 15."`
	Patience  positive `placeholder:"SECONDS" help:"Leave out the exact solver after this long by the clock, in place of the default --max-work."`
}

// Validate is called by kong.
func (f *compareCommand) Validate() error {
	return errors.Join(f.simulateFlags.Validate(), f.threadsFlag.Validate())
}

func (f *compareCommand) run(ctx context.Context, c *console) error {
	l, err := f.load(c)
	if err != nil {
		return err
	}
	if err := c.checkOutput(f.Output); err != nil {
		return err
	}
	progress, done := c.progress("")
	opts := compare.Options{
		Overrides: l.overrides,
		Simulate:  f.options(),
		Solve:     markov.Options{MaxStates: int(f.MaxStates), MaxWork: float64(f.MaxWork), Threads: f.Threads, Progress: progress},
		Patience:  time.Duration(min(float64(f.Patience), 1e9) * float64(time.Second)),
	}
	opts.Simulate.Threads, opts.Simulate.Progress = f.Threads, progress
	comparison, err := compare.Run(ctx, l.model, opts)
	done()
	if err != nil {
		c.warn(l.program.Warnings()...)
		return err
	}
	c.warn(comparison.Warnings...)
	return c.write(f.Output, func(w io.Writer) error { return render.Comparison(w, comparison, f.format()) })
}
