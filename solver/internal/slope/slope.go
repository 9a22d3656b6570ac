// Package slope finds the derivatives of a result's measures by its parameters, from the results at
// nearby settings. So it serves any exact method, and follows a parameter wherever --set would.
package slope

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
)

// DefaultTolerance is the relative error aimed at in a slope, unless one is given. A difference
// keeps only about two thirds of the digits of its terms.
const DefaultTolerance = 1e-6

// Problem is a model that has been answered, with the means to answer it nearby.
type Problem struct {
	Model     *nets.Model
	Overrides petri.Overrides
	Program   *petri.Program
	Tolerance float64

	// Answer gives the measures at a nearby setting, each with its error. An error of its own leaves
	// the slopes by that parameter unavailable.
	Answer func(Setting) ([]solver.Estimate, error)
	// Cheap means that more answers than the first two may be spent on more digits.
	Cheap bool
	// Steepness bounds the elasticity of any error that all answers share, as that of a truncation.
	Steepness float64
	// Doubted means that no error is sure.
	Doubted bool
}

// Setting is the model with one parameter moved by an offset.
type Setting struct {
	Program   *petri.Program
	Overrides petri.Overrides
	Param     string
	Offset    float64
}

// Add sets the sensitivities of a result. The error is that of the context.
func (p *Problem) Add(ctx context.Context, r *solver.Result, params []petri.Param) error {
	var imprecise []string
	r.Sensitivities = make(solver.Sensitivities, len(r.Measures))
	for i, m := range r.Measures {
		r.Sensitivities[i].Measure = m.Name
	}
	for _, param := range params {
		slopes, err := p.by(param, r.Measures)
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			r.Warn(solver.Warning{Text: fmt.Sprintf("the slopes by %q are unavailable, since a nearby value of it has no answer: %v", param.Name, err)})
		}
		for i, e := range slopes {
			elasticity := math.NaN()
			if value := r.Measures[i].Value; value != 0 {
				elasticity = e.Value * param.Value / value
			}
			r.Sensitivities[i].Slopes = append(r.Sensitivities[i].Slopes, solver.Slope{Param: param.Name, Estimate: e, Elasticity: elasticity})
		}
		if slices.ContainsFunc(slopes, func(e solver.Estimate) bool { return e.Status == solver.Imprecise }) {
			imprecise = append(imprecise, param.Name)
		}
	}
	if imprecise != nil {
		r.Warn(solver.Warning{Text: fmt.Sprintf("some slopes by %s missed the relative tolerance of %g, and each has only the digits that its error allows", suggest.List(imprecise), p.Tolerance)})
	}
	return nil
}

// by gives the slope of each measure by one parameter. It starts with the step that suits the
// errors of the measures, and tries others only while a slope calls for them.
func (p *Problem) by(param petri.Param, measures []solver.Measure) ([]solver.Estimate, error) {
	const (
		mostSteps = 4
		// The first step is relative to the parameter, and lies between these.
		leastStep, mostStep = 1e-5, 1e-3
		// Each further step is so many times longer or shorter than any before.
		longer, shorter = 4, 16
	)
	none := func(why solver.Status) []solver.Estimate {
		return slices.Repeat([]solver.Estimate{solver.None(why)}, len(measures))
	}
	if math.IsInf(param.Value, 0) || p.setsShape(param) {
		return none(solver.Undefined), nil
	}
	noise, scale := 0.0, cmp.Or(math.Abs(param.Value), 1)
	for _, m := range measures {
		if m.Status == solver.OK && m.Error > 0 {
			noise = max(noise, m.Error/math.Abs(m.Value))
		}
	}
	step := scale * min(max(math.Cbrt(noise)/2, leastStep), mostStep)
	curves, shortest, longest := make([]curve, len(measures)), step, step
	for i, m := range measures {
		curves[i] = curve{at: m.Estimate, scale: scale}
	}
	for tried := range mostSteps {
		if err := p.differ(param, step, curves); err != nil && tried == 0 {
			return none(solver.Unavailable), err
		} else if err != nil {
			break
		}
		var wish wish
		for i := range curves {
			wish = max(wish, curves[i].wish(p.Tolerance, p.Cheap))
		}
		if wish == shorterStep {
			shortest /= shorter
			step = shortest
		} else if wish == secondLook || wish == longerStep && p.Cheap {
			longest *= longer * float64(tried+1)
			for i := range curves {
				longest = max(longest, curves[i].stepForNoise())
			}
			step = longest
		} else {
			break
		}
	}
	slopes := make([]solver.Estimate, len(curves))
	for i := range curves {
		slopes[i] = p.judge(&curves[i])
	}
	return slopes, nil
}

// differ adds to each curve its difference over about a step: central, or where the model is wrong
// on one side, as below a rate of 0, from two points on the other.
func (p *Problem) differ(param petri.Param, step float64, curves []curve) error {
	// A step of one digit keeps a constant delay a short decimal.
	step, _ = strconv.ParseFloat(strconv.FormatFloat(step, 'e', 0, 64), 64)
	settings, side := [2]Setting{}, 0.0
	var err error
	for _, side = range []float64{0, 1, -1} {
		offsets := [2]float64{side, 2 * side}
		if side == 0 {
			offsets = [2]float64{-1, 1}
		}
		for k, offset := range offsets {
			at := &settings[k]
			at.Param, at.Offset = param.Name, offset*step
			if at.Program, at.Overrides, err = p.compileAt(param.Name, param.Value+at.Offset); err != nil {
				break
			}
		}
		if err == nil {
			break
		}
	}
	var answers [2][]solver.Estimate
	for k := 0; k < len(answers) && err == nil; k++ {
		answers[k], err = p.Answer(settings[k])
	}
	if err != nil {
		return err
	}
	for i := range curves {
		curves[i].add(step, side, answers[0][i], answers[1][i])
	}
	return nil
}

// judge gives the best slope of a curve, with its status.
func (p *Problem) judge(c *curve) solver.Estimate {
	if status := c.status(); status != solver.OK {
		return solver.None(status)
	}
	e := c.best()
	if e.Error += p.Steepness * c.at.Error / c.scale; math.Abs(e.Value) <= e.Error {
		e.Value, e.Error = 0, e.Error+math.Abs(e.Value)
	}
	if e.Error = min(e.Error, math.MaxFloat64); p.Doubted || !c.within(e, p.Tolerance) {
		e.Status = solver.Imprecise
	}
	return e
}
