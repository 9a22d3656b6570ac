// Tpn draws, simulates and solves timed Petri nets. Run it with no arguments for its commands.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/tpn/tpn/internal/sys/memory"
	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/petri"
)

// Exit statuses.
const (
	exitFault = 1 // in the model or the analysis
	exitUsage = 2 // a wrong call
)

// command is a struct of flags for kong that can run.
type command interface {
	run(ctx context.Context, c *console) error
}

type registration struct {
	name, help string
	command    command
}

var commands []registration

// helpOrder is the order of the commands in the help.
var helpOrder = []string{"simulate", "solve", "formula", "compare", "sweep", "check", "draw", "convert", "serve", "models"}

// register adds a command. Each command's file calls it from init.
func register(name, help string, c command) { commands = append(commands, registration{name, help, c}) }

// console is where a command reads and writes.
type console struct {
	in       io.Reader
	out, err io.Writer
	inputs   []os.FileInfo // the model files read so far
	loads    atomic.Int32  // in progress
}

// loading lets Ctrl-C end the process at once, until done is called. Loading heeds no context, and
// has nothing to save.
func (c *console) loading() (done func()) {
	c.loads.Add(1)
	return func() { c.loads.Add(-1) }
}

// warn prints warnings and notices on standard error.
func (c *console) warn(messages ...string) {
	for _, message := range messages {
		fmt.Fprintln(c.err, "warning:", plain.Text(message))
	}
}

// usageError is a wrong call, as opposed to a fault in the model or the analysis.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	done, status, err := memory.Supervise()
	c := &console{in: os.Stdin, out: os.Stdout, err: os.Stderr}
	if err != nil {
		os.Exit(c.report(err))
	} else if done {
		os.Exit(status)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	memory.Watch(func(err error) { os.Exit(c.report(err)) })
	context.AfterFunc(ctx, func() {
		if !memory.Supervised() { // or one Ctrl-C could come twice, from the terminal and from the parent
			signal.Reset(os.Interrupt)        // a second Ctrl-C ends the process at once
			time.AfterFunc(time.Second, stop) // but the timeout command sends one SIGTERM twice
		}
		if c.loads.Load() > 0 {
			os.Exit(c.report(context.Canceled))
		}
	})
	if err := dispatch(ctx, c, os.Args[1:]); err != nil {
		os.Exit(c.report(err))
	}
}

func dispatch(ctx context.Context, c *console, args []string) error {
	rank := func(r registration) uint { return uint(slices.Index(helpOrder, r.name)) } // unlisted ones go last
	slices.SortStableFunc(commands, func(a, b registration) int { return cmp.Compare(rank(a), rank(b)) })
	options := []kong.Option{
		kong.Name("tpn"),
		kong.Description("Draw, simulate and solve timed Petri nets and queues. Start with: tpn simulate weighted-priority"),
		kong.Writers(c.out, c.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Vars{"version": version()},
		kong.WithHyphenPrefixedParameters(true),
	}
	for _, r := range commands {
		options = append(options, kong.DynamicCommand(r.name, r.help, "", r.command))
	}
	parser, err := kong.New(&struct {
		Version kong.VersionFlag `help:"Print the version."`
	}{}, options...)
	if err != nil {
		return err
	}
	switch {
	case len(args) == 0:
		parser.Stdout, parser.Exit = c.err, func(int) { os.Exit(exitUsage) }
		args = []string{"--help"}
	case args[0] == "help":
		args = append(args[1:], "--help")
	}
	parsed, err := parser.Parse(args)
	if err != nil {
		return usagef("%v\n%s", err, usageHint(args))
	}
	return commandNamed(parsed.Selected().Name).run(ctx, c)
}

func commandNamed(name string) command {
	if i := slices.IndexFunc(commands, func(r registration) bool { return r.name == name }); i >= 0 {
		return commands[i].command
	}
	return nil
}

// usageHint follows the parser's complaint with the likeliest remedy.
func usageHint(args []string) string {
	if commandNamed(args[0]) == nil {
		return "A command comes first, as in tpn simulate mm1k; tpn --help lists them."
	}
	forms := map[string]string{
		"--set":  "NAME=VALUE with no spaces, as in --set rho=0.9 --set K=4",
		"--vary": "NAME=VALUES with no spaces, as in --vary rho=0.1:0.9:0.1 --vary K=5,10",
	}
	for i := 1; i+2 < len(args); i++ {
		setting, next := args[i+1], args[i+2]
		cutShort := !strings.Contains(setting, "=") || strings.HasSuffix(setting, "=") || strings.HasSuffix(setting, ",")
		if form := forms[args[i]]; form != "" && (cutShort || strings.Contains(next, "=") && !strings.HasPrefix(next, "-")) {
			return fmt.Sprintf("Each %s takes one %s.", args[i], form)
		}
	}
	return fmt.Sprintf("tpn %s --help lists its flags.", args[0])
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return fmt.Sprintf("tpn %s, built with %s", info.Main.Version, info.GoVersion)
	}
	return "tpn"
}

// report prints an error and gives the exit status for it.
func (c *console) report(err error) int {
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	faults, isModel := errors.AsType[petri.Faults](err)
	if isModel {
		fmt.Fprintln(c.err, plain.Lines(err.Error()))
	} else {
		fmt.Fprintln(c.err, "tpn:", plain.Lines(err.Error()))
	}
	_, isUsage := errors.AsType[usageError](err)
	if isUsage || isModel && !slices.ContainsFunc(faults, func(f petri.Fault) bool { return !f.Override }) {
		return exitUsage
	}
	return exitFault
}
