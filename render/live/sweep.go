package live

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"strings"
	"time"

	"github.com/tpn/tpn/petri/expr"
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
	ID       string   `json:"id"`    // by which the page can stop it
	Curve    string   `json:"curve"` // a key of curves, or empty to vary Param
	Param    string   `json:"param"`
	From     string   `json:"from"`
	To       string   `json:"to"`
	Step     string   `json:"step"`
	Measures []string `json:"measures"` // for a curve, the expressions that it follows
	LogY     bool     `json:"logY"`
}

// plotSweep sends a sweep's progress, and then the points that were finished when it ended.
func plotSweep(ctx context.Context, on subject, query sweepQuery, send func(sweepView)) error {
	plan, view, err := query.plan(on)
	if err != nil {
		return err
	}
	s, err := sweep.New(plan)
	if err != nil {
		return err
	}
	view.Total = s.Len()
	limited, cancel := context.WithTimeout(ctx, sweepTime)
	defer cancel()
	limited, done := on.sweeps.begin(limited, query.ID)
	defer done()
	points, err := s.Run(limited, sweep.Options{Threads: on.options.Threads, Progress: func(_ string, done, _ int64) {
		view.Done = done
		send(view)
	}})
	if cause := context.Cause(limited); err != nil && cause == errStopped {
		err = fmt.Errorf("stopped after %d of %d points", len(points), s.Len())
	} else if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("%d of %d points were done within the page's limit of %v; tpn sweep has no such limit", len(points), s.Len(), sweepTime)
	}
	if ctx.Err() != nil || len(points) == 0 {
		return err
	} else if err != nil { // no command gives just these points
		view.Notes, view.Command, view.LogCommand = append(view.Notes, err.Error()), "", ""
	}
	view.fill(s.Report(points, nil), query.LogY)
	send(view)
	return nil
}

// plan gives what to work out, and the view with what is known before that.
func (q sweepQuery) plan(on subject) (sweep.Plan, sweepView, error) {
	axis, err := q.axis()
	if err != nil {
		return sweep.Plan{}, sweepView{}, err
	}
	if len(q.Measures) == 0 || len(q.Measures) > maxPlotted {
		return sweep.Plan{}, sweepView{}, fmt.Errorf("choose from 1 to %d measures to plot", maxPlotted)
	}
	if q.Curve != "" {
		return curvePlan(on, q.Curve, axis, q.Measures)
	}
	on.overrides = maps.Clone(on.overrides)
	delete(on.overrides, q.Param)
	return sweep.Plan{
		Models: []sweep.Model{{File: on.file.name, Parsed: on.save.model}},
		Set:    on.overrides, Axes: []sweep.Axis{axis}, Measures: q.Measures,
		Simulate: simulate.Options{Budget: pointBudget},
	}, sweepView{Command: on.command("sweep", q.flags(q.LogY)...), LogCommand: on.command("sweep", q.flags(true)...)}, nil
}

// axis words its errors for the page's three fields, and not for the FROM:TO:STEP of a command.
func (q sweepQuery) axis() (sweep.Axis, error) {
	var bounds [3]float64
	for i, field := range [3]struct{ id, label, text string }{{"from", "From", q.From}, {"to", "To", q.To}, {"by", "Step", q.Step}} {
		n, err := expr.Parse(field.text)
		if err == nil {
			n, err = expr.Bind(n, func(*expr.Node) *expr.Node { return nil })
		}
		if err != nil || math.IsNaN(n.Value) || math.IsInf(n.Value, 0) {
			return sweep.Axis{}, fieldError{field.id, field.label + " must be a number, such as 0.5 or 4/7"}
		}
		bounds[i] = n.Value
	}
	const rounding = 1e-9
	from, to, step := bounds[0], bounds[1], bounds[2]
	switch steps := (to - from) / step; {
	case to < from:
		return sweep.Axis{}, fieldError{"to", "To must not be less than From"}
	case step <= 0:
		return sweep.Axis{}, fieldError{"by", "Step must be above 0"}
	case steps > 0 && steps < 1-rounding:
		return sweep.Axis{}, fieldError{"by", "Step is longer than the way from From to To"}
	case steps+rounding >= maxPoints:
		return sweep.Axis{}, fieldError{"by", fmt.Sprintf("that is %.10g points, past the page's limit of %d; take a larger Step, or run tpn sweep", math.Floor(steps+rounding)+1, maxPoints)}
	}
	axis, err := sweep.ParseAxis("x=" + q.values()) // the name is set apart, since it may hold any character
	axis.Name = q.Param
	return axis, err
}

func (q sweepQuery) values() string {
	return strings.TrimSpace(q.From) + ":" + strings.TrimSpace(q.To) + ":" + strings.TrimSpace(q.Step)
}

// flags are those with which tpn sweep gives the same points and the same plot.
func (q sweepQuery) flags(logY bool) []string {
	var names []string
	for _, name := range q.Measures {
		names = append(names, strings.ReplaceAll(name, ",", `\,`))
	}
	flags := []string{"--vary", q.Param + "=" + q.values(), "--measure", strings.Join(names, ","),
		"--budget", digits(pointBudget, 1), "-o", "sweep.csv", "--plot", "sweep.svg"}
	if logY {
		flags = append(flags, "--log-y")
	}
	return flags
}
