package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/tpn/tpn/internal/sys/atomicfile"
	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/solver"
)

// outputFlag says where a command's result goes.
type outputFlag struct {
	Output string `short:"o" placeholder:"FILE" help:"Write to this file, in place of standard output."`
}

// formatFlags add the choice of a format.
type formatFlags struct {
	Format *render.Format `enum:"table,json,csv,latex,markdown" placeholder:"FORMAT" help:"table, json, csv, latex or markdown. By default a table, unless -o ends in .json, .csv, .tex or .md."`
	outputFlag
}

// resultFlags are those of a command that prints one solver.Result.
type resultFlags struct {
	All bool `help:"Add every place and transition to the table or the CSV."`
	formatFlags
}

type threadsFlag struct {
	Threads int `placeholder:"N" help:"Cores to use; all by default. Results do not depend on it."`
}

// Validate is called by kong.
func (f *threadsFlag) Validate() error {
	if f.Threads < 0 {
		return usagef("--threads is %d; give a number from 1", f.Threads)
	}
	return nil
}

func (f *formatFlags) format() render.Format {
	if f.Format != nil {
		return *f.Format
	}
	switch strings.ToLower(filepath.Ext(f.Output)) {
	case ".json":
		return render.JSON
	case ".csv":
		return render.CSV
	case ".tex":
		return render.LaTeX
	case ".md", ".markdown":
		return render.Markdown
	}
	return render.Table
}

func (c *console) noteInput(f *os.File) {
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		c.inputs = append(c.inputs, info)
	}
}

// isStandardOutput also knows /dev/stdout, which the shell may have opened on a file for appending.
func isStandardOutput(path string) bool {
	return path == "" || path == "-" || path == "/dev/stdout" || path == "/dev/fd/1"
}

// checkOutput refuses a path that cannot be written or is a model being read. A command calls it
// after loading and before it works.
func (c *console) checkOutput(path string) error {
	if isStandardOutput(path) {
		return nil
	}
	if strings.HasPrefix(path, "--") {
		return usagef("-o needs a file name before %s", path)
	}
	for _, input := range c.inputs {
		if info, err := os.Stat(path); err == nil && os.SameFile(info, input) {
			return usagef("%s is the input; write to another file", path)
		}
	}
	return atomicfile.Check(path)
}

// write sends a result to standard output if there is no path, and otherwise replaces the file whole.
func (c *console) write(path string, fill func(io.Writer) error) error {
	if isStandardOutput(path) {
		return fill(c.out)
	}
	if err := c.checkOutput(path); err != nil {
		return err
	}
	return atomicfile.Write(path, fill)
}

// prepare loads a model, and checks that its result will have somewhere to go.
func (f *resultFlags) prepare(c *console, model *modelArg) (*loaded, error) {
	l, err := model.load(c)
	if err != nil {
		return nil, err
	}
	if err := c.checkOutput(f.Output); err != nil {
		return nil, err
	}
	switch extension := strings.ToLower(filepath.Ext(f.Output)); extension {
	case ".png", ".svg", ".pdf", ".xlsx", ".toml":
		return nil, usagef("-o %s: the result is a table, JSON or CSV, and not %s; name a .txt, .json, .csv, .tex or .md file", f.Output, extension)
	}
	return l, nil
}

// answer loads a model, runs an engine on it with a progress bar, and prints the result.
func (f *resultFlags) answer(c *console, model *modelArg, advice string, engine func(*loaded, solver.Progress) (solver.Result, error)) error {
	l, err := f.prepare(c, model)
	if err != nil {
		return err
	}
	progress, done := c.progress(advice)
	result, err := engine(l, progress)
	done()
	if err != nil {
		c.warn(l.program.Warnings()...)
		return err
	}
	c.warn(result.Warnings...)
	return c.write(f.Output, func(w io.Writer) error {
		return render.Result(w, result, render.Options{Format: f.format(), All: f.All})
	})
}
