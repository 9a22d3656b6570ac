package longrun

import (
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
	"github.com/tpn/tpn/solver/simulate/internal/siderun"
)

// surveyShare is the part of a round that a survey repeats.
const surveyShare = 32

// weigh allows for everything that the round has not sampled enough. It is done once a round would
// otherwise be the last.
func (f *Findings) weigh(ctx context.Context) {
	sampled := max(siderun.Enough, often*float64(f.round.replications))
	scales := f.findTimeScales(sampled)
	f.findBeats(ctx)
	if f.unsettle(f.unsettledAmong(scales.slow)); f.longer && f.longest() > 2 && !f.round.fixed {
		return
	}
	usual := f.usual()
	subject := siderun.Subject{Tally: f.Tally, Ignored: f.ignored, Thrifty: f.round.fixed}
	for i := range f.Code.Terms {
		if f.Code.Terms[i].Kind == firing.Mean && !f.Possible.Zero(i) {
			subject.Terms = append(subject.Terms, i)
		}
	}
	if !f.dead {
		f.causes = siderun.Weigh(ctx, f.Setup, f.recurrent(subject, sampled, recovery{usual, f.withUsualValues(scales.invariants)}))
	}
	for _, c := range f.causes {
		// Replications that meet it often show for themselves where it leads.
		f.distrust(c.Reason(), c.Lasting, c.Mendable(f.longest()*float64(f.Units)/float64(f.round.replications), often*float64(f.Units)))
	}
	for slot := range f.growth {
		if f.doubted.Slots(slot) != "" && slices.ContainsFunc(f.causes, func(c siderun.Cause) bool { return c.Reason() == f.doubted.Slots(slot) }) {
			delete(f.growth, slot)
		}
	}
	if f.Possible.Classes() != 1 {
		openings := f.weighOpening(ctx, subject, usual)
		f.causes, f.openings = append(f.causes, openings...), len(openings)
	}
	f.estimateTerms()
}

// ignored reports whether a slot has no ordinary range to come back to.
func (f *Findings) ignored(slot int32) bool {
	return f.growth[slot] != nil || f.doubted.Slots(slot) != "" || f.Code.Hidden(slot)
}

// recurrent completes a subject for what can happen from where the replications ended.
func (f *Findings) recurrent(s siderun.Subject, sampled float64, r recovery) siderun.Subject {
	const fewestFirings, mostFirings = 2_000, 100_000 // of a survey
	course := &settled{recovery: r}
	var markings [][]int32
	for _, end := range f.round.endings {
		if markings = append(markings, end.marking); end.state != nil {
			course.starts = append(course.starts, end.state)
		}
	}
	s.Course, s.Horizon, s.Warmup, s.Totals, s.Often = course, math.MaxFloat64, f.Warmup(), f.total, sampled
	s.Live, s.Tolerance = f.Possible.LiveFrom(markings...), f.tolerance()
	for i := range s.Live {
		s.Live[i] = s.Live[i] && !f.Possible.Idle(int32(i))
	}
	firings := 1.0
	for i := range f.Code.Transitions {
		firings += f.total[f.Layout.Firings+i]
	}
	surveyed := min(max(firings/surveyShare, fewestFirings), mostFirings+100*float64(len(f.Code.Steps)))
	s.Paths, s.Scale = len(course.starts), max(firings/surveyed, 1)
	s.Length = f.total[estimate.Weight] / s.Scale / float64(s.Paths)
	return s
}

// tolerance gives for each total a part of its standard error, or of its last digits that count.
func (f *Findings) tolerance() []float64 {
	const ofError, ofPrecision = 0.3, 1e-5
	tolerance := make([]float64, len(f.total))
	for i, total := range f.total {
		spread := f.sample.Rate(estimate.At(i)).StandardError() * f.total[estimate.Weight]
		tolerance[i] = max(ofError*spread, ofPrecision*f.Precision*math.Abs(total))
	}
	for slot := range f.Code.Slots {
		tolerance[f.Layout.Gain+slot] = math.Inf(1) // it does not add up over time
	}
	return tolerance
}

// recovery tells whether a side run has come back to where the replications were.
type recovery struct {
	usual
	invariants []invariant
}

// invariant is a sum that only seldom steps change. Among many such, an ordinary marking finds some
// away from their usual value, and it is no sign of a lasting effect that those go back to it.
type invariant struct {
	variable
	usual float64 // the value that most replications ended with, or NaN
}

// isBack reports whether the sum has its usual value, or still has the one that it had all the way to an
// event. A way that leaves an unusual value so that the event can lead there again has not come back.
func (v invariant) isBack(m []int32, event siderun.Event) bool {
	now := v.in(m)
	return same(now, v.usual) || same(now, v.in(event.From)) && (event.Before == nil || math.IsNaN(v.usual) || same(now, v.in(event.Before)))
}

func (f *Findings) withUsualValues(sums []variable) (invariants []invariant) {
	markings := f.round.lateMarkings()
	values := make([]float64, len(markings))
	for _, v := range sums {
		for i, m := range markings {
			values[i] = v.in(m)
		}
		slices.Sort(values)
		median := values[len(values)/2]
		if others := slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return same(x, median) }); 2*len(others) >= len(values) {
			median = math.NaN()
		}
		invariants = append(invariants, invariant{v, median})
	}
	return invariants
}

// same compares two values of a sum, whose coefficients may have been rounded.
func same(a, b float64) bool { return math.Abs(a-b) <= 1e-6 }

// settled is the course of a replication that is past its warm-up.
type settled struct {
	recovery
	starts []*machine.State
}

func (c *settled) Begin(r *siderun.Runner, path int) { r.Restore(c.starts[path%len(c.starts)]) }

func (c *settled) Over(*machine.Machine) bool { return false }

func (c *settled) Follow(r *siderun.Runner, event siderun.Event) siderun.Episode {
	astray := func() []int32 {
		m := r.X.Marking()
		slots := c.astray(m, event.From)
		if event.Back != nil {
			if event.Back() {
				return nil
			}
			return slots
		}
		for _, v := range c.invariants {
			if !v.isBack(m, event) {
				for _, part := range v.variable {
					slots = append(slots, part.Slot)
				}
			}
		}
		slices.Sort(slots)
		return slices.Compact(slots)
	}
	pending := func() bool { return event.Pending != nil && event.Pending() || c.waiting(r.X) != nil }
	start := r.X.Reached()
	lasting := c.comeBack(r, machine.Forever, r.Patient(), astray, pending)
	if r.X.Dead() {
		lasting = c.allSlots()
	}
	end := max(r.X.Now(), start)
	return siderun.Episode{Fired: r.Fired(), Totals: r.Harvest(end), Duration: end - start, Lasting: lasting}
}
