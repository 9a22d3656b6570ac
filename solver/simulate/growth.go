package simulate

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver"
)

// findGrowth finds the slots that grow without bound. It returns those that rise as if they did,
// but have something ahead that may stop them.
//
// A slot rises if its gain in the second half of a replication is far beyond chance, and is more
// than 0.6 of its gain in the first. At a load of exactly 1 the level goes as the square root of
// time, for which that ratio is 0.41; in a stable queue it tends to 0, and under overload to 1.
func (d *diagnosis) findGrowth(slow []slowStep, last bool) (held []int32) {
	const (
		keepsPace = 0.6
		leastGain = 30 // tokens in a replication, unless nothing ever takes them
	)
	s, firstHalf := d.s, d.round.observations(opening, early, 1)
	chance := 1e-6
	if last {
		chance = 1e-4
	}
	d.growth = map[int32]*statistic{}
	pace := map[int32]float64{}
	var rising, obstacles []int32
	for slot := range int32(s.code.Slots) {
		before, after := firstHalf.rate(s.layout.Gain+int(slot)), d.part[late].rate(s.layout.Gain+int(slot))
		large := math.Abs(after.value)*d.round.length/2 >= leastGain
		switch {
		case !large && (len(s.readers[slot]) > 0 || int(slot) >= len(s.code.Places)):
		case s.exceeds(after, chance) && s.exceeds(after.less(keepsPace, before), 0.005):
			rising, pace[slot] = append(rising, slot), after.value/before.value
			d.growth[slot] = &after
		case s.exceeds(after.less(2, after), chance): // it drains, and will run out
			obstacles = append(obstacles, slot)
		}
	}
	for _, step := range slow {
		obstacles = append(obstacles, step.alters...)
	}
	stopped := s.downstream(append(obstacles, d.limited(rising, pace, last)...))
	for _, slot := range rising {
		if stopped.slots[slot] {
			held = append(held, slot)
		}
	}
	for _, slot := range held {
		delete(d.growth, slot)
	}
	return held
}

// limited gives the rising slots at whose higher levels the net would behave differently.
func (d *diagnosis) limited(rising []int32, pace map[int32]float64, last bool) []int32 {
	const steady, runaway = 0.95, 1.3
	s, probes := d.s, d.probes(rising)
	var limited []int32
	for _, slot := range rising {
		level := float64(s.code.Initial[slot]) + d.round.firstHalfGain(s.layout.Gain+int(slot))
		if slices.ContainsFunc(s.readers[slot], func(i int32) bool {
			step := &s.code.Steps[i]
			enabling, others := expressions(step)
			switch {
			case hasThresholdAbove(step, slot, level), probes.move(enabling):
				return true
			case step.Timed() && d.growth[step.Busy] != nil && step.Rate.Func == nil:
				// Ever more clocks serve ever faster, and only a chain reaction outruns them.
				return !last || pace[slot] < runaway
			}
			// A rate that follows the level may catch up. At the end, the evidence must do.
			return probes.move(others) && (!last || pace[slot] < steady)
		}) {
			limited = append(limited, slot)
		}
	}
	return limited
}

// firstHalfGain is a slot's mean gain in the first half of a replication.
func (r *round) firstHalfGain(index int) float64 {
	gain := 0.0
	for _, u := range r.units {
		for _, totals := range u.totals[:late] {
			gain += totals[index]
		}
	}
	return gain / float64(r.replications)
}

func hasThresholdAbove(step *firing.Step, slot int32, level float64) bool {
	return slices.ContainsFunc(step.Bounds, func(b firing.Bound) bool {
		return b.Slot == slot && (float64(b.Min) > max(level, 1) || b.Max != firing.Unlimited && float64(b.Max) >= level)
	})
}

// probeSet has, for some markings at which replications ended, that marking and then the same with
// the rising slots far higher.
type probeSet [][][]int32

func (d *diagnosis) probes(rising []int32) probeSet {
	var probes probeSet
	for _, end := range d.round.endings[:min(len(d.round.endings), 8, 8*len(rising))] {
		markings := [][]int32{end.marking}
		highest := 1.0
		for _, slot := range rising {
			highest = max(highest, float64(end.marking[slot]))
		}
		for _, factor := range []float64{3, 101, 1e9} {
			m := slices.Clone(end.marking)
			for _, slot := range rising {
				m[slot] = int32(float64(m[slot]) * min(factor, math.Floor(math.MaxInt32/highest)))
			}
			markings = append(markings, m)
		}
		probes = append(probes, markings)
	}
	return probes
}

// move reports whether any of the values changes as the rising slots go on rising.
func (p probeSet) move(values []*firing.Value) bool {
	for _, v := range values {
		for _, markings := range p {
			now := v.At(markings[0])
			for _, m := range markings[1:] {
				if later := v.At(m); later != now && !(math.Abs(later-now) <= 1e-3*math.Abs(now)) {
					return true
				}
			}
		}
	}
	return false
}

// trend says what becomes of the mean of an expression that reads a growing slot: it may grow
// too, or still be on its way to a limit, as prob(queue > 1e6) is, or have reached one.
func (d *diagnosis) trend(t *firing.Term, area func([]float64) float64) solver.Status {
	const rises = 1.2 // from one part to the next; in proportion to time it would be 2
	before, after := d.part[early].ratio(area), d.part[late].ratio(area)
	if after.value < 0 {
		before, after = before.less(2, before), after.less(2, after)
	}
	var growing []int32
	for slot := range d.growth {
		growing = append(growing, slot)
	}
	probes := d.probes(growing)
	oneWay := t.Linear && !slices.ContainsFunc(t.Sum, func(p firing.Part) bool { return p.By*t.Sum[0].By < 0 })
	switch {
	case oneWay, !t.Condition && d.s.exceeds(after.less(rises, before), 1e-4) && probes.unbounded(&t.X):
		return solver.Growing
	case probes.move([]*firing.Value{&t.X}):
		return solver.Imprecise
	}
	return solver.OK
}

// unbounded reports whether a value is still rising between the two farthest probes.
func (p probeSet) unbounded(v *firing.Value) bool {
	return slices.ContainsFunc(p, func(markings [][]int32) bool {
		return math.Abs(v.At(markings[len(markings)-1])) > 1.2*math.Abs(v.At(markings[1]))
	})
}
