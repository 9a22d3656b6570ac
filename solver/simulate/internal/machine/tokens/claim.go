package tokens

import (
	"cmp"
	"slices"

	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
)

// claim says which tokens of a pool belong to the clocks of one step.
//
// Memoryless clocks cannot be told apart, so they have the tokens longest in the pool, and those are
// counted off only when one fires. Any other clock keeps its own tokens.
type claim struct {
	claimPlan
	links    []link // by node
	frontier int32  // from this node to the newest, none has a clock

	owned []int32 // of memoryless clocks: the nodes before the frontier, in no order

	// Of other clocks.
	first    []int32 // by clock: one of its nodes, or none
	released []int32 // the nodes before the frontier that have no clock, the oldest last

	// What the present step has done.
	dirty           bool
	stopped, fired  candidates // the nodes whose clocks are gone
	bereft, started []int32    // clocks that have lost a token, and new ones
}

// candidates are nodes that a step takes before others, if it takes so many.
type candidates struct {
	nodes []int32
	tried int
}

func (c *candidates) clear() { c.nodes, c.tried = c.nodes[:0], 0 }

// next gives none if all have left the pool.
func (c *candidates) next(p *pool) int32 {
	for ; c.tried < len(c.nodes); c.tried++ {
		if node := c.nodes[c.tried]; p.nodes[node].arrival != none {
			return node
		}
	}
	return none
}

// link is a node's part in a claim.
type link struct {
	owner   int32 // its clock, or its index in owned; or else unclaimed, released or loose
	sibling int32 // the next node of the same clock
}

// The states of a node with no owner: at or past the frontier, in claim.released, or in neither just now.
const unclaimed, released, loose = -1, -2, -3

func (c *claim) set(other *claim) {
	c.links, c.frontier, c.owned = append(c.links[:0], other.links...), other.frontier, append(c.owned[:0], other.owned...)
	c.first, c.released = append(c.first[:0], other.first...), append(c.released[:0], other.released...)
	c.endStep()
}

func (c *claim) endStep() {
	c.stopped.clear()
	c.fired.clear()
	c.dirty, c.bereft, c.started = false, c.bereft[:0], c.started[:0]
}

// touch marks a claim for [claim.assign], and reports whether its tokens are still followed.
func (t *Tokens) touch(c *claim) bool {
	p := &t.populations[c.population]
	if !c.dirty {
		c.dirty, p.dirty = true, append(p.dirty, c)
	}
	return !p.overrun
}

// Started tells of a clock of a step that [Plan.Claims] and is not memoryless.
func (t *Tokens) Started(step, clock int32) {
	if t.plan.holds[step] {
		t.clock = clock
	}
	for _, i := range t.plan.claimsOf[step] {
		if c := &t.claims[i]; t.touch(c) {
			for int(clock) >= len(c.first) {
				c.first = append(c.first, none)
			}
			c.started = append(c.started, clock)
		}
	}
}

// Stopped tells that such a clock has been interrupted.
func (t *Tokens) Stopped(step, clock int32) {
	for _, i := range t.plan.claimsOf[step] {
		if c := &t.claims[i]; t.touch(c) {
			c.detach(clock, &c.stopped)
		}
	}
}

// Fired tells that such a clock makes its step happen.
func (t *Tokens) Fired(step, clock int32) {
	t.clock = clock
	for _, i := range t.plan.claimsOf[step] {
		if c := &t.claims[i]; t.touch(c) {
			c.detach(clock, &c.fired)
		}
	}
}

// FiredOneOf tells that one of the running clocks of a memoryless step makes it happen.
func (t *Tokens) FiredOneOf(step, running int32) {
	for _, i := range t.plan.claimsOf[step] {
		c := &t.claims[i]
		p := &t.holders[c.holder].pool
		switch c.fired.clear(); {
		case t.populations[c.population].overrun || p.oldest == none:
		case c.size == 1:
			c.countOff(p, int(running))
			c.fired.nodes = append(c.fired.nodes, c.owned[t.random.Below(len(c.owned))])
		default: // the sets stand in the order of the pool
			skipped := int64(t.random.Below(int(running))) * c.size
			for node, n := p.oldest, int64(0); n < skipped+c.size && node != none; node, n = p.nodes[node].newer, n+1 {
				if n >= skipped {
					c.fired.nodes = append(c.fired.nodes, node)
				}
			}
		}
	}
}

// detach adds the nodes of a clock to the candidates, in the order in which it got them.
func (c *claim) detach(clock int32, to *candidates) {
	from := len(to.nodes)
	for i := c.first[clock]; i != none; i = c.links[i].sibling {
		c.links[i].owner, to.nodes = loose, append(to.nodes, i)
	}
	if c.first[clock] = none; c.size > 1 {
		slices.Reverse(to.nodes[from:])
	}
}

// takeClaimed takes a token for a step by the rule of which token moves.
func (t *Tokens) takeClaimed(h *holder, step int32) agenda.Moment {
	node := h.pool.oldest
	for _, i := range h.claims {
		c := &t.claims[i]
		if stopped := c.stopped.next(&h.pool); stopped != none {
			node = stopped
			break
		}
		if c.step == step {
			if fired := c.fired.next(&h.pool); fired != none {
				node = fired
			}
		}
	}
	for _, i := range h.claims {
		if c := &t.claims[i]; c.removed(&h.pool, node) {
			t.touch(c)
		}
	}
	h.pool.remove(node)
	return h.pool.nodes[node].entered
}

// countOff gives memoryless clocks the n tokens longest in the pool.
func (c *claim) countOff(p *pool, n int) {
	for len(c.owned) < n && c.frontier != none {
		c.links[c.frontier].owner = int32(len(c.owned))
		c.owned, c.frontier = append(c.owned, c.frontier), p.nodes[c.frontier].newer
	}
	for len(c.owned) > n {
		if c.frontier == none {
			c.frontier = p.newest
		} else {
			c.frontier = p.nodes[c.frontier].older
		}
		c.disown(c.frontier)
	}
}

func (c *claim) disown(node int32) {
	at, last := c.links[node].owner, c.owned[len(c.owned)-1]
	c.owned[at], c.links[last].owner = last, at
	c.owned, c.links[node].owner = c.owned[:len(c.owned)-1], unclaimed
}

// added takes in the newest node of the pool.
func (c *claim) added(node int32) {
	if int(node) == len(c.links) {
		c.links = append(c.links, link{})
	}
	if c.links[node].owner = unclaimed; c.frontier == none {
		c.frontier = node
	}
}

// removed lets go of a node that is about to leave, and reports whether a clock is left without it.
func (c *claim) removed(p *pool, node int32) bool {
	owner := c.links[node].owner
	switch {
	case node == c.frontier:
		c.frontier = p.nodes[node].newer
	case owner == released:
		at := c.rank(p, node)
		c.released = slices.Delete(c.released, at, at+1)
	case owner >= 0 && c.memoryless:
		c.disown(node)
	case owner >= 0:
		at := &c.first[owner]
		for *at != node {
			at = &c.links[*at].sibling
		}
		*at, c.bereft = c.links[node].sibling, append(c.bereft, owner)
	}
	c.links[node].owner = unclaimed
	return owner >= 0 && !c.memoryless
}

// rank is the place of a node in released.
func (c *claim) rank(p *pool, node int32) int {
	at, _ := slices.BinarySearchFunc(c.released, p.nodes[node].arrival, func(i int32, arrival int64) int { return cmp.Compare(arrival, p.nodes[i].arrival) })
	return at
}

// assign ends a step. Tokens that have lost their clocks and stayed are free again, and clocks that
// lack tokens get the free ones that are longest in the pool.
func (c *claim) assign(p *pool) {
	for _, i := range c.fired.nodes {
		if c.links[i].owner == loose {
			c.release(p, i)
		}
	}
	for _, i := range c.stopped.nodes {
		if c.links[i].owner == loose {
			c.release(p, i)
		}
	}
	for _, clock := range c.bereft {
		c.give(p, clock, 1)
	}
	for _, clock := range c.started {
		c.give(p, clock, c.size)
	}
	c.endStep()
}

func (c *claim) release(p *pool, node int32) {
	c.links[node].owner, c.released = released, slices.Insert(c.released, c.rank(p, node), node)
}

func (c *claim) give(p *pool, clock int32, count int64) {
	for range count {
		i := c.frontier
		if n := len(c.released); n > 0 {
			i, c.released = c.released[n-1], c.released[:n-1]
		} else if i != none {
			c.frontier = p.nodes[i].newer
		} else {
			return
		}
		c.links[i], c.first[clock] = link{clock, c.first[clock]}, i
	}
}
