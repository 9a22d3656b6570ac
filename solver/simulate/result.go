package simulate

import (
	"fmt"
	"iter"
	"slices"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/assemble"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/longrun"
)

func (s *session) result(f *longrun.Findings) solver.Result {
	code, r := s.setup.Code, assemble.Blank(s.program, solver.Simulate)
	assemble.Hide(&r, code)
	verdict := func(of estimate.Formula) estimate.Verdict { return s.setup.Judge.Verdict(of, s.setup.Precision) }
	var notes notes
	for i := range r.Measures {
		v := verdict(estimate.Measure(code, &code.Measures[i], f.Terms))
		if r.Measures[i].Estimate = v.Estimate; len(s.Focus) == 0 || slices.Contains(s.Focus, r.Measures[i].Name) {
			notes.add(r.Measures[i].Name, v)
		}
	}
	for i := range int32(len(r.Places)) {
		p, mean := &r.Places[i], f.SlotMean(i)
		v := verdict(estimate.Single(mean))
		if p.Mean, p.Wait = v.Estimate, verdict(estimate.Quotient(mean, f.Inflow(i))).Estimate; len(r.Measures) == 0 && v.Status != solver.Unseen {
			notes.add(p.Name, v)
		}
		if growth, grows := f.Growth(i); grows {
			p.Growth = new(s.setup.Judge.Verdict(estimate.Single(growth), 1).Estimate)
		}
	}
	r.Run.Simulation = s.covered(f)
	for i := range int32(len(r.Transitions)) {
		t := &r.Transitions[i]
		t.Throughput, t.Busy = verdict(estimate.Single(f.Throughput(i))).Estimate, solver.Estimate{Status: solver.OK, Interval: &solver.Interval{}}
		if busy := code.Transitions[i].Busy; busy >= 0 {
			t.Busy = verdict(estimate.Single(f.SlotMean(busy))).Estimate
		}
		if !f.Fired(i) {
			if r.Run.NeverFired = append(r.Run.NeverFired, t.Name); !code.Transitions[i].Incidental() {
				notes.neverFired = append(notes.neverFired, t.Name)
			}
		}
	}
	r.Warnings = slices.Concat(r.Warnings, s.transient.Warnings, s.warnings(f, notes))
	if s.setup.Interrupted || f.Cut {
		return provisional(r)
	}
	return r
}

// covered describes the replications behind the estimates.
func (s *session) covered(f *longrun.Findings) solver.Simulation {
	covered := f.Tally
	switch {
	case s.Time == 0 || s.setup.Interrupted:
		covered.Add(s.transient.Tally)
		covered.Add(s.splitting)
	default:
		covered.Time = s.Time * float64(s.Replications) // free of the rounding of a sum
	}
	return solver.Simulation{
		Seed: s.setup.Seed, Confidence: s.setup.Confidence, Warmup: f.Warmup(),
		Replications: covered.Replications, Time: covered.Time, Firings: covered.Firings,
	}
}

// estimates gives every estimate of a result but those of growth, with the name that it goes by.
func estimates(r *solver.Result) iter.Seq2[string, *solver.Estimate] {
	return func(yield func(string, *solver.Estimate) bool) {
		more := true
		each := func(name string, estimates ...*solver.Estimate) {
			for _, e := range estimates {
				more = more && yield(name, e)
			}
		}
		for i := range r.Measures {
			each(r.Measures[i].Name, &r.Measures[i].Estimate)
		}
		for i := range r.Places {
			each(r.Places[i].Name, &r.Places[i].Mean, &r.Places[i].Wait)
		}
		for i := range r.Transitions {
			each(r.Transitions[i].Name, &r.Transitions[i].Throughput, &r.Transitions[i].Busy)
		}
	}
}

// provisional marks every number of a result as imprecise.
func provisional(r solver.Result) solver.Result {
	for _, e := range estimates(&r) {
		if e.Status == solver.OK {
			e.Status = solver.Imprecise
		}
	}
	return r
}

// notes gathers the targets that are not ok, by what is to be said of them.
type notes struct {
	wide, unseen, neverFired []string
	reasons                  []string
	doubted                  map[string][]string // by reason
}

func (n *notes) add(name string, v estimate.Verdict) {
	switch {
	case v.Status == solver.Unseen:
		n.unseen = append(n.unseen, name)
	case v.Doubt != "":
		if n.doubted == nil {
			n.doubted = map[string][]string{}
		}
		if n.doubted[v.Doubt] == nil {
			n.reasons = append(n.reasons, v.Doubt)
		}
		n.doubted[v.Doubt] = append(n.doubted[v.Doubt], name)
	case v.Status == solver.Imprecise:
		n.wide = append(n.wide, name)
	}
}

func (s *session) warnings(f *longrun.Findings, n notes) (warnings []string) {
	const mostReasons = 6
	say := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	if n.neverFired != nil {
		say("never fired: %s", suggest.List(n.neverFired))
	}
	for _, reason := range n.reasons[:min(len(n.reasons), mostReasons)] {
		say("in doubt: %s: %s", suggest.List(n.doubted[reason]), reason)
	}
	switch {
	case n.unseen == nil:
	case s.setup.Rare:
		say("%s never moved from 0, even with --rare, which serves prob, throughput and within; give an expression that rises towards the event with --rare-by, or try tpn solve", suggest.List(n.unseen))
	default:
		say("%s never moved from 0, which is no proof of 0; --rare estimates probabilities that are too small for a plain run", suggest.List(n.unseen))
	}
	switch {
	case s.setup.Interrupted:
		say("the run was interrupted; these are the estimates so far")
		return warnings
	case f.Cut:
		say("the budget ran out before the first replications ended, so they may not have reached the long run; raise the budget")
		return warnings
	case f.Dead():
		say("every replication ended in a deadlock, so the long run is that of the final marking; tpn check shows how it gets there")
	case s.Time > 0 && s.Replications == 1:
		say("with one replication, intervals come from batches, and miss any other fate that the net may have")
	}
	if n.wide != nil && s.Time == 0 {
		say("the budget ran out before %s came within %.3g%%; raise the budget, or try tpn solve", suggest.List(n.wide), 100*s.setup.Precision)
	}
	return warnings
}
