package live

import (
	"fmt"
	"math"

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
	Notes       []string         `json:"notes"`
	Warnings    []string         `json:"warnings"`
}

type measureView struct {
	Name      string     `json:"name"`
	Value     figureView `json:"value"`
	Reference string     `json:"reference"`
	Bar       *barView   `json:"bar"`
}

type shareView struct {
	Name       string     `json:"name"`
	Demand     string     `json:"demand"`
	Weight     string     `json:"weight"`
	Guaranteed string     `json:"guaranteed"`
	Achieved   figureView `json:"achieved"`
	HeldBack   bool       `json:"heldBack"`
	Bar        *barView   `json:"bar"`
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
	figure := func(e solver.Estimate) figureView {
		if !v.Done && e.Status == solver.Imprecise {
			e.Status = solver.OK // on the way every figure is, and its interval says by how much
		}
		return newFigure(e)
	}
	for _, m := range r.Measures {
		view := measureView{Name: m.Name, Value: figure(m.Estimate)}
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
		v.Shares = append(v.Shares, shareView{
			Name: s.Class, Weight: constant(&weights[i]), Demand: constant(s.Demand), Guaranteed: constant(s.Guaranteed),
			Achieved: figure(util), HeldBack: s.HeldBack, Bar: newBar(util, s.Guaranteed),
		})
	}
	for _, p := range r.Places {
		v.Places = append(v.Places, placeView{figure(p.Mean), figure(p.Wait)})
		if p.Growth != nil {
			v.Notes = append(v.Notes, fmt.Sprintf("%s gains %s tokens per unit of time.", p.Name, render.Estimate(*p.Growth)))
		}
	}
	for _, t := range r.Transitions {
		v.Transitions = append(v.Transitions, transitionView{figure(t.Throughput), figure(t.Busy)})
	}
	if v.State = doing; v.Done {
		v.Warnings = r.Warnings // earlier ones speak of a run that has not ended
		v.describeRun(r)
	}
	return v
}

func (v *resultView) describeRun(r solver.Result) {
	if r.Method == solver.Simulate {
		run := r.Run.Simulation
		v.State = fmt.Sprintf("simulated · %.10g%% intervals", 100*run.Confidence)
		v.Notes = append(v.Notes, counts.Sprintf("Firings: %d, in %d replications.", run.Firings, run.Replications))
		return
	}
	run := r.Run.Solution
	v.State = "solved exactly"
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
