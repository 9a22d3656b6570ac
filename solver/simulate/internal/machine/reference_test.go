package machine

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/internal/testkit/reference"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

var nets = flag.Int("nets", 4, "random nets of each kind to hold to the reference interpreter")

// martingale sums what happened less what was expected to, with its variance.
type martingale struct{ sum, variance float64 }

// audit follows a run in the reference interpreter. Each instant must be one that can happen, and
// each that could have happened in a given situation must do so as often as it should.
type audit struct {
	belief  *reference.Belief
	from    string
	chances map[string]*martingale
}

func (a *audit) note(situation string, happened bool, mean, variance float64) {
	if a.chances[situation] == nil {
		a.chances[situation] = new(martingale)
	}
	a.chances[situation].sum += float64(oneIf(happened)) - mean
	a.chances[situation].variance += variance
}

// choose takes outcomes whose chances are their P over a total, and gives the belief after the one seen.
func (a *audit) choose(outcomes []reference.Outcome, total float64, seen func(reference.Outcome) bool) (next *reference.Belief) {
	for _, o := range outcomes {
		p := min(o.P/total, 1)
		if a.note(fmt.Sprintf("from %s to %v, with chance %.3f", a.from, o.Marking, p), seen(o), p, p*(1-p)); seen(o) {
			next = o.Belief
		}
	}
	return next
}

func totalP(outcomes []reference.Outcome) (p float64) {
	for _, o := range outcomes {
		p += o.P
	}
	return p
}

// step takes in the next tangible marking. It leaves a nil belief if that cannot come next.
func (a *audit) step(after float64, marking []int32) error {
	expiries, err := a.belief.Expiries()
	if err != nil {
		return err
	}
	events, err := a.belief.Events(after - 1e-9)
	if err != nil {
		return err
	}
	const sameTime = 6e-8 // the interpreter rounds to 1e-7
	var next *reference.Belief
	for left := 1.0; len(expiries) > 0 && expiries[0].After < after+sameTime; {
		n := 1
		for n < len(expiries) && expiries[n].After == expiries[0].After {
			n++
		}
		next = a.choose(expiries[:n], left, func(o reference.Outcome) bool { return o.After > after-sameTime && slices.Equal(o.Marking, marking) })
		left, expiries = left-totalP(expiries[:n]), expiries[n:]
	}
	rate := totalP(events)
	if a.note("an exponential event", next == nil, rate*after, rate*after); next == nil {
		next = a.choose(events, rate, func(o reference.Outcome) bool { return slices.Equal(o.Marking, marking) })
	}
	a.belief = next
	return nil
}

// shown gives the tokens in each place, and then the occurrences of each hold.
func shown(x *Machine) []int32 {
	places, _ := x.Code.Shown()
	return slices.Concat(x.marking[:places], x.marking[len(x.Code.Places):x.Code.Width])
}

// The ways to take a machine to its next tangible marking. They report false in a deadlock.
func byRun(x *Machine) bool {
	dead, _ := x.Run(Forever, int64(oneIf(!x.open)))
	return !dead
}

func byPlaying(x *Machine) bool {
	p, wasOpen := Player{x}, x.open
	for options, _ := p.Options(); x.open || !wasOpen; options, _ = p.Options() {
		if len(options) == 0 {
			return false
		}
		p.Play(options[p.Draw(options)].Step)
		wasOpen = true
	}
	return true
}

// holdToReference gives the number of instants that it checked.
func holdToReference(t *testing.T, net *petri.Net, x *Machine, advance func(*Machine) bool, instants int) (checked int) {
	t.Helper()
	const mostStates, longestRun = 8, 150 // a belief is slow beyond the one, and loses digits beyond the other
	start, err := reference.New(net).Start()
	a := audit{chances: map[string]*martingale{}}
	for index := uint64(0); err == nil && checked < instants && index < uint64(instants/10); index++ {
		x.Reset(11, index)
		advance(x)
		a.from = "the start"
		a.belief = a.choose(start, 1, func(o reference.Outcome) bool { return slices.Equal(o.Marking, shown(x)) })
		for n := 0; err == nil && a.belief != nil && a.belief.Len() <= mostStates && n < min(instants, longestRun); n++ {
			before := x.now
			if a.from = fmt.Sprint(shown(x)); advance(x) && x.err == nil {
				err, checked = a.step(x.now.Since(before), shown(x)), checked+1
				continue
			}
			expiries, endless := a.belief.Expiries()
			events, alsoEndless := a.belief.Events(0)
			if err = cmp.Or(endless, alsoEndless); err == nil && (len(events) > 0 || totalP(expiries) > 1-1e-9) {
				t.Fatalf("%s: the run ends in %s, with the error %v", net.Name, a.from, x.err)
			}
			break
		}
		if x.err != nil && err == nil || a.belief == nil {
			t.Fatalf("%s, replication %d: %v cannot follow %s at time %v (error %v)", net.Name, index, shown(x), a.from, x.Now(), x.err)
		}
	}
	for situation, m := range a.chances {
		// Bernstein's inequality leaves each of these a chance of 2e-8 at most.
		if math.Abs(m.sum) > 6*math.Sqrt(m.variance)+12 {
			t.Errorf("%s: %s came %+.0f times too often, with a spread of %.1f", net.Name, situation, m.sum, math.Sqrt(m.variance))
		}
	}
	return checked
}

func TestReferenceOnRandomNets(t *testing.T) {
	checked, paths := 0, map[string]int{}
	hold := func(net *petri.Net, seed uint64, instants int) {
		x, advance := New(compiled(t, net), seed%4 != 2), byRun
		if seed%4 == 3 {
			advance = byPlaying
		}
		if timeless(x.Layout) {
			return
		}
		checked += holdToReference(t, net, x, advance, instants)
		for path, taken := range map[string]bool{"replay": len(x.cache.hit) > 0, "thinning": x.thinning, "bits": x.bits != nil, "direct": x.direct != nil} {
			paths[path] += oneIf(taken)
		}
	}
	for seed := range uint64(*nets) {
		for _, clocks := range randomnet.AllClocks {
			net := randomnet.Clockwork(clocks, 100+seed)
			if seed%3 == 0 {
				simplify(net)
			}
			hold(net, seed, 100)
		}
		for k := 800*seed + 4*(seed%2); ; k += 8 { // the smallest for each of the two loops
			if net := classic(k); compiled(t, net).classic != nil {
				hold(net, 0, 10)
				break
			}
		}
	}
	if t.Logf("%d instants, and nets by path: %v", checked, paths); checked < 300**nets || slices.Min(slices.Collect(maps.Values(paths))) == 0 {
		t.Error("too little was checked")
	}
}

// Each of these shows a rule so often that no change to it can pass, which few random nets do.
func TestReferenceOnNetsThatLeanOnOneRule(t *testing.T) {
	for rule, transitions := range map[string]string{
		"each expired clock counts in a tie": `
			many = { in = ["p"], out = ["p", "q"], inhibit = ["q"], delay = 1, servers = 4 }
			one = { out = { q = 2 }, inhibit = ["q"], delay = 1, weight = 0.5 }
			clear = { in = { q = "q" }, guard = "q > 0", delay = 1 }`,
		"a clock that has fired starts afresh": `
			work = { in = ["p"], out = ["p"], delay = 3, servers = 4, memory = "resume" }
			leave = { in = { p = 2 }, out = ["q"], inhibit = ["q"], delay = 1 }
			back = { in = ["q"], out = { p = 2 }, delay = 5.5 }`,
		"paused clocks keep their order": `
			work = { in = ["p"], out = ["q"], delay = "sequence([3, 4.25, 7, 5.5])", servers = 4, memory = "resume", interrupt = "oldest" }
			leave = { in = { p = 2 }, out = { q = 2 }, delay = 1.125 }
			back = { in = ["q"], out = ["p"], delay = 1.5 }`,
		"any clock may be the one to stop": `
			work = { in = ["p"], out = ["q"], delay = 3, servers = 4, interrupt = "random" }
			leave = { in = ["p"], guard = "p == 2", out = ["q"], delay = 0.5 }
			back = { in = ["q"], guard = "p < 2", out = ["p"], delay = 1.25 }`,
	} {
		model, err := netfile.Parse("model.toml", []byte("name = '"+rule+"'\nsemantics = 'race'\n[places]\np = 4\nq = 0\n[transitions]"+transitions))
		if err != nil {
			t.Fatal(err)
		}
		for _, advance := range []func(*Machine) bool{byRun, byPlaying} {
			if holdToReference(t, model.Net, New(compiled(t, model.Net), true), advance, 900) < 900 {
				t.Errorf("%s: the run was cut short", rule)
			}
		}
	}
}
