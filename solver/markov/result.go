package markov

import (
	"slices"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/assemble"
	"github.com/tpn/tpn/solver/markov/internal/evaluate"
)

func (j *job) judge(a *evaluate.Answer, e solver.Estimate) solver.Estimate {
	if evaluate.RelativeError(e) > j.Tolerance || a.Assumed && e.Status.HasValue() {
		e.Status = solver.Imprecise
	}
	return e
}

// finish turns the last answer into a result.
func (j *job) finish(a *evaluate.Answer) solver.Result {
	r := assemble.Blank(j.program, solver.Solve)
	r.Run.Solution = a.Run
	var imprecise []string
	worst := 0.0
	for i, e := range j.Measures(a) {
		if e.Status == evaluate.Underflow {
			e.Status = solver.Unavailable
			a.Warn("%q is unavailable: it rests on a value too small to compute with", r.Measures[i].Name)
		}
		if r.Measures[i].Estimate = j.judge(a, e); r.Measures[i].Status == solver.Imprecise {
			imprecise = append(imprecise, r.Measures[i].Name)
		}
		worst = max(worst, evaluate.RelativeError(e))
	}
	for i := range r.Places {
		r.Places[i].Mean, r.Places[i].Wait = j.judge(a, a.Slots[i]), j.judge(a, assemble.Wait(a.Slots[i], a.Inflows[i]))
		if len(r.Measures) == 0 {
			worst = max(worst, evaluate.RelativeError(a.Slots[i]))
		}
	}
	for i, t := range j.Code.Transitions {
		if r.Transitions[i].Throughput, r.Transitions[i].Busy = j.judge(a, a.Firings[t.Last]), evaluate.Estimate(0, 0); t.Busy >= 0 {
			r.Transitions[i].Busy = j.judge(a, a.Slots[t.Busy])
		}
	}
	r.Run.Error = min(worst, 1)
	j.addDistributions(&r, a)
	if imprecise != nil && !a.Assumed {
		a.Warn("%s missed the relative tolerance of %g, and each has only the digits that its error allows", suggest.List(imprecise), j.Tolerance)
	}
	assemble.Hide(&r, j.Code)
	r.Warn(a.Warnings...)
	return r
}

func (j *job) addDistributions(r *solver.Result, a *evaluate.Answer) {
	for k, slot := range j.Shown {
		d := solver.Distribution{Place: j.Code.Places[slot].Name}
		if a.Distributions[k] == nil {
			a.Warn("the distribution of %q is left out, since it reaches past the limit of %d tokens", d.Place, evaluate.MostShown)
			continue
		}
		list := a.Distributions[k]
		if slices.ContainsFunc(a.Run.Truncated, func(t solver.Truncation) bool { return t.Place == d.Place }) {
			for len(list) > 1 && (evaluate.RelativeError(list[len(list)-1]) > 0.1 || evaluate.IsZero(list[len(list)-1])) {
				list = list[:len(list)-1]
			}
		}
		for tokens, e := range list {
			if j.judge(a, e).Status == solver.Imprecise {
				d.Imprecise = append(d.Imprecise, tokens)
			}
			d.Probabilities, d.Errors = append(d.Probabilities, e.Value), append(d.Errors, min(e.Error, 1))
		}
		r.Distributions = append(r.Distributions, d)
	}
}
