// Package assemble is the arithmetic of measures, which the engines share.
package assemble

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
)

// Blank is a result with every name, reference and model warning in place, and no number yet.
func Blank(program *petri.Program, method solver.Method) solver.Result {
	code, none := firing.Of(program), solver.None(solver.Unavailable)
	r := solver.Result{Model: code.Name, Method: method, Timing: code.Timing, Params: program.Params(), Warnings: program.Warnings()}
	for _, m := range code.Measures {
		r.Measures = append(r.Measures, solver.Measure{Name: m.Name, Estimate: none, Reference: m.Reference})
	}
	for _, p := range code.Places {
		r.Places = append(r.Places, solver.Place{Name: p.Name, Mean: none, Wait: none})
	}
	for _, t := range code.Transitions {
		r.Transitions = append(r.Transitions, solver.Transition{Name: t.Name, Throughput: none, Busy: none})
	}
	return r
}

// severity orders the statuses that spread from a term to a measure. Unseen does not spread: a
// sum with an unseen part is still seen.
var severity = []solver.Status{solver.OK, solver.Imprecise, solver.Undefined, solver.Growing, solver.Unavailable}

// Worst is the status of arithmetic over estimates of these two statuses.
func Worst(a, b solver.Status) solver.Status {
	return severity[max(0, slices.Index(severity, a), slices.Index(severity, b))]
}

// Combine evaluates f over the values of estimates, of which it reads those in reads. The status
// is their worst, or Undefined if the value is not finite. Error is carried to first order, by
// moving each input by its own error; a jump within that reach shows as a large error.
//
// values is scratch space as long as estimates.
func Combine(f func([]float64) float64, reads []int32, estimates []solver.Estimate, values []float64) solver.Estimate {
	status := solver.OK
	for _, i := range reads {
		status, values[i] = Worst(status, estimates[i].Status), estimates[i].Value
	}
	if !status.HasValue() {
		return solver.None(status)
	}
	out := solver.Estimate{Value: f(values), Status: status}
	if math.IsNaN(out.Value) || math.IsInf(out.Value, 0) {
		return solver.None(solver.Undefined)
	}
	for _, i := range reads {
		if e := estimates[i]; e.Error > 0 {
			values[i] = e.Value + e.Error
			up := math.Abs(f(values) - out.Value)
			values[i] = e.Value - e.Error
			down := math.Abs(f(values) - out.Value)
			values[i] = e.Value
			switch {
			case math.IsNaN(up) && math.IsNaN(down):
				out.Error = math.Inf(1)
			case math.IsNaN(up) || down > up:
				out.Error += down
			default:
				out.Error += up
			}
		}
	}
	return out
}

// Measures fills in a result's measures from the estimates of the program's terms.
func Measures(r *solver.Result, code *firing.Program, terms []solver.Estimate) {
	values := make([]float64, len(terms))
	for i, m := range code.Measures {
		r.Measures[i].Estimate = Combine(m.Eval, m.Terms, terms, values)
	}
}

// Wait is the mean time that a token stays, by Little's law.
func Wait(mean, inflow solver.Estimate) solver.Estimate {
	return Combine(func(v []float64) float64 { return v[0] / v[1] }, []int32{0, 1}, []solver.Estimate{mean, inflow}, make([]float64, 2))
}
