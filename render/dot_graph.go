package render

import (
	"slices"
	"strconv"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
)

// netGraph is the nodes and arcs that a drawing shows, in no order yet. The places come first.
type netGraph struct {
	nodes    []netNode
	arcs     []graphArc
	footnote dotText // what the shapes do not show
}

type netNode struct {
	id, name string
	caption  dotText
	step     *firing.Step // nil for a place
	tokens   int32
	ordered  bool
	group    string
	// role is shared by the node's counterparts in other groups, as queue1 and queue2 share one.
	role string
	// outside marks a node that is drawn only because an arc of the chosen groups leads to it.
	outside bool

	section, order int // set by the plan
}

type arcKind int

const (
	inputArc arcKind = iota
	outputArc
	inhibitorArc
)

type graphArc struct {
	place, transition int
	kind              arcKind
	label             string // empty for a count of 1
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

func (g *netGraph) add(n netNode, label string, notes []string) {
	if n.ordered {
		notes = slices.Insert(notes, 0, "ordered")
	}
	if label != "" && label != n.name {
		notes = slices.Insert(notes, 0, label)
	}
	n.caption, n.role = textOf(n.name, nameStyle), stem(n.name, n.group)
	for _, note := range notes {
		n.caption = append(n.caption, textOf(note, noteStyle)...)
	}
	g.nodes = append(g.nodes, n)
}

func placeID(i int) string      { return "p" + strconv.Itoa(i) }
func transitionID(i int) string { return "t" + strconv.Itoa(i) }

// flatGraph has every place and transition of a net with no families.
func flatGraph(net *petri.Net, code *firing.Program) *netGraph {
	g, words := &netGraph{}, newNotation(net, code)
	if timing := words.timing(); timing != "" {
		g.footnote = textOf(timing, noteStyle)
	}
	for i, p := range net.Places {
		g.add(netNode{id: placeID(i), name: p.Name, tokens: code.Initial[i], ordered: p.Ordered, group: p.Group}, p.Label, nil)
	}
	for i := range net.Transitions {
		t, first, last := &net.Transitions[i], &code.Steps[code.Transitions[i].First], &code.Steps[code.Transitions[i].Last]
		// The inputs of the first step and the outputs of the last leave out the slot that counts
		// the occurrences of a holding transition.
		for kind, arcs := range [][]firing.Arc{inputArc: first.In, outputArc: last.Out, inhibitorArc: first.Inhibit} {
			for _, a := range arcs {
				if int(a.Slot) < len(net.Places) { // the others are the compiler's own
					g.arcs = append(g.arcs, graphArc{int(a.Slot), len(g.nodes), arcKind(kind), unlessOne(words.value(a.Count))})
				}
			}
		}
		g.add(netNode{id: transitionID(i), name: t.Name, step: first, group: t.Group}, t.Label, words.notes(t, first))
	}
	return g
}

func unlessOne(count string) string {
	if count == "1" {
		return ""
	}
	return count
}
