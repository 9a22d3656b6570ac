package live

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/tpn/tpn/render/plot"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate"
	"github.com/tpn/tpn/solver/sweep"
)

const (
	maxPoints  = 101
	maxPlotted = 12 // measures
	sweepTime  = time.Minute
	// pointBudget, in firings, keeps one point near saturation from taking the time of all the rest.
	pointBudget = 30_000_000
)

type sweepQuery struct {
	Param    string   `json:"param"`
	From     string   `json:"from"`
	To       string   `json:"to"`
	Step     string   `json:"step"`
	Measures []string `json:"measures"`
	LogY     bool     `json:"logY"`
}

// sweepView says how far a sweep is. Only the last has points and a plot.
type sweepView struct {
	Done     int64       `json:"done"`
	Total    int         `json:"total"`
	Command  string      `json:"command"`
	SVG      string      `json:"svg"`
	Measures []string    `json:"measures"`
	Notes    []string    `json:"notes"`
	Points   []pointView `json:"points"`
}

type pointView struct {
	At      string        `json:"at"`
	Method  solver.Method `json:"method"`
	Values  []figureView  `json:"values"` // beside the sweep's measures
	Problem string        `json:"problem"`
}

// plotSweep sends a sweep's progress, and then the points that were finished in time.
func plotSweep(ctx context.Context, on subject, query sweepQuery, send func(sweepView)) error {
	on.overrides = maps.Clone(on.overrides)
	delete(on.overrides, query.Param)
	s, err := query.prepare(on)
	if err != nil {
		return err
	}
	view := sweepView{Total: s.Len(), Command: on.command("sweep", query.flags()...)}
	limited, cancel := context.WithTimeout(ctx, sweepTime)
	defer cancel()
	points, err := s.Run(limited, sweep.Options{Threads: on.options.Threads, Progress: func(_ string, done, _ int64) {
		view.Done = done
		send(view)
	}})
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("%d of %d points were done within the page's limit of %v; the command above has no such limit", len(points), s.Len(), sweepTime)
	}
	if ctx.Err() != nil || len(points) == 0 {
		return err
	} else if err != nil {
		view.Notes = append(view.Notes, err.Error())
	}
	view.fill(s.Report(points, nil), query.LogY)
	send(view)
	return nil
}

func (q sweepQuery) values() string {
	return strings.TrimSpace(q.From) + ":" + strings.TrimSpace(q.To) + ":" + strings.TrimSpace(q.Step)
}

func (q sweepQuery) prepare(on subject) (*sweep.Sweep, error) {
	if len(q.Measures) == 0 || len(q.Measures) > maxPlotted {
		return nil, fmt.Errorf("choose from 1 to %d measures to plot", maxPlotted)
	}
	axis, err := sweep.ParseAxis("x=" + q.values()) // the name is set apart, since it may hold any character
	if err != nil {
		return nil, err
	}
	if axis.Name = q.Param; len(axis.Values) > maxPoints {
		return nil, fmt.Errorf("that is %d points, past the page's limit of %d; take larger steps, or run tpn sweep", len(axis.Values), maxPoints)
	}
	return sweep.New(sweep.Plan{
		Models: []sweep.Model{{File: on.file.name, Parsed: on.save.model}},
		Set:    on.overrides, Axes: []sweep.Axis{axis}, Measures: q.Measures,
		Simulate: simulate.Options{Budget: pointBudget},
	})
}

// flags are those with which tpn sweep gives the same points and the same plot.
func (q sweepQuery) flags() []string {
	var names []string
	for _, name := range q.Measures {
		names = append(names, strings.ReplaceAll(name, ",", `\,`))
	}
	flags := []string{"--vary", q.Param + "=" + q.values(), "--measure", strings.Join(names, ","),
		"--budget", digits(pointBudget, 1), "--plot", "sweep.svg"}
	if q.LogY {
		flags = append(flags, "--log-y")
	}
	return flags
}

func (v *sweepView) fill(report *sweep.Report, logY bool) {
	v.Measures, v.Notes = report.Measures, append(v.Notes, report.Warnings()...)
	for i := range report.Rows {
		row := &report.Rows[i]
		point := pointView{At: string(report.Settings(row)[0]), Method: row.Result.Method, Problem: row.Error}
		for _, name := range v.Measures {
			if m, ok := row.Result.Measure(name); ok {
				point.Values = append(point.Values, newFigure(m.Estimate))
			}
		}
		v.Points = append(v.Points, point)
	}
	var svg strings.Builder
	if err := plot.Write(&svg, report, plot.Options{Format: plot.SVG, LogY: logY}); err != nil {
		v.Notes = append(v.Notes, "no plot: "+err.Error())
		return
	}
	v.SVG = svg.String()
}
