// Package transient estimates the terms that are about the way from the initial marking: those with
// a horizon, and first passages. It runs many replications, each only as long as they need.
package transient

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/experiment"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
	"github.com/tpn/tpn/solver/simulate/internal/siderun"
)

// Findings are what the rounds so far say. Their replications are all alike, so each adds to the last.
type Findings struct {
	*experiment.Setup
	// Terms has a statistic for each term of the program. Those of the long run are pending.
	Terms    []estimate.Statistic
	Tally    experiment.Tally
	Warnings []string

	open     []int           // the terms that can still be estimated: by horizon, and then first passages
	sample   estimate.Sample // see total and count
	totals   []float64       // of all replications, as the machine lays them out
	glimpsed []bool          // by term: see [machine.Machine.Glimpsed]
	causes   []siderun.Cause
}

// Start is the findings before any round.
func Start(setup *experiment.Setup) *Findings {
	f := &Findings{Setup: setup, glimpsed: make([]bool, len(setup.Code.Terms))}
	for i, t := range f.Code.Terms {
		f.Terms = append(f.Terms, estimate.Without(solver.Unavailable, estimate.Pending))
		switch experiment.For(&t) {
		case estimate.Transient:
			f.open = append(f.open, i)
		case estimate.Pending:
			f.Warnings = append(f.Warnings, t.Text+": the simulator does not serve this function; try tpn solve")
		}
	}
	slices.SortStableFunc(f.open, func(i, j int) int { return cmp.Compare(f.horizon(i), f.horizon(j)) })
	return f
}

func (f *Findings) horizon(term int) float64 {
	if t := &f.Code.Terms[term]; t.Kind != firing.TimeTo {
		return t.Arg
	}
	return math.MaxFloat64
}

// An observation has the replications, then each term's total, and then the replications in each total.
func (f *Findings) total(term int) estimate.Total { return estimate.At(1 + term) }
func (f *Findings) count(term int) estimate.Total { return estimate.At(1 + len(f.Terms) + term) }

// plan bounds each replication by its work and its time.
type plan struct {
	replications int
	// wanted has, by term, how many of them go on until it has its value; all, if it is nil. So the
	// early points of a curve, which need the most replications, do not pay for the way to the last.
	wanted    []int
	patience  int64
	horizon   float64
	allowance int64 // the work at which a task begins no more
}

// ForFixedTime runs one round of the size asked for. It gives nil if it is interrupted too soon.
func ForFixedTime(ctx context.Context, setup *experiment.Setup, replications int, length float64) (*Findings, error) {
	f := Start(setup)
	if f.open == nil {
		return f, nil
	}
	f, err := f.runRound(ctx, plan{replications, nil, math.MaxInt64, length, math.MaxInt64})
	if f != nil && !f.Interrupted {
		f.weigh(ctx, true)
	}
	return f, err
}

// UntilPrecise runs ever larger rounds. It gives nil if it is interrupted before it knows anything.
func UntilPrecise(ctx context.Context, setup *experiment.Setup) (*Findings, error) {
	f, budget := Start(setup), setup.Budget
	if f.open == nil {
		return f, nil
	}
	if len(f.open) < len(f.Terms) {
		budget /= 2 // the rest is for the long run
	}
	f.Possible.Explore(ctx, int64(f.LeastWork()))
	// Two replications go first, so that a condition that never holds wastes little.
	p := plan{2, nil, budget / int64(f.Units), math.MaxFloat64, math.MaxInt64}
	var pace experiment.Pace
	for {
		next, err := f.runRound(ctx, p)
		if err != nil || next == nil || next.Interrupted || next.open == nil {
			return next, err
		}
		f = next
		affordable := float64(budget-f.Spent) / float64(f.Tally.Work)
		need := func() experiment.Need {
			return f.Need(f.LeaveToSplitting(f.Terms, estimate.Transient, f.Tally.Work), estimate.Transient, affordable)
		}
		needs, factor := need(), float64(f.Units)/float64(f.Tally.Replications)
		effort := f.Effort(f.Tally, needs)
		if factor > 1 {
			effort = factor
		} else {
			factor = pace.Grow(needs.Shortfall, effort, affordable)
		}
		if factor <= 1 {
			f.weigh(ctx, false)
			if needs = need(); needs.Shortfall > 1 && !f.Interrupted {
				factor = pace.Grow(needs.Shortfall, 0, affordable)
			}
		}
		if factor <= 1 {
			return f, nil
		}
		const outlier = 1000 // times the mean work, beyond which a replication is taken not to end
		p.patience = min(p.patience, max(budget/400, outlier*f.Tally.Work/int64(f.Tally.Replications)))
		p.replications, p.wanted = 0, make([]int, len(f.Terms))
		for _, term := range slices.Backward(f.open) {
			own := min(factor, experiment.Wanted(needs.ByTerm[term], effort))
			if needs.ByTerm[term] == needs.Shortfall {
				own = factor
			}
			p.replications = max(p.replications, int(math.Ceil(f.sample.Sum(f.count(term))*(own-1))))
			p.wanted[term] = p.replications
		}
		if p.replications == 0 {
			f.weigh(ctx, false)
			return f, nil
		}
		p.allowance = 2 * max(budget-f.Spent, budget/2) / int64(f.Units)
	}
}

// fate is why a replication gave no value for a term.
type fate uint8

const (
	observed fate = iota
	outlasted
	never // a deadlock came first
)

// unit is what the replications of one task came to.
type unit struct {
	sums     []float64 // an observation
	totals   []float64 // as the machine lays them out
	fates    []fate    // the worst, by term
	glimpsed []bool
}

// runRound gives the findings with another round added. If it is interrupted, it adds what it has
// done, and gives nil if that is not enough for an interval.
func (last *Findings) runRound(ctx context.Context, p plan) (*Findings, error) {
	units, times := make([]unit, min(p.replications, last.Units)), make([]machine.Time, len(last.Terms))
	for _, term := range last.open {
		times[term] = machine.Exactly(min(last.horizon(term), p.horizon, 1e300))
	}
	stage := fmt.Sprintf("%d replications from the initial marking", p.replications)
	tally, err := last.RunJob(ctx, stage, len(units), p.replications, func(t *experiment.Task) {
		n := len(last.Terms)
		u, values := unit{make([]float64, 1+2*n), make([]float64, last.Layout.Size), make([]fate, n), make([]bool, n)}, make([]float64, n)
		open := last.open
		for i := t.Index; i < p.replications && t.Work <= p.allowance && !t.Abandoned(); i += len(units) {
			for p.wanted != nil && p.wanted[open[len(open)-1]] <= i {
				open = open[:len(open)-1]
			}
			t.Begin(i)
			if last.observe(t, open, times, p, &u, values); t.Abandoned() {
				break
			}
			for _, term := range open {
				u.sums[1+term] += values[term]
				u.sums[1+n+term]++
			}
			u.sums[estimate.Weight]++
			length := min(t.X.Reached(), max(t.X.Now(), last.lastHorizon(open, p.horizon)))
			t.X.Harvest(length, u.totals)
			t.End(length)
			t.Work += int64(3*len(open)/4 + last.Layout.Size/32) // for reading the terms and the totals
		}
		units[t.Index] = u
	})
	if err != nil {
		return nil, err
	}
	return last.next(units, tally, p), nil
}

// lastHorizon is the latest of those of some terms that lie within a limit, or 0.
func (f *Findings) lastHorizon(open []int, limit float64) float64 {
	for _, term := range slices.Backward(open) {
		if t := &f.Code.Terms[term]; t.Kind != firing.TimeTo && t.Arg <= limit {
			return t.Arg
		}
	}
	return 0
}

// observe runs one replication until each term has a value. A term that has failed in this task is
// not waited for again.
func (f *Findings) observe(t *experiment.Task, open []int, times []machine.Time, p plan, u *unit, values []float64) {
	x := t.X
	tired := func() bool { return x.Work() > p.patience }
	for k, i := range open {
		term := &f.Code.Terms[i]
		held := func() bool { return !math.IsNaN(x.FirstTrue(i)) }
		switch {
		case u.fates[i] != observed:
			continue
		case term.Kind == firing.TimeTo:
			if !held() {
				t.Advance(machine.Near(p.horizon), func() bool { return held() || tired() })
			}
			if values[i] = x.FirstTrue(i); !held() && x.Dead() {
				u.fates[i] = never
			} else if !held() && !t.Abandoned() {
				u.fates[i] = outlasted
			}
		case term.Arg > p.horizon:
			u.fates[i] = outlasted
		case k > 0 && times[open[k-1]] == times[i] && u.fates[open[k-1]] == observed, t.Advance(times[i], tired):
			values[i] = x.Observe(i)
		case !t.Abandoned():
			u.fates[i] = outlasted
		}
		u.glimpsed[i] = u.glimpsed[i] || (term.Kind == firing.TimeTo || term.Kind == firing.Within) && x.Glimpsed(i)
	}
}
