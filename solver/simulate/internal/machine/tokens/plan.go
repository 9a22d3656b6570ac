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
	holds    []bool    // by step: it is an End whose tokens are kept byClock
	tallies  []tallyPlan
}

// holderPlan is a slot of a population. A token there counts as weight tokens.
type holderPlan struct {
	order            order
	population, slot int32
	weight           int64
	room             int     // that each lot or node takes, of Limit times inServiceShare
	servers          int     // if drawn
	claims           []int32 // if claimed
}

// order is how a holder finds the token that leaves. The last would do for any; the others are quicker.
type order uint8

const (
	inTurn  order = iota // the longest there: see owners
	drawn                // any of those that a server has: see interchangeable
	byClock              // the one of the occurrence that ends
	claimed              // by the whole rule: see claim
)

// claimPlan ties the clocks of a timed step to the tokens of a holder.
type claimPlan struct {
	step, holder, population int32
	size                     int64 // tokens to a clock
	memoryless               bool
}

// NewPlan finds what must be followed in a program.
func NewPlan(code *firing.Program) *Plan {
	p := &Plan{code: code, TallyOf: make([]int, len(code.Terms)), holderOf: map[[2]int32]int32{}, claimsOf: make([][]int32, len(code.Steps)), holds: make([]bool, len(code.Steps))}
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
		h := holderPlan{population: population, slot: part.Slot, weight: int64(math.Round(part.By)), room: inServiceShare}
		owners := p.owners(part.Slot)
		endless := func(c claimPlan) bool { return p.code.Steps[c.step].Servers > Limit }
		if int(part.Slot) >= len(p.code.Places) || slices.ContainsFunc(owners, endless) {
			h.room = 1
		}
		switch {
		case owners == nil:
		case h.weight == 1 && p.interchangeable(part.Slot, owners):
			h.order, h.servers = drawn, int(p.code.Steps[owners[0].step].Servers)
		case h.weight == 1 && p.code.Steps[owners[0].step].Kind == firing.End:
			h.order, p.holds[owners[0].step] = byClock, true
		default:
			for _, c := range owners {
				c.holder, c.population, c.size = index, population, c.size*h.weight
				h.claims, p.claimsOf[c.step] = append(h.claims, int32(len(p.claims))), append(p.claimsOf[c.step], int32(len(p.claims)))
				h.order, p.claims = claimed, append(p.claims, c)
			}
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
func (p *Plan) Claims(step int32) bool { return p.claimsOf[step] != nil || p.holds[step] }

// Watched yields the slots whose changes call for a [Move] of a population: its own, and those that
// count clocks which belong to its tokens. Some may come twice.
func (p *Plan) Watched(yield func(population, slot int32) bool) {
	for _, h := range p.holders {
		if !yield(h.population, h.slot) {
			return
		}
	}
	for _, c := range p.claims {
		if !c.memoryless && !yield(c.population, p.code.Steps[c.step].Busy) {
			return
		}
	}
}

const none = -1
