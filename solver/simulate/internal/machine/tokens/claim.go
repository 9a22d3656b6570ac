package tokens

import (
	"cmp"
	"slices"
)

// claim says which tokens of a pool belong to the clocks of one step.
//
// Memoryless clocks cannot be told apart, so they have the tokens longest in the pool, and those are
// counted off only when one fires. Any other clock keeps its own tokens.
type claim struct {
	links    []link // by node
	frontier int32  // from this node to the newest, none has a clock

	// Of memoryless clocks.
	owned   []int32 // the nodes before the frontier, in no order
	running int32   // when the last one fired

	// Of other clocks.
	first    []int32 // by clock: one of its nodes, or none
	released []int32 // the nodes before the frontier that have no clock, the oldest last

	// What the present step has done to those.
	stopped, fired  []int32 // the nodes whose clocks are gone
	bereft, started []int32 // clocks that have lost a token, and new ones
}

// link is a node's part in a claim.
type link struct {
	owner   int32 // its clock, or its index in owned; or else unclaimed, released or loose
	sibling int32 // the next node of the same clock
}

// The states of a node with no owner: at or past the frontier, in claim.released, or in neither just now.
const unclaimed, released, loose = -1, -2, -3

func (c *claim) set(other *claim) {
	*c = claim{
		links: append(c.links[:0], other.links...), frontier: other.frontier, owned: append(c.owned[:0], other.owned...),
		first: append(c.first[:0], other.first...), released: append(c.released[:0], other.released...),
		stopped: c.stopped[:0], fired: c.fired[:0], bereft: c.bereft[:0], started: c.started[:0],
	}
}

// edit yields the claims of a step that are still followed, and marks them for [claim.assign].
func (t *Tokens) edit(step int32, change func(*claim)) {
	for _, i := range t.plan.claimsOf[step] {
		if !t.populations[t.plan.holders[t.plan.claims[i].holder].population].overrun {
			t.touch(i)
			change(&t.claims[i])
		}
	}
}

func (t *Tokens) touch(claim int32) {
	p := &t.populations[t.plan.holders[t.plan.claims[claim].holder].population]
	if !slices.Contains(p.dirty, claim) {
		p.dirty = append(p.dirty, claim)
	}
}

// Started tells of a clock of a step that [Plan.Claims] and is not memoryless.
func (t *Tokens) Started(step, clock int32) {
	t.edit(step, func(c *claim) {
		for int(clock) >= len(c.first) {
			c.first = append(c.first, none)
		}
		c.started = append(c.started, clock)
	})
}

// Stopped tells that such a clock has been interrupted.
func (t *Tokens) Stopped(step, clock int32) {
	t.edit(step, func(c *claim) { c.stopped = c.detach(clock, c.stopped) })
}

// Fired tells that such a clock makes its step happen.
func (t *Tokens) Fired(step, clock int32) {
	t.edit(step, func(c *claim) { c.fired = c.detach(clock, c.fired) })
}

// FiredOneOf tells that one of the running clocks of a memoryless step makes it happen.
func (t *Tokens) FiredOneOf(step, running int32) {
	for _, i := range t.plan.claimsOf[step] {
		t.claims[i].running = running
	}
}

// detach appends the nodes of a clock, in the order in which it got them.
func (c *claim) detach(clock int32, nodes []int32) []int32 {
	from := len(nodes)
	for i := c.first[clock]; i != none; i = c.links[i].sibling {
		c.links[i].owner, nodes = loose, append(nodes, i)
	}
	c.first[clock] = none
	slices.Reverse(nodes[from:])
	return nodes
}

// takeClaimed takes tokens from a pool for a step, by the rule of which token moves.
func (t *Tokens) takeClaimed(holder, step int32, count int64, taken []lot) []lot {
	p, claims := &t.pools[holder], t.plan.holders[holder].claims
	take := func(nodes ...int32) {
		for _, i := range nodes {
			if count == 0 || p.nodes[i].arrival == none {
				continue
			}
			for _, k := range claims {
				if c := &t.claims[k]; c.removed(p, i, t.plan.claims[k].memoryless) {
					t.touch(k)
				}
			}
			taken, count = append(taken, lot{p.nodes[i].entered, 1}), count-1
			p.remove(i)
		}
	}
	for _, k := range claims {
		if stopped := t.claims[k].stopped; len(stopped) > 0 {
			take(stopped...)
		}
	}
	for _, k := range claims {
		switch c, plan := &t.claims[k], &t.plan.claims[k]; {
		case plan.step != step || count == 0:
		case !plan.memoryless:
			take(c.fired...)
		case plan.size == 1:
			c.countOff(p, int(c.running))
			take(c.owned[t.random.Below(len(c.owned))])
		default: // the sets stand in the order of the pool
			i := p.oldest
			for skip := int64(t.random.Below(int(c.running))) * plan.size; skip > 0 && i != none; skip-- {
				i = p.nodes[i].newer
			}
			for n := plan.size; n > 0 && i != none; n-- {
				next := p.nodes[i].newer
				take(i)
				i = next
			}
		}
	}
	for count > 0 {
		take(p.oldest)
	}
	return taken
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
func (c *claim) removed(p *pool, node int32, memoryless bool) bool {
	owner := c.links[node].owner
	switch {
	case node == c.frontier:
		c.frontier = p.nodes[node].newer
	case owner == released:
		at := c.rank(p, node)
		c.released = slices.Delete(c.released, at, at+1)
	case owner >= 0 && memoryless:
		c.disown(node)
	case owner >= 0:
		at := &c.first[owner]
		for *at != node {
			at = &c.links[*at].sibling
		}
		*at, c.bereft = c.links[node].sibling, append(c.bereft, owner)
	}
	c.links[node].owner = unclaimed
	return owner >= 0 && !memoryless
}

// rank is the place of a node in released.
func (c *claim) rank(p *pool, node int32) int {
	at, _ := slices.BinarySearchFunc(c.released, p.nodes[node].arrival, func(i int32, arrival int64) int { return cmp.Compare(arrival, p.nodes[i].arrival) })
	return at
}

// assign ends a step. Tokens that have lost their clocks and stayed are free again, and clocks that
// lack tokens get the free ones that are longest in the pool.
func (c *claim) assign(p *pool, size int64) {
	for _, nodes := range [...][]int32{c.fired, c.stopped} {
		for _, i := range nodes {
			if c.links[i].owner == loose {
				c.links[i].owner, c.released = released, slices.Insert(c.released, c.rank(p, i), i)
			}
		}
	}
	for _, clock := range c.bereft {
		c.give(p, clock, 1)
	}
	for _, clock := range c.started {
		c.give(p, clock, size)
	}
	c.stopped, c.fired, c.bereft, c.started = c.stopped[:0], c.fired[:0], c.bereft[:0], c.started[:0]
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
