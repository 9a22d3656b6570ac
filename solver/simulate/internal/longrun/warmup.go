package longrun

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
)

// diagnose finds out whether the round has forgotten the initial marking, and where it has not.
// If it is the last, growth is decided on the evidence there is.
func (f *Findings) diagnose(last bool) {
	for part := range parts {
		f.part[part] = f.round.observations(part, part)
	}
	f.total = summed(slices.Concat(f.part[early], f.part[late]), f.Layout.Size)
	waiting := f.findLongDelays()
	held := f.findGrowth(waiting, last)
	f.unsettle(slices.Concat(f.findDrift(), f.findSluggish(), held))
	f.findPassing()
}

// distrust casts doubt on some slots and all that they affect. If that includes a target, and longer
// replications may mend it, it asks for them.
func (f *Findings) distrust(reason string, slots []int32, mendable bool) {
	if f.doubted.Add(reason, slots); !mendable {
		f.lost.Add(reason, slots)
	} else if !f.longer && len(slots) > 0 {
		f.mendable.Add(reason, slots)
		f.longer = f.meetsTargets(f.mendable)
	}
}

// meetsTargets reports whether a doubt reaches something that is still worth working for: what the
// long-run measures in focus read, or any place if no measure is declared.
func (f *Findings) meetsTargets(t influence.Taint) bool {
	for _, term := range f.targetTerms() {
		if t.Term(term) != "" && f.lost.Term(term) == "" {
			return true
		}
	}
	return slices.ContainsFunc(f.targetPlaces(), func(place int32) bool { return t.Slots(place) != "" && f.lost.Slots(place) == "" })
}

// window is the length of the part of a replication that is kept, as a rule.
func (f *Findings) window() float64 { return f.total[estimate.Weight] / float64(f.round.replications) }

// often is how many times a replication must go through anything slow in its window.
const often = 4

// findLongDelays gives the slots that wait on a delay, or on a sequence of them, that is long beside
// the replications. One clock that hardly ever expires is an event that side runs weigh. They cannot
// weigh many that fall due together, nor one that puts every replication at the same point of a period.
func (f *Findings) findLongDelays() (waiting []int32) {
	const several, narrow = 1.5, 0.5 // clocks on average; a coefficient of variation
	l, kept := f.Layout, f.round.observations(early, late)
	for i := range f.Code.Steps {
		step := &f.Code.Steps[i]
		if !step.Timed() || step.Memoryless {
			continue
		}
		clockTime, turns := f.total[l.Area+int(step.Busy)], f.total[l.Firings+int(step.Transition)]
		if step.Kind == firing.Race && !step.Resume {
			turns = f.total[l.Starts+int(step.Transition)] // a timeout that is often restarted is not long
		}
		what, lasts := "a delay", clockTime/max(turns, 1)
		// The replications may all end just short of it, and side runs allow for three at most.
		overdue := step.Delay.Args == nil && clockTime > estimate.RuleOfThree*step.Delay.Law.Mean
		switch items, regular := len(step.Delay.Items), f.regularTurns(kept, step); {
		case items > 0 && turns > 0:
			// Its mean over a window that is not a whole number of rounds is off at random, so it needs fewer.
			what, lasts = "a sequence", f.total[estimate.Weight]/turns*float64(items)/2
		case f.round.batches == 1 && regular > 0:
			what, lasts = "a period", max(lasts, f.window()/regular*manyTurns/often)
		case clockTime < several*f.total[estimate.Weight] && turns < float64(f.round.replications)/often && !overdue:
			continue
		case step.Delay.Args == nil:
			// Clocks that start together stay in step for some turns, unless their law is wide.
			law := &step.Delay.Law
			if lasts = min(lasts, law.Mean); law.SecondMoment() < (1+narrow*narrow)*law.Mean*law.Mean {
				lasts *= manyTurns / often
			}
		default:
			lasts = min(lasts, f.round.length) // nothing is known of how much longer
		}
		if short := lasts * often / f.window(); short > 1 {
			slots := influence.Writes(step)
			waiting = append(waiting, slots...)
			f.distrust(fmt.Sprintf("transition %q has %s that is long beside replications of length %.3g, so the truth may lie outside the interval; raise the budget, or use tpn solve",
				step.Name(), what, f.round.length), slots, short < f.longest())
		}
	}
	return waiting
}

// longest is the factor by which the budget could lengthen the replications.
func (f *Findings) longest() float64 {
	return f.Affordable(f.round.tally.Work) * float64(f.round.replications) / float64(f.Units)
}

// variable is a sum of slots, each with a coefficient.
type variable []firing.Part

// in is the value of the variable in a marking.
func (v variable) in(m []int32) (sum float64) {
	for _, part := range v {
		sum += part.By * float64(m[part.Slot])
	}
	return sum
}

// at reads the variable off the run of totals that begins at an index.
func (v variable) at(first int) estimate.Total {
	return func(totals []float64) (sum float64) {
		for _, part := range v {
			sum += part.By * totals[first+int(part.Slot)]
		}
		return sum
	}
}

// falseAlarm is the chance that a round which has settled is taken to drift in any of its slots.
const falseAlarm = 0.005

// findDrift chooses the warm-up, and gives the slots whose means still move after it.
func (f *Findings) findDrift() []int32 {
	const diesDown = 8 // a transient that is over has fallen by this factor, and not only sunk into the noise
	kept, chance := f.round.observations(early, late), falseAlarm/float64(max(f.Code.Slots, 1))
	var drifting, still []int32
	test := func(area estimate.Total, slots ...int32) {
		first, drifts := f.drift(area, f.part[witness], kept, chance)
		second, persists := f.drift(area, f.part[early], f.part[late], chance)
		if drifts {
			drifting = append(drifting, slots...)
		}
		if persists || drifts && second > first/diesDown {
			still = append(still, slots...)
		}
	}
	for slot := range int32(f.Code.Slots) {
		if f.growth[slot] == nil {
			test(estimate.At(f.Layout.Area+int(slot)), slot)
		}
	}
	// Slots that have each settled may still be moving against each other.
	for i := range f.Code.Terms {
		if t := &f.Code.Terms[i]; t.Kind == firing.Mean && !t.Linear && len(t.X.Reads) > 1 && !f.readsGrowing(t) {
			test(area(f.Layout, i), t.X.Reads...)
		}
	}
	switch {
	case drifting == nil:
		return nil
	case len(still) < len(drifting):
		f.firstKept = late
		return still
	}
	return drifting
}

// drift is how far a mean moves from one period to a later one, and whether that is more than chance.
func (f *Findings) drift(area estimate.Total, before, after estimate.Sample, chance float64) (float64, bool) {
	a, b := before.Rate(area), after.Rate(area)
	difference := a.Less(1, b)
	size, noise := math.Abs(difference.Value), difference.StandardError()
	// A rare count that the short period happened to miss shows no spread there.
	if time := estimate.At(estimate.Weight); a.Support < len(before)/2 {
		noise = max(noise, b.StandardError()*math.Sqrt(1+after.Sum(time)/before.Sum(time)))
	}
	return size, size > f.Judge.Student(chance, len(before))*noise+1e3*estimate.Rounding*math.Abs(b.Value)
}

// findSluggish gives the slots that forget their past too slowly for replications of this length.
func (f *Findings) findSluggish() (slots []int32) {
	const leastSwing = 3 // tokens: a count that hardly moves has no gain to measure its variance by
	for slot := range int32(f.Code.Slots) {
		if f.growth[slot] == nil && f.isSluggish(variable{{Slot: slot, By: 1}}, leastSwing) {
			slots = append(slots, slot)
		}
	}
	return slots
}

// isSluggish reports whether a replication lasts under 60 correlation times of a variable. Its bias
// can then be as large as its noise, and so escape the test for drift.
//
// For a count with variance v and correlation time τ, the gain over the last part has variance 2v,
// and the difference between the means of the last two parts 12vτ/T.
func (f *Findings) isSluggish(v variable, leastSwing float64) bool {
	const lasts = 60
	if f.round.batches > 1 { // a batch does not follow on from the one that it is paired with
		return false
	}
	gain, area := f.part[late].Rate(v.at(f.Layout.Gain)), v.at(f.Layout.Area)
	if gain.Support < len(f.part[late])*3/4 {
		return false
	}
	// Both are per replication, and shrink alike where an observation has several.
	swing := gain.StandardError() * f.part[late].Sum(estimate.At(estimate.Weight)) / float64(f.round.replications)
	difference := f.part[early].Rate(area).Less(1, f.part[late].Rate(area)).StandardError()
	return swing*math.Sqrt(float64(f.round.replications)) > leastSwing && difference*difference > swing*swing*6/lasts
}

// unsettle casts doubt on slots that are still on their way, and names those that swing widest,
// since they are the likeliest cause of the others.
func (f *Findings) unsettle(slots []int32) {
	const mostNames = 4
	if len(slots) == 0 {
		return
	}
	gain := func(slot int32) float64 { return math.Abs(f.part[late].Sum(estimate.At(f.Layout.Gain + int(slot)))) }
	widest := gain(slices.MaxFunc(slots, func(a, b int32) int { return cmp.Compare(gain(a), gain(b)) }))
	var names []string
	for _, slot := range slots {
		if len(names) < mostNames && gain(slot) >= widest/4 && !slices.Contains(names, f.Code.SlotName(slot)) {
			names = append(names, f.Code.SlotName(slot))
		}
	}
	f.distrust(fmt.Sprintf("%s had not settled by time %.3g, so the truth may lie outside the interval; it may be near overload, or still on its way from the initial marking",
		suggest.List(names), f.round.length), slots, true)
}

func (f *Findings) allSlots() []int32 {
	all := make([]int32, f.Code.Slots)
	for slot := range all {
		all[slot] = int32(slot)
	}
	return all
}

// findPassing looks for signs that the replications ended in markings that the net leaves for good.
func (f *Findings) findPassing() {
	if !f.dead && f.lastDeadlock > f.round.length*partEnds[witness] {
		f.distrust(fmt.Sprintf("a replication deadlocked as late as time %.3g, so those that were still running at time %.3g may yet do so, "+
			"and the truth may lie outside the interval; tpn solve can tell", f.lastDeadlock, f.round.length), f.allSlots(), true)
	}
	var slots []int32
	for _, end := range f.round.endings {
		slots = append(slots, end.passing...)
	}
	f.distrust(fmt.Sprintf("at time %.3g the net was still in markings that it leaves for good sooner or later, so this is not yet the long run; "+
		"use tpn solve, which does not mind how late that is", f.round.length), slots, true)
}

// hasFates reports whether replications differ in a way that lasts, so that only more of them,
// and not longer ones, can narrow an interval.
func (f *Findings) hasFates() bool {
	const lasting = 0.8 // a correlation between one part and the next
	lasts := func(index int) bool {
		a, b := f.part[early].Rate(estimate.At(index)), f.part[late].Rate(estimate.At(index))
		return b.Varies() && estimate.Correlation(a, b) > lasting
	}
	for slot := range int32(f.Code.Slots) {
		if f.growth[slot] == nil && lasts(f.Layout.Area+int(slot)) || lasts(f.Layout.Gain+int(slot)) {
			return true
		}
	}
	return false
}
