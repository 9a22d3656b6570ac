package tokens

import (
	"fmt"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// Move is what one step does to one population.
type Move struct {
	population, step int32
	takes, puts      []firing.Change // with holders in place of slots
	tallies          []int32         // that count the tokens which leave
	// A simple move takes at most one token and puts at most one.
	simple   bool
	from, to int32 // their holders, or none
}

// Prepare sets m from the net changes of a step, those to the clocks of races included. The step is
// none for a change that no step makes.
func (p *Plan) Prepare(m *Move, population, step int32, changes []firing.Change) {
	s, t := &firing.Step{Transition: none}, p.Populations[population]
	if step != none {
		s = &p.code.Steps[step]
	}
	m.population, m.step, m.tallies = population, step, m.tallies[:0]
	m.takes, m.puts = s.Transfer(t, changes, m.takes[:0], m.puts[:0])
	for _, c := range changes {
		if c.By > 0 && t.Weight(c.Slot) > 0 && !slices.Contains(m.puts, c) { // no arc leads to a race's clocks
			m.puts = append(m.puts, c)
		}
	}
	for _, list := range [][]firing.Change{m.takes, m.puts} {
		for i := range list {
			list[i].Slot = p.holderOf[[2]int32{population, list[i].Slot}]
		}
	}
	one := func(list []firing.Change) (holder int32, ok bool) {
		if len(list) == 0 {
			return none, true
		}
		h := &p.holders[list[0].Slot]
		return list[0].Slot, len(list) == 1 && list[0].By == 1 && h.weight == 1
	}
	from, takesOne := one(m.takes)
	to, putsOne := one(m.puts)
	m.from, m.to, m.simple = from, to, takesOne && putsOne
	for i := range p.tallies {
		if tally := &p.tallies[i]; tally.population == population && len(m.takes) > 0 && tally.term.Counts(s.Transition) {
			m.tallies = append(m.tallies, int32(i))
		}
	}
}

// Clone gives a copy that shares nothing.
func (m *Move) Clone() Move {
	c := *m
	c.takes, c.puts, c.tallies = slices.Clone(m.takes), slices.Clone(m.puts), slices.Clone(m.tallies)
	return c
}

// Describe says what a move takes and puts.
func (p *Plan) Describe(m *Move) string {
	text := "move"
	for k, list := range [][]firing.Change{m.takes, m.puts} {
		for _, c := range list {
			text += fmt.Sprintf(" %d %s %s", c.By, [...]string{"from", "to"}[k], p.code.SlotName(p.holders[c.Slot].slot))
		}
	}
	return text
}
