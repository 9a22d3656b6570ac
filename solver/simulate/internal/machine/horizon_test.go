package machine

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/petri"
)

func TestHorizonsOfAConstantCycle(t *testing.T) {
	// Up for 0.2 and then down for 0.1, with a stop in between that takes no time.
	l := layoutOf(t, `
semantics = "race"
[places]
up = 1
between = 0
down = 0
[transitions]
fail = { in = ["up"], out = ["between"], delay = 0.2 }
notice = { in = ["between"], out = ["down"] }
mend = { in = ["down"], out = ["up"], delay = 0.1 }
[measures]
a = "within(0.19, down) + within(0.2, down) + fired(0.3, mend) + integral(0.55, down) + integral(0.55, down^2 + mend)"
b = "at(0.6, up) + within(0.6, ever(between)) + within(0.6, between) + fired(30, fail)"
`)
	for _, cached := range []bool{false, true} {
		x := New(l, cached)
		for range 2 { // the second time, instants are replayed
			x.Reset(1, 1)
			for i, want := range []float64{0, 1, 1, 0.15, 0.3, 1, 1, 0, 100} {
				term := l.Code.Terms[i]
				for reached := false; !reached; {
					reached, _ = x.Run(Exactly(term.Arg), math.MaxInt32)
				}
				if got := x.Observe(i); math.Abs(got-want) > 1e-12 {
					t.Errorf("%s is %v, want %v", term.Text, got, want)
				}
				if term.Kind == firing.Within && x.Glimpsed(i) != (i == 7) {
					t.Errorf("%s: Glimpsed is %v", term.Text, x.Glimpsed(i))
				}
			}
		}
	}
}

func TestReplaysGlimpseWhatThePlainPathDoes(t *testing.T) {
	glimpsed := 0
	for _, family := range randomnet.Families {
		for seed := range uint64(30) {
			net := randomnet.New(family, seed)
			net.Measures = []petri.Definition{{Name: "m", Value: "time_to(p0 + p1 == 2 && p2 == 0) + time_to(p1 > p2 + 1)"}}
			l := compiled(t, net)
			if timeless(l) {
				continue
			}
			plain, cached := New(l, false), New(l, true)
			for index := range uint64(8) {
				replicate(plain, index, 10, math.MaxInt32)
				replicate(cached, index, 10, math.MaxInt32)
				if a, b := fmt.Sprint(plain.traces), fmt.Sprint(cached.traces); a != b && l.classic == nil {
					t.Fatalf("%s:\nplain  %s\ncached %s", net.Name, a, b)
				}
				glimpsed += oneIf(cached.Glimpsed(0)) + oneIf(cached.Glimpsed(1))
			}
		}
	}
	if glimpsed < 50 {
		t.Errorf("only %d glimpses", glimpsed)
	}
}

func TestDelaysThatNeverEndAndSequences(t *testing.T) {
	for _, c := range []struct {
		transitions string
		want        []float64 // the times at which t fires
	}{
		{`t = { in = ["p"], delay = "inf" }`, nil},
		{`t = { in = ["p"], delay = "if(p == 3, 2, inf)", semantics = "hold" }`, []float64{2}},
		{`t = { in = ["p"], delay = "if(p == 1, inf, 2)" }`, []float64{2, 4}},
		{`t = { in = ["p"], delay = "if(q == 0, inf, 2)", guard = "q != 1", memory = "resume" }
		  u = { out = ["q"], inhibit = { q = 2 }, delay = 1 }`, nil},
		{`t = { delay = "sequence([1, 0, 0, 2.5])" }`, []float64{1, 1, 1, 3.5, 4.5, 4.5, 4.5, 7, 8, 8, 8}},
		{`t = { in = ["p"], out = ["p"], delay = "sequence([4, 5, 6, 1])", semantics = "hold" }`, []float64{4, 5, 5, 6, 9, 10, 10}},
	} {
		l := layoutOf(t, "semantics = 'race'\n[places]\np = 3\nq = 0\n[measures]\nn = 'throughput(t)'\n[transitions]\n"+c.transitions)
		x := agree(t, c.transitions, l, 100)
		x.Reset(1, 1)
		var got []float64
		for reached := false; !reached; {
			reached, _ = x.Run(Exactly(10), 1)
			for len(got) < int(x.Sum(0)) {
				got = append(got, x.Now())
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s fires at %v, want %v", c.transitions, got, c.want)
		}
	}
}

func TestDiscreteDelaysComeByTheirWeights(t *testing.T) {
	x := New(layoutOf(t, "[transitions]\nt = { delay = 'discrete([1, 2, 3, 4, 5], [70, 0, 0.5, 1, 28.5])' }"), true)
	x.Reset(1, 1)
	counts := make([]float64, 5)
	for range 100_000 {
		before := x.Now()
		x.Run(Forever, 1)
		counts[int(x.Now()-before)-1]++
	}
	checkFrequencies(t, "delays", counts, []float64{0.7, 0, 0.005, 0.01, 0.285})
}
