package check

func (g *Graph) count(tangible, dead bool, firings int) {
	if g.Firings += int64(firings); tangible {
		g.Tangible++
	} else {
		g.Vanishing++
	}
	if dead {
		g.Dead++
	}
}

// census counts the markings and firings of a graph whose states also hold clocks. A marking is
// tangible if it ever lasts some time.
type census struct {
	markings       *sparseStore
	tangible, dead []bool
	firings        map[[2]int32]bool
}

func newCensus(n *subject) *census {
	return &census{markings: newSparseStore(n.Initial), firings: map[[2]int32]bool{}}
}

func (c *census) count(s *state, o *outlook) {
	i, added := c.markings.add(&state{m: s.m, touched: s.touched}, nil)
	if added {
		c.tangible, c.dead = append(c.tangible, false), append(c.dead, false)
	}
	c.tangible[i], c.dead[i] = c.tangible[i] || o.tangible, o.tangible && len(o.moves) == 0
	for _, mv := range o.moves {
		c.firings[[2]int32{int32(i), mv.step}] = true
	}
}

func (c *census) graph() Graph {
	g := Graph{Firings: int64(len(c.firings))}
	for i := range c.tangible {
		g.count(c.tangible[i], c.dead[i], 0)
	}
	return g
}
