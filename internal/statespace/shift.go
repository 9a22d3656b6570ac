package statespace

import "github.com/tpn/tpn/internal/firing"

// shifts has each quiet step as additions to the words of a packed state.
type shifts struct {
	steps []shift
	// limits are the tightest limits of any step, one for each slot that has some.
	limits []limit
}

// shift is the effect of a step, if it is quiet.
type shift struct {
	quiet bool
	first uint64 // added to the first word, which is often the only one
	rest  []addition
	// limits are the counts up to which the result fits the layout and the bounds.
	limits []limit
}

type addition struct {
	word  int
	delta uint64
}

type limit struct{ slot, most int32 }

func (g *Graph) newShifts() *shifts {
	all := &shifts{steps: make([]shift, len(g.Code.Steps))}
	tightest := map[int32]int{}
	for step, quiet := range g.rules.quiet {
		if !quiet {
			continue
		}
		s := &all.steps[step]
		s.quiet = true
		for _, c := range g.Code.Steps[step].Delta {
			s.add(g.table.Shift(c.Slot, c.By))
			if c.By < 0 {
				continue
			}
			l := limit{c.Slot, g.mostIn(c) - c.By}
			s.limits = append(s.limits, l)
			if at, seen := tightest[c.Slot]; seen {
				all.limits[at].most = min(all.limits[at].most, l.most)
			} else {
				tightest[c.Slot], all.limits = len(all.limits), append(all.limits, l)
			}
		}
	}
	return all
}

// mostIn is the largest count that a change may leave in its slot.
func (g *Graph) mostIn(c firing.Change) int32 {
	if g.Bounds == nil {
		return g.table.Most(c.Slot)
	}
	return min(g.table.Most(c.Slot), g.Bounds[c.Slot])
}

func (s *shift) add(word int, delta uint64) {
	if n := len(s.rest); word == 0 {
		s.first += delta
	} else if n > 0 && s.rest[n-1].word == word {
		s.rest[n-1].delta += delta
	} else {
		s.rest = append(s.rest, addition{word, delta})
	}
}

func within(limits []limit, m []int32) bool {
	for _, l := range limits {
		if m[l.slot] > l.most {
			return false
		}
	}
	return true
}
