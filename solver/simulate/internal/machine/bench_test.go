package machine

import (
	"fmt"
	"os"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

func layoutOf(t testing.TB, text string) *Layout {
	t.Helper()
	model, err := netfile.Parse("model.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	program, err := model.Compile(nil)
	if err != nil {
		t.Fatal(err)
	}
	return withoutPilot(NewLayout(firing.Of(program)))
}

// withoutPilot spares a test of many nets the pilot run of each.
func withoutPilot(l *Layout) *Layout {
	l.pilot = func() float64 { return 0 }
	return l
}

func caseLayout(t testing.TB, name string) *Layout {
	t.Helper()
	return fileLayout(t, "../../../../testdata/cases/"+name+".toml")
}

func fileLayout(t testing.TB, path string) *Layout {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return layoutOf(t, string(text))
}

// ring is a closed ring of single servers with one token each.
func ring(t testing.TB, stations int, timing petri.Transition) *Layout {
	net := &petri.Net{Semantics: petri.Race}
	for i := range stations {
		net.Places = append(net.Places, petri.Place{Name: fmt.Sprint("p", i), Tokens: "1"})
		timing.Name, timing.In, timing.Out = fmt.Sprint("t", i), petri.Arcs(fmt.Sprint("p", i)), petri.Arcs(fmt.Sprint("p", (i+1)%stations))
		net.Transitions = append(net.Transitions, timing)
	}
	return compiled(t, net)
}

func benchmark(b *testing.B, l *Layout, cached bool) {
	x := New(l, cached)
	x.Reset(1, 1)
	x.Run(Forever, 500_000)
	events, firings := x.Events(), x.Firings()
	for b.Loop() {
		if _, err := x.Run(Forever, 10_000); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(x.Events()-events), "ns/event")
	b.ReportMetric(float64(b.Elapsed())/float64(x.Firings()-firings), "ns/firing")
}

func BenchmarkCases(b *testing.B) {
	for _, name := range []string{"nets/paper-finite-10", "nets/paper-saturated", "large/kanban-5", "nets/wait-quantile", "benchmarks/fms-7", "benchmarks/polling-16"} {
		b.Run(name, func(b *testing.B) { benchmark(b, caseLayout(b, name), true) })
		b.Run(name+"/plain", func(b *testing.B) { benchmark(b, caseLayout(b, name), false) })
	}
}

var ringTimings = []petri.Transition{
	{Label: "race", Rate: "1"},
	{Label: "hold", Rate: "1", Semantics: petri.Hold, Servers: "1"},
	{Label: "infinite", Rate: "1", Semantics: petri.Hold},
	{Label: "uniform", Delay: "uniform(0, 2)"},
	{Label: "held", Delay: "uniform(0, 2)", Semantics: petri.Hold, Servers: "1"},
	{Label: "constant", Delay: "1", Semantics: petri.Hold, Servers: "1"},
}

func BenchmarkRing(b *testing.B) {
	for _, timing := range ringTimings {
		for _, stations := range []int{10, 10_000} {
			b.Run(fmt.Sprint(timing.Label, "/", stations), func(b *testing.B) { benchmark(b, ring(b, stations, timing), true) })
		}
	}
}
