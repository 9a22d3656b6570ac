package tokens

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

// Limit is the most tokens of one population that are followed at once. Tokens that came together and
// wait in order count as one. It keeps a queue that grows without bound to a few megabytes.
const Limit = 1 << 17

// inServiceShare is how many tokens count as one where each has a clock of its own. Such a population
// can be large and yet settle within a run, which a waiting line of that length cannot.
const inServiceShare = 8

// Tokens is where the followed tokens of one replication are, and since when they are followed.
type Tokens struct {
	plan        *Plan
	populations []population
	queues      []queue // by holder, for those with no claim
	pools       []pool  // by holder, for the others
	claims      []claim
	random      random.Stream
	carried     []lot
}

type population struct {
	held    int // the room that its lots and nodes take
	overrun bool
	dirty   []int32 // claims whose clocks or tokens have changed in this step
}

// lot is tokens that entered the population at one time.
type lot struct {
	entered agenda.Moment
	count   int64
}

// Reset starts following the tokens of a marking, as if they had just come.
func (t *Tokens) Reset(p *Plan, marking []int32) {
	t.resize(p)
	for i := range t.populations {
		t.populations[i] = population{dirty: t.populations[i].dirty[:0]}
	}
	for i := range t.claims {
		t.claims[i].set(&claim{frontier: none})
	}
	for i, h := range p.holders {
		t.queues[i].head, t.queues[i].size = 0, 0
		t.pools[i].set(&pool{oldest: none, newest: none, free: none})
		if marking[h.slot] > 0 {
			t.put(int32(i), lot{count: int64(marking[h.slot]) * h.weight})
		}
	}
}

// Seed sets the random numbers that decide which of several memoryless clocks has fired.
func (t *Tokens) Seed(stream random.Stream) { t.random = stream }

func (t *Tokens) resize(p *Plan) {
	if t.plan != p {
		*t = Tokens{
			plan: p, random: t.random, populations: make([]population, len(p.Populations)),
			queues: make([]queue, len(p.holders)), pools: make([]pool, len(p.holders)), claims: make([]claim, len(p.claims)),
		}
	}
}

// Set makes t a copy of other, between steps, in the memory that it has.
func (t *Tokens) Set(other *Tokens) {
	t.resize(other.plan)
	t.random = other.random
	for i, p := range other.populations {
		t.populations[i].held, t.populations[i].overrun = p.held, p.overrun
	}
	for i := range t.queues {
		t.queues[i].set(&other.queues[i])
		t.pools[i].set(&other.pools[i])
	}
	for i := range t.claims {
		t.claims[i].set(&other.claims[i])
	}
}

// Overrun reports whether the population of a term has passed the Limit, and is followed no more.
func (t *Tokens) Overrun(term int) bool {
	return t.populations[t.plan.tallies[t.plan.TallyOf[term]].population].overrun
}

// Apply makes a move, after the step's clocks have been reported, and tallies the tokens that leave.
func (t *Tokens) Apply(m *Move, now agenda.Moment, tallies *Tallies) {
	p := &t.populations[m.population]
	if p.overrun {
		return
	}
	if !m.simple || len(p.dirty) > 0 {
		t.applyAny(m, now, tallies)
		return
	}
	entered := now
	if m.from != none {
		q := &t.queues[m.from]
		if among := t.plan.holders[m.from].among; among > 1 {
			q.toFront(t.random.Below(min(among, q.size)))
		}
		first := &q.ring[q.head]
		if entered, first.count = first.entered, first.count-1; first.count == 0 {
			q.head, q.size, p.held = (q.head+1)&(len(q.ring)-1), q.size-1, p.held-t.plan.holders[m.from].room
		}
	}
	if m.to == none {
		for _, tally := range m.tallies {
			tallies.add(tally, now.Since(entered), 1)
		}
	} else if q, held := &t.queues[m.to], p.held+t.plan.holders[m.to].room; q.size < len(q.ring) && held <= Limit*inServiceShare {
		q.ring[(q.head+q.size)&(len(q.ring)-1)], p.held = lot{entered, 1}, held
		q.size++
	} else {
		t.put(m.to, lot{entered, 1})
	}
}

func (t *Tokens) applyAny(m *Move, now agenda.Moment, tallies *Tallies) {
	p, carried := &t.populations[m.population], t.carried[:0]
	for _, c := range m.takes {
		h := &t.plan.holders[c.Slot]
		if count := int64(c.By) * h.weight; h.claims == nil {
			q := &t.queues[c.Slot]
			if h.among > 1 {
				q.toFront(t.random.Below(min(h.among, q.size)))
			}
			p.held -= q.size * h.room
			carried = q.take(count, carried)
			p.held += q.size * h.room
		} else {
			p.held -= int(count) * h.room
			carried = t.takeClaimed(c.Slot, m.step, count, carried)
		}
	}
	if cap(carried) > cap(t.carried) {
		t.carried = carried
	}
	if len(carried) > 1 && len(m.puts) > 0 {
		slices.SortFunc(carried, func(a, b lot) int { return cmp.Compare(a.entered.Since(b.entered), 0) })
	}
	for _, c := range m.puts {
		for lacking := int64(c.By) * t.plan.holders[c.Slot].weight; lacking > 0; {
			next := lot{now, lacking}
			if len(carried) > 0 {
				next = lot{carried[0].entered, min(carried[0].count, lacking)}
				if carried[0].count -= next.count; carried[0].count == 0 {
					carried = carried[1:]
				}
			}
			t.put(c.Slot, next)
			lacking -= next.count
		}
	}
	for _, left := range carried {
		for _, tally := range m.tallies {
			tallies.add(tally, now.Since(left.entered), left.count)
		}
	}
	if len(p.dirty) > 0 && !p.overrun {
		for _, i := range p.dirty {
			t.claims[i].assign(&t.pools[t.plan.claims[i].holder], t.plan.claims[i].size)
		}
		p.dirty = p.dirty[:0]
	}
}

func (t *Tokens) put(holder int32, l lot) {
	h := &t.plan.holders[holder]
	p, room := &t.populations[h.population], int64(h.room)
	single := h.claims != nil || h.among > 1
	if single {
		room *= min(l.count, math.MaxInt32)
	}
	if int64(p.held)+room > Limit*inServiceShare {
		p.overrun = true
		return
	}
	if p.held += int(room); !single {
		t.queues[holder].push(l)
		return
	}
	for range l.count {
		if h.claims == nil {
			t.queues[holder].push(lot{l.entered, 1})
			continue
		}
		node := t.pools[holder].add(l.entered)
		for _, i := range h.claims {
			t.claims[i].added(node)
		}
	}
}
