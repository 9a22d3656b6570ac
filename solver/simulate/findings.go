package simulate

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/histogram"
)

// findings are what a round says about the long run.
type findings struct {
	*diagnosis
	merged int    // units in an observation
	sample sample // of the kept parts
	terms  []statistic
}

// examine judges a round. If it is the last, growth is decided on the evidence there is.
func (s *session) examine(r *round, last bool) *findings {
	f := &findings{diagnosis: s.diagnose(r, last), merged: 1}
	// Batches of one replication agree with each other even where replications do not.
	if len(r.endings) > 1 && !r.wasCut() {
		f.merged = r.batches
	}
	f.sample = r.observations(f.firstKept, late, f.merged)
	for i := range s.code.Terms {
		f.terms = append(f.terms, f.term(i))
	}
	return f
}

// qualify adds to a statistic what the diagnosis knows of the slots that it reads.
func (f *findings) qualify(st statistic, moved bool, slots ...int32) statistic {
	if slices.ContainsFunc(slots, func(slot int32) bool { return f.doubted.slots[slot] }) {
		st.status = solver.Imprecise
	}
	st.certain = moved && f.dead && (f.s.fates == nil || !f.s.fates.lively)
	return st
}

// moved reports whether a total was ever above 0, in the warm-up too.
func (f *findings) moved(index int) bool { return f.whole.sum(index) > 0 }

func (f *findings) slotMean(slot int32) statistic {
	if f.growth[slot] != nil {
		return statistic{status: solver.Growing}
	}
	index := f.s.layout.Area + int(slot)
	st := f.qualify(f.sample.rate(index), f.moved(index) || f.s.code.Initial[slot] > 0, slot)
	return f.allowForFates(st, func(known *fates) extent { return known.slots[slot] })
}

func (f *findings) placeInflow(place int32) statistic {
	index := f.s.layout.Inflow + int(place)
	return f.qualify(f.sample.rate(index), f.moved(index), place)
}

func (f *findings) throughput(transition int32) statistic {
	index := f.s.layout.Firings + int(transition)
	st := f.qualify(f.sample.rate(index), f.moved(index))
	if f.doubted.transitions[transition] {
		st.status = solver.Imprecise
	}
	return st
}

func (f *findings) term(i int) statistic {
	t, index := &f.s.code.Terms[i], f.s.layout.Term[i]
	time, firings := f.round.tally.time, float64(f.round.tally.firings)
	switch t.Kind {
	case firing.Throughput:
		return f.allowForUnseen(f.throughput(t.Transition), time, false)
	case firing.Inflow:
		return f.allowForUnseen(f.qualify(f.sample.rate(index), f.moved(index), t.X.Reads...), time, false)
	case firing.Quantile:
		return f.quantile(t, index)
	case firing.Mean:
		st := f.allowForUnseen(f.mean(t, index), firings, t.Condition)
		return f.allowForFates(st, func(known *fates) extent { return known.terms[i] })
	}
	return f.s.transient.terms[i]
}

// allowForUnseen applies the rule of three to a statistic that stayed at 0, or a probability that
// stayed at 1: what so many chances all miss is below 3/chances, and half of them are warm-up.
func (f *findings) allowForUnseen(st statistic, chances float64, probability bool) statistic {
	switch {
	case f.dead || chances == 0:
	case st.support == 0:
		st.missed = 6 / chances
	case probability && st.value > 1-rounding:
		st.missed = -6 / chances
	}
	return st
}

func (f *findings) readsGrowing(t *firing.Term) bool {
	return slices.ContainsFunc(t.X.Reads, func(slot int32) bool { return f.growth[slot] != nil })
}

func (f *findings) mean(t *firing.Term, index int) statistic {
	l := f.s.layout
	area := func(totals []float64) float64 {
		if !t.Linear {
			return totals[index]
		}
		sum := t.Offset * totals[l.Time]
		for _, part := range t.Sum {
			sum += part.By * totals[l.Area+int(part.Slot)]
		}
		return sum
	}
	st := f.qualify(f.sample.ratio(area), f.whole.ratio(area).value != 0 || t.X.At(f.s.code.Initial) != 0, t.X.Reads...)
	if f.readsGrowing(t) {
		if trend := f.trend(t, area); trend != solver.OK {
			st.status = trend
		}
	}
	return st
}

// quantile follows Woodruff (1952): an interval for the fraction of times below the quantile is
// turned into one for the quantile.
func (f *findings) quantile(t *firing.Term, index int) statistic {
	if f.readsGrowing(t) {
		return statistic{status: solver.Growing}
	}
	pooled := histogram.Histogram{Bits: fineBits}
	for part := f.firstKept; part < parts; part++ {
		pooled.Merge(&f.round.waits[part][index])
	}
	if pooled.Total == 0 {
		return statistic{status: solver.Undefined}
	}
	x, _, _ := pooled.Quantile(t.Arg)
	fraction := f.fractionBelow(x, index)
	reach := f.s.halfWidth(fraction)
	_, low, _ := pooled.Quantile(t.Arg - reach)
	_, _, high := pooled.Quantile(t.Arg + reach)
	st := f.qualify(statistic{value: x, deviations: fraction.deviations, status: solver.OK}, false, t.X.Reads...)
	half := max(x-low, high-x)
	// The largest times seen say nothing of those beyond them.
	const fewestBeyond = 20
	if beyond := min(t.Arg, 1-t.Arg); reach >= beyond || beyond*float64(pooled.Total) < fewestBeyond {
		half = max(half, x)
	}
	if reach == 0 {
		st.slack = half
	}
	for i := range st.deviations {
		if reach > 0 {
			st.deviations[i] *= -half / reach
		}
	}
	_, _, longest := pooled.Quantile(1)
	st.certain = longest > 0
	return st
}

// fractionBelow is the fraction of times below x, taken at whichever end of x's coarse bin gives
// the larger variance.
func (f *findings) fractionBelow(x float64, index int) statistic {
	var counts sample
	for group := range slices.Chunk(f.round.units, f.merged) {
		count, time := make([]float64, 3), 0.0
		for _, u := range group {
			for part := f.firstKept; part < parts; part++ {
				h := &u.waits[part][index]
				below, through := h.Around(x)
				count[weightIndex], count[1], count[2] = count[weightIndex]+float64(h.Total), count[1]+below, count[2]+through
				time += u.totals[part][weightIndex]
			}
		}
		if time > 0 {
			counts = append(counts, count)
		}
	}
	below, through := counts.rate(1), counts.rate(2)
	if below.standardError() > through.standardError() {
		return below
	}
	return through
}

func (s *session) measureFormula(m *firing.Measure, terms []statistic) formula {
	return formula{eval: m.Eval, reads: m.Terms, of: terms, signed: mayBeNegative(m.Node, func(term int) bool {
		x := s.code.Terms[term].X
		return x.Const < 0 || x.Node != nil && mayBeNegative(x.Node, func(int) bool { return false })
	})}
}

// shortfall is the factor by which the round's work falls short of the precision of its targets:
// the declared measures, or else every place's mean, and the growth of the places that they read.
func (f *findings) shortfall() float64 {
	const growthPrecision = 5 // times that of a measure
	s, worst := f.s, 0.0
	for i := range s.focus {
		worst = max(worst, s.judge(s.measureFormula(&s.focus[i], f.terms), s.Precision).longRun)
	}
	for slot, targeted := range s.targets().slots {
		if growth := f.growth[int32(slot)]; targeted && growth != nil {
			worst = max(worst, s.judge(single(*growth), math.Max(growthPrecision*s.Precision, 0.05)).longRun)
		} else if targeted && len(s.code.Measures) == 0 {
			worst = max(worst, s.judge(single(f.slotMean(int32(slot))), s.Precision).longRun)
		}
	}
	return worst
}
