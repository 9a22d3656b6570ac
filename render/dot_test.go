package render_test

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/awalterschulze/gographviz"

	"github.com/tpn/tpn/internal/testkit/testenv"
	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/render"
)

func netOf(t testing.TB, text []byte) *petri.Net {
	t.Helper()
	model, err := netfile.Parse("test.toml", text)
	if err != nil {
		t.Fatal(err)
	}
	net, err := model.Build(nil)
	if err != nil {
		t.Fatal(err)
	}
	return net
}

func bundledNet(t testing.TB, name string) *petri.Net {
	text, _ := models.Text(name)
	return netOf(t, text)
}

func dotOf(t testing.TB, net *petri.Net, options render.DrawOptions) []byte {
	t.Helper()
	var dot bytes.Buffer
	if err := render.DOT(&dot, net, options); err != nil {
		t.Fatal(err)
	}
	return dot.Bytes()
}

func parseDOT(t *testing.T, dot []byte) *gographviz.Graph {
	t.Helper()
	g, err := gographviz.Read(bytes.ReplaceAll(dot, []byte("●"), nil)) // its parser takes only ASCII in markup
	if err != nil {
		t.Fatalf("%v in\n%s", err, dot)
	}
	return g
}

// shownTexts draws a graph, and gives the lines of text in each element that has an id.
func shownTexts(t *testing.T, dot []byte) map[string][]string {
	t.Helper()
	testenv.Need(t, "dot")
	svg, err := render.Picture(t.Context(), dot, "svg")
	if err != nil {
		t.Fatal(err)
	}
	var doc struct {
		Groups []struct {
			ID    string   `xml:"id,attr"`
			Texts []string `xml:"text"`
		} `xml:"g>g"`
	}
	if err := xml.Unmarshal(svg, &doc); err != nil {
		t.Fatal(err)
	}
	texts := map[string][]string{}
	for _, g := range doc.Groups {
		texts[g.ID] = g.Texts
	}
	return texts
}

const everyFeature = `
[params]
n = 7
mu = 0.5
[places]
a = "n"
b = { tokens = 2, label = "the buffer" }
[transitions]
pick = { in = { a = "n - 4" }, out = ["b"], inhibit = { b = 5 }, weight = "2 * mu * a", priority = 2 }
work = { in = ["b", "b"], out = { b = 2, a = 1 }, delay = "uniform(mu, 1/3)", servers = 2 }
flush = { in = { b = "b" }, rate = "mu", guard = "b > n", semantics = "race" }
`

func TestDrawingShowsTheNetWithItsSettings(t *testing.T) {
	dot := dotOf(t, netOf(t, []byte(everyFeature)), render.DrawOptions{Overrides: petri.Overrides{"n": "9", "mu": "0.25"}})
	var arcs []string
	g := parseDOT(t, dot)
	for _, e := range g.Edges.Edges {
		from, to, shape := e.Src, e.Dst, "->"
		switch e.Attrs["dir"] {
		case "back":
			from, to = to, from
		case "both":
			shape = "<->"
		}
		if e.Attrs["arrowhead"] == "odot" && e.Attrs["dir"] == "" || e.Attrs["arrowtail"] == "odot" && e.Attrs["dir"] == "back" {
			shape = "-o"
		}
		arcs = append(arcs, from+shape+to+" "+regexp.MustCompile(`<[^>]*>+`).ReplaceAllString(e.Attrs["label"], ""))
	}
	if want := []string{"p0->t0 5", "t0->p1 ", "p1-ot0 5", "p1<->t1 2", "t1->p0 ", "p1->t2 b"}; !slices.Equal(arcs, want) {
		t.Errorf("arcs are %q, want %q", arcs, want)
	}
	if len(g.Nodes.Nodes) != 5 {
		t.Errorf("%d nodes, want 5: the slot of a hold must not show", len(g.Nodes.Nodes))
	}
	texts := shownTexts(t, dot)
	for id, want := range map[string][]string{
		"p0": {"9", "a"},
		"p1": {"●●", "b", "the buffer"},
		"t0": {"pick", "weight 2 * 0.25 * a", "priority 2"},
		"t1": {"work", "delay uniform(0.25, 0.333333)", "servers 2"},
		"t2": {"flush", "rate mu = 0.25", "race", "if b > 9"},
	} {
		if got := strings.Join(texts[id], " "); got != strings.Join(want, " ") {
			t.Errorf("%s shows %q, want %q", id, texts[id], want)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	for name, shown := range map[string]string{
		`a\b`: `a\b`, `\N\G\l`: `\N\G\l`, `end\`: `end\`, `say "hi"`: `say "hi"`, "it's": "it's", "<b>x</b>": "<b>x</b>",
		"a&b &amp; &#65;": "a&b &amp; &#65;", "node": "node", "]; x -> y": "]; x -> y", "two\nlines": "two|lines",
		"\x00\x1b\u202e\uffff": `\x00\x1b\u202e\uffff`, "очередь 队列": "очередь 队列", "\xff": "\ufffd",
		strings.Repeat("x", 20_000): strings.Repeat("x", 400) + "…",
	} {
		net := &petri.Net{
			Places:      []petri.Place{{Name: name, Group: name}},
			Transitions: []petri.Transition{{Name: "t", Label: name, In: petri.Arcs(name)}},
		}
		net.Places[0].Tokens, net.Transitions[0].Rate, net.Semantics = "1", "1", petri.Race
		if got := strings.Join(shownTexts(t, statesOf(t, net))["s0"], "|"); got != shown+" = 1" && len(name) < 100 {
			t.Errorf("a state shows %q as %q", name, got)
		}
		net.Places[0].Tokens, net.Transitions[0].Rate = "", ""
		for _, layered := range []bool{false, true} {
			texts := shownTexts(t, dotOf(t, net, render.DrawOptions{Layered: layered}))
			for id, want := range map[string]string{"p0": shown, "g1": shown, "t0": "t|" + shown} {
				if got := strings.Join(texts[id], "|"); got != want {
					t.Errorf("%s shows %.50q as %.50q", id, name, got)
				}
			}
		}
	}
}

func positionOf(t *testing.T, n *gographviz.Node) (x, y float64) {
	t.Helper()
	if _, err := fmt.Sscanf(n.Attrs["pos"], `"%f,%f"`, &x, &y); err != nil {
		t.Fatalf("%s has no position: %v", n.Name, err)
	}
	return x, y
}

func TestClassesAreDrawnAlike(t *testing.T) {
	net := bundledNet(t, "weighted-priority")
	g := parseDOT(t, dotOf(t, net, render.DrawOptions{}))
	members := map[string][]string{}
	for i, p := range net.Places {
		members[p.Group] = append(members[p.Group], "p"+strconv.Itoa(i))
	}
	for i, tr := range net.Transitions {
		members[tr.Group] = append(members[tr.Group], "t"+strconv.Itoa(i))
	}
	for _, group := range []string{"class 2", "class 3"} {
		shifts := map[[2]float64]bool{}
		for k, id := range members[group] {
			x, y := positionOf(t, g.Nodes.Lookup[id])
			x1, y1 := positionOf(t, g.Nodes.Lookup[members["class 1"][k]])
			shifts[[2]float64{math.Round(x - x1), math.Round(y - y1)}] = true
		}
		if len(shifts) != 1 || shifts[[2]float64{}] {
			t.Errorf("%s is not class 1 moved aside: shifts %v", group, shifts)
		}
	}
}

func ringNet(stations int) *petri.Net {
	net := &petri.Net{}
	for i := range stations {
		here, next := fmt.Sprint("p", i), fmt.Sprint("p", (i+1)%stations)
		net.Places = append(net.Places, petri.Place{Name: here, Group: fmt.Sprint("part ", i/1000)})
		net.Transitions = append(net.Transitions, petri.Transition{Name: fmt.Sprint("t", i), In: petri.Arcs(here), Out: petri.Arcs(next), Rate: "1"})
	}
	net.Places[0].Tokens = "1"
	return net
}

func TestPictures(t *testing.T) {
	testenv.Need(t, "dot")
	for _, net := range []*petri.Net{{}, bundledNet(t, "mm1k"), ringNet(60)} {
		dot := dotOf(t, net, render.DrawOptions{})
		for format, start := range map[string]string{"svg": "<?xml", "png": "\x89PNG", "pdf": "%PDF"} {
			if picture, err := render.Picture(t.Context(), dot, format); err != nil || !bytes.HasPrefix(picture, []byte(start)) {
				t.Errorf("%d places as %s: %.20q, %v", len(net.Places), format, picture, err)
			}
		}
	}
}

func TestPictureErrors(t *testing.T) {
	testenv.Need(t, "dot")
	dot := dotOf(t, bundledNet(t, "mm1k"), render.DrawOptions{})
	if _, err := render.Picture(t.Context(), []byte("digraph {"), "svg"); err == nil || !strings.Contains(err.Error(), "syntax error") {
		t.Errorf("bad DOT gives %v", err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := render.Picture(cancelled, dot, "svg"); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled context gives %v", err)
	}
	t.Setenv("PATH", t.TempDir())
	if _, err := render.Picture(t.Context(), dot, "svg"); !errors.Is(err, render.ErrNoGraphviz) {
		t.Errorf("no Graphviz gives %v", err)
	}
}

func weightedQueue(t testing.TB, classes int) *petri.Net {
	return netOf(t, []byte("[queue]\ndiscipline = 'weighted'\n"+strings.Repeat("[[queue.class]]\nrate = 0.01\nservice = 1\nweight = 2\n", classes)))
}

func BenchmarkDOT(b *testing.B) {
	polled, _ := petri.Unfold(bundledNet(b, "polling"), petri.Overrides{"N": "150"})
	nets := map[string]*petri.Net{"ring/2000": ringNet(2000), "ring/20000": ringNet(20_000), "64-classes": weightedQueue(b, 64), "polling/150": polled}
	for _, name := range slices.Sorted(maps.Keys(nets)) {
		net := nets[name]
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := render.DOT(io.Discard, net, render.DrawOptions{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func ExampleDOT() {
	net := &petri.Net{
		Places:      []petri.Place{{Name: "jobs", Tokens: "2"}},
		Transitions: []petri.Transition{{Name: "serve", In: petri.Arcs("jobs"), Rate: "1"}},
	}
	var dot strings.Builder
	if err := render.DOT(&dot, net, render.DrawOptions{Layered: true}); err != nil {
		fmt.Println(err)
	}
	fmt.Println(strings.Contains(dot.String(), "p0->t0"))
	// Output: true
}
