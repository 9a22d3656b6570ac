// Package tokens follows tokens through the sums of places and transitions that measures name, and
// tallies how long they stay. It applies the rule in [firing.Step.Transfer] to what a simulation
// tells it of steps and clocks, and never acts on the simulation.
package tokens

import (
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
)

// Plan is what all replications of a program share.
type Plan struct {
	// Populations has a term for each distinct sum that is followed.
	Populations []*firing.Term
	// TallyOf gives, for each term that follows tokens, the index of its tally.
	TallyOf []int
	// Histograms is the number of tallies of which a quantile is asked.
	Histograms int

	code     *firing.Program
	holders  []holderPlan
	holderOf map[[2]int32]int32 // by population and slot
	claims   []claimPlan
	claimsOf [][]int32 // by step
	tallies  []tallyPlan
}

// holderPlan is a slot of a population. A token there counts as weight tokens.
type holderPlan struct {
	population, slot int32
	weight           int64
	room             int     // that each lot or node takes, of Limit times inServiceShare
	claims           []int32 // none for a queue
	// among is the number of tokens at the front of a queue of which any may be the next to leave.
	among int
}

// claimPlan ties the clocks of a timed step to the tokens of a holder.
type claimPlan struct {
	step, holder int32
	size         int64 // tokens to a clock
	memoryless   bool
}

// NewPlan finds what must be followed in a program.
func NewPlan(code *firing.Program) *Plan {
	p := &Plan{code: code, TallyOf: make([]int, len(code.Terms)), holderOf: map[[2]int32]int32{}, claimsOf: make([][]int32, len(code.Steps))}
	populationOf, tallyOf := map[string]int32{}, map[string]int{}
	for i := range code.Terms {
		t := &code.Terms[i]
		if t.Kind.Analysis() != firing.TokenDelay {
			continue
		}
		sum := fmt.Sprint(t.Sum)
		if _, ok := populationOf[sum]; !ok {
			populationOf[sum] = p.addPopulation(t)
		}
		key := fmt.Sprint(populationOf[sum], t.Exit)
		if _, ok := tallyOf[key]; !ok {
			tallyOf[key], p.tallies = len(p.tallies), append(p.tallies, tallyPlan{population: populationOf[sum], term: t, histogram: none})
		}
		p.TallyOf[i] = tallyOf[key]
		if tally := &p.tallies[tallyOf[key]]; t.Kind == firing.Exceeds {
			tally.limits = append(tally.limits, limit(t.Arg))
		} else if t.Kind == firing.Quantile && tally.histogram == none {
			tally.histogram = p.Histograms
			p.Histograms++
		}
	}
	for _, tally := range p.tallies {
		slices.Sort(tally.limits)
	}
	return p
}

func (p *Plan) addPopulation(t *firing.Term) int32 {
	population := int32(len(p.Populations))
	p.Populations = append(p.Populations, t)
	for _, part := range t.Sum {
		index := int32(len(p.holders))
		h := holderPlan{population: population, slot: part.Slot, weight: int64(math.Round(part.By)), room: inServiceShare, among: 1}
		if p.inService(part.Slot) {
			h.room = 1
		}
		owners := p.owners(part.Slot)
		if h.weight == 1 && p.interchangeable(part.Slot, owners) {
			h.among, owners = int(p.code.Steps[owners[0].step].Servers), nil
		}
		for _, c := range owners {
			c.holder, c.size = index, c.size*h.weight
			h.claims, p.claimsOf[c.step] = append(h.claims, int32(len(p.claims))), append(p.claimsOf[c.step], int32(len(p.claims)))
			p.claims = append(p.claims, c)
		}
		p.holderOf[[2]int32{population, part.Slot}], p.holders = index, append(p.holders, h)
	}
	return population
}

// interchangeable reports whether the order of the tokens that have clocks can never matter: the clocks
// are memoryless, only they take tokens from the slot, and as many tokens have one as there are servers.
func (p *Plan) interchangeable(slot int32, owners []claimPlan) bool {
	if len(owners) != 1 || !owners[0].memoryless {
		return false
	}
	s := &p.code.Steps[owners[0].step]
	if len(s.In) != 1 || s.In[0].Slot != slot || s.In[0].Count.Const != 1 || s.In[0].Front != 0 {
		return false
	}
	return !slices.ContainsFunc(p.code.Readers[slot], func(i int32) bool {
		return i != s.Index && slices.ContainsFunc(p.code.Steps[i].In, func(a firing.Arc) bool { return a.Slot == slot })
	})
}

// inService reports whether the tokens of a slot may all have clocks, however many they are.
func (p *Plan) inService(slot int32) bool {
	return int(slot) >= len(p.code.Places) || slices.ContainsFunc(p.owners(slot), func(c claimPlan) bool { return p.code.Steps[c.step].Servers > Limit })
}

// owners lists, in the order of the file, the steps whose clocks belong to tokens of a slot. It gives
// none if no token can overtake another there.
func (p *Plan) owners(slot int32) (claims []claimPlan) {
	if int(slot) >= len(p.code.Places) {
		t := p.code.Transitions[slices.IndexFunc(p.code.Transitions, func(t firing.Transition) bool { return t.Busy == slot })]
		s := &p.code.Steps[t.Last]
		inOrder := s.Kind == firing.End && s.Delay != nil && s.Delay.Args == nil && s.Delay.Kind == dist.Constant
		if s.Servers == 1 || inOrder {
			return nil
		}
		return []claimPlan{{step: t.Last, size: 1, memoryless: s.Memoryless}}
	}
	overtaking := false
	for _, i := range p.code.Readers[slot] {
		s := &p.code.Steps[i]
		arc := slices.IndexFunc(s.In, func(a firing.Arc) bool { return a.Slot == slot })
		if s.Kind == firing.Race && arc >= 0 && (s.Servers > 1 || !s.Memoryless) {
			// Where the count reads the marking, a clock has one token, and the longest there go with it.
			claims = append(claims, claimPlan{step: i, size: int64(max(s.In[arc].Count.Const, 1)), memoryless: s.Memoryless})
			overtaking = overtaking || s.Servers > 1
		}
	}
	if !overtaking { // a single clock always belongs to the token longest in the place
		return nil
	}
	return claims
}

// Claims reports whether the clocks of a timed step belong to tokens that are followed, so that
// [Tokens] must be told of them.
func (p *Plan) Claims(step int32) bool { return p.claimsOf[step] != nil }

// Watched yields the slots whose changes call for a [Move] of a population: its own, and those that
// count clocks which belong to its tokens. Some may come twice.
func (p *Plan) Watched(yield func(population, slot int32) bool) {
	for _, h := range p.holders {
		if !yield(h.population, h.slot) {
			return
		}
	}
	for _, c := range p.claims {
		if !c.memoryless && !yield(p.holders[c.holder].population, p.code.Steps[c.step].Busy) {
			return
		}
	}
}

// Move is what one step does to one population.
type Move struct {
	population, step int32
	takes, puts      []firing.Change // with holders in place of slots
	tallies          []int32         // that count the tokens which leave
	// A simple move takes at most one token, from a queue, and puts at most one into another.
	simple   bool
	from, to int32 // those queues, or none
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
		return list[0].Slot, len(list) == 1 && list[0].By == 1 && h.weight == 1 && h.claims == nil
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

const none = -1
