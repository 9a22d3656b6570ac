package render

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
)

// netPlan is what a drawing shows. Nodes are numbered with the places first.
type netPlan struct {
	nodes    []netNode
	arcs     []netArc
	sections []netSection
	footnote dotText // the timing, which the shapes do not show
}

type netNode struct {
	name    string
	caption dotText
	step    *firing.Step // nil for a place
	section int
	order   int // in the flow of the net
}

func (n *netNode) thickness() float64 {
	switch {
	case n.step == nil:
		return 0
	case n.step.Kind == firing.Immediate:
		return 3
	}
	return 12
}

// netSection is the nodes of a group. The first section has those with no group.
type netSection struct {
	group string
	nodes []int
}

func (s netSection) title() dotText { return textOf(s.group, titleStyle) }

// netArc is one line, from the earlier node to the later, with an arrow or a circle at its tail,
// its head or both. An input and an output of the same count share a line.
type netArc struct {
	from, to   int
	tail, head bool
	inhibits   bool
	label      dotText
}

func newNetPlan(net *petri.Net, code *firing.Program) *netPlan {
	p, words := &netPlan{sections: []netSection{{}}}, newNotation(net, code)
	if timing := words.timing(); timing != "" {
		p.footnote = textOf(timing, noteStyle)
	}
	index := map[string]int{"": 0}
	add := func(name, label, group string, step *firing.Step, notes []string) {
		if _, ok := index[group]; !ok {
			index[group], p.sections = len(p.sections), append(p.sections, netSection{group: group})
		}
		if label != "" && label != name {
			notes = slices.Insert(notes, 0, label)
		}
		caption := textOf(name, nameStyle)
		for _, note := range notes {
			caption = append(caption, textOf(note, noteStyle)...)
		}
		p.nodes = append(p.nodes, netNode{name: name, caption: caption, step: step, section: index[group]})
	}
	for _, place := range net.Places {
		add(place.Name, place.Label, place.Group, nil, nil)
	}
	for i := range net.Transitions {
		t, step := &net.Transitions[i], &code.Steps[code.Transitions[i].First]
		add(t.Name, t.Label, t.Group, step, words.notes(t, step))
	}
	for at, i := range causalOrder(code) {
		s := &p.sections[p.nodes[i].section]
		p.nodes[i].order, s.nodes = at, append(s.nodes, i)
	}
	for i, t := range code.Transitions {
		p.addArcs(len(code.Places)+i, &code.Steps[t.First], &code.Steps[t.Last], words)
	}
	return p
}

// addArcs takes the inputs of the first step and the outputs of the last, which leaves out the
// slot that counts the occurrences of a holding transition.
func (p *netPlan) addArcs(transition int, first, last *firing.Step, words notation) {
	add := func(from, to int, count string, inhibits bool) {
		a := netArc{from: from, to: to, head: true, inhibits: inhibits}
		if p.nodes[from].order > p.nodes[to].order {
			a = netArc{from: to, to: from, tail: true, inhibits: inhibits}
		}
		if count != "1" {
			a.label = textOf(count, countStyle)
		}
		p.arcs = append(p.arcs, a)
	}
	type input struct {
		place int32
		count string
	}
	inputs := map[input]int{}
	for _, a := range first.In {
		count := words.value(a.Count)
		inputs[input{a.Slot, count}] = len(p.arcs)
		add(int(a.Slot), transition, count, false)
	}
	for _, a := range last.Out {
		count := words.value(a.Count)
		if i, ok := inputs[input{a.Slot, count}]; ok {
			p.arcs[i].tail, p.arcs[i].head = true, true
		} else {
			add(transition, int(a.Slot), count, false)
		}
	}
	for _, a := range first.Inhibit {
		add(int(a.Slot), transition, words.value(a.Count), true)
	}
}

// causalOrder lists the nodes as tokens would first reach them: a transition after all its
// inputs, and a place after the first transition that fills it. Work then flows one
// way, and only what returns a resource points back.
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
