package simulate

import (
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/text/suggest"
)

// diagnosis says whether a round has reached the long run, and where it has not.
type diagnosis struct {
	s     *session
	round *round
	part  [parts]sample
	whole sample

	firstKept int
	dead      bool                 // every replication ended in a deadlock
	growth    map[int32]*statistic // by slot, for those that grow without bound
	doubted   region               // what has not settled, and all that it affects
	// longer means that a target is in doubt, and that longer replications may mend it.
	longer  bool
	reasons []string // for the doubt about the targets
}

func (s *session) diagnose(r *round, last bool) *diagnosis {
	d := &diagnosis{s: s, round: r, firstKept: early, dead: r.allDead(), whole: r.observations(opening, late, 1)}
	for part := range parts {
		d.part[part] = r.observations(part, part, 1)
	}
	if r.wasCut() { // its parts do not pair up, and everything is marked imprecise anyway
		d.doubted = s.newRegion()
		return d
	}
	slow := append(d.slowSteps(), d.unseenTails()...)
	held := d.findGrowth(slow, last)
	drifting := slices.Concat(d.findDrift(), d.findSluggish(), held)

	targets, seeds := s.targets(), slices.Clone(drifting)
	if s.downstream(drifting).meets(targets) {
		d.longer = true
		d.reasons = append(d.reasons, d.driftReason(drifting))
	}
	hopeless := false
	for _, step := range slow {
		seeds = append(seeds, step.alters...)
		if len(d.reasons) < 4 && s.affected(step).meets(targets) {
			d.longer, hopeless = d.longer || step.reachable, hopeless || !step.reachable
			d.reasons = append(d.reasons, s.slowReason(step))
		}
	}
	passing, reason := d.findPassing()
	if seeds = append(seeds, passing...); !hopeless && s.downstream(passing).meets(targets) {
		d.longer, d.reasons = true, append(d.reasons, reason)
	}
	d.doubted = s.downstream(seeds)
	for _, step := range slow {
		if step.tail {
			d.doubted.transitions[s.code.Steps[step.index].Transition] = true
		}
	}
	return d
}

// findDrift chooses the warm-up, and gives the slots whose means still move after it.
func (d *diagnosis) findDrift() []int32 {
	kept := d.round.observations(early, late, 1)
	chance := 0.005 / float64(max(d.s.code.Slots, 1))
	var drifting, still []int32
	for slot := range int32(d.s.code.Slots) {
		if d.growth[slot] != nil {
			continue
		}
		first, drifts := d.drift(slot, d.part[witness], kept, chance)
		second, persists := d.drift(slot, d.part[early], d.part[late], chance)
		if drifts {
			drifting = append(drifting, slot)
		}
		// A transient that is over must have died down, and not only sunk into the noise.
		if persists || drifts && second > first/8 {
			still = append(still, slot)
		}
	}
	switch {
	case drifting == nil:
		return nil
	case len(still) < len(drifting):
		d.firstKept = late
		return still
	}
	return drifting
}

// drift is how far a slot's mean moves from one period to a later one, and whether that is more than chance.
func (d *diagnosis) drift(slot int32, before, after sample, chance float64) (float64, bool) {
	a, b := before.rate(d.s.layout.Area+int(slot)), after.rate(d.s.layout.Area+int(slot))
	difference := a.less(1, b)
	size, noise := math.Abs(difference.value), difference.standardError()
	// A rare count that the short period happened to miss shows no spread there.
	if a.support < len(before)/2 {
		noise = max(noise, b.standardError()*math.Sqrt(1+after.sum(weightIndex)/before.sum(weightIndex)))
	}
	return size, size > d.s.student(chance, len(before))*noise+1e3*rounding*b.value
}

// findSluggish gives the slots that forget their past too slowly for replications of this length.
// Their bias can be as large as their noise, and so escape the test for drift.
//
// For a count with variance v and correlation time τ, the gain over the last part has variance 2v,
// and the difference between the means of the last two parts 12vτ/T. The ratio should show that a
// replication lasts 60 correlation times. A count that hardly moves has no gain to measure v by.
func (d *diagnosis) findSluggish() (slots []int32) {
	const lasts, leastSwing = 60, 3
	if d.round.batches > 1 { // a batch does not follow on from the one that it is paired with
		return nil
	}
	l := d.s.layout
	for slot := range int32(d.s.code.Slots) {
		gain := d.part[late].rate(l.Gain + int(slot))
		if d.growth[slot] != nil || gain.support < len(d.part[late])*3/4 {
			continue
		}
		// Both are per replication, and shrink alike where an observation has several.
		swing := gain.standardError() * d.round.length / 2
		difference := d.part[early].rate(l.Area+int(slot)).less(1, d.part[late].rate(l.Area+int(slot))).standardError()
		if swing*math.Sqrt(float64(d.round.replications)) > leastSwing && difference*difference > swing*swing*6/lasts {
			slots = append(slots, slot)
		}
	}
	return slots
}

func (d *diagnosis) driftReason(slots []int32) string {
	var names []string
	// The widest swing is the likeliest cause of the others.
	gain := func(slot int32) float64 { return math.Abs(d.part[late].sum(d.s.layout.Gain + int(slot))) }
	widest := slices.MaxFunc(slots, func(a, b int32) int { return int(math.Copysign(1, gain(a)-gain(b))) })
	for _, slot := range slots {
		if len(names) < 4 && gain(slot) >= gain(widest)/4 && !slices.Contains(names, d.s.code.SlotName(slot)) {
			names = append(names, d.s.code.SlotName(slot))
		}
	}
	return fmt.Sprintf("%s had not settled by time %.3g, so what depends on it may lie outside its interval; it may be near overload, or still on its way from the initial marking",
		suggest.List(names), d.round.length)
}

// hasOpeningMoves reports whether some transitions fire at first and then never, as in most nets
// that can end in several closed classes.
func (d *diagnosis) hasOpeningMoves() bool {
	moves := 0.0
	for i := range d.s.code.Transitions {
		if index := d.s.layout.Firings + i; d.part[early].sum(index)+d.part[late].sum(index) == 0 {
			moves += d.whole.sum(index)
		}
	}
	return moves >= float64(d.round.replications)/4
}

// hasFates reports whether replications differ in a way that lasts, so that only more of them,
// and not longer ones, can narrow an interval.
func (d *diagnosis) hasFates() bool {
	const lasting = 0.8
	l := d.s.layout
	lasts := func(index int) bool {
		a, b := d.part[early].rate(index), d.part[late].rate(index)
		return b.standardError() > 1e3*rounding*b.value && correlation(a, b) > lasting
	}
	for slot := range int32(d.s.code.Slots) {
		if d.growth[slot] == nil && lasts(l.Area+int(slot)) || lasts(l.Gain+int(slot)) {
			return true
		}
	}
	return false
}
