package render

import (
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
)

// families finds the place or transition, as it is written, that a name in the unfolded net comes from.
type families struct {
	written map[string]bool
	byBase  map[string]string // "queue[i]" for "queue"
}

func familiesOf(net *petri.Net) families {
	f := families{map[string]bool{}, map[string]string{}}
	add := func(name string) {
		f.written[name] = true
		if base, indices := petri.SplitMember(name); indices != nil && len(net.Indices) > 0 {
			f.byBase[norm.NFC.String(strings.TrimSpace(base))] = name
		}
	}
	for _, p := range net.Places {
		add(p.Name)
	}
	for i := range net.Transitions {
		add(net.Transitions[i].Name)
	}
	return f
}

// of gives the family of a member, and any other name as it is.
func (f families) of(name string) (written string, isMember bool) {
	base, indices := petri.SplitMember(name)
	if family, ok := f.byBase[norm.NFC.String(base)]; ok && indices != nil && !f.written[name] {
		return family, true
	}
	return name, false
}

// foldedGraph has each family once, with its expressions as they are written. One with no member
// is left out.
func foldedGraph(net, flat *petri.Net, code *firing.Program) *netGraph {
	f, g, words := familiesOf(net), &netGraph{}, newNotation(flat, code)
	for _, index := range net.Indices {
		values := strings.Join(index.Names, ", ")
		if index.Names == nil {
			values = words.indexRange(index.Range)
		}
		g.footnote = append(g.footnote, textOf(index.Name+" = "+values, countStyle)...)
	}
	if timing := words.timing(); timing != "" {
		g.footnote = append(g.footnote, textOf(timing, noteStyle)...)
	}

	members := map[string][]int{}
	for i, p := range flat.Places {
		family, _ := f.of(p.Name)
		members[family] = append(members[family], i)
	}
	for i := range flat.Transitions {
		family, _ := f.of(flat.Transitions[i].Name)
		members[family] = append(members[family], i)
	}
	places := map[string]int{} // by their names without subscripts
	for i, p := range net.Places {
		if members[p.Name] == nil {
			continue
		}
		tokens, notes := code.Initial[members[p.Name][0]], words.note(nil, "when", p.When)
		for _, member := range members[p.Name] {
			if code.Initial[member] != tokens {
				tokens, notes = 0, words.note(notes, "tokens", p.Tokens)
				break
			}
		}
		base, _ := petri.SplitMember(p.Name)
		places[norm.NFC.String(strings.TrimSpace(base))] = len(g.nodes)
		g.add(netNode{id: placeID(i), name: p.Name, tokens: tokens, ordered: p.Ordered, group: p.Group}, p.Label, notes)
	}
	for i := range net.Transitions {
		t := &net.Transitions[i]
		if members[t.Name] == nil {
			continue
		}
		for kind, arcs := range [][]petri.Arc{inputArc: t.In, outputArc: t.Out, inhibitorArc: t.Inhibit} {
			for _, a := range arcs {
				if place, which, ok := arcTarget(places, a.Place); ok {
					g.arcs = append(g.arcs, graphArc{place, len(g.nodes), arcKind(kind), words.foldedLabel(a.Count, which)})
				}
			}
		}
		step := &code.Steps[code.Transitions[members[t.Name][0]].First]
		g.add(netNode{id: transitionID(i), name: t.Name, step: step, group: t.Group}, t.Label, append(words.note(nil, "when", t.When), words.notes(t, step)...))
	}
	return g
}

// arcTarget splits an arc such as "turn[c + 1] if c < N" into its family, and what says which of
// the members it joins.
func arcTarget(places map[string]int, arc string) (place int, which string, ok bool) {
	arc = norm.NFC.String(strings.TrimSpace(arc))
	for end := len(arc); end > 0; end = strings.LastIndexAny(arc[:end], "[ ") {
		if place, ok := places[strings.Trim(arc[:end], "`")]; ok {
			return place, strings.TrimSpace(arc[end:]), true
		}
	}
	return 0, "", false
}

// foldedLabel puts a count before the members that it is of: "2 × [i]".
func (n notation) foldedLabel(count petri.Expr, which string) string {
	times := ""
	if count != "" {
		times = unlessOne(n.source(count))
	}
	switch {
	case times == "" || !strings.HasPrefix(which, "["):
		return strings.TrimSpace(times + " " + which)
	case strings.Contains(times, " "):
		times = "(" + times + ")"
	}
	return times + " × " + which
}

// indexRange gives a range with the values of its parameters: "1..8".
func (n notation) indexRange(written petri.Expr) string {
	from, to, _ := strings.Cut(string(written), "..")
	end := func(text string) string {
		shown := n.source(petri.Expr(text))
		return shown[strings.LastIndex(shown, "= ")+1:]
	}
	return strings.TrimSpace(end(from)) + ".." + strings.TrimSpace(end(to))
}
