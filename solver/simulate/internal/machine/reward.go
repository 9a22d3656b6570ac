package machine

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// reward is a function of the marking that is kept up to date in every tangible one: a measure's
// expression that is not linear, or a condition that is waited for.
type reward struct {
	formula
	awaited  bool // it is the condition of a time_to or a within
	glimpsed bool // it is awaited, and has a value in vanishing markings too: it counts no race's clocks
}

// rewardTrace is the course of a reward in one replication.
type rewardTrace struct {
	value, since float64
	area         float64 // in this period, up to since
	firstTrue    float64 // of one that is awaited; NaN until then
	firstGlimpse float64 // when it first held in a vanishing marking, if that was earlier
}

func (r *rewardTrace) areaTo(end float64) float64 {
	if end > r.since {
		return r.area + r.value*(end-r.since)
	}
	return r.area
}

func (l *Layout) addReward(v *firing.Value, awaited bool) int {
	index := len(l.rewards)
	glimpsed := awaited && !slices.ContainsFunc(v.Reads, func(slot int32) bool { return int(slot) >= l.Code.Width })
	for _, slot := range v.Reads {
		if glimpsed {
			l.slots[slot].awaited = append(l.slots[slot].awaited, int32(index))
		}
		l.slots[slot].rewards = append(l.slots[slot].rewards, int32(index))
	}
	l.rewards = append(l.rewards, reward{newFormula(v, -1-index), awaited, glimpsed})
	return index
}

// updateReward takes in a reward's value in a tangible marking.
func (x *Machine) updateReward(i int32) {
	reward, trace := &x.rewards[i], &x.traces[i]
	value := x.evaluate(&reward.formula)
	if value == trace.value {
		return
	}
	trace.area, trace.since, trace.value = trace.areaTo(x.now.Hi), max(trace.since, x.now.Hi), value
	if reward.awaited && math.IsNaN(trace.firstTrue) {
		trace.firstTrue, x.limit = x.now.Hi, 0
		if trace.firstGlimpse == trace.firstTrue {
			trace.firstGlimpse = math.NaN()
		}
	}
}

// FirstTrue is when the condition of a TimeTo or Within term first held, or NaN if it has not.
func (x *Machine) FirstTrue(term int) float64 { return x.traces[x.Term[term]].firstTrue }
