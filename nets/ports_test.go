package nets_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

var ports = flag.Uint64("ports", 1, "random ports of each discipline; eight times as many replay a stream")

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func listOf(xs []float64) string { return strings.Join(strings.Fields(fmt.Sprint(xs)), ", ") }

// cycle draws a sequence, and gives it as a delay and as a source of its items.
func cycle(r *rand.Rand, first float64, others ...float64) (petri.Expr, func() float64) {
	items, at := []float64{first}, -1
	for range r.IntN(7) {
		items = append(items, pick(r, others...))
	}
	return petri.Expr("sequence(" + listOf(items) + ")"), func() float64 { at++; return items[at%len(items)] }
}

// randomPort draws a port, as a queue and as packets. One that replays has no chance in it, and many ties.
func randomPort(r *rand.Rand, d nets.Discipline, replays bool) (*nets.Queue, *port) {
	q := &nets.Queue{Discipline: d, Speed: "1"}
	p := &port{discipline: d, servers: 1, shared: math.MaxInt, random: r}
	if d == nets.FIFO || d == nets.Strict {
		p.servers = pick(r, 1, 1, 2)
		q.Servers = petri.Num(float64(p.servers))
	}
	if r.IntN(3) == 0 {
		p.shared = pick(r, 0, 2, 3, 5, 5)
		q.Capacity = petri.Num(float64(p.shared))
	}
	express, coprime := 0, d == nets.SelfClocked && r.IntN(4) == 0
	if d == nets.Weighted || d.ReadsSizes() {
		express = pick(r, 0, 0, 1, 2)
	}
	for k := range express + 2 + r.IntN(2) {
		class := nets.Class{Express: k < express}
		c := &stream{capacity: math.MaxInt, batch: func() int { return 1 }, admit: func(*port) float64 { return 1 }}
		if d.HasWeights() && !class.Express {
			if c.weight = pick[int64](r, 1, 2, 3, 7); coprime {
				c.weight = []int64{99991, 100003, 100019}[k-express]
			}
			class.Weight = petri.Num(float64(c.weight))
		}
		if r.IntN(3) > 0 || !replays && q.Capacity == "" {
			c.capacity = pick(r, 0, 1, 2, 4, 4)
			class.Capacity = petri.Num(float64(c.capacity))
		}
		if r.IntN(4) == 0 {
			c.refill, c.burst = pick(r, 0.0625, 0.125), pick(r, 1.0, 3)
			class.Police = nets.Police{Rate: petri.Num(c.refill), Burst: petri.Num(c.burst)}
		}
		if r.IntN(4) == 0 {
			class.Admit, c.admit = "n1 < 2", func(p *port) float64 { return float64(min(max(2-len(p.classes[0].queue), 0), 1)) }
		}
		class.Gap, c.gap = cycle(r, 16, 0, 1, 2, 8, 24)
		class.Size, c.size = cycle(r, pick(r, 2.0, 2, 12), 1, 2, 3, 4)
		if !replays {
			randomTraffic(r, d, &class, c)
		}
		q.Classes, p.classes = append(q.Classes, class), append(p.classes, c)
	}
	p.begin()
	return q, p
}

func randomTraffic(r *rand.Rand, d nets.Discipline, class *nets.Class, c *stream) {
	const rate = 0.1
	class.Gap, class.Rate, c.gap = "", petri.Num(rate), func() float64 { return r.ExpFloat64() / rate }
	switch r.IntN(6) {
	case 0:
		class.Rate, class.Gap, c.gap = "", "uniform(0, 20)", func() float64 { return 20 * r.Float64() }
	case 1: // logarithmic batches are geometric ones of a random parameter (Kemp, 1981)
		class.Peakedness, c.gap = "2", func() float64 { return r.ExpFloat64() / (rate * math.Ln2) }
		c.batch = func() int { return 1 + int(math.Log(r.Float64())/math.Log(1-math.Pow(0.5, r.Float64()))) }
	case 2:
		on := 0.0
		class.Sources, class.On, class.Off = "2", "exponential(10)", "exponential(30)"
		c.gap = func() (gap float64) {
			for {
				sends, pauses, wakes := on*2*rate, on/10, (2-on)/30
				gap += r.ExpFloat64() / (sends + pauses + wakes)
				if u := r.Float64() * (sends + pauses + wakes); u < sends {
					return gap
				} else if on++; u < sends+pauses {
					on -= 2
				}
			}
		}
	}
	if r.IntN(4) == 0 {
		class.Admit, c.admit = "2 / (2 + n2)", func(p *port) float64 { return 2 / float64(2+len(p.classes[1].queue)) }
	}
	sizes := pick(r, nil, []float64{3}, []float64{1, 1, 9}, []float64{1, 2, 3, 4, 5, 6})
	if d == nets.Fair {
		class.Size, c.size = "exponential(3)", func() float64 { return 3 * r.ExpFloat64() }
	} else if sizes != nil {
		class.Size, c.size = petri.Expr("discrete("+listOf(sizes)+")"), func() float64 { return pick(r, sizes...) }
	}
}

// eachPort runs a test on random ports of each discipline that takes any traffic.
func eachPort(t *testing.T, count uint64, replays bool, test func(*testing.T, *nets.Queue, *port)) {
	for i, d := range nets.Disciplines() {
		for seed := range count {
			if d == nets.Jump || d == nets.Fair && replays {
				break
			}
			t.Run(fmt.Sprint(d, seed), func(t *testing.T) {
				q, p := randomPort(rand.New(rand.NewPCG(seed, uint64(i))), d, replays)
				if test(t, q, p); t.Failed() {
					t.Logf("%+v", *q)
				}
			})
		}
	}
}

func simulateOwn(t *testing.T, q *nets.Queue, opts simulate.Options, more ...string) solver.Result {
	for _, m := range q.Measures {
		more = append(more, m.Name)
	}
	program, err := compile(t, converted(t, &nets.Model{Queue: q}), nil).Select(more...)
	if err != nil {
		t.Fatal(err)
	}
	result, err := simulate.Run(t.Context(), program, opts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func measure(q *nets.Queue, name string, class int, pattern string) {
	q.Measures = append(q.Measures, petri.Definition{Name: q.NameOf(name, class), Value: petri.Expr(fmt.Sprintf(pattern, class+1))})
}

func TestReplaysMatchWholePacketsExactly(t *testing.T) {
	eachPort(t, 8**ports, true, func(t *testing.T, q *nets.Queue, p *port) {
		for k := range q.Classes {
			measure(q, "delivered", k, "1 + fired(600, serve%d)")
			measure(q, "area", k, "1 + integral(600, n%d)")
		}
		result := simulateOwn(t, q, simulate.Options{Budget: 6e5, Threads: 1})
		p.runUntil(600)
		for k, c := range p.classes {
			for name, want := range map[string]float64{"delivered": float64(len(c.sojourns)), "area": c.waiting} {
				if got, _ := result.Measure(q.NameOf(name, k)); !(math.Abs(got.Value-1-want) < 1e-6) {
					t.Errorf("%s is %v (%s), want %v; %q", got.Name, got.Value-1, got.Status, want, result.Warnings)
				}
			}
		}
	})
}

func TestRandomPortsMatchWholePackets(t *testing.T) {
	const batches, length, deadline = 20, 1e4, 4
	eachPort(t, *ports, false, func(t *testing.T, q *nets.Queue, p *port) {
		var own []string
		for k := range q.Classes {
			own = append(own, q.NameOf("drop", k), q.NameOf("sojourn", k))
			if measure(q, "late", k, "exceeds(n%d + serve%[1]d, 4)"); !q.Discipline.Interrupts() {
				measure(q, "slow", k, "exceeds(wait%d, 4)")
			}
		}
		result := simulateOwn(t, q, simulate.Options{Time: length, Budget: 1e6, Threads: 1}, own...)
		longer := func(times []float64) float64 {
			return float64(len(slices.DeleteFunc(slices.Clone(times), func(x float64) bool { return x <= deadline+1e-7 }))) / float64(len(times))
		}
		samples := map[string][]float64{}
		for batch := range batches {
			p.runUntil(float64(batch+1) * length)
			for k, c := range p.classes {
				for name, x := range map[string]float64{"drop": c.dropped / c.offered, "sojourn": stat.Mean(c.sojourns, nil), "late": longer(c.sojourns), "slow": longer(c.waits)} {
					samples[q.NameOf(name, k)] = append(samples[q.NameOf(name, k)], x)
				}
				c.tally = tally{}
			}
		}
		for _, got := range result.Measures {
			want, deviation := stat.MeanStdDev(samples[got.Name], nil)
			slack := 1e-3*(1+want) + 5*deviation*math.Sqrt(2.0/batches)      // the net runs about as long
			if got.Interval != nil && got.Interval.High > got.Interval.Low { // a mean stay is a ratio, which varies even if no stay does
				slack += got.Interval.High - got.Interval.Low
			}
			if math.IsNaN(want) != math.IsNaN(got.Value) || math.Abs(got.Value-want) > slack {
				t.Errorf("%s is %v (%s), want %v ± %.2g", got.Name, got.Value, got.Status, want, slack)
			}
		}
	})
}

// So many sizes are drawn in two steps.
func TestManySizesKeepTheirMean(t *testing.T) {
	var sizes []float64
	for size := range 50 {
		sizes = append(sizes, float64(size+1), float64(min(size+1, 10)))
	}
	for _, d := range []nets.Discipline{nets.Deficit, nets.SelfClocked} {
		class := nets.Class{Rate: "1", Size: "discrete(sizes)", Weight: "20"}
		q := &nets.Queue{Discipline: d, Speed: "100", Classes: []nets.Class{class, class}, Params: []petri.Definition{{Name: "sizes", Data: &petri.Data{Values: sizes}}}}
		expect(t, simulateOwn(t, q, simulate.Options{Time: 1000, Budget: 1e6}, "util1"), "util1", stat.Mean(sizes, nil)/100)
	}
}

func TestSmallQuantaTakeFewSteps(t *testing.T) {
	model := parse(t, `
[queue]
discipline = "deficit"
speed = 5e8
class = [{ gap = 1, size = 1e9, weight = 1, capacity = 3 }, { gap = 1, size = 5e8, weight = 3, capacity = 3 }]`)
	expect(t, solve(t, model, nil), "util2", 0.75)
}

// The solver must cut off only the queues, and not the deficits or the tags, however large those are.
func TestEndlessQueuesAreSolvedInAnyUnit(t *testing.T) {
	for _, d := range []nets.Discipline{nets.Deficit, nets.SelfClocked} {
		q := &nets.Queue{Discipline: d, Speed: "u", Params: []petri.Definition{{Name: "u", Value: "1"}}, Classes: []nets.Class{
			{Rate: "0.002", Size: "discrete([9 * u, 18 * u])", Weight: "u"}, {Rate: "0.01", Size: "9 * u", Weight: "3 * u", Capacity: "1"},
		}}
		want := solve(t, &nets.Model{Queue: q}, nil)
		got := solve(t, &nets.Model{Queue: q}, petri.Overrides{"u": "1000"})
		for _, m := range want.Measures {
			expect(t, got, m.Name, m.Value)
		}
	}
}

func TestClassesByAnIndexAreAsIfWrittenOut(t *testing.T) {
	family := parse(t, `
params = { rho = [0.1], W = [2, 1], K = 3 }
index = { i = ["video", "data"] }
[queue]
discipline = "weighted"
class = [
  { rate = 0.2, service = 1, express = true, capacity = 1 },
  { for = "i", rate = "rho[i]", service = 1, weight = "W[i]", admit = "n[i] < K - i + 1" },
]
[measures]
"late[i]" = "exceeds(n[i] + serve[i], 2)"
all = "sum(util[i] for i)"
[reference]
"util[i]" = "rho[i]"`)
	flat := parse(t, `
[queue]
discipline = "weighted"
class = [
  { rate = 0.2, service = 1, express = true, capacity = 1 },
  { name = "video", rate = 0.3, service = 1, weight = 2, admit = "n2 < 3" },
  { name = "data", rate = 0.4, service = 1, weight = 1, admit = "n3 < 2" },
]
[measures]
"late[video]" = "exceeds(sojourn_video, 2)"
"late[data]" = "exceeds(sojourn_data, 2)"
all = "util_video + util_data"`)
	got := solve(t, family, petri.Overrides{"rho": "[0.3, 0.4]"})
	for _, m := range solve(t, flat, nil).Measures {
		expect(t, got, m.Name, m.Value)
	}
	if m, _ := got.Measure("util_data"); m.Reference == nil || *m.Reference != 0.4 {
		t.Errorf("the reference is %v", m.Reference)
	}
}

// Where the classes of fifo wait in one place, and where lookahead puts a place between the queue and
// the service, a class's delays are still those of the plain net.
func TestDelaysOfAClassDoNotDependOnTheNet(t *testing.T) {
	const text = `
[queue]
%s
[measures]
late = "exceeds(n1 + serve1, 3)"
slow = "exceeds(wait1, 1, serve1)"
median = "quantile(sojourn1, 0.5)"
stay = "wait(n1 + serve1)"`
	const two = `discipline = "fifo"
capacity = 3
class = [{ rate = 0.3, service = "exponential(2)"%s }, { rate = 0.4, service = "exponential(0.5)" }]`
	const one = `discipline = "weighted"
lookahead = %v
class = [{ rate = 0.3, service = "exponential(2)", capacity = 3, weight = 2 }]`
	for _, pair := range [][2]string{{fmt.Sprintf(two, ""), fmt.Sprintf(two, ", capacity = 3")}, {fmt.Sprintf(one, true), fmt.Sprintf(one, false)}} {
		got, want := solve(t, parse(t, fmt.Sprintf(text, pair[0])), nil), solve(t, parse(t, fmt.Sprintf(text, pair[1])), nil)
		if len(got.Places) == len(want.Places) {
			t.Errorf("both nets have %d places", len(got.Places))
		}
		for _, m := range want.Measures {
			expect(t, got, m.Name, m.Value)
		}
	}
}

func TestAdmitThatTurnsInvalidStopsTheRun(t *testing.T) {
	for _, arrivals := range []string{"rate = 1", "gap = 1"} {
		program := compile(t, parse(t, "[queue]\ndiscipline = 'fifo'\nclass = [{ "+arrivals+", service = 'exponential(1)', capacity = 4, admit = '0.5 + n1 / 2' }]"), nil)
		if _, err := markov.Solve(t.Context(), program, markov.Options{}); err == nil || !strings.Contains(err.Error(), `q.toml:3: class 1: admit: "0.5 + n1 / 2" is 1.5 when n1 = 2`) {
			t.Errorf("got %v", err)
		}
	}
}
