package render_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/render"
)

const polling = `
[params]
N = 3
[index]
i = "1..N"
kind = ["short", "long"]
[places]
server = 1
"turn[i]" = "i == 1"
"queue[i,kind]" = { ordered = true }
"spare[i]" = { when = "N > 1000" }
[transitions]
"arrive[i,kind]" = { out = ["queue[i,kind]"], rate = "1 / i" }
"serve[i,kind]" = { in = ["queue[i,kind]", "turn[i]", "server"], out = ["turn[i]", "server"], delay = "kind" }
"pass[i]" = { in = ["turn[i]"], out = { "turn[i % N + 1]" = 1, "server if i == N" = 2 }, inhibit = { "queue[i,k] for k in 1..2" = "i + 1" }, delay = 1 }
`

// drawn lists the nodes of a drawing as "group: caption", and its lines as "from to label".
func drawn(t *testing.T, options render.DrawOptions) (nodes, arcs []string) {
	t.Helper()
	g := parseDOT(t, []byte(strings.ReplaceAll(string(dotOf(t, netOf(t, []byte(polling)), options)), "×", "x")))
	name := func(id string) string { return strings.Fields(words(g.Nodes.Lookup[id].Attrs["xlabel"]))[0] }
	for _, n := range g.Nodes.Nodes {
		group := ""
		for parent := range g.Relations.ChildToParents[n.Name] {
			if cluster := g.SubGraphs.SubGraphs[parent]; cluster != nil {
				group = words(cluster.Attrs["label"]) + ": "
			}
		}
		nodes = append(nodes, group+words(n.Attrs["xlabel"]))
	}
	for _, e := range g.Edges.Edges {
		ends := []string{name(e.Src), name(e.Dst)}
		if e.Attrs["dir"] == "back" {
			slices.Reverse(ends)
		}
		arcs = append(arcs, strings.TrimSpace(strings.Join(ends, " ")+" "+words(e.Attrs["label"])))
	}
	return nodes, arcs
}

func wantAmong(t *testing.T, got []string, count int, some ...string) {
	t.Helper()
	if len(got) != count || slices.ContainsFunc(some, func(s string) bool { return !slices.Contains(got, s) }) {
		t.Errorf("got %d: %q\nwant %d, with %q", len(got), got, count, some)
	}
}

func TestMembersAreGroupedByTheirFirstIndex(t *testing.T) {
	nodes, _ := drawn(t, render.DrawOptions{})
	wantAmong(t, nodes, 1+3*8, "server", "i = 1: turn[1]", "i = 3: queue[3,long] ordered", "i = 2: arrive[2,short] rate 0.5")
}

func TestFoldedDrawingIsTheSameForAnySize(t *testing.T) {
	for _, n := range []petri.Expr{"2", "500"} {
		nodes, arcs := drawn(t, render.DrawOptions{Folded: true, Overrides: petri.Overrides{"N": n}})
		wantAmong(t, nodes, 6, "turn[i] tokens i == 1", "queue[i,kind] ordered", "arrive[i,kind] rate 1 / i")
		wantAmong(t, arcs, 8, "turn[i] pass[i] [i]", "pass[i] turn[i] [i % N + 1]", "pass[i] server 2 if i == N",
			"queue[i,kind] pass[i] (i + 1) x [i,k] for k in 1..2")
	}
}

func TestOnlyKeepsAGroupAndWhatItTouches(t *testing.T) {
	for _, name := range []string{"2", "i=2", "i = 2"} {
		nodes, arcs := drawn(t, render.DrawOptions{Only: name})
		wantAmong(t, nodes, 8+3, "i = 2: turn[2]", "server", "turn[3]", "pass[1]")
		wantAmong(t, arcs, 2+6+4+1, "pass[1] turn[2]", "pass[2] turn[3]")
	}
	err := render.DOT(io.Discard, netOf(t, []byte(polling)), render.DrawOptions{Only: "4"})
	if _, ok := errors.AsType[*render.NoGroupError](err); !ok || !strings.Contains(fmt.Sprint(err), `"i = 3"`) {
		t.Errorf("a group that is not there gives %v", err)
	}
}
