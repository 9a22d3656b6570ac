package live

import (
	"strings"

	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/render/plot"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

// sweepView says how far a sweep is. Only the last has points and plots.
type sweepView struct {
	Done       int64  `json:"done"`
	Total      int    `json:"total"`
	Command    string `json:"command"`    // empty if none gives the same
	LogCommand string `json:"logCommand"` // the same with a logarithmic axis
	Recipe     string `json:"recipe"`     // of a curve: what the model needs for a command to give it

	SVG string `json:"svg"` // as the query asked for it
	// Plots has every look of the plot, so that the page changes its axis or its theme with no new work.
	Plots    []plotView  `json:"plots"`
	CSV      string      `json:"csv"`
	Axis     string      `json:"axis"`
	Measures []string    `json:"measures"`
	Notes    []string    `json:"notes"`
	Points   []pointView `json:"points"`
}

type plotView struct {
	LogY bool   `json:"logY"`
	Dark bool   `json:"dark"`
	SVG  string `json:"svg"`
}

type pointView struct {
	At      string        `json:"at"`
	Method  solver.Method `json:"method"`
	Values  []figureView  `json:"values"` // beside the sweep's measures
	Problem string        `json:"problem"`
}

func (v *sweepView) fill(report *sweep.Report, logY bool) {
	const mostColumns = 40 // the CSV has them all
	v.Axis, v.Measures, v.Notes = report.Axes[0].Name, report.Measures[:min(len(report.Measures), mostColumns)], append(v.Notes, report.Warnings()...)
	for i := range report.Rows {
		row := &report.Rows[i]
		point := pointView{At: string(report.Settings(row)[0]), Method: row.Result.Method, Problem: row.Error}
		for _, name := range v.Measures {
			var figure figureView // empty for a member that this point lacks
			if m, ok := row.Result.Measure(name); ok {
				figure = newFigure(m.Estimate)
			}
			point.Values = append(point.Values, figure)
		}
		v.Points = append(v.Points, point)
	}
	var csv strings.Builder
	if err := render.Sweep(&csv, report, render.CSV); err == nil {
		v.CSV = csv.String()
	}
	for _, look := range []plotView{{}, {LogY: true}, {Dark: true}, {LogY: true, Dark: true}} {
		var svg strings.Builder
		if err := plot.Write(&svg, report, plot.Options{LogY: look.LogY, Dark: look.Dark}); err != nil {
			v.Notes = append(v.Notes, "no plot: "+err.Error())
			return
		}
		if look.SVG = svg.String(); look.LogY == logY && !look.Dark {
			v.SVG = look.SVG
		}
		v.Plots = append(v.Plots, look)
	}
}
