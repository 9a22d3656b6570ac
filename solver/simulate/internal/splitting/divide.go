package splitting

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/distance"
	"github.com/tpn/tpn/solver/simulate/internal/experiment"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// divide chooses the cells, from a plain run. If that meets few markings of the slots upstream of
// the event, each is a cell. Otherwise those slots are weighed into one gauge, unless there is a guide.
func (s *study) divide(ctx context.Context) (*cells, error) {
	const (
		fewMarkings, mostSlots = 1000, 64
		// A horizon is short if it has so few instants, and is then cut into periods.
		fewInstants, periods = 64, 8
	)
	condition := experiment.Indicator(s.term)
	if s.term.Kind == firing.Throughput {
		condition = distance.Firing(s.Net, &s.Code.Steps[s.Code.Transitions[s.term.Transition].First])
	}
	cs := &cells{toEvent: distance.To(s.Code, condition), byKey: map[uint64]*cell{}, byDistance: map[float64]*cell{}}
	cs.toGuide = cs.toEvent
	markings, tally, err := s.plainRun(ctx)
	if err != nil {
		return nil, err
	}
	if s.term.Kind == firing.Within && len(markings) < fewInstants*tally.Replications && s.term.Arg > 0 {
		cs.periods = periods / s.term.Arg
	}
	if s.Guide != nil {
		cs.toGuide, cs.gauge = func(m []int32) float64 { return -s.Guide.At(m) }, inBins(s.Guide.At, markings, 4, true)
		return cs, nil
	}

	reads := firing.SlotsOf(condition)
	if s.term.Kind == firing.Throughput && s.Code.Transitions[s.term.Transition].Busy >= 0 {
		reads = append(reads, s.Code.Transitions[s.term.Transition].Busy)
	}
	slots := slices.DeleteFunc(s.Net.Upstream(reads, mostSlots), func(slot int32) bool { return int(slot) >= s.Code.Width || s.Code.Hidden(slot) })
	cs.track(slots)
	distinct := map[uint64]bool{}
	for _, m := range markings {
		distinct[cs.key(m)] = true
	}
	if len(distinct) > fewMarkings {
		cs.slots, cs.gauge = nil, inBins(outlook(cs.toEvent, slots, markings), markings, 2, false)
	}
	return cs, nil
}

// plainRun gives the markings of a short run, instant by instant.
func (s *study) plainRun(ctx context.Context) (markings [][]int32, tally experiment.Tally, err error) {
	const mostMarkings, mostCounts = 50_000, 4_000_000
	wanted, start, end := min(mostMarkings, mostCounts/s.Code.Slots+1), s.Warmup, machine.Forever
	if s.term.Kind == firing.Within {
		start, end = 0, machine.Exactly(s.term.Arg)
	}
	tally, err = s.RunJob(ctx, "looking at the net", 1, 1, func(t *experiment.Task) {
		for i := 0; len(markings) < wanted && !t.Abandoned() && t.Work < s.Request.Budget/16; i++ {
			t.Begin(i)
			t.Advance(machine.Near(start), func() bool { return false })
			for reached := false; !reached && len(markings) < wanted && !t.Abandoned(); {
				markings = append(markings, slices.Clone(t.X.Marking()))
				var fault error
				if reached, fault = t.X.Run(end, 1); fault != nil {
					t.Fail(fault)
				}
			}
			t.End(0)
		}
	})
	return markings, tally, err
}

// outlook weighs each slot by how much nearer the event comes soon after it is high, beyond what
// the distance itself foretells.
func outlook(toEvent distance.Func, slots []int32, markings [][]int32) func(m []int32) float64 {
	soon := min(8*len(slots), len(markings)/2) // instants
	n := len(markings) - soon
	now, nearest := make([]float64, len(markings)), make([]float64, n)
	for i, m := range markings {
		now[i] = min(toEvent(m), math.MaxFloat32)
	}
	for i := range nearest {
		nearest[i] = -slices.Min(now[i+1 : i+1+soon])
	}
	beyondDistance := func(y []float64) []float64 {
		if _, slope := stat.LinearRegression(now[:n], y, nil, false); !math.IsNaN(slope) {
			for i := range y {
				y[i] -= slope * now[i]
			}
		}
		return y
	}
	nearest = beyondDistance(nearest)
	weights, counts := make([]float64, len(slots)), make([]float64, n)
	for k, slot := range slots {
		for i := range counts {
			counts[i] = float64(markings[i][slot])
		}
		const leastVariance = 1e-6 // below which the slot is the distance, or does not move
		if stat.Variance(beyondDistance(counts), nil) > leastVariance {
			_, weights[k] = stat.LinearRegression(counts, nearest, nil, false)
		}
	}
	return func(m []int32) (sum float64) {
		for k, slot := range slots {
			sum += weights[k] * float64(m[slot])
		}
		return sum
	}
}

// inBins scales a gauge to have so many bins in a standard deviation. If it does not move, or if it
// is exact and moves by little, each unit is a bin.
func inBins(gauge func(m []int32) float64, markings [][]int32, bins float64, exact bool) func(m []int32) float64 {
	values := make([]float64, len(markings))
	for i, m := range markings {
		values[i] = gauge(m)
	}
	width := stat.StdDev(values, nil) / bins
	if whole := !slices.ContainsFunc(values, func(x float64) bool { return x != math.Floor(x) }); !(width > 0) || exact && whole && width < 1 {
		width = 1
	}
	return func(m []int32) float64 { return gauge(m) / width }
}
