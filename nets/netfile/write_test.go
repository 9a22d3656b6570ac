package netfile

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"testing"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/nets/internal/arcs"
	"github.com/tpn/tpn/petri"
)

func ExampleWrite() {
	net := &petri.Net{
		Name:   "M/D/1/K",
		Params: []petri.Definition{{Name: "ρ", Value: "0.9"}, {Name: "K", Value: "4"}},
		Places: []petri.Place{{Name: "queue"}, {Name: "channel", Tokens: "1", Label: "free channel"}},
		Transitions: []petri.Transition{
			{Name: "arrive", Out: petri.Arcs("queue"), Inhibit: []petri.Arc{{Place: "queue", Count: "K"}}, Rate: "ρ", Semantics: petri.Race},
			{Name: "send", In: petri.Arcs("queue", "channel"), Out: petri.Arcs("channel"), Delay: "1"},
		},
		Measures: []petri.Definition{{Name: "util", Value: "mean(send)"}},
	}
	if err := Write(os.Stdout, net); err != nil {
		fmt.Println(err)
	}
	// Output:
	// name = "M/D/1/K"
	//
	// [params]
	// "ρ" = 0.9
	// K = 4
	//
	// [places]
	// queue = 0
	// channel = { tokens = 1, label = "free channel" }
	//
	// [transitions]
	// arrive = { out = ["queue"], inhibit = { queue = "K" }, rate = "ρ", semantics = "race" }
	// send = { in = ["queue", "channel"], out = ["channel"], delay = 1 }
	//
	// [measures]
	// util = "mean(send)"
}

func netIn(t testing.TB, text string) *petri.Net {
	t.Helper()
	model, err := Parse("model.toml", []byte(text))
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	net, err := model.Build(nil)
	if err != nil {
		t.Fatal(err)
	}
	return net
}

// rewritten writes the net of a model file, and checks that it reads back the same.
func rewritten(t testing.TB, text string) string {
	t.Helper()
	net := netIn(t, text)
	var out strings.Builder
	if err := Write(&out, net); err != nil {
		t.Fatal(err)
	}
	if got, want := contents(netIn(t, out.String())), contents(net); got != want {
		t.Fatalf("read back\n%s\nwant\n%s\nfrom\n%s", got, want, &out)
	}
	if strings.ContainsFunc(out.String(), func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
		t.Fatalf("%q is not safe to print", &out)
	}
	return out.String()
}

// contents shows all of a net but its lines and the spelling of its numbers.
func contents(net *petri.Net) string {
	var b strings.Builder
	show := func(parts ...any) {
		for _, part := range parts {
			if e, ok := part.(petri.Expr); ok && isPlainNumber(string(e)) {
				var x float64
				fmt.Sscan(string(e), &x)
				part = x + 0 // not -0
			}
			fmt.Fprintf(&b, "%+q ", norm.NFC.String(fmt.Sprint(part)))
		}
		b.WriteByte('\n')
	}
	show(net.Name, net.Description, net.Semantics)
	for i, list := range [][]petri.Definition{net.Params, net.Measures, net.References} {
		for _, d := range list {
			show(i, d.Name, d.Value)
		}
	}
	for _, p := range net.Places {
		show(p.Name, cmp.Or(p.Tokens, "0"), p.Label, p.Group)
	}
	for _, t := range net.Transitions {
		show(t.Name, t.Guard, t.Rate, t.Delay, t.Weight, t.Priority, t.Servers, t.Semantics, t.Memory, t.Label, t.Group)
		for i, list := range [][]petri.Arc{t.In, t.Out, t.Inhibit} {
			for _, arc := range arcs.Merge(list) {
				show(i, arc.Place, cmp.Or(arc.Count, "1"))
			}
		}
	}
	return b.String()
}

func TestWriteKeepsOrderWithLongTransitions(t *testing.T) {
	guard := strings.Repeat("p < 9 && ", 20) + "p < 9"
	text := rewritten(t, "[places]\np = 0\n[transitions]\nz = { guard = '"+guard+"' }\na = { out = ['p', 'p'], rate = 1 }\n")
	if want := "[transitions.a]\nout = { p = 2 }\nrate = 1\n"; !strings.HasSuffix(text, want) {
		t.Errorf("got\n%s\nwant it to end in\n%s", text, want)
	}
}

func FuzzWrite(f *testing.F) {
	f.Add(`name = "a\u001b[2J\\ \"b\" \u202e"` + "\n[places]\n'a.b' = '007'\n'é' = { group = '“x”' }\n1 = '1e0'\n[transitions]\n'a b' = {}\n")
	f.Add(`name = "\n\u0301\u001E\u0301"` + "\nplaces.p = 1") // accents after escapes that end in a letter
	f.Add("[params]\nx = 99999999999999999\ny = -0.0\nz = inf\n[places]\np = '2.'\n[transitions.t]\nguard = false\ndelay = 0\nin = ['p', 'p']\n")
	f.Add("[queue]\ndiscipline = 'weighted'\n[[queue.class]]\nname = 'a b'\nrate = 1\nservice = 'erlang(1, 2)'\nweight = 'n1'\n")
	f.Fuzz(func(t *testing.T, text string) {
		model, err := Parse("model.toml", []byte(text))
		if err != nil {
			return
		}
		if _, err := model.Compile(nil); err == nil {
			rewritten(t, text)
		}
	})
}
