package longrun

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
)

// findGrowth finds the slots that grow without bound. It returns those that rise as if they did,
// but have something ahead that may stop them, such as a slot that is waiting on a long delay.
//
// A slot rises if its gain in the second half of a replication is far beyond chance, and is more
// than 0.6 of its gain in the first. At a load of exactly 1 the level goes as the square root of
// time, for which that ratio is 0.41; in a stable queue it tends to 0, and under overload to 1.
func (f *Findings) findGrowth(waiting []int32, last bool) (held []int32) {
	const (
		keepsPace = 0.6
		leastGain = 30 // tokens in a replication, unless nothing ever takes them
	)
	firstHalf := f.round.observations(opening, early)
	chance := 1e-6
	if last {
		chance = 1e-4
	}
	f.growth = map[int32]*estimate.Statistic{}
	pace := map[int32]float64{}
	var rising, obstacles []int32
	for slot := range int32(f.Code.Slots) {
		gain := estimate.At(f.Layout.Gain + int(slot))
		before, after := firstHalf.Rate(gain), f.part[late].Rate(gain)
		large := math.Abs(after.Value)*f.round.length/2 >= leastGain
		switch {
		case !large && (len(f.Net.Readers[slot]) > 0 || int(slot) >= len(f.Code.Places)):
		case f.Judge.Positive(after, chance) && f.Judge.Positive(after.Less(keepsPace, before), 0.005):
			rising, pace[slot] = append(rising, slot), after.Value/before.Value
			f.growth[slot] = &after
		case f.Judge.Positive(after.Negated(), chance): // it drains, and will run out
			obstacles = append(obstacles, slot)
		}
	}
	stopped := f.Net.NewTaint()
	stopped.Add("an obstacle", slices.Concat(waiting, obstacles, f.limited(rising, pace, last)))
	for _, slot := range rising {
		if stopped.Slots(slot) != "" {
			held = append(held, slot)
		}
	}
	for _, slot := range held {
		delete(f.growth, slot)
	}
	return held
}

// limited gives the rising slots at whose higher levels the net would behave differently.
func (f *Findings) limited(rising []int32, pace map[int32]float64, last bool) []int32 {
	const steady, runaway = 0.95, 1.3
	probes := f.probes(rising)
	var limited []int32
	for _, slot := range rising {
		level := float64(f.Code.Initial[slot]) + f.round.firstHalfGain(f.Layout.Gain+int(slot))
		if slices.ContainsFunc(f.Net.Readers[slot], func(i int32) bool {
			step := &f.Code.Steps[i]
			enabling, others := influence.Expressions(step)
			switch {
			case hasThresholdAbove(step, slot, level), probes.move(enabling):
				return true
			case step.Timed() && f.growth[step.Busy] != nil && step.Rate.Func == nil:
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

func (f *Findings) probes(rising []int32) probeSet {
	var probes probeSet
	for _, end := range f.round.endings[:min(len(f.round.endings), 8, 8*len(rising))] {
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
func (f *Findings) trend(t *firing.Term, area estimate.Total) solver.Status {
	const rises = 1.2 // from one part to the next; in proportion to time it would be 2
	before, after := f.part[early].Rate(area), f.part[late].Rate(area)
	if after.Value < 0 {
		before, after = before.Negated(), after.Negated()
	}
	var growing []int32
	for slot := range f.growth {
		growing = append(growing, slot)
	}
	probes := f.probes(growing)
	oneWay := t.Linear && !slices.ContainsFunc(t.Sum, func(p firing.Part) bool { return p.By*t.Sum[0].By < 0 })
	switch {
	case oneWay, !t.Condition && f.Judge.Positive(after.Less(rises, before), 1e-4) && probes.unbounded(&t.X):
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
