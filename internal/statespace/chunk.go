package statespace

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// chunk holds the edges out of some consecutive states, before their targets have numbers.
type chunk struct {
	ends []int // of each state's edges
	// For each edge:
	keys  []uint64
	found []int32 // the number of the target, or -1 if it was new when the wave began
	rates []float64
	kinds []Kind

	spills []spill
	spilt  []int32

	// Why the chunk stops short, if it does.
	misfit []int32 // a marking too large for the layout
	full   bool
	err    error
}

// mostChunkWords keeps a chunk small where states are wide and have many edges.
const mostChunkWords = 1 << 20

// spill is an edge whose target lies past the bounds.
type spill struct {
	edge, at int // its marking is at spilt[at:]
	p        float64
}

// shifts has each quiet step as additions to the words of a packed state.
type shifts struct {
	steps [][]shift
	// limits has for each quiet step the counts up to which its result fits the layout and bounds.
	limits [][]firing.Bound
}

type shift struct {
	word  int
	delta uint64
}

func (g *Graph) newShifts() *shifts {
	s := &shifts{make([][]shift, len(g.Code.Steps)), make([][]firing.Bound, len(g.Code.Steps))}
	for step, quiet := range g.rules.quiet {
		if !quiet {
			continue
		}
		for _, c := range g.Code.Steps[step].Delta {
			word, delta := g.table.Shift(c.Slot, c.By)
			if n := len(s.steps[step]); n > 0 && s.steps[step][n-1].word == word {
				s.steps[step][n-1].delta += delta
			} else {
				s.steps[step] = append(s.steps[step], shift{word, delta})
			}
			if most := g.table.Most(c.Slot); c.By > 0 {
				if g.Bounds != nil {
					most = min(most, g.Bounds[c.Slot])
				}
				s.limits[step] = append(s.limits[step], firing.Bound{Slot: c.Slot, Max: most - c.By})
			}
		}
	}
	return s
}

func (s *shifts) fits(step int32, m []int32) bool {
	for _, b := range s.limits[step] {
		if m[b.Slot] > b.Max {
			return false
		}
	}
	return true
}

// expand fills the chunk with the edges of the states from first to before end.
func (c *chunk) expand(w *walker, s *shifts, first, end int) {
	*c = chunk{ends: c.ends[:0], keys: c.keys[:0], found: c.found, rates: c.rates[:0], kinds: c.kinds[:0], spills: c.spills[:0], spilt: c.spilt[:0]}
	for i := first; i < end && !c.full; i++ {
		if c.err = c.expandState(w, s, i); c.err != nil || c.misfit != nil {
			break
		}
		c.ends = append(c.ends, len(c.rates))
		c.full = len(c.keys)+len(c.spilt) > mostChunkWords
	}
	c.found = slices.Grow(c.found[:0], len(c.rates))[:len(c.rates)]
	w.g.table.FindKeys(c.found, c.keys)
}

func (c *chunk) expandState(w *walker, s *shifts, i int) error {
	if err := w.load(i); err != nil {
		return err
	}
	key, total := w.g.table.Key(i), 0.0
	for _, e := range w.events {
		total += e.rate
		if e.step == expiry || !w.quiet[e.step] || !s.fits(e.step, w.state) {
			if err := c.expandEvent(w, e, key); err != nil {
				return err
			}
			continue
		}
		at := len(c.keys)
		c.keys = append(c.keys, key...)
		for _, shift := range s.steps[e.step] {
			c.keys[at+shift.word] += shift.delta
		}
		c.rates, c.kinds = append(c.rates, e.rate), append(c.kinds, w.quietKind())
	}
	if math.IsInf(total, 1) {
		return w.Steps[w.events[len(w.events)-1].step].Fault(w.state, "the rates are too large to add up; change the unit of time")
	}
	return nil
}

func (w *walker) quietKind() Kind {
	if w.schedule.period != nil {
		return Continue
	}
	return Restart
}

func (c *chunk) expandEvent(w *walker, e event, from []uint64) error {
	return w.outcomes(e, func(m []int32, p float64, kind Kind) {
		at := len(c.keys)
		c.keys = append(c.keys, from...)
		if w.g.beyondBounds(m) {
			c.spills = append(c.spills, spill{len(c.rates), len(c.spilt), p})
			c.spilt = append(c.spilt, m...)
		} else if !w.g.table.Pack(c.keys[at:], m) {
			c.misfit = append(c.misfit[:0], m...)
		}
		c.rates, c.kinds = append(c.rates, e.rate*p), append(c.kinds, kind)
	})
}

func (g *Graph) beyondBounds(m []int32) bool {
	for slot, bound := range g.Bounds {
		if m[slot] > bound {
			return true
		}
	}
	return false
}
