package render

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
)

// netPlan is what a drawing shows, and in which order. Nodes are numbered with the places first.
type netPlan struct {
	arcs      []netArc
	order     []int // of each node, from left to right
	sections  []netSection
	sectionOf []int
}

// netSection is the nodes of a group. The first section has those with no group.
type netSection struct {
	group string
	nodes []int
}

// netArc is one line. An input and an output of the same count share a line with two heads.
type netArc struct {
	place, transition      int
	count                  firing.Value
	takes, gives, inhibits bool
}

func newNetPlan(net *petri.Net, code *firing.Program) *netPlan {
	p := &netPlan{sections: []netSection{{}}}
	for i, t := range code.Transitions {
		p.addArcs(len(code.Places)+i, &code.Steps[t.First], &code.Steps[t.Last])
	}
	index := map[string]int{"": 0}
	join := func(group string) {
		if _, ok := index[group]; !ok {
			index[group], p.sections = len(p.sections), append(p.sections, netSection{group: group})
		}
		p.sectionOf = append(p.sectionOf, index[group])
	}
	for _, place := range net.Places {
		join(place.Group)
	}
	for i := range net.Transitions {
		join(net.Transitions[i].Group)
	}
	p.order = make([]int, len(p.sectionOf))
	for at, node := range causalOrder(code) {
		s := &p.sections[p.sectionOf[node]]
		p.order[node], s.nodes = at, append(s.nodes, node)
	}
	return p
}

// addArcs takes the inputs of the first step and the outputs of the last, which leaves out the
// slot that counts the occurrences of a holding transition.
func (p *netPlan) addArcs(node int, first, last *firing.Step) {
	inputs := map[int32]int{}
	for _, a := range first.In {
		inputs[a.Slot] = len(p.arcs)
		p.arcs = append(p.arcs, netArc{place: int(a.Slot), transition: node, count: a.Count, takes: true})
	}
	for _, a := range last.Out {
		if i, ok := inputs[a.Slot]; ok && a.Count.Func == nil && p.arcs[i].count.Func == nil && a.Count.Const == p.arcs[i].count.Const {
			p.arcs[i].gives = true
		} else {
			p.arcs = append(p.arcs, netArc{place: int(a.Slot), transition: node, count: a.Count, gives: true})
		}
	}
	for _, a := range first.Inhibit {
		p.arcs = append(p.arcs, netArc{place: int(a.Slot), transition: node, count: a.Count, inhibits: true})
	}
}

// causalOrder lists the nodes as tokens would first reach them: a transition after all its
// inputs, and a place after the first transition that fills it. Work then flows from left to
// right, and only what returns a resource points back.
func causalOrder(code *firing.Program) []int {
	places := len(code.Places)
	next := make([][]int, places+len(code.Transitions))
	waiting := slices.Repeat([]int{1}, len(next))
	var order []int
	reach := func(node int) {
		if waiting[node] >= 0 {
			waiting[node], order = -1, append(order, node)
		}
	}
	for i, t := range code.Transitions {
		node, inputs := places+i, code.Steps[t.First].In
		for _, a := range inputs {
			next[a.Slot] = append(next[a.Slot], node)
		}
		for _, a := range code.Steps[t.Last].Out {
			next[node] = append(next[node], int(a.Slot))
		}
		if waiting[node] = len(inputs); len(inputs) == 0 {
			reach(node)
		}
	}
	for place, tokens := range code.Initial[:places] {
		if tokens > 0 {
			reach(place)
		}
	}
	for done, unreached := 0, 0; done < len(next); done++ {
		for ; done == len(order); unreached++ {
			reach(unreached)
		}
		for _, node := range next[order[done]] {
			if waiting[node] == 1 {
				reach(node)
			} else if waiting[node] > 1 {
				waiting[node]--
			}
		}
	}
	return order
}
