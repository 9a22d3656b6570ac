package render_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability"
	"github.com/tpn/tpn/render"
)

func graphOf(net *petri.Net) (*reachability.Graph, error) {
	program, err := petri.Compile(net, nil)
	if err != nil {
		return nil, err
	}
	return reachability.Tangible(context.Background(), program, 100)
}

func statesOf(t *testing.T, net *petri.Net) []byte {
	t.Helper()
	var dot bytes.Buffer
	g, err := graphOf(net)
	if err == nil {
		err = render.StatesDOT(&dot, g, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	return dot.Bytes()
}

var markupTags = regexp.MustCompile(`^<|>$|</?[a-z][^>]*>`)

func words(label string) string {
	return strings.Join(strings.Fields(markupTags.ReplaceAllString(label, " ")), " ")
}

func TestStateGraphs(t *testing.T) {
	for name, c := range map[string]struct {
		net   string
		edges []string
	}{
		"a rate is shared out by weights, and adds up over servers and ways": {`
			semantics = "race"
			places = { jobs = 2, tried = 0 }
			[transitions]
			try = { in = ["jobs"], out = ["tried"], rate = 2, servers = "inf" }
			fail = { in = ["tried"], out = ["jobs"], weight = 1 }
			pass = { in = ["tried"], weight = 2 }
			excel = { in = ["tried"], weight = 1 }`,
			[]string{"[] -> [jobs = 2] ", "[jobs = 1] -> [jobs = 1] try rate 0.5", "[jobs = 1] -> [no tokens, dead] try rate 1.5",
				"[jobs = 2] -> [jobs = 1] try rate 3", "[jobs = 2] -> [jobs = 2] try rate 1"}},
		"an edge back to an earlier state": {`
			semantics = "race"
			places = { up = 1 }
			transitions = { fail = { in = ["up"], rate = 0.1 }, mend = { out = ["up"], inhibit = ["up"], rate = 2 } }`,
			[]string{"[] -> [up = 1] ", "[no tokens] -> [up = 1] mend rate 2", "[up = 1] -> [no tokens] fail rate 0.1"}},
		"constant delays show the time left": {`
			places = { a = 1, b = 1 }
			[transitions]
			slow = { in = ["a"], delay = 1.5, weight = 1e-8 }
			skip = { in = ["a"], delay = 1 }
			fast = { in = ["b"], delay = 1 }`,
			[]string{"[] -> [skip = 1 fast = 1 skip: 1 left fast: 1 left] probability 0.99999999",
				"[] -> [slow = 1 fast = 1 slow: 1.5 left fast: 1 left] probability 1e-08",
				"[skip = 1 fast = 1 skip: 1 left fast: 1 left] -> [no tokens, dead] skip, fast after 1 dashed",
				"[slow = 1 fast = 1 slow: 1.5 left fast: 1 left] -> [slow = 1 slow: 0.5 left] fast after 1 dashed",
				"[slow = 1 slow: 0.5 left] -> [no tokens, dead] slow after 0.5 dashed"}},
		"a state entered while a clock runs lasts no fixed time": {`
			semantics = "race"
			places = { a = 1, b = 1 }
			transitions = { wait = { in = ["a"], delay = 3 }, leave = { in = ["a", "b"], out = ["a"], rate = 1 } }`,
			[]string{"[] -> [a = 1 b = 1 wait: 3 left] ", "[a = 1 b = 1 wait: 3 left] -> [a = 1 wait: 3 left] leave rate 1",
				"[a = 1 b = 1 wait: 3 left] -> [b = 1, dead] wait dashed", "[a = 1 wait: 3 left] -> [no tokens, dead] wait dashed"}},
	} {
		g := parseDOT(t, statesOf(t, netOf(t, []byte(c.net))))
		state := func(id string) string {
			attrs := g.Nodes.Lookup[id].Attrs
			if attrs["peripheries"] == "2" {
				return words(attrs["label"]) + ", dead"
			}
			return words(attrs["label"])
		}
		var edges []string
		for _, e := range g.Edges.Edges {
			if e.Attrs["dir"] == "back" {
				e.Src, e.Dst = e.Dst, e.Src
			}
			edges = append(edges, fmt.Sprintf("[%s] -> [%s] %s", state(e.Src), state(e.Dst), strings.TrimSpace(words(e.Attrs["label"])+" "+e.Attrs["style"])))
		}
		if slices.Sort(edges); !slices.Equal(edges, c.edges) {
			t.Errorf("%s:\n%s\nwant\n%s", name, strings.Join(edges, "\n"), strings.Join(c.edges, "\n"))
		}
	}
}

func TestLongRunMustFitTheGraph(t *testing.T) {
	g, err := graphOf(bundledNet(t, "mm1k"))
	if err != nil {
		t.Fatal(err)
	}
	if err := render.StatesDOT(io.Discard, g, []float64{1}); err == nil {
		t.Error("one probability served for six states")
	}
}

func ExampleStatesDOT() {
	graph, err := graphOf(&petri.Net{
		Places:      []petri.Place{{Name: "jobs", Tokens: "2"}},
		Transitions: []petri.Transition{{Name: "serve", In: petri.Arcs("jobs"), Rate: "3"}},
	})
	var dot strings.Builder
	if err == nil {
		err = render.StatesDOT(&dot, graph, nil)
	}
	fmt.Println(regexp.MustCompile(`rate \d`).FindAllString(dot.String(), -1), err)
	// Output: [rate 6 rate 3] <nil>
}
