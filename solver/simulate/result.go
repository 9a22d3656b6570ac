package simulate

import (
	"fmt"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/assemble"
)

func (s *session) result(f *findings) solver.Result {
	r := assemble.Blank(s.program, solver.Simulate)
	estimate := func(of formula) solver.Estimate { return s.judge(of, s.Precision).Estimate }
	for i := range r.Measures {
		r.Measures[i].Estimate = estimate(s.measureFormula(&s.code.Measures[i], f.terms))
	}
	for i := range int32(len(r.Places)) {
		p, mean := &r.Places[i], f.slotMean(i)
		p.Mean, p.Wait = estimate(single(mean)), estimate(quotient(mean, f.placeInflow(i)))
		if f.growth[i] != nil {
			p.Growth = new(s.judge(single(f.sample.rate(s.layout.Gain+int(i))), 1).Estimate)
			p.Growth.Status = solver.OK
		}
	}
	covered := f.round.tally
	if s.Time == 0 || s.interrupted {
		covered.add(s.transient.tally)
	}
	r.Run.Simulation = solver.Simulation{
		Seed: *s.Seed, Confidence: s.Confidence, Warmup: f.round.length * partEnds[f.firstKept-1],
		Replications: covered.replications, Time: covered.time, Firings: covered.firings,
	}
	if f.round.keptWhole {
		r.Run.Warmup = 0
	}
	if s.Time > 0 && !s.interrupted {
		r.Run.Time = s.Time * float64(s.Replications) // free of the rounding of a sum
	}
	for i, t := range s.code.Transitions {
		r.Transitions[i].Throughput = estimate(single(f.throughput(int32(i))))
		r.Transitions[i].Busy = solver.Estimate{Status: solver.OK, Interval: &solver.Interval{}}
		if t.Busy >= 0 {
			r.Transitions[i].Busy = estimate(single(f.slotMean(t.Busy)))
		}
		if !f.moved(s.layout.Firings + i) {
			r.Run.NeverFired = append(r.Run.NeverFired, t.Name)
		}
	}
	r.Warnings = slices.Concat(r.Warnings, s.transient.warnings, s.warnings(f, r))
	if s.interrupted || f.round.wasCut() {
		return provisional(r)
	}
	return r
}

// provisional marks every number of a result as imprecise.
func provisional(r solver.Result) solver.Result {
	doubt := func(estimates ...*solver.Estimate) {
		for _, e := range estimates {
			if e.Status == solver.OK {
				e.Status = solver.Imprecise
			}
		}
	}
	for i := range r.Measures {
		doubt(&r.Measures[i].Estimate)
	}
	for i := range r.Places {
		doubt(&r.Places[i].Mean, &r.Places[i].Wait)
	}
	for i := range r.Transitions {
		doubt(&r.Transitions[i].Throughput, &r.Transitions[i].Busy)
	}
	return r
}

func (s *session) warnings(f *findings, r solver.Result) []string {
	var warnings, wide []string
	for _, step := range s.code.Steps {
		if step.Timed() && step.Delay != nil && step.Delay.Law.Kind == dist.Pareto && step.Delay.Law.Shape <= 3 {
			warnings = append(warnings, fmt.Sprintf("transition %q has so heavy a tail that intervals may be too narrow, and a queue behind it has no mean if the shape is 2 or less", step.Name()))
		}
	}
	for _, m := range r.Measures {
		if m.Status == solver.Imprecise && s.inFocus(m.Name) {
			wide = append(wide, m.Name)
		}
	}
	if len(r.Run.NeverFired) > 0 {
		warnings = append(warnings, "never fired: "+suggest.List(r.Run.NeverFired))
	}
	switch {
	case s.interrupted:
		return append(warnings, "the run was interrupted; these are the estimates so far")
	case f.round.wasCut():
		return append(warnings, "the budget ran out before the first replications ended, so no warm-up was dropped; raise the budget")
	case f.dead:
		warnings = append(warnings, "every replication ended in a deadlock, so the long run is that of the final marking; tpn check shows how it gets there")
	case s.Time > 0 && s.Replications == 1:
		warnings = append(warnings, "with one replication, intervals come from batches, and miss any other fate that the net may have")
	}
	if wide != nil && f.reasons == nil && s.Time == 0 {
		warnings = append(warnings, fmt.Sprintf("the budget ran out before %s came within %.3g%%; raise the budget, or try tpn solve", suggest.List(wide), 100*s.Precision))
	}
	return append(warnings, f.reasons...)
}
