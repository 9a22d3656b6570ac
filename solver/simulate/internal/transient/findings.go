package transient

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/experiment"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
	"github.com/tpn/tpn/solver/simulate/internal/siderun"
)

// next adds the units of a round.
func (last *Findings) next(units []unit, tally experiment.Tally, p plan) *Findings {
	f := &Findings{
		Setup: last.Setup, Terms: slices.Clone(last.Terms), Tally: tally, Warnings: last.Warnings,
		totals: make([]float64, last.Layout.Size), glimpsed: slices.Clone(last.glimpsed),
	}
	f.Tally.Add(last.Tally)
	copy(f.totals, last.totals)
	// A short round goes to the observations that have the fewest replications.
	f.sample = slices.Clone(last.sample)
	slices.SortStableFunc(f.sample, func(a, b []float64) int { return cmp.Compare(a[estimate.Weight], b[estimate.Weight]) })
	next := 0
	for _, u := range units {
		floats.Add(f.totals, u.totals)
		switch {
		case u.sums[estimate.Weight] == 0:
		case len(f.sample) < f.Units:
			f.sample = append(f.sample, u.sums)
		default:
			floats.Add(u.sums, f.sample[next])
			f.sample[next], next = u.sums, next+1
		}
	}
	if f.Interrupted && len(f.sample) < 2 {
		return nil
	}
	for _, term := range last.open {
		t, worst := &f.Code.Terms[term], observed
		for _, u := range units {
			if worst = max(worst, u.fates[term]); u.glimpsed[term] && !f.glimpsed[term] {
				f.glimpsed[term] = true
				f.Warnings = append(f.Warnings, fmt.Sprintf("%s: the condition can hold in a marking that lasts no time, which does not count; put it in ever(...) if it should", t.Text))
			}
		}
		if worst != observed || len(f.sample) < 2 {
			status, why := giveUp(t, worst, p)
			f.Terms[term], f.Warnings = estimate.Without(status, estimate.Transient), append(f.Warnings, t.Text+": "+why)
			continue
		}
		f.Terms[term], f.open = f.term(term), append(f.open, term)
	}
	return f
}

func giveUp(t *firing.Term, worst fate, p plan) (solver.Status, string) {
	switch {
	case worst == observed:
		return solver.Unavailable, "one replication gives one observation and no interval; ask for more, or use tpn solve"
	case worst == never:
		return solver.Undefined, "the net can deadlock before the condition holds"
	case t.Kind == firing.TimeTo:
		return solver.Undefined, "a replication ended before the condition held, so it may never hold, or be too rare to simulate; tpn solve can tell"
	case p.horizon < math.MaxFloat64:
		return solver.Unavailable, "it lies beyond the end of the replications; give a longer time, or use tpn solve"
	}
	return solver.Unavailable, "that time is too far off to simulate many times; use tpn solve, or mean for the long run"
}

// term is the statistic of a term, with its allowance for the causes that are known.
func (f *Findings) term(i int) estimate.Statistic {
	t, total := &f.Code.Terms[i], f.total(i)
	st, replications := f.sample.Ratio(total, f.count(i)), f.sample.Sum(f.count(i))
	st.Experiment, st.Certain = estimate.Transient, t.Kind == firing.TimeTo
	if f.Possible.Zero(i) || f.isForegone(t) {
		st.Certain = true
		return st
	}
	st.AllowForUnseen(replications, t.Kind == firing.Within || t.Kind == firing.At && t.Condition)
	if t.Kind == firing.Integral {
		st.Missed *= t.Arg
	}
	value, power := st.Value, 0 // a delay can be no longer than the horizon
	if t.Kind == firing.TimeTo {
		power = siderun.AnyPower
	}
	excess := func(totals []float64) float64 {
		if math.IsNaN(total(totals)) {
			return 0
		}
		return total(totals) - value
	}
	siderun.Allow(&st, f.causes, siderun.Effect{Excess: excess, Weight: replications, Reads: influence.OfTerm(t), Power: power})
	for _, c := range f.causes {
		if c.Lasting != nil && (t.Kind == firing.TimeTo || c.Episodes == nil) {
			reaches := f.Net.NewTaint()
			if reaches.Add(c.Reason(), c.Lasting); reaches.Term(t) != "" {
				st.Distrust(c.Reason())
			}
		}
	}
	return st
}

// BesideSplitting has the doubts about a rare term that splitting does not settle.
func (f *Findings) BesideSplitting(term int, followed func(transition int32) bool) estimate.Statistic {
	st := estimate.Without(solver.OK, estimate.Transient)
	siderun.Allow(&st, siderun.BesideSplitting(f.Setup, f.causes, &f.Code.Terms[term], followed), siderun.Effect{
		Excess: f.total(term), Weight: f.sample.Sum(f.count(term)), Unseen: func(float64) float64 { return 1 },
	})
	return st
}

// isForegone reports whether a term has its value before chance can play a part in it.
func (f *Findings) isForegone(t *firing.Term) bool {
	if t.Kind == firing.TimeTo {
		return false
	}
	if t.Arg == 0 && t.Kind == firing.Integral {
		return true
	}
	reads := t.X.Reads
	if t.Kind == firing.Fired {
		reads = f.Code.Steps[f.Code.Transitions[t.Transition].First].Reads
	}
	return t.Arg == 0 && !f.Possible.ChanceAtStart(reads)
}
