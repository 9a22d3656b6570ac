package check_test

import (
	"fmt"
	"testing"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability/check"
)

// shapes add the i-th of n stations to a net. A station has two transitions.
var shapes = []struct {
	name    string
	station func(b *builder, i, n int)
}{
	{"ring", func(b *builder, i, n int) { b.ring(i, n, i == 0) }},
	{"held-ring", func(b *builder, i, n int) { b.like.Semantics = petri.Hold; b.ring(i, n, i == 0) }},
	{"constant-ring", func(b *builder, i, n int) { b.like = petri.Transition{Delay: "1"}; b.ring(i, n, i == 0) }},
	{"full-ring", func(b *builder, i, n int) { b.ring(i, n, true) }},
	{"full-constant-ring", func(b *builder, i, n int) { b.like = petri.Transition{Delay: "1"}; b.ring(i, n, true) }},
	{"switches", func(b *builder, i, _ int) {
		off, on := b.place("off", i, true), b.place("on", i, false)
		b.move(petri.Arcs(off), petri.Arcs(on))
		b.move(petri.Arcs(on), petri.Arcs(off))
	}},
	{"mutex", func(b *builder, i, _ int) {
		if i == 0 {
			b.place("lock", 0, true)
		}
		out, in := b.place("out", i, true), b.place("in", i, false)
		b.move(petri.Arcs(out, "lock0"), petri.Arcs(in))
		b.move(petri.Arcs(in), petri.Arcs(out, "lock0"))
	}},
	{"held-star", func(b *builder, i, _ int) {
		if b.like.Semantics = petri.Hold; i == 0 {
			b.place("hub", 0, true)
		}
		away := petri.Arcs(b.place("away", i, false))
		b.move(petri.Arcs("hub0"), away)
		b.move(away, petri.Arcs("hub0"))
	}},
	{"constant-ring-with-lock", func(b *builder, i, n int) {
		if b.like = (petri.Transition{Delay: "1"}); i == 0 {
			b.place("lock", 0, true)
		}
		first, second := b.place("a", i, i == 0), b.place("b", i, false)
		b.move(petri.Arcs(first, "lock0"), petri.Arcs(second, "lock0"))
		b.move(petri.Arcs(second, "lock0"), petri.Arcs(fmt.Sprint("a", (i+1)%n), "lock0"))
	}},
	{"queues", func(b *builder, i, _ int) {
		jobs := petri.Arcs(b.place("jobs", i, false))
		b.move(nil, jobs)
		b.move(jobs, nil)
	}},
}

type builder struct {
	petri.Net
	like petri.Transition
}

func (b *builder) place(stem string, i int, marked bool) string {
	p := petri.Place{Name: fmt.Sprint(stem, i)}
	if marked {
		p.Tokens = "1"
	}
	b.Places = append(b.Places, p)
	return p.Name
}

func (b *builder) move(in, out []petri.Arc) {
	t := b.like
	t.Name, t.In, t.Out = fmt.Sprint("t", len(b.Transitions)), in, out
	b.Transitions = append(b.Transitions, t)
}

func (b *builder) ring(i, n int, marked bool) {
	first, second := petri.Arcs(b.place("a", i, marked)), petri.Arcs(b.place("b", i, false))
	b.move(first, second)
	b.move(second, petri.Arcs(fmt.Sprint("a", (i+1)%n)))
}

// BenchmarkRun shows that ten times the net takes about ten times as long, or less where the
// search stops at its limit.
func BenchmarkRun(b *testing.B) {
	for _, shape := range shapes {
		for _, transitions := range []int{2000, 20_000} {
			b.Run(fmt.Sprint(shape.name, "/", transitions), func(b *testing.B) {
				net := &builder{like: petri.Transition{Rate: "1", Semantics: petri.Race}}
				for i := range transitions / 2 {
					shape.station(net, i, transitions/2)
				}
				program, err := petri.Compile(&net.Net, nil)
				for err == nil && b.Loop() {
					_, err = check.Run(b.Context(), program, check.Options{})
				}
				if err != nil {
					b.Fatal(err)
				}
			})
		}
	}
}
