package render

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/awalterschulze/gographviz/ast"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability"
)

// StatesDOT writes a state graph in the language of Graphviz, which [Picture] turns into a picture.
//
// The node of state i has the id "s<i>". An exponential event is a solid edge with its rate, and
// the expiry of other clocks a dashed one with its probability. Each state shows its long-run
// probability, unless longRun is nil.
func StatesDOT(w io.Writer, g *reachability.Graph, longRun []float64) error {
	return StatesDOTWith(w, g, StatesOptions{LongRun: longRun})
}

// StatesOptions adjust the drawing of a state graph.
type StatesOptions struct {
	// LongRun has the probability to show in each state, or is nil to show none.
	LongRun []float64
	// Across makes the graph read from left to right, as otherwise only a small one does.
	Across bool
	// AsWritten, if it is set, is the net that was compiled for the graph, with the Overrides.
	// Rates and fixed times are then shown as it writes them: "2 * mu", and not 3.
	AsWritten *petri.Net
	Overrides petri.Overrides
}

// StatesDOTWith is [StatesDOT] with options.
func StatesDOTWith(w io.Writer, g *reachability.Graph, options StatesOptions) error {
	longRun := options.LongRun
	timing, err := newEventTiming(g, options)
	if err != nil {
		return err
	}
	if longRun != nil && len(longRun) != g.Len() {
		return fmt.Errorf("%d long-run probabilities for a graph of %d states", len(longRun), g.Len())
	}
	edges, total := make([][]reachability.Edge, g.Len()), 0
	for state := range edges {
		edges[state] = mergeAlike(g.Edges(state))
		total += len(edges[state])
	}
	direction := "LR"
	if g.Len() > mostStatesAcross && !options.Across {
		direction = "TB"
	}
	d := newDotWriter(w, "states", append(dotAttrs{"rankdir", direction, "nodesep", "0.35", "ranksep", "0.35"}, effortFor(total)...))
	d.statement(ast.NodeAttrs(dotAttrs{"shape", "box", "style", `"rounded,filled"`, "margin", `"0.1,0.06"`, "height", "0.4"}.list()))
	d.node("start", dotAttrs{"shape", "point", "width", "0.1", "fillcolor", dotInk})
	for _, start := range g.Initial() {
		d.edge("start", stateID(start.State), labelled(chance(start.Probability)))
	}
	for state, out := range edges {
		text := stateText(g, state)
		if longRun != nil {
			text = append(text, textOf("long run "+significant(longRun[state], drawnDigits), textStyle{noteStyle.size, dotAccent})...)
		}
		attrs := labelled(text)
		if len(out) == 0 {
			attrs = append(attrs, "peripheries", "2")
		}
		d.node(stateID(state), attrs)
		for _, e := range out {
			// States are numbered breadth first. Writing edges in that order ranks them by their distance
			// from the start, where Graphviz would string them out along a path.
			if attrs := eventAttrs(timing, state, e); e.To < state {
				d.edge(stateID(e.To), stateID(state), append(attrs, "dir", "back"))
			} else {
				d.edge(stateID(state), stateID(e.To), attrs)
			}
		}
	}
	return d.finish()
}

// A graph with more states than this reads downward, since its labels are wider than they are tall.
const mostStatesAcross = 8

const drawnDigits = 6

func stateID(state int) string { return "s" + strconv.Itoa(state) }

// mergeAlike adds up the outcomes of one event that reach the same state by different ways.
func mergeAlike(edges []reachability.Edge) []reachability.Edge {
	type outcome struct {
		to          int
		transitions string
		exponential bool
	}
	var merged []reachability.Edge
	index := map[outcome]int{}
	for _, e := range edges {
		key := outcome{e.To, fmt.Sprintf("%q", e.Transitions), e.Rate > 0}
		if i, ok := index[key]; ok {
			merged[i].Rate, merged[i].Probability = merged[i].Rate+e.Rate, merged[i].Probability+e.Probability
		} else {
			index[key], merged = len(merged), append(merged, e)
		}
	}
	return merged
}

func stateText(g *reachability.Graph, state int) dotText {
	var text dotText
	for _, c := range g.Marking(state) {
		text = append(text, textOf(fmt.Sprintf("%s = %d", c.Name, c.Count), nameStyle)...)
	}
	if text == nil {
		text = textOf("no tokens", textStyle{nameStyle.size, dotFaint})
	}
	for _, c := range g.Clocks(state) {
		note := c.Transition + ": " + c.Left + " left"
		if c.Count > 1 {
			note += fmt.Sprint(" ×", c.Count)
		}
		if c.Paused {
			note += ", paused"
		}
		text = append(text, textOf(note, noteStyle)...)
	}
	return text
}

// lastsExactly reports whether a state's clocks expire a fixed time after it is entered. They do
// not if their delay is random, or if a state can be entered while they run.
func lastsExactly(g *reachability.Graph, state int) bool {
	space := statespace.Of(g)
	period := space.Period(state)
	return period != nil && period.Law.Kind == dist.Constant && !space.Regenerative
}

func eventAttrs(timing eventTiming, state int, e reachability.Edge) dotAttrs {
	text := textOf(strings.Join(e.Transitions, ", "), countStyle)
	if e.Rate > 0 {
		return labelled(append(text, textOf("rate "+timing.rate(state, e), noteStyle)...))
	}
	if lastsExactly(timing.graph, state) {
		text = append(text, textOf("after "+timing.after(state, e), noteStyle)...)
	}
	return append(labelled(slices.Concat(text, chance(e.Probability))), "style", "dashed")
}

// chance is nothing for what is certain, and has the digits to tell any other probability from 1.
func chance(p float64) dotText {
	for digits := drawnDigits; digits <= 12; digits++ {
		if text := significant(p, digits); text != "1" {
			return textOf("probability "+text, noteStyle)
		}
	}
	return nil
}
