package solver_test

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
)

func between(low, value, high float64, status solver.Status) solver.Estimate {
	return solver.Estimate{Value: value, Interval: &solver.Interval{Low: low, High: high}, Status: status}
}

var results = []struct {
	result solver.Result
	want   string
}{
	{
		solver.Result{
			Model: "m", Method: solver.Simulate, Timing: "hold",
			Params: []petri.Param{{Name: "rho", Value: math.Copysign(0, -1)}, {Name: "K", Value: math.Inf(1)}},
			Measures: []solver.Measure{
				{Name: "util", Estimate: between(1, 2, 3, solver.OK), Reference: new(0.0)},
				{Name: `"rare"`, Estimate: solver.Estimate{Status: solver.Unseen}},
			},
			Places:      []solver.Place{{Name: "q", Mean: solver.None(solver.Growing), Wait: solver.None(solver.Undefined), Growth: new(between(4, 5, 6, solver.Imprecise))}},
			Transitions: []solver.Transition{{Name: "t", Throughput: between(math.Inf(-1), 1, math.Inf(1), solver.Imprecise), Busy: between(0, 0, 0, solver.OK)}},
			Run:         solver.Run{Simulation: solver.Simulation{Seed: math.MaxUint64, Replications: 2, Time: 8, Warmup: 1, Firings: 9, Confidence: 0.95}},
			Warnings:    []string{"w"},
		},
		`{"model":"m","method":"simulate","timing":"hold","params":{"rho":0,"K":"inf"},
		"measures":{"util":{"value":2,"low":1,"high":3,"reference":0,"status":"ok"},"\"rare\"":{"value":0,"low":null,"high":null,"status":"unseen"}},
		"places":{"q":{"mean":{"value":null,"low":null,"high":null,"status":"growing"},"wait":{"value":null,"low":null,"high":null,"status":"undefined"},
		"growth":5,"growth_low":4,"growth_high":6,"growth_status":"imprecise"}},
		"transitions":{"t":{"throughput":{"value":1,"low":"-inf","high":"inf","status":"imprecise"},"busy":{"value":0,"low":0,"high":0,"status":"ok"}}},
		"run":{"seed":18446744073709551615,"replications":2,"time":8,"warmup":1,"firings":9,"confidence":0.95},"warnings":["w"]}`,
	},
	{
		solver.Result{
			Method:   solver.Solve,
			Measures: []solver.Measure{{Name: "x", Estimate: solver.Estimate{Value: 0.1, Error: 1e-9, Status: solver.OK}}},
			Extras:   solver.Extras{Distributions: []solver.Distribution{{Place: "q", Probabilities: []float64{1}, Errors: []float64{0}}}},
			Run:      solver.Run{Solution: solver.Solution{States: 3, Edges: 4, Method: "elimination", Error: 1e-8}},
		},
		`{"model":"","method":"solve","params":{},"measures":{"x":{"value":0.1,"error":1e-9,"status":"ok"}},"places":{},"transitions":{},
		"distributions":[{"place":"q","probabilities":[1],"errors":[0]}],"run":{"states":3,"edges":4,"method":"elimination","error":1e-8},"warnings":[]}`,
	},
	{
		solver.Result{Method: solver.Formula, Run: solver.Run{Derivation: solver.Derivation{Formula: "cobham", Exact: true}}},
		`{"model":"","method":"formula","params":{},"measures":{},"places":{},"transitions":{},"run":{"formula":"cobham","exact":true},"warnings":[]}`,
	},
}

func TestJSONKeepsItsShapeAndReadsBack(t *testing.T) {
	for _, c := range results {
		want := strings.Join(strings.Fields(c.want), "")
		if got, err := json.Marshal(c.result); err != nil || string(got) != want {
			t.Errorf("got  %s (%v)\nwant %s", got, err, want)
		}
		var back solver.Result
		if err := json.Unmarshal([]byte(c.want), &back); err != nil {
			t.Fatal(err)
		}
		if got, _ := json.Marshal(back); string(got) != want || !reflect.DeepEqual(back.Measures, c.result.Measures) {
			t.Errorf("it reads back as %s\nwith the measures %+v", got, back.Measures)
		}
	}
}

func TestJSONOfAnotherShapeIsRefused(t *testing.T) {
	for _, text := range []string{`{}`, `[]`, `{"measures":[],"run":{}}`, `{"params":{"K":"many"},"run":{}}`} {
		if json.Unmarshal([]byte(text), new(solver.Result)) == nil {
			t.Errorf("%s is taken for a result", text)
		}
	}
}
