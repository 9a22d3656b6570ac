package tokens

import "github.com/tpn/tpn/solver/simulate/internal/machine/agenda"

// pool holds tokens of which any may leave, linked in the order in which they came.
type pool struct {
	nodes          []node
	oldest, newest int32
	free           int32 // a list of unused nodes, linked by newer
	arrivals       int64
}

type node struct {
	entered      agenda.Moment
	arrival      int64 // its number, or none once it has left
	older, newer int32
}

func (p *pool) set(other *pool) {
	nodes := append(p.nodes[:0], other.nodes...)
	*p = *other
	p.nodes = nodes
}

func (p *pool) add(entered agenda.Moment) int32 {
	i := p.free
	if i == none {
		i, p.nodes = int32(len(p.nodes)), append(p.nodes, node{newer: none})
	}
	n := &p.nodes[i]
	p.free, n.entered, n.arrival, n.older, n.newer = n.newer, entered, p.arrivals, p.newest, none
	if p.newest == none {
		p.oldest = i
	} else {
		p.nodes[p.newest].newer = i
	}
	p.newest = i
	p.arrivals++
	return i
}

func (p *pool) remove(i int32) {
	n := &p.nodes[i]
	if n.older == none {
		p.oldest = n.newer
	} else {
		p.nodes[n.older].newer = n.newer
	}
	if n.newer == none {
		p.newest = n.older
	} else {
		p.nodes[n.newer].older = n.older
	}
	n.arrival, n.newer, p.free = none, p.free, i
}
