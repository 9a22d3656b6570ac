package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/render/plot"
	"github.com/tpn/tpn/solver/sweep"
)

func init() {
	register("sweep", "Run a grid of parameter values; plot it, or search it for a target.", &sweepCommand{})
}

type sweepCommand struct {
	planFlags
	formatFlags
	threadsFlag

	Where    string `group:"Search" placeholder:"CONDITION" help:"Keep the points that meet it, as in 'drop1 < 0.001 && wait3 < 20'."`
	Minimize string `group:"Search" placeholder:"EXPR" help:"Rank the points, least first."`
	Maximize string `group:"Search" placeholder:"EXPR" help:"Rank the points, greatest first."`
	Search   bool   `group:"Search" help:"Visit few points in place of all, and find a best one that no neighbour beats."`

	Plot   string `group:"Plot" placeholder:"FILE" help:"Draw the curves in a .svg, .png or .pdf file, against the first --vary."`
	LogY   bool   `group:"Plot" help:"Make the y axis logarithmic."`
	Title  string `group:"Plot" placeholder:"TEXT" help:"The title; by default the model and what is set."`
	XLabel string `group:"Plot" placeholder:"TEXT" help:"The label of the x axis."`
	YLabel string `group:"Plot" placeholder:"TEXT" help:"The label of the y axis."`

	Dir    string   `group:"Large sweeps" placeholder:"DIR" help:"Keep the plan and each finished point here, and do only what is missing."`
	Shard  *string  `group:"Large sweeps" placeholder:"I/N" help:"Do only part I of N, counted from 1."`
	Slurm  *int     `group:"Large sweeps" placeholder:"N" help:"Run as a Slurm job array of N tasks; needs --dir."`
	Sbatch []string `group:"Large sweeps" placeholder:"OPTION" sep:"none" help:"Pass an option to sbatch, as in --sbatch=--time=2:00:00; may be repeated."`
	NoWait bool     `group:"Large sweeps" help:"Return after submitting. The same command later collects."`
}

// Validate is called by kong.
func (f *sweepCommand) Validate() error {
	return errors.Join(f.simulateFlags.Validate(), f.threadsFlag.Validate())
}

func (f *sweepCommand) run(ctx context.Context, c *console) error {
	err := f.sweep(ctx, c)
	if _, ok := errors.AsType[*sweep.PlanError](err); ok {
		return usageError{err}
	}
	return err
}

func (f *sweepCommand) sweep(ctx context.Context, c *console) error {
	if err := f.checkFlags(); err != nil {
		return err
	}
	s, err := f.prepare(c, f.Dir, f.Search)
	if err != nil {
		return err
	}
	search, err := s.Search(sweep.Goal{Where: f.Where, Minimize: f.Minimize, Maximize: f.Maximize})
	if err != nil {
		return err
	}
	if err := cmp.Or(f.checkPath(c, f.Output), f.checkPath(c, f.Plot)); err != nil {
		return err
	}
	c.warn(s.Warnings()...)
	opts := sweep.Options{Threads: f.Threads, Dir: f.Dir, Search: search, Brief: f.format() != render.JSON}
	if f.Search {
		return f.searchLocally(ctx, c, s, opts)
	}
	points, err := f.work(ctx, c, s, opts)
	switch {
	case errors.Is(err, sweep.ErrQueued):
		c.note("the same command shows how far it is, and prints the result once it is done")
		return nil
	case errors.Is(err, context.Canceled):
		return f.interrupted(c, s, points)
	case err != nil:
		return err
	case f.Shard != nil:
		c.note(fmt.Sprintf("shard %s is done: %d of the %d points", *f.Shard, len(points), s.Len()))
	}
	return f.print(c, s.Report(points, search))
}

func (f *sweepCommand) checkFlags() error {
	_, notPicture := plot.FormatOf(f.Output)
	switch {
	case notPicture == nil:
		return usagef("-o takes the table, JSON or CSV; for a picture write --plot %s", f.Output)
	case f.Plot == "" && (f.LogY || f.Title+f.XLabel+f.YLabel != ""):
		return usagef("--log-y, --title and the labels are for a plot; add --plot FILE.svg")
	case f.Slurm == nil && (f.NoWait || len(f.Sbatch) > 0):
		return usagef("--no-wait and --sbatch are for a cluster; add --slurm N")
	case f.Slurm != nil && f.Shard != nil:
		return usagef("--slurm runs every shard; drop --shard")
	case f.Search && (f.Slurm != nil || f.Shard != nil):
		return usagef("--search picks each point by those before it, so it cannot be split; drop --shard and --slurm, or --search")
	case f.Search && f.Minimize+f.Maximize == "":
		return usagef("--search needs something to improve; add --minimize or --maximize")
	case f.Plot == "":
		return nil
	case filepath.Clean(f.Plot) == filepath.Clean(f.Output):
		return usagef("--plot and -o both name %s; give each a file of its own", f.Plot)
	}
	if _, err := plot.FormatOf(f.Plot); err != nil {
		return usageError{err}
	}
	return nil
}

// checkPath lets a result go into the sweep's folder, which may not be there yet, but not over its plan.
func (f *sweepCommand) checkPath(c *console, path string) error {
	if f.Dir == "" || filepath.Dir(path) != filepath.Clean(f.Dir) {
		return c.checkOutput(path)
	}
	if filepath.Base(path) == "plan.json" {
		return usagef("%s is the sweep's plan; write to another file", path)
	}
	if _, err := os.Stat(f.Dir); errors.Is(err, fs.ErrNotExist) {
		return nil // making the folder is the check
	}
	return c.checkOutput(path)
}

func parseShard(text string) (sweep.Shard, error) {
	part, parts, _ := strings.Cut(text, "/")
	index, _ := strconv.Atoi(part) // what is no number is 0
	count, _ := strconv.Atoi(parts)
	if index < 1 || index > count {
		return sweep.Shard{}, usagef("--shard %q: write I/N with I from 1 to N, as in --shard 1/4", text)
	}
	return sweep.Shard{Index: index, Count: count}, nil
}

func (f *sweepCommand) searchLocally(ctx context.Context, c *console, s *sweep.Sweep, opts sweep.Options) error {
	var done func()
	opts.Progress, done = c.progress("")
	r, err := s.LocalSearch(ctx, opts)
	done()
	switch {
	case errors.Is(err, context.Canceled) && r != nil:
		return fmt.Errorf("interrupted after %d points, of which the best is %s", len(r.Rows), r.Describe(&r.Rows[r.Shown[0]]))
	case err != nil:
		return err
	}
	return f.print(c, r)
}

func (f *sweepCommand) work(ctx context.Context, c *console, s *sweep.Sweep, opts sweep.Options) (points []sweep.Point, err error) {
	progress, done := c.progress("")
	defer func() { done() }()
	opts.Progress = func(stage string, count, total int64) { progress(stage, count, total) }
	if f.Slurm == nil {
		if f.Shard != nil {
			if opts.Shard, err = parseShard(*f.Shard); err != nil {
				return nil, err
			}
		}
		return s.Run(ctx, opts)
	}
	cluster := sweep.SlurmOptions{
		Dir: f.Dir, Tasks: *f.Slurm, Sbatch: f.Sbatch, NoWait: f.NoWait, Progress: opts.Progress, Search: opts.Search, Brief: opts.Brief,
	}
	cluster.Notice = func(text string) {
		done()
		c.note(text)
		progress, done = c.progress("")
	}
	if f.Threads > 0 {
		cluster.Sbatch = slices.Insert(cluster.Sbatch, 0, fmt.Sprintf("--cpus-per-task=%d", f.Threads))
	}
	if cluster.Program, err = os.Executable(); err != nil {
		return nil, err
	}
	return s.RunOnSlurm(ctx, cluster)
}

// interrupted shows the finished points where they would otherwise be lost. Files stay as they
// were, and there is no search, as its answer could lie among the others.
func (f *sweepCommand) interrupted(c *console, s *sweep.Sweep, points []sweep.Point) error {
	if f.Dir != "" {
		return fmt.Errorf("interrupted with %d points kept in %s; the same command goes on from there", len(points), f.Dir)
	}
	if len(points) > 0 && f.Output == "" && f.Where+f.Minimize+f.Maximize == "" {
		if err := render.Sweep(c.out, s.Report(points, nil), f.format()); err != nil {
			return err
		}
	}
	return fmt.Errorf("interrupted after %d of %d points; with --dir DIR a sweep can be resumed", len(points), s.Len())
}

func (f *sweepCommand) print(c *console, r *sweep.Report) error {
	c.warn(r.Warnings()...)
	if len(r.Shown) > 0 && r.Rows[r.Shown[0]].Verdict == sweep.Misses && (f.format() != render.Table || f.Output != "") {
		c.warn("no point meets the target; the nearest is shown")
	}
	if note := render.SweepScope(r); note != "" && (f.format() == render.JSON || f.format() == render.CSV || f.Output != "") {
		c.note(note)
	}
	err := c.write(f.Output, func(w io.Writer) error { return render.Sweep(w, r, f.format()) })
	if f.Plot != "" {
		format, _ := plot.FormatOf(f.Plot) // checked before the work
		opts := plot.Options{Format: format, LogY: f.LogY, Title: f.Title, XLabel: f.XLabel, YLabel: f.YLabel}
		err = errors.Join(err, c.write(f.Plot, func(w io.Writer) error { return plot.Write(w, r, opts) }))
	}
	return errors.Join(err, r.Err())
}

// note says on standard error what is being done.
func (c *console) note(text string) { fmt.Fprintln(c.err, plain.Lines(text)) }
