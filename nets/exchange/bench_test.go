package exchange_test

import (
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability/check"
	"github.com/tpn/tpn/render"
)

func ring(transitions int) string {
	var places, rest strings.Builder
	for i := range transitions {
		fmt.Fprintf(&places, "p%d = %d\n", i, max(1-i, 0))
		fmt.Fprintf(&rest, "t%d = { in = [\"p%d\"], out = [\"p%d\"], rate = \"mu\" }\n", i, i, (i+1)%transitions)
	}
	return "semantics = \"race\"\n[params]\nmu = 2\n[places]\n" + places.String() + "[transitions]\n" + rest.String()
}

func load(t testing.TB, text string) *petri.Program {
	program, err := read(t, text).Compile(nil)
	if err != nil {
		t.Fatal(err)
	}
	return program
}

// BenchmarkRing takes rings of two sizes through each stage. The time for a transition should be alike.
func BenchmarkRing(b *testing.B) {
	for _, size := range []int{2000, 20_000} {
		model := read(b, ring(size))
		stage := func(name string, work func(b *testing.B) error) {
			b.Run(fmt.Sprint(name, "/", size), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if err := work(b); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*size), "µs/transition")
			})
		}
		for _, format := range formats {
			text := write(b, model, format)
			stage("load-"+string(format), func(b *testing.B) error { load(b, text); return nil })
			stage("write-"+string(format), func(*testing.B) error {
				_, err := exchange.Write(io.Discard, model, format, nil)
				return err
			})
		}
		program := load(b, ring(size))
		stage("check", func(b *testing.B) error {
			_, err := check.Run(b.Context(), program, check.Options{})
			return err
		})
		stage("draw", func(*testing.B) error { return render.DOT(io.Discard, model.Net, render.DrawOptions{}) })
	}
}

func TestLoadingAllocatesInStepWithTheFile(t *testing.T) {
	for _, format := range formats {
		allocated := func(size int) float64 {
			text := write(t, read(t, ring(size)), format)
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			load(t, text)
			runtime.ReadMemStats(&after)
			return float64(after.TotalAlloc - before.TotalAlloc)
		}
		if ratio := allocated(4000) / allocated(400); ratio > 15 {
			t.Errorf("%s: ten times the net takes %.1f times the memory", format, ratio)
		}
	}
}
