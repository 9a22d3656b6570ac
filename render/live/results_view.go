package live

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/solver"
)

// resultView is a result in words and digits. The page formats no number of its own.
type resultView struct {
	Done        bool             `json:"done"`
	Method      solver.Method    `json:"method"`
	State       string           `json:"state"`
	Command     string           `json:"command"`
	Measures    []measureView    `json:"measures"`
	Shares      []shareView      `json:"shares"`
	Places      []placeView      `json:"places"`
	Transitions []transitionView `json:"transitions"`
	Alerts      []string         `json:"alerts"` // what the reader must know before any figure
	Files       []fileToSave     `json:"files"`
	Notes       []string         `json:"notes"`
	Warnings    []string         `json:"warnings"`
}

// fileToSave is a result in one of the formats of the commands.
type fileToSave struct {
	Label   string `json:"label"`
	Name    string `json:"name"`
	Content string `json:"content"`
}

type measureView struct {
	Name      string     `json:"name"`
	Value     figureView `json:"value"`
	Reference string     `json:"reference"`
	Bar       *barView   `json:"bar"`
}

type shareView struct {
	Name        string     `json:"name"`
	Demand      string     `json:"demand"`
	Weight      string     `json:"weight"`
	Guaranteed  string     `json:"guaranteed"`
	Achieved    figureView `json:"achieved"`
	ShortBuffer bool       `json:"shortBuffer"`
	HeldBack    bool       `json:"heldBack"`
	Bar         *barView   `json:"bar"`
}

type placeView struct {
	Mean figureView `json:"mean"`
	Wait figureView `json:"wait"`
}

type transitionView struct {
	Throughput figureView `json:"throughput"`
	Busy       figureView `json:"busy"`
}

// barView is a fraction, with a mark at another.
type barView struct {
	Value float64  `json:"value"`
	Mark  *float64 `json:"mark"`
}

// newBar gives nil unless the numbers are fractions. A value may pass 1 by rounding.
func newBar(e solver.Estimate, mark *float64) *barView {
	if !(e.Value >= 0 && e.Value <= 1+1e-9) || mark != nil && !(*mark >= 0 && *mark <= 1) {
		return nil
	}
	return &barView{e.Value, mark}
}

// counts writes numbers with commas between their thousands.
var counts = message.NewPrinter(language.English)

// newResultView shows a result, which is final unless something is still being done.
func newResultView(r solver.Result, doing string, weights []float64) resultView {
	v := resultView{Done: doing == "", Method: r.Method}
	for _, m := range r.Measures {
		view := measureView{Name: m.Name, Value: newFigure(m.Estimate)}
		if m.Reference != nil {
			view.Reference, view.Bar = reference(*m.Reference, m.Estimate), newBar(m.Estimate, m.Reference)
		}
		v.Measures = append(v.Measures, view)
	}
	for i, s := range r.Shares {
		util := solver.None(solver.Unavailable)
		if m, ok := r.Measure(s.Measure); ok {
			util = m.Estimate
		}
		weight := "express"
		if !s.Express {
			weight = constant(&weights[i])
		}
		v.Shares = append(v.Shares, shareView{
			Name: s.Class, Weight: weight, ShortBuffer: s.ShortBuffer, Demand: constant(s.Demand), Guaranteed: constant(s.Guaranteed),
			Achieved: newFigure(util), HeldBack: s.HeldBack, Bar: newBar(util, s.Guaranteed),
		})
	}
	v.setNodes(r)
	for _, p := range r.Places {
		if p.Growth != nil {
			v.Alerts = append(v.Alerts, fmt.Sprintf("%s grows without bound: it gains %s tokens per unit of time.", p.Name, render.Estimate(*p.Growth)))
		}
	}
	if v.State = doing; v.Done {
		v.Warnings = r.Warnings // earlier ones speak of a run that has not ended
		v.describeRun(r)
		v.addFile(r, "CSV", "results.csv", render.CSV)
		v.addFile(r, "LaTeX", "results.tex", render.LaTeX)
		v.addFile(r, "Markdown", "results.md", render.Markdown)
	}
	return v
}

func (v *resultView) setNodes(r solver.Result) {
	v.Places, v.Transitions = nil, nil
	for _, p := range r.Places {
		v.Places = append(v.Places, placeView{newFigure(p.Mean), newFigure(p.Wait)})
	}
	for _, t := range r.Transitions {
		v.Transitions = append(v.Transitions, transitionView{newFigure(t.Throughput), newFigure(t.Busy)})
	}
}

func (v *resultView) addFile(r solver.Result, label, name string, format render.Format) {
	var text strings.Builder
	if err := render.Result(&text, r, render.Options{Format: format}); err == nil {
		v.Files = append(v.Files, fileToSave{label, name, text.String()})
	}
}

func (v *resultView) describeRun(r solver.Result) {
	if r.Method == solver.Formula {
		v.State = "exact, by the formula " + r.Run.Formula
		return
	}
	if r.Method == solver.Simulate {
		run := r.Run.Simulation
		v.State = fmt.Sprintf("simulated · %.10g%% intervals", 100*run.Confidence)
		v.Notes = append(v.Notes, counts.Sprintf("Firings: %d, in %d replications.", run.Firings, run.Replications))
		return
	}
	run := r.Run.Solution
	if v.State = "solved exactly"; slices.ContainsFunc(r.Measures, func(m solver.Measure) bool { return m.Status == solver.Imprecise }) {
		v.State = "solved, in part imprecisely"
	}
	for _, t := range run.Truncated {
		v.Notes = append(v.Notes, fmt.Sprintf("%s has no bound and was cut off at %d, which it reaches with probability %.1e.", t.Place, t.Bound, t.Edge))
	}
	v.Notes = append(v.Notes, counts.Sprintf("States: %d. Method: %s.", run.States, run.Method))
}

// constant shows a number of a queue's class, which has none if it follows the queue lengths.
func constant(x *float64) string {
	if x == nil || math.IsNaN(*x) {
		return "varies"
	}
	return digits(*x, 3)
}
