package render

// netPlan is a graph made ready to lay out: its nodes in groups and in the order of the flow, and
// its arcs as lines.
type netPlan struct {
	nodes    []netNode
	arcs     []netArc
	sections []netSection
	footnote dotText
}

// netSection is the nodes of a group. The first section has those with no group.
type netSection struct {
	group string
	nodes []int
}

func (s netSection) title() dotText { return textOf(s.group, titleStyle) }

// netArc is one line, from the earlier node to the later, with an arrow or a circle at its tail,
// its head or both. An input and an output with the same label share a line.
type netArc struct {
	from, to   int
	tail, head bool
	inhibits   bool
	label      dotText
}

func newNetPlan(g *netGraph) *netPlan {
	p := &netPlan{nodes: g.nodes, sections: []netSection{{}}, footnote: g.footnote}
	index := map[string]int{"": 0}
	for i, n := range p.nodes {
		if _, ok := index[n.group]; !ok {
			index[n.group], p.sections = len(p.sections), append(p.sections, netSection{group: n.group})
		}
		p.nodes[i].section = index[n.group]
	}
	for at, i := range g.causalOrder() {
		s := &p.sections[p.nodes[i].section]
		p.nodes[i].order, s.nodes = at, append(s.nodes, i)
	}
	inputs := map[graphArc]int{}
	for _, a := range g.arcs {
		if i, ok := inputs[graphArc{a.place, a.transition, inputArc, a.label}]; ok && a.kind == outputArc {
			p.arcs[i].tail, p.arcs[i].head = true, true
		} else {
			inputs[a], p.arcs = len(p.arcs), append(p.arcs, p.line(a))
		}
	}
	return p
}

func (p *netPlan) line(a graphArc) netArc {
	line := netArc{from: a.place, to: a.transition, head: true, inhibits: a.kind == inhibitorArc}
	if a.kind == outputArc {
		line.from, line.to = line.to, line.from
	}
	if p.nodes[line.from].order > p.nodes[line.to].order {
		line.from, line.to, line.tail, line.head = line.to, line.from, true, false
	}
	if a.label != "" {
		line.label = textOf(a.label, countStyle)
	}
	return line
}

// causalOrder lists the nodes as tokens would first reach them: a transition after all its
// inputs, and a place after the first transition that fills it. Work then flows one
// way, and only what returns a resource points back.
func (g *netGraph) causalOrder() []int {
	next, waiting := make([][]int, len(g.nodes)), make([]int, len(g.nodes))
	for _, a := range g.arcs {
		switch a.kind {
		case inputArc:
			next[a.place] = append(next[a.place], a.transition)
			waiting[a.transition]++
		case outputArc:
			next[a.transition] = append(next[a.transition], a.place)
		}
	}
	var order []int
	reach := func(node int) {
		if waiting[node] >= 0 {
			waiting[node], order = -1, append(order, node)
		}
	}
	for i, n := range g.nodes {
		if n.step != nil && waiting[i] == 0 {
			reach(i)
		}
	}
	for i, n := range g.nodes {
		if n.tokens > 0 {
			reach(i)
		}
	}
	for done, unreached := 0, 0; done < len(next); done++ {
		for ; done == len(order); unreached++ {
			reach(unreached)
		}
		for _, node := range next[order[done]] {
			if waiting[node] > 1 {
				waiting[node]--
			} else {
				reach(node)
			}
		}
	}
	return order
}
