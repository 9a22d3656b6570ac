package longrun

import (
	"math"
	"slices"

	"github.com/tpn/tpn/solver/simulate/internal/machine"
	"github.com/tpn/tpn/solver/simulate/internal/siderun"
)

// usual has the ranges in which each slot ordinarily lies. Replications that ended far apart give
// it several: they may have had different fates, or a few may have strayed into another regime.
type usual struct {
	*Findings
	clusters  [][]cluster // by slot, in rising order
	commonest []cluster   // by slot: the one that has the median
}

type cluster struct{ low, high float64 }

func (c cluster) distance(count int32) float64 {
	return max(c.low-float64(count), float64(count)-c.high, 0)
}

// usual groups the last counts of each slot, and gives each group half its width again on either side.
func (f *Findings) usual() usual {
	markings := f.round.lateMarkings()
	u, counts := usual{f, make([][]cluster, f.Code.Width), make([]cluster, f.Code.Width)}, make([]float64, len(markings))
	for slot := range u.clusters {
		for i, m := range markings {
			counts[i] = float64(m[slot])
		}
		slices.Sort(counts)
		// A gap parts two groups if it is far wider than the narrowest range that has half of the counts.
		narrowest, half := math.Inf(1), len(counts)/2
		for i := half; i < len(counts); i++ {
			narrowest = min(narrowest, counts[i]-counts[i-half])
		}
		least := 0.0
		if slot < len(f.Code.Places) && f.total[f.Layout.Inflow+slot] >= siderun.Enough {
			least = 1 // a token more or less is nothing unusual where many come and go
		}
		for first, i := 0, 1; i <= len(counts); i++ {
			if i == len(counts) || counts[i]-counts[i-1] > 3*(1+narrowest) {
				margin := max(counts[i-1]-counts[first], narrowest) / 2
				low := min(counts[first]-margin, max(counts[first]-least, 1)) // but none at all may stop a step for good
				u.clusters[slot], first = append(u.clusters[slot], cluster{low, counts[i-1] + max(margin, least)}), i
			}
		}
		u.commonest[slot] = u.clusters[slot][slices.IndexFunc(u.clusters[slot], func(c cluster) bool { return c.high >= counts[half] })]
	}
	return u
}

// astray lists the slots of a marking that lie outside both their commonest range and the one nearest
// to the marking from which it came. If that is nil, any range will do.
func (u usual) astray(m, from []int32) (slots []int32) {
	known := from != nil
	if !known {
		from = m
	}
	for slot, clusters := range u.clusters {
		if known && m[slot] == from[slot] {
			continue
		}
		nearest := clusters[0]
		for _, c := range clusters[1:] {
			if c.distance(from[slot]) < nearest.distance(from[slot]) {
				nearest = c
			}
		}
		if nearest.distance(m[slot]) > 0 && u.commonest[slot].distance(m[slot]) > 0 && !u.ignored(int32(slot)) {
			slots = append(slots, int32(slot))
		}
	}
	return slots
}

// comeBack runs until nothing is pending and no slot has been astray at two looks in a row, for in a
// large net some slot is astray at any look. It gives the slots that are, if it has to give up first.
func (u usual) comeBack(r *siderun.Runner, until machine.Time, goOn func() bool, astray func() []int32, pending func() bool) []int32 {
	const firstLook, growth = 8, 8 // firings; each wait is longer than the last by this part of those so far
	before, start := astray(), r.X.Firings()
	amortized := int64(float64(len(u.clusters)/8) * min(float64(u.Tally.Firings)/float64(u.Tally.Work), 1)) // that cost as much as a look
	for {
		ended := r.Run(until, firstLook+amortized+(r.X.Firings()-start)/growth)
		now := astray()
		still := slices.DeleteFunc(slices.Clone(now), func(slot int32) bool {
			_, was := slices.BinarySearch(before, slot)
			return !was && !ended
		})
		if waits := !ended && pending(); len(still) == 0 && !waits {
			return nil
		} else if ended || !goOn() {
			return append(still, u.waiting(r.X)...)
		}
		before = now
	}
}

// waiting lists the slots of the clocks that have read the marking, and have far longer left than they mostly take.
func (u usual) waiting(x *machine.Machine) (slots []int32) {
	const farLonger = 100
	var left []float64
	for i := range u.Code.Steps {
		step := &u.Code.Steps[i]
		if !step.Timed() || step.Memoryless || step.Delay.Args == nil || step.Delay.Items != nil || !x.Running(int32(i)) {
			continue
		}
		if left == nil {
			left = machine.Player{Machine: x}.Remaining()
		}
		if starts := u.total[u.Layout.Starts+int(step.Transition)]; left[i]*starts > farLonger*u.total[u.Layout.Area+int(step.Busy)] {
			slots = append(slots, step.Busy)
		}
	}
	return slots
}
