package occupancy

import (
	"slices"

	"github.com/tpn/tpn/internal/statespace"
)

// Leaks says for each slot of a truncated graph how much its bound matters, from 0 to 1.
type Leaks []float64

// AddAt adds what a distribution sees of the bounds: the probability that an event would be turned
// back, if it happened. So a rare jump far past a bound counts in full.
func (l Leaks) AddAt(g *statespace.Graph, distribution []float64) {
	for _, f := range g.Overflows {
		l.Add(f.Slot, distribution[f.State]*f.Probability)
	}
}

// AddOver adds the expected number of events turned back in a stretch of time that ends.
func (l Leaks) AddOver(g *statespace.Graph, time []float64) {
	for _, f := range g.Overflows {
		l.Add(f.Slot, time[f.State]*f.Rate)
	}
}

// Add adds to the leak of a slot.
func (l Leaks) Add(slot int32, leak float64) {
	if l[slot] += leak; !(l[slot] < 1) {
		l[slot] = 1
	}
}

// Reached lists the slots whose bounds turned an event back.
func Reached(g *statespace.Graph) (slots []int32) {
	seen := make([]bool, g.Code.Width)
	for _, f := range g.Overflows {
		if !seen[f.Slot] {
			seen[f.Slot], slots = true, append(slots, f.Slot)
		}
	}
	slices.Sort(slots)
	return slots
}
