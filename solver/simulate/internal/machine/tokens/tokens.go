package tokens

import (
	"cmp"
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
	holders     []holder
	claims      []claim
	random      random.Stream

	// Of the present step.
	clock   int32 // of the hold that starts or ends
	carried []lot
}

type population struct {
	held    int // the room that its lots and nodes take
	overrun bool
	dirty   []*claim // whose clocks or tokens have changed in this step
}

// holder has the tokens of a slot, in the store that its order calls for.
type holder struct {
	holderPlan
	queue   queue
	byClock []agenda.Moment
	pool    pool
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
	for i := range t.holders {
		h := &t.holders[i]
		h.set(&holder{pool: pool{oldest: none, newest: none, free: none}})
		if marking[h.slot] > 0 {
			t.put(h, lot{count: int64(marking[h.slot]) * h.weight})
		}
	}
}

func (h *holder) set(other *holder) {
	h.queue.set(&other.queue)
	h.pool.set(&other.pool)
	h.byClock = append(h.byClock[:0], other.byClock...)
}

// Seed sets the random numbers that decide which of several memoryless clocks has fired.
func (t *Tokens) Seed(stream random.Stream) { t.random = stream }

func (t *Tokens) resize(p *Plan) {
	if t.plan == p {
		return
	}
	*t = Tokens{plan: p, random: t.random, populations: make([]population, len(p.Populations))}
	for _, plan := range p.holders {
		t.holders = append(t.holders, holder{holderPlan: plan})
	}
	for _, plan := range p.claims {
		t.claims = append(t.claims, claim{claimPlan: plan})
	}
}

// Set makes t a copy of other, between steps, in the memory that it has.
func (t *Tokens) Set(other *Tokens) {
	t.resize(other.plan)
	t.random = other.random
	for i, p := range other.populations {
		t.populations[i] = population{p.held, p.overrun, t.populations[i].dirty[:0]}
	}
	for i := range t.holders {
		t.holders[i].set(&other.holders[i])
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
	if m.simple {
		entered := now
		if m.from != none {
			entered = t.takeOne(p, &t.holders[m.from], m.step)
		}
		if m.to != none {
			t.putOne(p, &t.holders[m.to], entered)
		} else {
			for _, tally := range m.tallies {
				tallies.add(tally, now.Since(entered), 1)
			}
		}
	} else {
		t.carry(m, now, tallies)
	}
	if len(p.dirty) > 0 && !p.overrun {
		for _, c := range p.dirty {
			c.assign(&t.holders[c.holder].pool)
		}
		p.dirty = p.dirty[:0]
	}
}

// carry makes any move.
func (t *Tokens) carry(m *Move, now agenda.Moment, tallies *Tallies) {
	p, carried := &t.populations[m.population], t.carried[:0]
	for _, c := range m.takes {
		h := &t.holders[c.Slot]
		count := int64(c.By) * h.weight
		if h.order == inTurn {
			lots := h.queue.size
			carried = h.queue.take(count, carried)
			p.held -= (lots - h.queue.size) * h.room
			continue
		}
		for range count {
			carried = append(carried, lot{t.takeOne(p, h, m.step), 1})
		}
	}
	if t.carried = carried; len(m.puts) > 0 {
		slices.SortFunc(carried, func(a, b lot) int { return cmp.Compare(a.entered.Since(b.entered), 0) })
	}
	for _, c := range m.puts {
		h := &t.holders[c.Slot]
		for lacking := int64(c.By) * h.weight; lacking > 0; {
			next := lot{now, lacking}
			if len(carried) > 0 {
				next = lot{carried[0].entered, min(carried[0].count, lacking)}
				if carried[0].count -= next.count; carried[0].count == 0 {
					carried = carried[1:]
				}
			}
			t.put(h, next)
			lacking -= next.count
		}
	}
	for _, left := range carried {
		for _, tally := range m.tallies {
			tallies.add(tally, now.Since(left.entered), left.count)
		}
	}
}

// takeOne takes a token for a step, and gives the time at which it entered the population.
func (t *Tokens) takeOne(p *population, h *holder, step int32) agenda.Moment {
	q := &h.queue
	switch h.order {
	case byClock:
		p.held -= h.room
		return h.byClock[t.clock]
	case claimed:
		p.held -= h.room
		return t.takeClaimed(h, step)
	case drawn:
		q.toFront(t.random.Below(min(h.servers, q.size)))
	}
	first := &q.ring[q.head]
	if first.count--; first.count == 0 {
		q.head, q.size, p.held = (q.head+1)&(len(q.ring)-1), q.size-1, p.held-h.room
	}
	return first.entered
}

// putOne leaves a queue with a new last lot.
func (t *Tokens) putOne(p *population, h *holder, entered agenda.Moment) {
	if p.held += h.room; p.held > Limit*inServiceShare {
		p.overrun = true
		return
	}
	switch h.order {
	case byClock:
		for int(t.clock) >= len(h.byClock) {
			h.byClock = append(h.byClock, entered)
		}
		h.byClock[t.clock] = entered
	case claimed:
		node := h.pool.add(entered)
		for _, i := range h.claims {
			t.claims[i].added(node)
		}
	default:
		last := h.queue.push()
		last.entered, last.count = entered, 1
	}
}

func (t *Tokens) put(h *holder, l lot) {
	for p := &t.populations[h.population]; l.count > 0 && !p.overrun; l.count-- {
		if t.putOne(p, h, l.entered); h.order == inTurn && !p.overrun {
			h.queue.at(h.queue.size - 1).count = l.count
			return
		}
	}
}
