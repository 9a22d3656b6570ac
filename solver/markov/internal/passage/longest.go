package passage

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/statespace"
)

// longest bounds the time of the tokens that make some arrivals and leave by a wanted exit. It is
// -Inf if there is none. Past it a tail is exactly 0, which no series could show.
func (j *journey) longest(arrivals []statespace.Arrival) float64 {
	if j.reach == nil {
		j.reach = j.longestStays()
	}
	most := math.Inf(-1)
	for _, a := range arrivals {
		most = max(most, j.reach[j.target(a.Move)])
	}
	return snap(most)
}

// longestStays gives for each state the longest time from the start of its period to a wanted exit.
func (j *journey) longestStays() []float64 {
	n := j.Len()
	var b chain.Builder
	for i := range n {
		for _, m := range j.Moves(i) {
			if m.To >= 0 {
				b.Add(int(m.To), 1)
			}
		}
		b.EndRow()
	}
	reach := slices.Repeat([]float64{math.Inf(-1)}, n+2)
	reach[n] = 0
	// The states of a component share the longest way out. A loop in it that is not within one period
	// can be gone round any number of times.
	inside := make([]bool, n+2)
	for component := range chain.Components(b.Matrix()) {
		for _, i := range component {
			inside[i] = true
		}
		most, loops := math.Inf(-1), false
		for _, i := range component {
			length := math.Inf(1)
			if period := j.Period(int(i)); period != nil && period.Exact != nil {
				length = period.Law.Mean
			}
			for _, m := range j.Moves(int(i)) {
				switch to := j.target(m); {
				case inside[to]:
					loops = loops || m.Kind != statespace.Continue
				case math.IsInf(reach[to], -1):
				case m.Kind == statespace.Continue && to < n:
					most = max(most, reach[to])
				default:
					most = max(most, length+reach[to])
				}
			}
		}
		if loops && most >= 0 {
			most = math.Inf(1)
		}
		for _, i := range component {
			reach[i], inside[i] = most, false
		}
	}
	return reach
}

// farFromBounds lists the arrivals that find each truncated slot at most half full. If they can stay
// as long as any, the truncation is not what limits the stay.
func (j *journey) farFromBounds() []statespace.Arrival {
	truncated := map[int32]bool{}
	for _, f := range j.Graph.Overflows {
		truncated[f.Slot] = true
	}
	return slices.DeleteFunc(slices.Clone(j.Arrivals), func(a statespace.Arrival) bool {
		for slot := range truncated {
			if j.Graph.Count(int(a.From), slot) > j.Graph.Bounds[slot]/2 {
				return true
			}
		}
		return false
	})
}
