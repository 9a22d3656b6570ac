package markov

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/assemble"
)

// tiniest is about the least number that keeps all its digits.
const tiniest = 1e-305

// relativeError is 0 for an estimate that has no value, and may be infinite.
func relativeError(e solver.Estimate) float64 {
	if !e.Status.HasValue() || e.Error == 0 {
		return 0
	}
	return e.Error / math.Abs(e.Value)
}

// measures gives the estimates of the measures from those of the terms.
func (j *job) measures(a *answer) []solver.Estimate {
	values, measures := make([]float64, len(a.terms)), make([]solver.Estimate, len(j.code.Measures))
	for i, m := range j.code.Measures {
		e := assemble.Combine(m.Eval, m.Terms, a.terms, values)
		if e.Status.HasValue() {
			e = estimate(e.Value, e.Error+round(m.Node, a.terms).err)
		} else if e.Status == solver.Undefined && slices.ContainsFunc(m.Terms, func(t int32) bool { return underflowed(a.terms[t]) }) &&
			!slices.ContainsFunc(m.Terms, func(t int32) bool { return a.terms[t].Status == solver.Undefined }) {
			e.Status = underflow
		}
		measures[i] = e
	}
	return measures
}

// underflow stands, until the result is made, for a ratio of numbers too small to compute with.
const underflow solver.Status = "underflow"

func underflowed(e solver.Estimate) bool { return e.Value == 0 && e.Error > 0 }

// worstMiss is the largest ratio of a measure's relative error to the tolerance. It leaves out
// those that cannot be told from 0, which no more work would bring within a relative error.
func (j *job) worstMiss(a *answer) (miss float64) {
	for _, e := range j.measures(a) {
		if r := relativeError(e); r < 0.5 {
			miss = max(miss, r/j.Tolerance)
		}
	}
	return miss
}

func (j *job) judge(a *answer, e solver.Estimate) solver.Estimate {
	if relativeError(e) > j.Tolerance || a.assumed && e.Status.HasValue() {
		e.Status = solver.Imprecise
	}
	return e
}

// finish turns the last answer into a result.
func (j *job) finish(a *answer) solver.Result {
	r := assemble.Blank(j.program, solver.Solve)
	r.Run.Solution = a.run
	var imprecise []string
	worst := 0.0
	for i, e := range j.measures(a) {
		if e.Status == underflow {
			e.Status = solver.Unavailable
			a.warn("%q is unavailable: it rests on a value too small to compute with", r.Measures[i].Name)
		}
		if r.Measures[i].Estimate = j.judge(a, e); r.Measures[i].Status == solver.Imprecise {
			imprecise = append(imprecise, r.Measures[i].Name)
		}
		worst = max(worst, relativeError(e))
	}
	for i := range r.Places {
		r.Places[i].Mean, r.Places[i].Wait = j.judge(a, a.slots[i]), j.judge(a, assemble.Wait(a.slots[i], a.inflows[i]))
		if len(r.Measures) == 0 {
			worst = max(worst, relativeError(a.slots[i]))
		}
	}
	for i, t := range j.code.Transitions {
		if r.Transitions[i].Throughput, r.Transitions[i].Busy = j.judge(a, a.firings[t.Last]), estimate(0, 0); t.Busy >= 0 {
			r.Transitions[i].Busy = j.judge(a, a.slots[t.Busy])
		}
	}
	r.Run.Error = min(worst, 1)
	j.addDistributions(&r, a)
	if imprecise != nil && !a.assumed {
		a.warn("%s missed the relative tolerance of %g, and each has only the digits that its error allows", suggest.List(imprecise), j.Tolerance)
	}
	r.Warnings = append(r.Warnings, a.warnings...)
	return r
}

func (j *job) addDistributions(r *solver.Result, a *answer) {
	for k, slot := range j.shown {
		d := solver.Distribution{Place: j.code.Places[slot].Name}
		if a.distributions[k] == nil {
			a.warn("the distribution of %q is left out, since it reaches past the limit of %d tokens", d.Place, mostShown)
			continue
		}
		list := a.distributions[k]
		if slices.ContainsFunc(a.run.Truncated, func(t solver.Truncation) bool { return t.Place == d.Place }) {
			for len(list) > 1 && (relativeError(list[len(list)-1]) > 0.1 || isZero(list[len(list)-1])) {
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
