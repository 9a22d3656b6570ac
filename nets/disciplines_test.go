package nets_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

func parse(t testing.TB, text string) *nets.Model {
	t.Helper()
	model, err := netfile.Parse("q.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func bundled(t testing.TB, name string) *nets.Model {
	text, _ := models.Text(name)
	return parse(t, string(text))
}

func compile(t testing.TB, model *nets.Model, overrides petri.Overrides) *petri.Program {
	t.Helper()
	program, err := model.Compile(overrides)
	if err != nil {
		t.Fatal(err)
	}
	if warnings := program.Warnings(); len(warnings) > 0 {
		t.Errorf("the net has warnings: %q", warnings)
	}
	return program
}

func solve(t testing.TB, model *nets.Model, overrides petri.Overrides) solver.Result {
	t.Helper()
	result, err := markov.Solve(t.Context(), compile(t, model, overrides), markov.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func expect(t testing.TB, result solver.Result, name string, want float64) {
	t.Helper()
	got, ok := result.Measure(name)
	slack := 1e-9 + 1e-7*math.Abs(want)
	if got.Interval != nil {
		slack += 1.25 * (got.Interval.High - got.Interval.Low)
	}
	if !ok || math.IsNaN(want) != (got.Status == solver.Undefined) || !math.IsNaN(want) && !(math.Abs(got.Value-want) <= slack) {
		t.Errorf("%s is %v (%s), want %v", name, got.Value, got.Status, want)
	}
}

// converted writes a model out as a net, and reads that.
func converted(t testing.TB, model *nets.Model) *nets.Model {
	t.Helper()
	net, err := model.Build(nil)
	if err != nil {
		t.Fatal(err)
	}
	var text bytes.Buffer
	if err := netfile.Write(&text, net); err != nil {
		t.Fatal(err)
	}
	return parse(t, text.String())
}

// randomQueue draws a small queue and its oracle. Each number is either written out, or a parameter
// whose value in the file is harmless and whose real value is among the overrides.
func randomQueue(r *rand.Rand, d nets.Discipline) (*nets.Queue, petri.Overrides, *oracle) {
	q := &nets.Queue{Discipline: d, Lookahead: d == nets.Weighted && r.IntN(2) == 0}
	o := &oracle{discipline: d, servers: 1, lookahead: q.Lookahead}
	overrides := petri.Overrides{}
	value := func(choices ...float64) (float64, petri.Expr) {
		x, name := choices[r.IntN(len(choices))], fmt.Sprint("x", len(q.Params))
		if r.IntN(2) == 0 {
			return x, petri.Num(x)
		}
		q.Params, overrides[name] = append(q.Params, petri.Definition{Name: name, Value: "1"}), petri.Num(x)
		return x, petri.Expr(name)
	}
	classes := map[nets.Discipline]int{nets.FIFO: 1, nets.Jump: 2}[d]
	if classes == 0 {
		classes = 1 + r.IntN(3)
	}
	if d == nets.FIFO || d == nets.Strict {
		servers, source := value(1, 2, 3)
		o.servers, q.Servers = int(servers), source
	}
	if d == nets.Jump {
		p, source := value(0, 0.3, 1)
		o.jump, q.Jump = func(n counts) float64 { return p * float64(1+n[1]) / float64(4+n[0]) }, source+" * (1 + n2) / (4 + n1)"
	}
	for k := range classes {
		class, c := nets.Class{Service: "exponential(1.5)"}, oracleClass{mean: 1.5, z: 1}
		rate, rateSource := value(0, 0.2, 0.5, 0.7, 1.1)
		c.rate, class.Rate = func(counts) float64 { return rate }, rateSource
		if r.IntN(4) == 0 {
			c.rate, class.Rate = func(n counts) float64 { return rate / float64(1+n[0]) }, rateSource+" / (1 + n1)"
		}
		capacity, source := value(0, 1, 2, 2, 3)
		c.capacity, class.Capacity = int(capacity), source
		if d != nets.Jump {
			c.mean, source = value(0.5, 1, 2)
			class.Service = "exponential(" + source + ")"
			c.z, class.Peakedness = value(1, 1, 1.5, 2.5)
		}
		if d.HasWeights() {
			weight, source := value(1, 2, 3)
			c.weight, class.Weight = func(counts) float64 { return weight }, source
			if r.IntN(3) == 0 { // 0 while the class is empty, when it must not be read
				c.weight = func(n counts) float64 { return float64(n[k] + min(n[k], n[0])) }
				class.Weight = petri.Expr(fmt.Sprintf("n%d + min(n%[1]d, n1)", k+1))
			}
		}
		q.Classes, o.classes = append(q.Classes, class), append(o.classes, c)
	}
	return q, overrides, o
}

// The net is written out at one setting and solved at another, so it must be right for all.
func TestDisciplinesMatchTheirChains(t *testing.T) {
	for _, d := range nets.Disciplines() {
		if d.ReadsSizes() { // whose services are not exponential
			continue
		}
		for seed := range uint64(25) {
			t.Run(fmt.Sprint(d, seed), func(t *testing.T) {
				q, overrides, o := randomQueue(rand.New(rand.NewPCG(seed, 1)), d)
				want, err := o.measures()
				if err != nil {
					t.Fatal(err)
				}
				if _, err := q.Evaluate(overrides); err != nil {
					t.Fatal(err)
				}
				result := solve(t, converted(t, &nets.Model{Queue: q}), overrides)
				for class, measures := range want {
					for name, value := range measures {
						expect(t, result, q.NameOf(name, class), value)
					}
				}
				if t.Failed() {
					t.Logf("%+v at %v", *q, overrides)
				}
			})
		}
	}
}

func TestLookaheadIsThePapersNet(t *testing.T) {
	text, err := os.ReadFile("../testdata/cases/nets/paper-finite.toml")
	if err != nil {
		t.Fatal(err)
	}
	for _, setting := range []petri.Overrides{{"rho1": "1"}, {"rho1": "0.3", "W1": "2", "W3": "3", "K": "2"}} {
		paper, queue := solve(t, parse(t, string(text)), setting), solve(t, bundled(t, "weighted-lookahead"), setting)
		if queue.Run.States != paper.Run.States {
			t.Errorf("%d states, and the paper's net has %d", queue.Run.States, paper.Run.States)
		}
		for _, m := range paper.Measures {
			expect(t, queue, m.Name, m.Value)
		}
	}
}

func run(t testing.TB, model *nets.Model, measures ...string) solver.Result {
	t.Helper()
	program, err := compile(t, model, nil).Select(measures...)
	if err != nil {
		t.Fatal(err)
	}
	result, err := simulate.Run(t.Context(), program, simulate.Options{Precision: 0.02})
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range result.Measures {
		if m.Status != solver.OK {
			t.Errorf("%s is %s", m.Name, m.Status)
		}
	}
	return result
}

func TestConservationLawHoldsWithoutPreemption(t *testing.T) {
	const load, residual = 0.3*0.5 + 0.1*2 + 0.1*3, (0.3*0.25 + 0.1*8 + 0.1*12) / 2
	for name, q := range map[string]nets.Queue{
		"fifo":      {Discipline: nets.FIFO},
		"strict":    {Discipline: nets.Strict},
		"weighted":  {Discipline: nets.Weighted},
		"lookahead": {Discipline: nets.Weighted, Lookahead: true},
	} {
		t.Run(name, func(t *testing.T) {
			q.Classes = []nets.Class{{Rate: "0.3", Service: "0.5"}, {Rate: "0.1", Service: "exponential(2)"}, {Rate: "0.1", Service: "uniform(0, 6)"}}
			if q.Discipline == nets.Weighted {
				q.Classes[0].Weight, q.Classes[1].Weight, q.Classes[2].Weight = "3", "n2", "2"
			}
			q.Measures = []petri.Definition{{Name: "work", Value: "0.15 * wait1 + 0.2 * wait2 + 0.3 * wait3"}}
			expect(t, run(t, &nets.Model{Queue: &q}, "work"), "work", load*residual/(1-load))
		})
	}
}

// Nothing leaves, so the packets present at a time are the arrivals until then.
func TestPeakedArrivalsHaveTheStatedVariance(t *testing.T) {
	model := parse(t, `
		params = { z = 1 }
		[queue]
		discipline = "preemptive"
		class = [{ rate = 2, service = "exponential(1e15)", peakedness = "z", capacity = 200 }]
		[measures]
		count = "at(3, n1)"
		variance = "at(3, n1 ^ 2) - count ^ 2"
		none = "at(3, n1 == 0)"`)
	for _, z := range []float64{1, 1.5, 4} {
		result := solve(t, model, petri.Overrides{"z": petri.Num(z)})
		expect(t, result, "count", 6)
		expect(t, result, "variance", 6*z)
		if z > 1 {
			expect(t, result, "none", math.Pow(z, -6/(z-1))) // the Pólya distribution
		}
	}
}

// manyClasses has classes that send nothing around a few that do.
func manyClasses(d nets.Discipline, count int, active map[int]nets.Class) *nets.Model {
	q := &nets.Queue{Discipline: d}
	for i := range count {
		class, ok := active[i]
		if !ok {
			class = nets.Class{Rate: "0", Service: "exponential(0.3)"}
		}
		if class.Weight == "" && d.HasWeights() {
			class.Weight = "1"
		}
		q.Classes = append(q.Classes, class)
	}
	return &nets.Model{Queue: q}
}

// Past some number of classes, preemptive and fair take another form to stay small.
func TestSilentClassesChangeNothing(t *testing.T) {
	for _, d := range []nets.Discipline{nets.Strict, nets.Preemptive, nets.Weighted, nets.Fair} {
		classes := []nets.Class{
			{Rate: "0.5", Service: "exponential(1)", Capacity: "2", Peakedness: "2"},
			{Rate: "0.2", Service: "exponential(2)", Capacity: "3"},
			{Rate: "0.6", Service: "exponential(0.5)", Capacity: "2"},
		}
		if d.HasWeights() {
			classes[0].Weight = "3"
		}
		few := manyClasses(d, 3, map[int]nets.Class{0: classes[0], 1: classes[1], 2: classes[2]})
		many := manyClasses(d, 30, map[int]nets.Class{2: classes[0], 13: classes[1], 29: classes[2]})
		want, got := solve(t, few, nil), solve(t, converted(t, many), nil)
		if got.Run.States != want.Run.States {
			t.Errorf("%s: %d states, want %d", d, got.Run.States, want.Run.States)
		}
		for _, m := range want.Measures {
			expect(t, got, strings.NewReplacer("1", "3", "2", "14", "3", "30").Replace(m.Name), m.Value)
		}
	}
}

func TestNetsAreLinearInTheClasses(t *testing.T) {
	size := func(d nets.Discipline, classes int) int {
		net, err := manyClasses(d, classes, nil).Build(nil)
		if err != nil {
			t.Fatal(err)
		}
		return len(fmt.Sprint(*net))
	}
	for _, d := range []nets.Discipline{nets.FIFO, nets.Strict, nets.Preemptive, nets.Weighted, nets.Fair} {
		if small, large := size(d, 100), size(d, 400); large > 5*small {
			t.Errorf("%s: %d bytes for 100 classes and %d for 400", d, small, large)
		}
	}
}

// With no waiting place, any service gives Erlang's loss formula.
func TestNoWaitingPlacesIsALossSystem(t *testing.T) {
	result := run(t, parse(t, `
		[queue]
		discipline = "strict"
		servers = 2
		class = [{ rate = 1, service = 1, capacity = 0 }, { rate = 0.25, service = "uniform(0, 4)", capacity = 0 }]`), "drop1", "drop2")
	const loss = (1.5 * 1.5 / 2) / (1 + 1.5 + 1.5*1.5/2)
	expect(t, result, "drop1", loss)
	expect(t, result, "drop2", loss)
}

// A packet that takes no time waits only for the other class.
func TestServiceOfZero(t *testing.T) {
	for d, want := range map[nets.Discipline]float64{nets.FIFO: 0.5, nets.Strict: 1, nets.Preemptive: 1} {
		q := &nets.Queue{Discipline: d, Classes: []nets.Class{{Rate: "0.5", Service: "1"}, {Rate: "1", Service: "0"}}}
		result := run(t, converted(t, &nets.Model{Queue: q}), "wait1", "wait2", "sojourn2")
		expect(t, result, "wait1", 0.5)
		expect(t, result, "wait2", want)
		expect(t, result, "sojourn2", want)
	}
}

// For one class, lookahead changes nothing, even for a service that reads the queue.
func TestServiceReadsTheSameQueueWithLookahead(t *testing.T) {
	q := nets.Queue{Discipline: nets.Weighted, Classes: []nets.Class{{Rate: "0.9", Service: "2 / n1", Weight: "2", Capacity: "4"}}}
	want := solve(t, &nets.Model{Queue: &q}, nil)
	q.Lookahead = true
	got := solve(t, &nets.Model{Queue: &q}, nil)
	for _, m := range want.Measures {
		expect(t, got, m.Name, m.Value)
	}
}
