package render_test

import (
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate"
)

func plusMinus(value, half float64) solver.Estimate {
	return solver.Estimate{Value: value, Interval: &solver.Interval{Low: value - half, High: value + half}, Status: solver.OK}
}

func TestEstimateShowsTheDigitsThatAreKnown(t *testing.T) {
	solved := func(value, err float64) solver.Estimate {
		return solver.Estimate{Value: value, Error: err, Status: solver.OK}
	}
	for want, e := range map[string]solver.Estimate{
		"0.5714 ± 0.0003":     plusMinus(0.571428, 0.00021),
		"0.57143 ± 0.00013":   plusMinus(0.571428, 0.000123),
		"12300 ± 400":         plusMinus(12345, 350),
		"0.00 ± 0.03":         plusMinus(-0.0001, 0.03),
		"(1.23 ± 0.05)e-7":    plusMinus(1.234e-7, 5e-9),
		"(-2.50 ± 0.10)e12":   plusMinus(-2.5e12, 1e11),
		"0.9999999 ± 0":       plusMinus(0.9999999, 0),
		"0.33 ± ?":            plusMinus(1.0/3, math.Inf(1)),
		"11000 (0 to 23000)":  {Value: 11000, Interval: &solver.Interval{High: 22900}, Status: solver.OK},
		"2e-09 (0 to 7e-09)":  {Value: 2.1e-9, Interval: &solver.Interval{High: 6.5e-9}, Status: solver.OK},
		"0.33333333":          solved(1.0/3, 0),
		"0.333":               solved(1.0/3, 1e-4),
		"1.2e+04":             solved(12345, 100),
		"0.33 ± 0.2":          solved(1.0/3, 0.2),
		"0":                   solved(math.Copysign(0, -1), 0),
		"2 (imprecise)":       {Value: 2, Status: solver.Imprecise},
		"unseen":              {Status: solver.Unseen},
		"grows without bound": solver.None(solver.Growing),
		"undefined":           solver.None(solver.Undefined),
		"unavailable":         solver.None(solver.Unavailable),
	} {
		if got := render.Estimate(e); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestRoundingNeverNarrowsAnInterval(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		value := r.NormFloat64() * math.Pow(10, 40*r.Float64()-20)
		half := math.Abs(value) * math.Pow(10, 6*r.Float64()-5)
		text := render.Estimate(plusMinus(value, half))
		if half < value && strings.Contains(text, " to ") { // rounded up, the half-width would pass 0
			var shown, low, high float64
			if fmt.Sscanf(text, "%g (%g to %g)", &shown, &low, &high); low > value-half || high < value+half {
				t.Fatalf("%v ± %v shows as %s", value, half, text)
			}
			continue
		}
		pair, exponent, _ := strings.Cut(strings.TrimPrefix(text, "("), ")")
		left, right, _ := strings.Cut(pair, " ± ")
		shownValue, _ := strconv.ParseFloat(left+exponent, 64)
		shownHalf, _ := strconv.ParseFloat(right+exponent, 64)
		if shownHalf < half*(1-1e-8) || shownHalf > 2*half || math.Abs(shownValue-value) > shownHalf/2 {
			t.Fatalf("%v ± %v shows as %s", value, half, text)
		}
	}
}

// overloadedRun has a number of every sort, and names that a terminal or a spreadsheet would obey.
var overloadedRun = solver.Result{
	Model: "port\x1b[2J", Method: solver.Simulate, Timing: "hold",
	Measures: []solver.Measure{
		{Name: "=util", Estimate: plusMinus(0.5, 0.25), Reference: new(4.0 / 7)},
		{Name: "lost, late", Estimate: solver.Estimate{Status: solver.Unseen}},
	},
	Places:      []solver.Place{{Name: "a\nb", Mean: solver.None(solver.Growing), Wait: solver.None(solver.Growing), Growth: new(plusMinus(2, 0.5))}},
	Transitions: []solver.Transition{{Name: "send", Throughput: plusMinus(-3, 1), Busy: solver.None(solver.Undefined)}},
	Run:         solver.Run{Simulation: solver.Simulation{Seed: 7, Replications: 1, Firings: 1234567, Confidence: 0.999}},
}

func TestResultAsTableAndCSV(t *testing.T) {
	const (
		measures = `port\x1b[2J · hold timing · simulated · 99.9% intervals

measure      value       reference
=util        0.5 ± 0.3   0.5714
lost, late   unseen

`
		nodes = `place   mean tokens           wait
a\nb    grows without bound   grows without bound

transition   throughput   busy
send         -3.0 ± 1.0   undefined

`
		notes = `a\nb gains 2.0 ± 0.5 tokens per unit of time: more arrives than leaves.

1,234,567 firings in 1 replication, seed 7.
`
		measureRows = `measure,value,low,high,reference,status
'=util,0.5,0.25,0.75,0.5714285714285714,ok
"lost, late",0,,,,unseen
`
		nodeRows = "mean(`a\\nb`),,,,,growing\nwait(`a\\nb`),,,,,growing\ngrowth(`a\\nb`),2,1.5,2.5,,ok\n" +
			"throughput(send),-3,-4,-2,,ok\nbusy(send),,,,,undefined\n"
	)
	for options, want := range map[render.Options]string{
		{}:                              measures + notes,
		{All: true}:                     measures + nodes + notes,
		{Format: render.CSV}:            measureRows,
		{Format: render.CSV, All: true}: measureRows + nodeRows,
	} {
		var b strings.Builder
		if err := render.Result(&b, overloadedRun, options); err != nil || b.String() != want {
			t.Errorf("%+v gives (%v)\n%s\nwant\n%s", options, err, &b, want)
		}
	}
	var b strings.Builder
	unmeasured := overloadedRun
	unmeasured.Measures = nil
	if err := render.Result(&b, unmeasured, render.Options{}); err != nil || !strings.HasSuffix(b.String(), "intervals\n\n"+nodes+notes) {
		t.Errorf("with no measure it gives (%v)\n%s", err, &b)
	}
}

func TestADistributionInCSVMarksWhatIsImprecise(t *testing.T) {
	var r solver.Result
	r.Distributions = []solver.Distribution{{Place: "q", Probabilities: []float64{0.75, 0.25}, Imprecise: []int{1}}}
	var b strings.Builder
	if err := render.Result(&b, r, render.Options{Format: render.CSV}); err != nil || !strings.HasSuffix(b.String(), "0.75,,,,ok\nprob(q == 1),0.25,,,,imprecise\n") {
		t.Errorf("got (%v)\n%s", err, &b)
	}
}

func TestTraceFormats(t *testing.T) {
	events := []simulate.Event{{
		Time:    1.0 / 3,
		Moves:   []simulate.Move{{Name: "@t", Kind: simulate.End}, {Name: "u", Kind: simulate.End}},
		Changes: []simulate.TokenChange{{Name: "p\a", By: 2}},
	}}
	for format, want := range map[render.Format]string{
		render.Table: `1      0.333333   @t ends, u ends   p\a +2`,
		render.CSV:   `1,0.3333333333333333,"'@t ends, u ends",p\a +2`,
		render.JSON:  `"name": "p\u0007"`,
	} {
		var b strings.Builder
		if err := render.Trace(&b, events, format); err != nil || !strings.Contains(b.String(), want) {
			t.Errorf("%s gives (%v)\n%s", format, err, &b)
		}
	}
}

func TestAnUnknownFormatIsRefused(t *testing.T) {
	for _, err := range []error{render.Result(io.Discard, overloadedRun, render.Options{Format: "xml"}), render.Trace(io.Discard, nil, "xml")} {
		if !strings.Contains(fmt.Sprint(err), "choose table, json or csv") {
			t.Errorf("got %v", err)
		}
	}
}

func ExampleResult() {
	result := solver.Result{Measures: []solver.Measure{
		{Name: "util", Estimate: solver.Estimate{Value: 0.8, Status: solver.OK}},
		{Name: "wait", Estimate: solver.None(solver.Growing)},
	}}
	if err := render.Result(os.Stdout, result, render.Options{Format: render.CSV}); err != nil {
		log.Fatal(err)
	}
	// Output:
	// measure,value,low,high,reference,status
	// util,0.8,,,,ok
	// wait,,,,,growing
}

func ExampleEstimate() {
	fmt.Println(render.Estimate(solver.Estimate{Value: 0.571432, Interval: &solver.Interval{Low: 0.57115, High: 0.57171}, Status: solver.OK}))
	// Output: 0.5714 ± 0.0003
}
