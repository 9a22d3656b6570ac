package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
	"github.com/tpn/tpn/solver/simulate"
)

func init() {
	register("simulate", "Estimate the measures by simulation, with confidence intervals.", &simulateCommand{})
}

// simulateFlags are shared by the commands that simulate. A flag that is not given stays 0.
type simulateFlags struct {
	Precision    fraction `placeholder:"P" help:"Stop when each measure is known within this fraction, such as 0.01 or 1% (the default)."`
	Confidence   fraction `placeholder:"P" help:"Level of the intervals, such as 0.95 or 95% (the default)."`
	Budget       count    `placeholder:"N" help:"Stop short of the precision after about N firings; by default 4e8."`
	Time         positive `placeholder:"T" help:"Run replications of this length, in place of the stopping rule."`
	Replications count    `placeholder:"N" help:"How many replications of --time; by default 16."`
	Seed         *uint64  `placeholder:"N" help:"Select the random numbers; by default 1."`
	Rare         bool     `help:"Estimate by splitting the probabilities and throughputs that a plain run seldom sees, down to 1e-12."`
	RareBy       string   `placeholder:"EXPRESSION" help:"Like --rare, with an expression of the marking that rises towards the event."`
}

func (f *simulateFlags) options() simulate.Options {
	return simulate.Options{
		Seed: f.Seed, Precision: float64(f.Precision), Confidence: float64(f.Confidence), Budget: int64(f.Budget),
		Time: float64(f.Time), Replications: int(f.Replications), Rare: f.Rare, RareBy: f.RareBy,
	}
}

// Validate is called by kong.
func (f *simulateFlags) Validate() error {
	if f.Time > 0 && f.Budget > 0 {
		return usagef("--time and --budget each say how long to run; keep one")
	}
	if f.Time > 0 && (f.Rare || f.RareBy != "") {
		return usagef("--rare finds its own length of run; give --budget in place of --time")
	}
	return f.options().Check()
}

// Types of flag, each of which refuses 0, so that 0 can stand for the default.
type (
	positive float64
	fraction float64 // between 0 and 1, or a percentage
	count    int64   // from 1, also written as 1e6
)

func decodeNumber(ctx *kong.DecodeContext, wanted string, ok func(float64) bool) (float64, error) {
	var text string
	if err := ctx.Scan.PopValueInto("number", &text); err != nil {
		return 0, err
	}
	digits, isPercent := strings.CutSuffix(text, "%")
	if isPercent {
		digits += "e-2"
	}
	x, err := strconv.ParseFloat(digits, 64)
	if err != nil || !(x > 0) || math.IsInf(x, 1) || !ok(x) {
		if strings.Contains(text, ",") {
			wanted += ", with a decimal point and no comma"
		}
		return 0, usagef("%q is not %s", text, wanted)
	}
	return x, nil
}

func (p *positive) Decode(ctx *kong.DecodeContext) error {
	x, err := decodeNumber(ctx, "a number above 0", func(float64) bool { return true })
	*p = positive(x)
	return err
}

func (f *fraction) Decode(ctx *kong.DecodeContext) error {
	x, err := decodeNumber(ctx, "a fraction between 0 and 1, such as 0.05 or 5%", func(x float64) bool { return x < 1 })
	*f = fraction(x)
	return err
}

func (c *count) Decode(ctx *kong.DecodeContext) error {
	x, err := decodeNumber(ctx, "a whole number from 1 to 1e14", func(x float64) bool { return x == math.Trunc(x) && x <= 1e14 })
	*c = count(x)
	return err
}

// maxTrace bounds the memory of a trace, which is aligned as a whole.
const maxTrace = 1_000_000

type simulateCommand struct {
	modelArg
	resultFlags
	simulateFlags
	threadsFlag
	Trace count  `placeholder:"N" help:"Print the first N steps of one run, in place of estimates."`
	Log   string `placeholder:"FILE" help:"Write one run of length --time to this file as CSV, in place of estimates; - is standard output."`
}

// Validate is called by kong.
func (s *simulateCommand) Validate() error {
	if s.Trace > maxTrace {
		return usagef("--trace is past the limit of %d steps", maxTrace)
	}
	switch {
	case s.Log == "":
	case strings.HasPrefix(s.Log, "--"):
		return usagef("--log needs a file name before %s", s.Log)
	case s.Time == 0:
		return usagef("--log needs --time, the length of the run")
	case s.Trace > 0:
		return usagef("--log and --trace each show one run; keep one")
	case s.Output != "" || s.All || s.Format != nil && *s.Format != render.CSV || s.Replications > 1:
		return usagef("--log writes one run as CSV and no estimates, so it takes no -o, --all, --format or --replications")
	}
	return errors.Join(s.simulateFlags.Validate(), s.threadsFlag.Validate())
}

func (s *simulateCommand) run(ctx context.Context, c *console) error {
	if s.Trace > 0 {
		return s.trace(ctx, c)
	}
	if s.Log != "" {
		return s.log(ctx, c)
	}
	return s.answer(c, &s.modelArg, "", func(l *loaded, progress solver.Progress) (solver.Result, error) {
		opts := s.options()
		opts.Threads, opts.Progress = s.Threads, progress
		return engines.Run(ctx, l.model, engines.Options{Method: solver.Simulate, Overrides: l.overrides, Program: l.program, Simulate: opts})
	})
}

func (s *simulateCommand) seed() uint64 { return *cmp.Or(s.Seed, new(uint64(simulate.DefaultSeed))) }

// log streams one run. A file is replaced only by a whole one.
func (s *simulateCommand) log(ctx context.Context, c *console) error {
	l, err := s.load(c)
	if err != nil {
		return err
	}
	c.warn(l.program.Warnings()...)
	return c.write(s.Log, func(w io.Writer) error { return simulate.Log(ctx, w, l.program, s.seed(), float64(s.Time)) })
}

// trace prints the steps up to a fault too, since they are what explains it.
func (s *simulateCommand) trace(ctx context.Context, c *console) error {
	l, err := s.prepare(c, &s.modelArg)
	if err != nil {
		return err
	}
	c.warn(l.program.Warnings()...)
	game, fault := simulate.NewGame(l.program, s.seed())
	var events []simulate.Event
	for fault == nil && ctx.Err() == nil && len(events) < int(s.Trace) {
		var event simulate.Event
		if event, fault = game.Step(-1); event.Moves != nil {
			events = append(events, event)
		}
	}
	if errors.Is(fault, simulate.ErrDeadlock) {
		defer c.warn(fault.Error())
		fault = nil
	}
	if fault != nil && s.Output != "" {
		return fault
	}
	return errors.Join(c.write(s.Output, func(w io.Writer) error { return render.Trace(w, events, s.format()) }), fault)
}
