package main

import (
	"reflect"
	"strings"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

// planFlags are the flags of a sweep that decide its results.
type planFlags struct {
	Models  []string `arg:"" optional:"" name:"model" sep:"none" help:"Files, - for standard input, or bundled models' names. With none, the plan in --dir."`
	Vary    []string `placeholder:"NAME=VALUES" sep:"none" help:"A range FROM:TO:STEP or a list A,B,C; may be repeated, for a grid."`
	Method  []string `placeholder:"METHOD" help:"auto, solve, simulate or formula, or several. auto, the default, solves small graphs and simulates the rest."`
	Name    []string `placeholder:"FORMULA" help:"The formulas for --method formula; by default the exact one."`
	Measure nameList `placeholder:"PATTERN" help:"The measures or families to show and to make precise, as in 'util*,wait1'; all by default."`
	modelFlags
	simulateFlags
	solveFlags
}

// prepare gives the sweep that the flags describe, or with no model the one in a folder.
func (f *planFlags) prepare(c *console, dir string, sparse bool) (*sweep.Sweep, error) {
	defer c.loading()()
	if len(f.Models) == 0 && dir != "" {
		if !reflect.ValueOf(*f).IsZero() {
			return nil, usagef("with no model, the plan comes from %s; name the model, or drop the flags that make a plan", dir)
		}
		return sweep.Load(dir)
	}
	plan := sweep.Plan{Formulas: f.Name, Measures: f.Measure, Simulate: f.simulateFlags.options(), Sparse: sparse}
	var err error
	if plan.Solve, err = f.solveFlags.options(); err != nil {
		return nil, err
	}
	for _, setting := range f.Set {
		if axis, err := sweep.ParseAxis(setting); err == nil && len(axis.Values) > 1 && strings.Contains(setting, ":") {
			return nil, usagef("--set gives one value; for a range write --vary %s", setting)
		}
	}
	if plan.Set, err = f.overrides(); err != nil {
		return nil, err
	}
	parse := sweep.ParseAxis
	if sparse {
		parse = sweep.ParseLongAxis
	}
	for _, spec := range f.Vary {
		axis, err := parse(spec)
		if err != nil {
			return nil, usagef("--vary %.80q: %v", spec, err)
		}
		plan.Axes = append(plan.Axes, axis)
	}
	for _, method := range f.Method {
		plan.Methods = append(plan.Methods, solver.Method(strings.TrimSpace(method)))
	}
	for _, name := range f.Models {
		m := sweep.Model{Net: f.Net}
		if m.File, m.Text, err = c.read(name); err != nil {
			return nil, err
		}
		if m.Parsed, err = f.parse(c, m.File, m.Text); err != nil {
			return nil, err
		}
		c.warn(m.Parsed.Notices...)
		plan.Models = append(plan.Models, m)
	}
	return sweep.New(plan)
}
