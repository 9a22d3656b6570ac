package machine

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/solver/simulate/internal/histogram"
)

// future is what follows from a machine's present state, for so much time.
func future(t *testing.T, x *Machine, length float64) outcome {
	t.Helper()
	end := x.Reached() + length
	out := outcome{Totals: make([]float64, x.Size), Waits: make([]histogram.Histogram, x.Quantiles)}
	x.Waits[0] = out.Waits
	for reached := false; !reached; {
		var err error
		if reached, err = x.Run(Near(end), math.MaxInt32); err != nil {
			return outcome{Err: err.Error()}
		}
	}
	x.Harvest(end, out.Totals)
	out.Marking, out.Now, out.Firings = slices.Clone(x.Marking()), x.Now(), x.Firings()
	return out
}

func TestARestoredStateHasTheSameFuture(t *testing.T) {
	layouts := []*Layout{caseLayout(t, "large/kanban-5"), caseLayout(t, "nets/wait-quantile")}
	for _, timing := range ringTimings {
		layouts = append(layouts, ring(t, 1200, timing))
	}
	for _, family := range randomnet.Families {
		for seed := range uint64(12) {
			if l := compiled(t, randomnet.New(family, seed)); !timeless(l) {
				layouts = append(layouts, l)
			}
		}
	}
	var saved State // one for all, so that what it held before must not show
	for i, l := range layouts {
		x, other, length := New(l, true), New(l, true), 3000/float64(len(l.steps))
		x.Reset(1, 2)
		if future(t, x, length).Err != "" {
			continue
		}
		x.Save(&saved)
		want := future(t, x, length)
		other.Reset(3, 4)
		for _, y := range []*Machine{x, other} {
			y.Restore(&saved)
			if got := future(t, y, length); !reflect.DeepEqual(got, want) {
				t.Fatalf("net %d (%s):\n got %.300v\nwant %.300v", i, l.Code.Name, fmt.Sprint(got), fmt.Sprint(want))
			}
		}
	}
}

// From a state in which the last firing lies well back, the copies must fire as a Poisson process does.
func TestReseededCopiesAreIndependentAndUnbiased(t *testing.T) {
	for path, more := range map[string]string{"bits": "", "thinning": "tick = { delay = 0.7 }", "rates": "never = { rate = 'p' }"} {
		x := New(layoutOf(t, "semantics = 'race'\n[places]\np = 0\n[measures]\nn = 'throughput(a)'\n[transitions]\na = { rate = 1 }\n"+more), true)
		x.Reset(1, 1)
		for end := 500.0; x.Reached()-x.Now() < 0.5; end += 0.1 {
			x.Run(Near(end), math.MaxInt32)
		}
		if (x.bits != nil) != (path == "bits") || x.thinning != (path == "thinning") {
			t.Fatalf("the net for %s took another path", path)
		}
		var saved State
		x.Save(&saved)
		counts := make([]float64, 4)
		for copy := range uint64(5000) {
			x.Restore(&saved)
			x.Reseed(9, copy)
			x.Run(Near(x.Reached()+1), math.MaxInt32)
			counts[min(int(x.Sum(0)), 3)]++
		}
		checkFrequencies(t, path, counts, []float64{1 / math.E, 1 / math.E, 0.5 / math.E, 1 - 2.5/math.E})
	}
}

// Whoever makes the steps, a server that is busy half the time must be seen to be.
func TestPlayingForcingAndShiftingTakeTurnsWithRun(t *testing.T) {
	for path, more := range map[string]string{"bits": "", "thinning": "tick = { delay = 0.7 }", "rates": "never = { rate = '0 * up' }"} {
		x := New(layoutOf(t, `semantics = "race"
[places]
up = 1
down = 0
[measures]
m = "mean(up) + mean(fail) + throughput(fail)"
[transitions]
fail = { in = ["up"], out = ["down"], rate = 1 }
mend = { in = ["down"], out = ["up"], rate = 1 }
`+more), true)
		x.Reset(1, 1)
		for turn := range 3000 {
			x.Run(Near(x.Reached()+float64(1+turn%2*turn%100)), math.MaxInt32)
			for range 10 {
				options, _ := Player{x}.Options()
				Player{x}.Play(options[Player{x}.Draw(options)].Step)
			}
		}
		x.Run(Near(x.Reached()+1), math.MaxInt32)
		up, busy, failures := x.Sum(0)/x.Reached(), x.Sum(1)/x.Reached(), x.Sum(2)/x.Reached()
		if math.Abs(up-busy) > 1e-9 || math.Abs(up-0.5) > 0.007 || math.Abs(failures-0.5) > 0.007 {
			t.Errorf("%s: up %v of the time, with a clock for %v, and %v failures", path, up, busy, failures)
		}
		x.Shift([]firing.Change{{Slot: 0, By: -5}, {Slot: 1, By: -5}, {Slot: 0, By: 3}})
		x.Run(Forever, 0)
		x.Force(0, 0)
		if x.Run(Forever, 0); !slices.Equal(x.Marking()[:4], []int32{2, 1, 1, 1}) || x.Vanishing() {
			t.Errorf("%s: the marking is %v", path, x.Marking())
		}
	}
}

func TestForceMovesADeadline(t *testing.T) {
	for _, semantics := range []string{"hold", "race"} {
		x := New(layoutOf(t, "semantics = '"+semantics+"'\n[places]\np = 2\n[transitions]\nt = { in = ['p'], delay = 10, servers = 2 }"), true)
		x.Reset(1, 1)
		x.Run(Near(3), math.MaxInt32)
		x.Force(x.Code.Transitions[0].Last, 2)
		for _, want := range []float64{5, 10} {
			if x.Run(Forever, 1); x.Now() != want {
				t.Errorf("%s: fired at %v, want %v", semantics, x.Now(), want)
			}
		}
	}
}
