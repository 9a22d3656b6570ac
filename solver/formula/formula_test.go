package formula_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/formula"
	"github.com/tpn/tpn/solver/markov"
)

// queue makes classes from "rate; service; weight; capacity; peakedness", of which the end may be left off.
func queue(d nets.Discipline, classes ...string) *nets.Queue {
	q := &nets.Queue{Discipline: d}
	for _, class := range classes {
		var values [5]petri.Expr
		for i, value := range strings.Split(class, ";") {
			values[i] = petri.Expr(strings.TrimSpace(value))
		}
		q.Classes = append(q.Classes, nets.Class{Rate: values[0], Service: values[1], Weight: values[2], Capacity: values[3], Peakedness: values[4]})
	}
	return q
}

func withServers(m int, q *nets.Queue) *nets.Queue {
	q.Servers = petri.Num(float64(m))
	return q
}

func withJump(p petri.Expr, classes ...string) *nets.Queue {
	q := queue(nets.Jump, classes...)
	q.Jump = p
	return q
}

func evaluate(t *testing.T, q *nets.Queue, name string) solver.Result {
	t.Helper()
	result, err := formula.Evaluate(t.Context(), q, formula.Options{Name: name})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

var growing, undefined = math.Inf(1), math.NaN()

type values map[string]float64

func expect(t *testing.T, result solver.Result, tolerance float64, want values) {
	t.Helper()
	for name, x := range want {
		switch got, _ := result.Measure(name); {
		case math.IsInf(x, 1) && got.Status == solver.Growing:
		case math.IsNaN(x) && got.Status == solver.Undefined:
		case got.Status == solver.OK && !math.IsInf(x, 1) && math.Abs(got.Value-x) <= tolerance*math.Abs(x):
		default:
			t.Errorf("%s: %s is %v (%s), want %v", result.Run.Formula, name, got.Value, got.Status, x)
		}
	}
}

func TestExactFormulasMatchTheSolver(t *testing.T) {
	for name, q := range map[string]*nets.Queue{
		"fifo":         queue(nets.FIFO, "0.3; 0.5", "0.1; exponential(2)", "0; 1"),
		"cobham":       queue(nets.Strict, "0.3; erlang(0.5, 2)", "0; exponential(1)", "0.1; exponential(2)"),
		"preemptive":   queue(nets.Preemptive, "0.3; exponential(0.5);;; 1.2", "0.1; exponential(1.5);;; 1.4"),
		"multi-server": withServers(3, queue(nets.Strict, "0.3; exponential(2)", "0.2; exponential(2)")),
		"batch":        queue(nets.Strict, "0.3; exponential(0.5);;; 1.2", "0.1; exponential(1.5);;; 1.4"),
	} {
		q.Measures = []petri.Definition{{Name: "own", Value: "mean(n1) + 2 * wait(n1) + sojourn1"}}
		program, err := (&nets.Model{Queue: q}).Compile(nil)
		if err != nil {
			t.Fatal(err)
		}
		solved, err := markov.Solve(t.Context(), program, markov.Options{})
		if err != nil {
			t.Fatal(name, err)
		}
		result := evaluate(t, q, "")
		if result.Run.Formula != name || !result.Run.Exact {
			t.Errorf("used %+v, want %s", result.Run.Derivation, name)
		}
		for _, m := range solved.Measures {
			expect(t, result, 1e-6, values{m.Name: m.Value})
		}
	}
}

func TestShortestServiceFirstGivesTheLeastMeanWait(t *testing.T) {
	sorted := []string{"0.3; 0.5", "0.15; exponential(2)", "0.1; uniform(0, 6)"}
	meanWait := func(order ...int) float64 {
		q := queue(nets.Strict, sorted[order[0]], sorted[order[1]], sorted[order[2]])
		q.Measures = []petri.Definition{{Name: "mean", Value: "mean(n1 + n2 + n3) / 0.55"}}
		result := evaluate(t, q, "")
		m, _ := result.Measure("mean")
		return m.Value
	}
	least := meanWait(0, 1, 2)
	for _, order := range [][]int{{0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}} {
		if wait := meanWait(order...); !(wait > least) {
			t.Errorf("the order %v gives %v, and shortest first %v", order, wait, least)
		}
	}
}

func TestOverloadAndOtherEdges(t *testing.T) {
	for _, c := range []struct {
		name  string
		queue *nets.Queue
		want  values
	}{
		{"fifo", queue(nets.FIFO, "1; 0.5", "0.5; 3", "0; 1"), values{"util1": 0.25, "util2": 0.75, "throughput2": 0.25, "wait1": growing, "queue3": 0, "wait3": undefined}},
		{"cobham", queue(nets.Strict, "0.5; 1", "1; 2", "0.1; pareto(1, 1.5)"), values{"wait1": 1.5, "util2": 0.5, "wait2": growing, "util3": 0, "wait3": growing}},
		{"cobham", queue(nets.Strict, "0.7; 1", "0.2; 1", "0.1; 1"), values{"wait1": 0.5 / 0.3, "util3": 0.1, "wait3": growing}},
		{"cobham", queue(nets.Strict, "0.1; 1", "0.1; pareto(1, 2)"), values{"util1": 0.1, "wait1": growing}},
		{"cobham", queue(nets.Strict, "0.5; 1", "0; pareto(1, 2)", "1; 0"), values{"wait1": 0.5, "wait2": undefined, "wait3": 1, "util3": 0}},
		{"preemptive", queue(nets.Preemptive, "0.5; 1", "0.1; pareto(1, 2)", "1; 1"), values{"wait1": 0.5, "wait2": growing, "util2": 0.1, "util3": 0.4, "wait3": growing}},
		{"batch", queue(nets.Strict, "0.5; 1;;; 2", "1; 1"), values{"wait1": (0.5+0.25)/0.5 + 0.5, "util2": 0.5, "wait2": growing}},
		{"polya", queue(nets.Strict, "0.5; 1;;; 2", "1; 1"), values{"wait1": 0.5 / (1 - 1.25/1.5), "util2": 0.5, "wait2": growing}},
		{"polya", queue(nets.FIFO, "600; gamma(0.001, 2);;; 1.5"), values{"wait1": 0.001 * 1.1 * 5 / 0.8}},
		{"multi-server", withServers(4, queue(nets.Strict, "2; exponential(1)", "3; exponential(1)")), values{"wait1": 0.5, "util1": 0.5, "util2": 0.5, "throughput2": 2, "wait2": growing}},
		{"multi-server", withServers(2, queue(nets.FIFO, "0.4; exponential(1)", "0.6; exponential(1)")), values{"wait1": 1.0 / 3, "wait2": 1.0 / 3}},
		{"multi-server", withServers(2e9, queue(nets.Strict, "1e9; exponential(1)")), values{"wait1": 0, "util1": 0.5}},
		{"shares", queue(nets.Weighted, "0.25; 1; 4", "0.5; 1; 2", "0.25; 1; 1"), values{"util1": 0.25, "util2": 0.5, "wait2": growing, "wait3": growing}},
		{"shares", queue(nets.Weighted, "0.4; 1; 4", "0.5; 1; 2", "0.25; 1; 1", "9; 0; 5"), values{"util1": 0.4, "util2": 0.4, "util3": 0.2, "throughput4": 1}},
		{"shares", queue(nets.Fair, "1; exponential(2); 3", "9; exponential(0.5); 1", "0; exponential(1); 1"), values{"util1": 0.75, "util2": 0.25, "throughput2": 0.5, "queue3": 0}},
	} {
		expect(t, evaluate(t, c.queue, c.name), 1e-12, c.want)
	}
}

func TestThousandServersMatchExactArithmetic(t *testing.T) {
	const m = 1000
	for _, a := range []int64{500, 950, 999} {
		// Equations 16 and 17 of Mustafa et al.
		below, term := new(big.Rat), big.NewRat(1, 1)
		for n := range int64(m) {
			below.Add(below, term)
			term.Mul(term, big.NewRat(a, n+1))
		}
		term.Mul(term, big.NewRat(m, m-a))
		queueing, _ := term.Quo(term, below.Add(below, term)).Float64()
		q := withServers(m, queue(nets.Strict, fmt.Sprint(a, "; exponential(1)")))
		expect(t, evaluate(t, q, ""), 1e-11, values{"wait1": queueing / float64(m-a)})
	}
}

// mergedByTheBook is equations 10 to 16 as printed, in floats that neither round nor overflow.
func mergedByTheBook(load1, load2, jump float64, k1, k2 int) values {
	number := func(x float64) *big.Float { return big.NewFloat(x).SetPrec(200) }
	geometric := func(ratio *big.Float, k int) (first, last, mean *big.Float) {
		last, total, mean := number(1), number(1), number(0)
		for i := 1; i <= k; i++ {
			last.Mul(last, ratio)
			total.Add(total, last)
			mean.Add(mean, number(0).Mul(last, number(float64(i))))
		}
		return number(0).Quo(number(1), total), last.Quo(last, total), mean.Quo(mean, total)
	}
	empty, full, mean1 := geometric(number(load1+load2*jump), k1)
	stays := number(0).Add(number(1-jump), number(0).Mul(number(jump), full))
	_, full2, mean2 := geometric(number(0).Quo(number(0).Mul(number(load2), stays), empty), k2)
	want := values{}
	for name, x := range map[string]*big.Float{"drop1": full, "present1": mean1, "drop2": full2.Mul(full2, stays), "present2": mean2} {
		want[name], _ = x.Float64()
	}
	return want
}

func TestMergingIsStable(t *testing.T) {
	for _, c := range []struct {
		load1, load2, jump float64
		k1, k2             int
	}{
		{0.5, 1, 0.5, 5, 8}, {0.5 + 1e-12, 1, 0.5, 5, 8}, {0.5, 1, 0.5, 10000, 10000}, {0.49999, 1, 0.5, 10000, 10000},
		{0.25, 0.5, 0.25, 400, 10000}, {0.25, 0.75, 0.25, 100, 10000}, {3, 2, 0.5, 10000, 10000}, {1e-9, 1e-9, 0.5, 3, 3},
		{0, 0.5, 0, 4, 4}, {0.5, 0, 0.5, 4, 4}, {0.5, 0.5, 1, 1, 4}, {0.5, 0.5, 0.5, 0, 4}, {0.5, 0.5, 0.5, 4, 0},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			q := withJump(petri.Num(c.jump), fmt.Sprintf("%v; exponential(1);; %d", c.load1, c.k1), fmt.Sprintf("%v; exponential(1);; %d", c.load2, c.k2))
			expect(t, evaluate(t, q, "merging"), 1e-9, mergedByTheBook(c.load1, c.load2, c.jump, c.k1, c.k2))
		})
	}
}

func TestRefusalsNameTheAssumption(t *testing.T) {
	jumps := []string{"1; exponential(1);; 2", "1; exponential(1);; 2"}
	for _, c := range []struct {
		queue      *nets.Queue
		name, want string
	}{
		{nil, "", "not a [queue]"},
		{queue(nets.Strict, "1; 1", "1; 1;; 5"), "", "cobham assumes endless queues, but class 2 has capacity 5"},
		{withServers(2, queue(nets.Strict, "1; exponential(1)", "1; 1")), "", "one server, but there are 2; multi-server assumes exponential service at one rate, but class 2"},
		{queue(nets.Strict, "1; 1;;; 2"), "cobham", "Poisson arrivals, but class 1 has peakedness 2"},
		{queue(nets.Strict, "1; 1"), "preemptive", `assumes the discipline "preemptive"`},
		{queue(nets.Weighted, "1; 1; n1", "1; 1; 1"), "", "fixed weights, but class 1"},
		{queue(nets.Strict, "1 / (1 + n1); 1"), "", "fixed traffic"},
		{withJump("0.5", jumps...), "", "--name merging"},
		{withJump("n1 / 2", jumps...), "merging", "reads n1"},
	} {
		_, err := formula.Evaluate(t.Context(), c.queue, formula.Options{Name: c.name})
		if refusal, ok := errors.AsType[*formula.Refusal](err); !ok || !strings.Contains(refusal.Reason, c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestSharesSayWhoIsHeldBack(t *testing.T) {
	result := evaluate(t, queue(nets.Weighted, "0.9; 0.5; 4", "0.05; 1; 3", "0.4; 2; 1", "0.5; 1; 2"), "")
	var got []string
	for _, s := range result.Shares {
		got = append(got, fmt.Sprintf("%s %.3f %.3f %.3f %v", s.Class, *s.Demand, *s.Guaranteed, *s.Achieved, s.HeldBack))
	}
	want := []string{"1 0.450 0.222 0.317 true", "2 0.050 0.333 0.050 false", "3 0.800 0.222 0.317 true", "4 0.500 0.222 0.317 true"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	if m, _ := result.Measure("wait2"); m.Status != solver.Unavailable || len(result.Warnings) != 1 {
		t.Errorf("wait2 is %s, with the warnings %q", m.Status, result.Warnings)
	}
	if growth := result.Places[3].Growth; growth == nil || math.Abs(growth.Value-(0.5-0.95/3)) > 1e-12 {
		t.Errorf("n4 grows by %v", growth)
	}
}

func ExampleEvaluate() {
	queue := &nets.Queue{
		Discipline: nets.Strict,
		Classes: []nets.Class{
			{Name: "voice", Rate: "0.3", Service: "1"},
			{Name: "data", Rate: "0.9", Service: "1"},
		},
	}
	result, err := formula.Evaluate(context.Background(), queue, formula.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	voice, _ := result.Measure("wait_voice")
	data, _ := result.Measure("wait_data")
	fmt.Printf("%s: voice waits %.4f, data is %s\n", result.Run.Formula, voice.Value, data.Status)
	// Output: cobham: voice waits 0.7143, data is growing
}
