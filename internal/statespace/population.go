package statespace

import (
	"bytes"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// population is the sum of places and transitions through which a token is followed. It applies the
// rule of which token a step moves (see [firing.Step.Transfer]) to a row of tokens for each slot.
//
// The oldest clock of a step belongs to the first tokens of the row, the next to the next, and so on.
// The few steps after which that would no longer hold are refused.
type population struct {
	code    *firing.Program
	term    *firing.Term
	holders []holder
	// ages means that a step can take several tokens and carry some on, so that it matters which of
	// the others came before the tagged one.
	ages bool
}

// holder is a slot of a population. Each token or clock there stands weight times in its row.
type holder struct {
	slot, weight int32
	claims       []claim // in the order of the file
}

// claim is a timed step whose clocks each belong to so many tokens of a row.
type claim struct {
	*firing.Step
	size int32
}

// The tokens of a row, by when they entered the population. Without ages, all others are older.
const (
	older byte = iota + 1
	tagged
	younger
)

func newPopulation(code *firing.Program, term *firing.Term) *population {
	pop := &population{code: code, term: term}
	for _, part := range term.Sum {
		h := holder{slot: part.Slot, weight: int32(math.Round(part.By))}
		for i := range code.Steps {
			s := &code.Steps[i]
			if s.Timed() && s.Busy == h.slot {
				h.claims = append(h.claims, claim{s, h.weight})
			} else if k := slices.IndexFunc(s.In, func(a firing.Arc) bool { return a.Slot == h.slot }); k >= 0 && s.Kind == firing.Race {
				// Where the count reads the marking, a clock has one token, and the longest there go with it.
				h.claims = append(h.claims, claim{s, h.weight * int32(max(s.In[k].Count.Const, 1))})
			}
		}
		pop.holders = append(pop.holders, h)
	}
	pop.ages = pop.countsClocks() && len(pop.holders) > 1
	for i := range code.Steps {
		s := &code.Steps[i]
		takes, puts := s.Transfer(term, s.Delta, nil, nil)
		within := func(a firing.Arc) bool { return term.Weight(a.Slot) > 0 }
		several := len(takes) > 1 || len(takes) == 1 && float64(takes[0].By)*term.Weight(takes[0].Slot) > 1
		pop.ages = pop.ages || several && len(puts) > 0 || s.VariableArcs && slices.ContainsFunc(s.In, within) && slices.ContainsFunc(s.Out, within)
	}
	return pop
}

// countsClocks reports whether the clocks of a race are among the tokens.
func (pop *population) countsClocks() bool {
	return int(pop.holders[len(pop.holders)-1].slot) >= pop.code.Width
}

// claimed reports whether the clocks of a step belong to tokens of the population.
func (pop *population) claimed(step int32) bool {
	return slices.ContainsFunc(pop.holders, func(h holder) bool {
		return slices.ContainsFunc(h.claims, func(c claim) bool { return c.Index == step })
	})
}

// count gives the tokens or clocks in a holder.
func (pop *population) count(h *holder, m []int32) (int32, error) {
	if int(h.slot) < pop.code.Width {
		return m[h.slot], nil
	}
	return h.claims[0].Clocks(m)
}

// transfer is what one step does to a population.
type transfer struct {
	step        *firing.Step    // nil for the clocks that follow the holds which end together
	takes, puts []firing.Change // with race clocks too
	fired       int32           // the position of its clock that fired, if it is timed
	stops       []stopping
}

// stopping is the clocks that a race with a delay had before a step, and those that it lost by it.
type stopping struct {
	step    *firing.Step
	running int32
	stopped []int32 // positions, in rising order
}

// rows is the tokens of each holder, the longest there first.
type rows [][]byte

// find gives the holder of the tagged token and its position there, or -1 and 0.
func (r rows) find() (holder, position int) {
	for h, row := range r {
		if i := bytes.IndexByte(row, tagged); i >= 0 {
			return h, i
		}
	}
	return -1, 0
}

// mover applies transfers to rows.
type mover struct {
	*population
	rows rows
	// fresh counts the tokens that have entered, and the one numbered chosen is tagged.
	fresh, chosen int
	// left is set once the tagged token has left, to the transition or noTransition.
	left    bool
	exit    int32
	taken   []int32
	carried []byte
}

const noTransition = -1

func (v *mover) apply(t *transfer) error {
	v.carried = v.carried[:0]
	for i := range v.holders {
		if err := v.take(i, t); err != nil {
			return err
		}
	}
	slices.Sort(v.carried)
	carried := v.carried
	for _, c := range t.puts {
		i := slices.IndexFunc(v.holders, func(h holder) bool { return h.slot == c.Slot })
		for range c.By * v.holders[i].weight {
			token := older
			if len(carried) > 0 {
				token, carried = carried[0], carried[1:]
			} else if v.fresh++; v.fresh-1 == v.chosen {
				token = tagged
			} else if v.fresh > v.chosen && v.ages {
				token = younger
			}
			v.rows[i] = append(v.rows[i], token)
		}
	}
	if slices.Contains(carried, tagged) {
		if v.left, v.exit = true, noTransition; t.step != nil {
			v.exit = t.step.Transition
		}
	}
	return nil
}

// take moves to carried what a transfer takes from one holder.
func (v *mover) take(i int, t *transfer) error {
	h, count := &v.holders[i], 0
	for _, c := range t.takes {
		if c.Slot == h.slot {
			count = int(c.By * h.weight)
		}
	}
	v.taken = v.taken[:0]
	take := func(first, n int32) {
		for at := first; at < first+n && len(v.taken) < count && int(at) < len(v.rows[i]); at++ {
			if k, found := slices.BinarySearch(v.taken, at); !found {
				v.taken = slices.Insert(v.taken, k, at)
			}
		}
	}
	for _, c := range h.claims {
		stopped := t.stopping(c).stopped
		for k, clock := range stopped {
			if c.Interrupt == firing.Newest { // in the order in which they stop
				clock = stopped[len(stopped)-1-k]
			}
			take(clock*c.size, c.size)
		}
	}
	for _, c := range h.claims {
		if c.Step == t.step {
			take(t.fired*c.size, c.size)
		}
	}
	take(0, int32(len(v.rows[i])))
	for _, c := range h.claims {
		if !v.inOrder(c, t) {
			return &FollowError{"the clocks of \"" + c.Name() + "\" can come to belong to its tokens in another order than that of their age, " +
				"which the states of the exact solver do not hold"}
		}
	}
	for _, at := range slices.Backward(v.taken) {
		v.carried, v.rows[i] = append(v.carried, v.rows[i][at]), slices.Delete(v.rows[i], int(at), int(at)+1)
	}
	return nil
}

func (t *transfer) stopping(c claim) stopping {
	for _, s := range t.stops {
		if s.step == c.Step {
			return s
		}
	}
	return stopping{}
}

// inOrder reports whether the clocks of a race that run on belong to the first tokens of the row, in
// the order of their age, once those at the positions in taken are gone.
func (v *mover) inOrder(c claim, t *transfer) bool {
	s, kept, bereft := t.stopping(c), int32(0), false
	for clock := range s.running {
		if c.Servers == 1 || c.Step == t.step && clock == t.fired || slices.Contains(s.stopped, clock) {
			continue
		}
		before, _ := slices.BinarySearch(v.taken, clock*c.size)
		through, _ := slices.BinarySearch(v.taken, (clock+1)*c.size)
		if bereft || int32(through-before) < c.size && clock*c.size-int32(before) != kept*c.size {
			return false
		}
		// A clock that loses a token gets the first that has none, which is in order only for the newest.
		kept, bereft = kept+1, through > before
	}
	return true
}
