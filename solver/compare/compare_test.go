package compare_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/compare"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

// quick has intervals so wide that no verdict on them rests on the seed.
var quick = simulate.Options{Time: 5000, Confidence: 0.9999}

// patient keeps a loaded machine from leaving out the solver.
var patient = compare.Options{Simulate: quick, Patience: time.Hour}

// unsolved leaves out the solver at once.
var unsolved = compare.Options{Simulate: quick, Solve: markov.Options{MaxStates: 1}}

// parse reads the text of a model, or the bundled one of that name.
func parse(t *testing.T, text string) *nets.Model {
	t.Helper()
	data, bundled := models.Text(text)
	if !bundled {
		data = []byte(text)
	}
	model, err := netfile.Parse("q.toml", data)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func run(t *testing.T, text string, opts compare.Options) *compare.Comparison {
	t.Helper()
	c, err := compare.Run(t.Context(), parse(t, text), opts)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func columns(c *compare.Comparison) string {
	var names []string
	for _, column := range c.Columns {
		names = append(names, column.Name)
	}
	return strings.Join(names, " ")
}

func cell(t *testing.T, c *compare.Comparison, measure, column string) compare.Cell {
	t.Helper()
	row := slices.IndexFunc(c.Rows, func(r compare.Row) bool { return r.Measure == measure })
	at := slices.Index(strings.Fields(columns(c)), column)
	if row < 0 || at < 0 {
		t.Fatalf("no %s under %s; the columns are %s, and %v are skipped", measure, column, columns(c), c.Skipped)
	}
	return c.Rows[row].Cells[at]
}

func near(x, want, tolerance float64) bool { return math.Abs(x-want) <= tolerance*math.Abs(want) }

const mm1 = `
	[queue]
	discipline = "fifo"
	class = [{ rate = 0.25, service = "exponential(1)" }]
`

func TestEveryEngineAgreesOnMM1(t *testing.T) {
	c := run(t, mm1, patient)
	if got, want := columns(c), "simulate solve fifo cobham multi-server"; got != want || c.Skipped != nil {
		t.Fatalf("the columns are %s, want %s; skipped %v", got, want, c.Skipped)
	}
	for _, row := range c.Rows {
		for i, cell := range row.Cells {
			if best := c.Columns[i].Name == "solve"; best != (cell.Verdict == compare.Unchecked) || !best && cell.Verdict != compare.Agrees {
				t.Errorf("%s by %s: %+v", row.Measure, c.Columns[i].Name, cell)
			}
		}
	}
	if wait := cell(t, c, "wait1", "solve"); len(c.Rows) != 7 || !near(wait.Value, 1.0/3, 1e-7) {
		t.Errorf("%d rows, and a wait of %v", len(c.Rows), wait.Value)
	}
}

func TestReferencesAreHeldAgainstTheExactAnswer(t *testing.T) {
	c := run(t, mm1+`[reference]
		wait1 = 0.333
		sojourn1 = 1.334
		present1 = 0.3
		util1 = 0.5
		queue1 = "1 / 12"
		drop1 = 0.1`, patient)
	for measure, want := range map[string]compare.Verdict{
		"wait1": compare.Agrees, "queue1": compare.Agrees, "throughput1": compare.Unchecked,
		"sojourn1": compare.Disagrees, "present1": compare.Disagrees, "util1": compare.Disagrees, "drop1": compare.Disagrees,
	} {
		if got := cell(t, c, measure, compare.Reference); got.Verdict != want {
			t.Errorf("%s: %+v, want %q", measure, got, want)
		}
	}
	if got := cell(t, c, "util1", compare.Reference).Deviation; !near(got, 1, 1e-7) {
		t.Errorf("0.5 deviates from 0.25 by %v", got)
	}
}

// The same seed gives the same interval, so a reference can be put at any distance from it.
func TestMarksFollowTheInterval(t *testing.T) {
	const model = "[params]\nx = 0\n" + mm1 + "[measures]\nsquare = \"mean(n1 ^ 2)\"\n[reference]\nsquare = \"x\""
	simulated := cell(t, run(t, model, unsolved), "square", "simulate")
	above, below := simulated.Interval.High-simulated.Value, simulated.Interval.Low-simulated.Value
	for gap, want := range map[float64]compare.Verdict{
		0.9 * above: compare.Agrees, 1.1 * above: compare.Outside, 2.1 * above: compare.Disagrees,
		0.9 * below: compare.Agrees, 1.9 * below: compare.Outside, 2.1 * below: compare.Disagrees,
	} {
		opts := unsolved
		opts.Overrides = petri.Overrides{"x": petri.Num(simulated.Value + gap + 1e-13)}
		if got := cell(t, run(t, model, opts), "square", compare.Reference); got.Verdict != want {
			t.Errorf("%v from %v: %q, want %q", gap, *simulated.Interval, got.Verdict, want)
		}
	}
}

func TestApproximationsGetTheirErrorAndNoVerdict(t *testing.T) {
	got := cell(t, run(t, "priority-jumps", patient), "drop2", "merging")
	if !near(got.Deviation, 0.00867087591498/0.0394002392943-1, 1e-7) || got.Verdict != compare.Unchecked {
		t.Errorf("merging: %+v", got)
	}
	if got := cell(t, run(t, "peaked-traffic", compare.Options{Simulate: simulate.Options{Time: 5}, Solve: unsolved.Solve}), "wait1", "polya"); !near(got.Deviation, 2, 1e-9) {
		t.Errorf("polya: %+v", got)
	}
}

func TestGrowthIsCompared(t *testing.T) {
	opts := unsolved
	opts.Simulate = simulate.Options{Precision: 0.1, Confidence: 0.9999}
	c := run(t, `
		reference = { wait2 = 5 }
		[queue]
		discipline = "strict"
		class = [{ rate = 0.5, service = 1 }, { rate = 1, service = 1 }]`, opts)
	if got := cell(t, c, "wait2", "simulate"); got.Status != solver.Growing || got.Verdict != compare.Agrees {
		t.Errorf("simulate: %+v", got)
	}
	if got := cell(t, c, "wait2", compare.Reference); got.Verdict != compare.Disagrees {
		t.Errorf("reference: %+v", got)
	}
}

func TestConservationLaw(t *testing.T) {
	queue := func(keys, more string) string {
		return fmt.Sprintf("measures = { conservation = 1 }\n[queue]\n%s\nclass = [{ rate = 0.3, service = 0.5%s }, { rate = 0.2, service = \"exponential(2)\"%[2]s }]", keys, more)
	}
	const load, residual = 0.15 + 0.4, (0.3*0.25 + 0.2*8) / 2
	for _, model := range []string{
		queue(`discipline = "fifo"`, ""), queue(`discipline = "strict"`, ""),
		queue(`discipline = "weighted"`, `, weight = "1 + n1"`), queue("discipline = \"weighted\"\nlookahead = true", ", weight = 2"),
	} {
		c := run(t, model, unsolved)
		if law := c.Conservation; law == nil || !near(law.Right, load*residual/(1-load), 1e-12) || law.Cells[0].Verdict != compare.Agrees || len(c.Rows) != 15 {
			t.Errorf("%s\ngives %d rows and %+v", model, len(c.Rows), law)
		}
	}
	for _, model := range []string{
		queue(`discipline = "preemptive"`, ""), queue("discipline = \"strict\"\nservers = 2", ""),
		queue(`discipline = "strict"`, ", capacity = 9"), queue(`discipline = "strict"`, ", peakedness = 2"),
		strings.Replace(mm1, "0.25", "1", 1), strings.Replace(mm1, "0.25", `"1 / (2 + n1)"`, 1), strings.Replace(mm1, "exponential(1)", "pareto(1, 2)", 1),
	} {
		if law := run(t, model, unsolved).Conservation; law != nil {
			t.Errorf("%s\ngives %+v", model, law)
		}
	}
}

func TestEnginesLeftOutGiveOneLine(t *testing.T) {
	for _, c := range []struct {
		model  string
		opts   compare.Options
		engine solver.Method
		want   string
	}{
		{"mm1k", patient, solver.Formula, "a net and not a [queue]"},
		{"strict-queue", patient, solver.Formula, "endless queues, but class 1 has capacity 5"},
		{"strict-queue", unsolved, solver.Solve, "too many states"},
		{"strict-queue", compare.Options{Simulate: quick, Patience: time.Nanosecond}, solver.Solve, "longer than 1ns"},
		{"preemptive-resume", compare.Options{Simulate: quick}, solver.Solve, `no exact method applies: "serve3"`},
		{"cobham", compare.Options{Simulate: quick}, solver.Solve, "3 endless queues"},
		{"cobham", compare.Options{Simulate: quick, Overrides: petri.Overrides{"rate3": "1"}}, solver.Solve, `"n3" grows without bound`},
		{"cobham", unsolved, solver.Solve, "too many states"},
	} {
		got := run(t, c.model, c.opts)
		i := slices.IndexFunc(got.Skipped, func(s compare.Skipped) bool { return s.Engine == c.engine })
		if i < 0 || !strings.Contains(got.Skipped[i].Reason, c.want) || strings.Contains(got.Skipped[i].Reason, "\n") {
			t.Errorf("%s: skipped %v, want %s: %s", c.model, got.Skipped, c.engine, c.want)
		}
	}
}

func TestNetWithoutMeasures(t *testing.T) {
	c := run(t, `
		places = { up = 1, "in repair" = 0 }
		transitions.fail = { in = ["up"], out = ["in repair"], rate = 1, semantics = "race" }
		transitions.mend = { in = ["in repair"], out = ["up"], rate = 3, semantics = "race" }`, patient)
	for measure, want := range map[string]float64{"mean(`in repair`)": 0.25, "throughput(mend)": 0.75} {
		if got := cell(t, c, measure, "solve"); !near(got.Value, want, 1e-9) || cell(t, c, measure, "simulate").Verdict != compare.Agrees {
			t.Errorf("%s: %+v", measure, got)
		}
	}
}

func TestInterruptionKeepsTheFormulas(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := compare.Options{Simulate: simulate.Options{Precision: 1e-6, Progress: func(string, int64, int64) { cancel() }}}
	c, err := compare.Run(ctx, parse(t, "priority-jumps"), opts)
	if err != nil {
		t.Fatal(err)
	}
	if want := []compare.Skipped{{Engine: solver.Solve, Reason: "interrupted"}}; columns(c) != "simulate merging" || !slices.Equal(c.Skipped, want) {
		t.Errorf("the columns are %s, and %v are skipped", columns(c), c.Skipped)
	}
}

func TestFaultInTheModelIsAnError(t *testing.T) {
	_, err := compare.Run(t.Context(), parse(t, "weighted-queue"), compare.Options{Overrides: petri.Overrides{"W2": "0"}})
	if err == nil || !strings.Contains(err.Error(), "class 2: weight") {
		t.Errorf("got %v", err)
	}
}

func TestJSONHasNullWhereThereIsNoNumber(t *testing.T) {
	data, err := json.Marshal(run(t, mm1+"[measures]\nsquare = \"mean(n1 ^ 2)\"", patient))
	if err != nil {
		t.Fatal(err)
	}
	var got struct {
		Rows []struct {
			Measure string
			Answers map[string]struct {
				Value, Low *float64
				Status     solver.Status
			}
		}
		Warnings []string
	}
	if err := json.Unmarshal(data, &got); err != nil {
		t.Fatal(err)
	}
	last := got.Rows[len(got.Rows)-1]
	if exact := last.Answers["fifo"]; last.Measure != "square" || exact.Value != nil || exact.Status != solver.Unavailable || last.Answers["simulate"].Low == nil {
		t.Errorf("got %+v", last)
	}
	if slices.ContainsFunc(got.Warnings, func(w string) bool { return strings.Contains(w, "tpn simulate") }) {
		t.Errorf("warns %q", got.Warnings)
	}
}

func ExampleRun() {
	queue := &nets.Queue{Discipline: nets.Strict, Classes: []nets.Class{{Rate: "0.25", Service: "exponential(1)", Peakedness: "2"}}}
	c, err := compare.Run(context.Background(), &nets.Model{Queue: queue}, compare.Options{Simulate: simulate.Options{Precision: 0.1}})
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, row := range c.Rows {
		for i, cell := range row.Cells {
			if row.Measure == "wait1" && c.Columns[i].Name != "simulate" {
				fmt.Printf("%s %.3f\n", c.Columns[i].Name, cell.Value)
			}
		}
	}
	// Output:
	// solve 1.000
	// batch 1.000
	// polya 1.667
}
