package render

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri"
)

// titleIndexGroups names the index in the title of each group that is just a value of one: "c = 2"
// for "2". Members of a family are also made counterparts, whatever their first index.
func (g *netGraph) titleIndexGroups(f families) {
	indices := map[string][]string{} // the names of those that have each value
	for i := range g.nodes {
		n := &g.nodes[i]
		if family, isMember := f.of(n.name); isMember {
			_, declared := petri.SplitMember(family)
			base, values := petri.SplitMember(n.name)
			n.role = fmt.Sprint(base, values[1:])
			if index := strings.TrimSpace(declared[0]); n.group == values[0] && !slices.Contains(indices[n.group], index) {
				indices[n.group] = append(indices[n.group], index)
			}
		}
	}
	for i := range g.nodes {
		if n := &g.nodes[i]; indices[n.group] != nil {
			n.group = strings.Join(indices[n.group], ", ") + " = " + n.group
		}
	}
}

// stem is what is left of a name without its digits and the words of its group. Nodes of two
// groups are counterparts if they have the same stem, and the same rank among those with it.
func stem(name, group string) string {
	for word := range strings.FieldsSeq(group) {
		if k := strings.LastIndex(name, word); k >= 0 {
			name = name[:k] + name[k+len(word):]
		}
	}
	return strings.Map(func(r rune) rune {
		if r >= '0' && r <= '9' {
			return -1
		}
		return r
	}, name)
}

// NoGroupError says that [DrawOptions.Only] names no group of the drawing.
type NoGroupError struct {
	Name   string
	Groups []string // that there are
}

func (e *NoGroupError) Error() string {
	if len(e.Groups) == 0 {
		return fmt.Sprintf("no group named %q, since the drawing has none; give some places and transitions a group, or write them as families", e.Name)
	}
	return fmt.Sprintf("no group named %q; there are %s", e.Name, suggest.List(e.Groups))
}

// findGroup takes a group's title, whatever its spaces, or else the last word of just one title:
// "2" for "class 2" or "c = 2".
func (g *netGraph) findGroup(name string) (string, error) {
	var groups, near []string
	seen := map[string]bool{"": true}
	for _, n := range g.nodes {
		if !seen[n.group] {
			seen[n.group], groups = true, append(groups, n.group)
		}
	}
	squeezed := func(s string) string { return norm.NFC.String(strings.Join(strings.Fields(s), "")) }
	for _, group := range groups {
		switch last := group[strings.LastIndex(group, " ")+1:]; {
		case group == name:
			return group, nil
		case squeezed(group) == squeezed(name) || squeezed(last) == squeezed(name):
			near = append(near, group)
		}
	}
	if len(near) != 1 {
		return "", &NoGroupError{name, groups}
	}
	return near[0], nil
}

// only keeps a group, with what lies outside it as far as its own behaviour depends on that: the
// places of its transitions' arcs, and the transitions that move its tokens.
func (g *netGraph) only(group string) *netGraph {
	kept := make([]bool, len(g.nodes))
	for i, n := range g.nodes {
		kept[i] = n.group == group
	}
	part := &netGraph{footnote: g.footnote, arcs: slices.DeleteFunc(g.arcs, func(a graphArc) bool {
		return !kept[a.transition] && (!kept[a.place] || a.kind == inhibitorArc)
	})}
	for _, a := range part.arcs {
		kept[a.place], kept[a.transition] = true, true
	}
	index := make([]int, len(g.nodes))
	for i, n := range g.nodes {
		if n.group != group {
			n.outside, n.group, n.role, n.caption = true, "", n.name, textOf(n.name, textStyle{nameStyle.size, dotFaint})
		}
		if index[i] = len(part.nodes); kept[i] {
			part.nodes = append(part.nodes, n)
		}
	}
	for i := range part.arcs {
		a := &part.arcs[i]
		a.place, a.transition = index[a.place], index[a.transition]
	}
	return part
}
