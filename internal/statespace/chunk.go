package statespace

import (
	"math"
	"slices"
)

// chunk holds the edges out of some consecutive states, before their targets have numbers.
type chunk struct {
	ends  []int // of each state's edges
	edges []edge
	keys  []uint64 // the target of each edge

	spills []spill
	spilt  []int32

	// Why the chunk stops short, if it does.
	misfit []int32 // counts too large for the layout
	full   bool
	err    error
}

type edge struct {
	rate float64
	to   int32 // once it is committed
	kind Kind
	// trail is the same for edges that do the same in different states; see [marking.Table.AddAfter].
	trail uint16
}

const trails = 1 << 12

// mostChunkWords keeps a chunk small where states are wide and have many edges.
const mostChunkWords = 1 << 20

// spill is an edge whose target lies past the bounds.
type spill struct {
	edge, at int // its marking is at spilt[at:]
	p        float64
}

// expand fills the chunk with the edges of the states from first to before end.
func (c *chunk) expand(w *walker, s *shifts, first, end int) {
	*c = chunk{ends: c.ends[:0], keys: c.keys[:0], edges: c.edges[:0], spills: c.spills[:0], spilt: c.spilt[:0]}
	for i := first; i < end && !c.full; i++ {
		if c.err = c.expandState(w, s, i); c.err != nil || c.misfit != nil {
			break
		}
		c.ends = append(c.ends, len(c.edges))
		c.full = len(c.keys)+len(c.spilt) > mostChunkWords
	}
}

func (c *chunk) expandState(w *walker, all *shifts, i int) error {
	if err := w.load(i); err != nil {
		return err
	}
	key, total, kind, roomy := w.g.table.Key(i), 0.0, w.quietKind(), within(all.limits, w.state)
	keys, edges := c.keys, c.edges
	for _, e := range w.events {
		total += e.rate
		if e.step != expiry {
			if s := &all.steps[e.step]; s.quiet && (roomy || within(s.limits, w.state)) {
				keys, edges = append(keys, key[0]+s.first), append(edges, edge{e.rate, 0, kind, uint16(e.step)})
				if len(key) > 1 {
					keys = append(keys, key[1:]...)
					for _, a := range s.rest {
						keys[len(keys)-len(key)+a.word] += a.delta
					}
				}
				continue
			}
		}
		c.keys, c.edges = keys, edges
		if err := c.expandEvent(w, e, key); err != nil {
			return err
		}
		keys, edges = c.keys, c.edges
	}
	c.keys, c.edges = keys, edges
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
	const stride = 257 // keeps the outcomes of an event off the trails of nearby steps
	trail := uint16(e.step)
	return w.outcomes(e, func(m []int32, p float64, kind Kind) {
		at := len(c.keys)
		c.keys = append(c.keys, from...)
		if w.g.beyondBounds(m) {
			c.spills = append(c.spills, spill{len(c.edges), len(c.spilt), p})
			c.spilt = append(c.spilt, m...)
		} else if !w.g.table.Pack(c.keys[at:], m) {
			c.noteMisfit(m)
		}
		c.edges, trail = append(c.edges, edge{e.rate * p, 0, kind, trail}), trail+stride
	})
}

// noteMisfit gathers the largest counts, so that one new layout serves all the events of a state.
func (c *chunk) noteMisfit(m []int32) {
	if c.misfit == nil {
		c.misfit = slices.Clone(m)
	}
	for slot, count := range m {
		c.misfit[slot] = max(c.misfit[slot], count)
	}
}

func (g *Graph) beyondBounds(m []int32) bool {
	for slot, bound := range g.Bounds {
		if m[slot] > bound {
			return true
		}
	}
	return false
}
