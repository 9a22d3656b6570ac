package longrun

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/experiment"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
	"github.com/tpn/tpn/solver/simulate/internal/siderun"
)

// Findings are what a round says about the long run.
type Findings struct {
	*study
	// Terms has a statistic for each term of the program, those of other experiments as they came.
	Terms []estimate.Statistic
	Tally experiment.Tally
	// Cut means that the round did not end, so nothing was checked and no warm-up may have been dropped.
	Cut bool

	round     *round
	part      [parts]estimate.Sample
	total     []float64 // of the last two parts
	whole     []float64 // of all parts
	firstKept int
	kept      []stretch
	sample    estimate.Sample // of those

	dead     bool                          // every replication ended in a deadlock
	growth   map[int32]*estimate.Statistic // by slot, for those that grow without bound
	doubted  influence.Taint               // what may lie anywhere, whatever its interval
	lost     influence.Taint               // the part of that which no affordable run would mend
	mendable influence.Taint               // the part that one might, as far as it has been needed
	longer   bool                          // a target is in doubt, and longer replications may mend it

	causes   []siderun.Cause
	openings int // how many of them are the last, and belong to the start of a replication
}

// examine judges a round. If it is the last, growth is decided on the evidence there is.
func (s *study) examine(r *round, last bool) *Findings {
	f := &Findings{
		study: s, round: r, Tally: r.tally, Cut: r.wasCut(), firstKept: early, dead: r.allDead(),
		whole: summed(r.observations(opening, late), s.Layout.Size), doubted: s.Net.NewTaint(), lost: s.Net.NewTaint(), mendable: s.Net.NewTaint(),
	}
	merged := 1
	if !f.Cut {
		// Batches of one replication agree with each other even where replications do not.
		if f.diagnose(last); len(r.endings) > 1 {
			merged = r.batches
		}
	} else if len(r.observations(early, late)) < 2 {
		f.firstKept = opening
	}
	f.keep(stretch{r, f.firstKept, late, merged})
	return f
}

// keep adds observations to those behind the statistics.
func (f *Findings) keep(more stretch) {
	f.kept, f.sample = append(f.kept, more), nil
	for _, kept := range f.kept {
		f.sample = append(f.sample, kept.observations()...)
	}
	f.sample = f.evened(f.sample)
	f.estimateTerms()
}

func (f *Findings) evened(sample estimate.Sample) estimate.Sample {
	if len(sample) > 0 && (f.Cut || len(f.kept) > 1) {
		return sample.Evened()
	}
	return sample
}

// pool adds what a later round had done when it was interrupted, less a warm-up as long as this one's.
func (f *Findings) pool(r *round) {
	first := f.firstKept
	for first > witness && r.length*partEnds[first-2]/2 >= f.Warmup() {
		first--
	}
	f.Tally.Add(r.tally)
	f.keep(stretch{r, first, late, 1})
}

func (f *Findings) estimateTerms() {
	f.Terms = slices.Clone(f.others)
	for i := range f.Code.Terms {
		if isOwn(&f.Code.Terms[i]) {
			f.Terms[i] = f.term(i)
			f.Terms[i].Experiment = estimate.LongRun
		}
	}
}

func isOwn(t *firing.Term) bool { return experiment.For(t) == estimate.LongRun }

// Warmup is about how much time was dropped from the start of each replication.
func (f *Findings) Warmup() float64 {
	if f.firstKept == opening {
		return 0
	}
	return f.round.length * partEnds[f.firstKept-1]
}

// Dead reports whether every replication ended in a deadlock.
func (f *Findings) Dead() bool { return f.dead }

// Fired reports whether a transition ever fired, in the warm-up too.
func (f *Findings) Fired(transition int32) bool { return f.whole[f.Layout.Firings+int(transition)] > 0 }

// quantity says how to estimate a long-run value.
type quantity struct {
	total, per estimate.Total // per is the time, if nil
	reads      influence.Reader
	doubt      string // beside that of what it reads
	power      int    // see [siderun.Effect]
	// zero means that it is known to be 0. So is one that was there at first, and gone in every deadlock.
	zero, atFirst bool
}

func (f *Findings) doubt(q quantity) string {
	if q.reads == nil {
		return q.doubt
	}
	return cmp.Or(q.reads(f.doubted), q.doubt)
}

func (f *Findings) estimate(q quantity) estimate.Statistic {
	if q.per == nil {
		q.per = estimate.At(estimate.Weight)
	}
	st := f.sample.Ratio(q.total, q.per)
	st.Experiment, st.Certain = estimate.LongRun, q.zero || f.dead && (q.atFirst || q.total(f.whole) != 0)
	if q.zero && st.Value == 0 {
		return st
	}
	if doubt := f.doubt(q); doubt != "" {
		st.Distrust(doubt)
	}
	// One that has never moved may do so in a way that the few side runs of an event did not show.
	if q.power > 1 && len(f.causes) > 0 && !f.dead && !st.Varies() {
		st.Missed = estimate.RuleOfThree * min(math.Abs(st.Value), 1) / f.chances()
	}
	value := st.Value
	excess := func(totals []float64) float64 { return q.total(totals) - value*q.per(totals) }
	siderun.Allow(&st, f.causes, siderun.Effect{Excess: excess, Weight: f.sample.Sum(q.per), Reads: q.reads, Power: q.power})
	return st
}

// SlotMean is the mean count in a slot.
func (f *Findings) SlotMean(slot int32) estimate.Statistic {
	if f.growth[slot] != nil {
		return estimate.Without(solver.Growing, estimate.LongRun)
	}
	return f.estimate(quantity{
		total: estimate.At(f.Layout.Area + int(slot)), reads: influence.OfSlot(slot), power: 2,
		zero: f.Possible.Empty(slot), atFirst: f.Code.Initial[slot] > 0,
	})
}

// Inflow is the rate at which tokens enter a place.
func (f *Findings) Inflow(place int32) estimate.Statistic {
	return f.estimate(quantity{total: estimate.At(f.Layout.Inflow + int(place)), reads: influence.OfSlot(place), power: 1, zero: f.Possible.Unfed(place)})
}

// Throughput is the rate at which a transition completes occurrences.
func (f *Findings) Throughput(transition int32) estimate.Statistic {
	return f.estimate(f.throughput(transition))
}

func (f *Findings) throughput(transition int32) quantity {
	return quantity{
		total: estimate.At(f.Layout.Firings + int(transition)), reads: influence.OfTransition(transition), power: 1,
		zero: f.Possible.Idle(f.Code.Transitions[transition].Last),
	}
}

// Growth is what a slot gains per unit of time, if it grows without bound.
func (f *Findings) Growth(slot int32) (st estimate.Statistic, grows bool) {
	if f.growth[slot] == nil {
		return st, false
	}
	return f.estimate(quantity{total: estimate.At(f.Layout.Gain + int(slot)), power: 1}), true
}

// BesideSplitting has the doubts about a rare term that splitting does not settle.
func (f *Findings) BesideSplitting(term int, followed func(transition int32) bool) estimate.Statistic {
	t, st := &f.Code.Terms[term], estimate.Without(solver.OK, estimate.LongRun)
	if doubt := f.doubted.Term(t); doubt != "" {
		st.Distrust(doubt)
	}
	effect := siderun.Effect{Weight: f.sample.Sum(estimate.At(estimate.Weight)), Power: 1, Unseen: func(duration float64) float64 { return duration }}
	if t.Kind == firing.Throughput {
		effect.Excess, effect.Unseen = f.throughput(t.Transition).total, func(float64) float64 { return 1 }
	} else {
		effect.Excess = area(f.Layout, term)
	}
	siderun.Allow(&st, siderun.BesideSplitting(f.Setup, f.causes, t, followed), effect)
	return st
}

func (f *Findings) term(i int) estimate.Statistic {
	t := &f.Code.Terms[i]
	q := quantity{total: estimate.At(f.Layout.Term[i]), reads: influence.OfTerm(t), power: 1, zero: f.Possible.Zero(i)}
	chances := f.chances()
	switch t.Kind {
	case firing.Throughput:
		q, chances = f.throughput(t.Transition), f.round.tally.Time/2
	case firing.Inflow:
		chances = f.round.tally.Time / 2
	case firing.Mean:
		if q.total, q.atFirst = area(f.Layout, i), t.X.At(f.Code.Initial) != 0; !t.Condition {
			q.power = siderun.AnyPower
		}
	case firing.Quantile, firing.Exceeds, firing.Stay:
		return f.tokenDelay(i, q)
	default:
		return estimate.Without(solver.Unavailable, estimate.LongRun)
	}
	st := f.estimate(q)
	if !q.zero || t.Condition && st.Value > 0 {
		st.AllowForUnseen(chances, t.Condition && !f.Possible.One(i))
	}
	if t.Kind == firing.Mean && f.readsGrowing(t) {
		switch f.trend(t, q.total) {
		case solver.Growing:
			st.Status = solver.Growing
		case solver.Imprecise:
			st.Distrust("it reads a place that grows without bound, and is still on its way to its limit; give the place a capacity, or raise the budget")
		}
	}
	return st
}

// chances is how many an event has had: one at each firing, of which half may be warm-up, or in a
// net that stops, one in each replication.
func (f *Findings) chances() float64 {
	if f.dead {
		return float64(f.round.replications)
	}
	return max(float64(f.round.tally.Firings)/2, 1)
}

// area reads the integral of the expression of a term off the totals of a period.
func area(l *machine.Layout, term int) estimate.Total {
	t := &l.Code.Terms[term]
	if !t.Linear {
		return estimate.At(l.Term[term])
	}
	sum := variable(t.Sum).at(l.Area)
	return func(totals []float64) float64 { return t.Offset*totals[l.Time] + sum(totals) }
}

func (f *Findings) readsGrowing(t *firing.Term) bool {
	return slices.ContainsFunc(t.X.Reads, func(slot int32) bool { return f.growth[slot] != nil })
}

// tokenDelay estimates a term over the tokens that left its places.
func (f *Findings) tokenDelay(i int, q quantity) (st estimate.Statistic) {
	t := &f.Code.Terms[i]
	q.per = estimate.At(f.Layout.Left[i])
	left := f.sample.Sum(q.per)
	overrun := slices.ContainsFunc(f.round.endings, func(e ending) bool { return slices.Contains(e.overrun, i) })
	if overrun {
		q.doubt = fmt.Sprintf("more tokens were in %s at once than the limit of %d that are followed; bound it, or use wait with no exit", t.Text, machine.MaxFollowed)
	}
	switch {
	case f.readsGrowing(t):
		return estimate.Without(solver.Growing, estimate.LongRun)
	case left == 0:
		if st = estimate.Without(solver.Undefined, estimate.LongRun); overrun {
			st.Status, st.Doubt = solver.Unavailable, f.doubt(q)
		}
		return st
	case t.Kind == firing.Quantile:
		return f.quantile(i, q)
	case t.Kind == firing.Stay:
		q.power = 2
	}
	st = f.estimate(q)
	st.AllowForUnseen(left, t.Kind == firing.Exceeds)
	return st
}

// Observations is the number behind each interval.
func (f *Findings) Observations() int { return len(f.sample) }

// Forgets is a time by which a replication has forgotten the initial marking: the warm-up of the
// first round to show that, which may be far shorter than this one's.
func (f *Findings) Forgets() float64 {
	if f.settledBy == 0 || slices.ContainsFunc(f.causes, func(c siderun.Cause) bool { return c.Slow() }) {
		return f.Warmup()
	}
	return min(4*f.settledBy, f.Warmup())
}
