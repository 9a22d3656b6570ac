package main

import (
	"encoding/json"
	"maps"
	"math"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/solver/markov"
)

func TestRowsAreChosenByPartOfTheirName(t *testing.T) {
	if all, err := choose(nil); err != nil || len(all) != len(rows) {
		t.Errorf("no words chose %d of %d rows: %v", len(all), len(rows), err)
	}
	if some, err := choose([]string{"tandem", "ring-h"}); err != nil || len(some) != 2 || some[0].name != "ring-hold" {
		t.Errorf("chose %v: %v", some, err)
	}
	if one, err := choose([]string{"solve-cluster"}); err != nil || len(one) != 1 {
		t.Errorf("a whole name chose %v: %v", one, err)
	}
	if _, err := choose([]string{"ring", "rnig"}); err == nil {
		t.Error("a misspelt word was let through")
	}
}

// With n tokens among n like stations, each is busy for a share n/(2n−1) of the time.
func TestRingsAreClosedRingsOfSingleServers(t *testing.T) {
	for _, timing := range []string{`rate = 1, semantics = "race"`, `rate = 1, servers = 1`} {
		model, err := netfile.Parse("ring.toml", []byte(ring(4, timing)))
		if err != nil {
			t.Fatal(err)
		}
		program, err := model.Compile(nil)
		if err != nil {
			t.Fatal(err)
		}
		result, err := markov.Solve(t.Context(), program, markov.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if flow := result.Measures[0].Value; math.Abs(flow-4.0/7) > 1e-12 {
			t.Errorf("%s: the flow is %v, not 4/7", timing, flow)
		}
	}
}

func TestStartUpIsNoPartOfTheCostOfAFiring(t *testing.T) {
	var short, long outcome
	short.cpu, short.Run.Firings = 5+0.25, 1e6
	long.cpu, long.Run.Firings = 5+2.5, 1e7
	if cost := costOfFiring(short, long); cost != 250e-9 {
		t.Errorf("a firing costs %v", cost)
	}
}

func TestTheLeadIsAGeometricMean(t *testing.T) {
	values := maps.Clone(prism)
	values["solve-tandem"] /= 128
	values["solve-fms"] *= 2
	if got := describeLead(values); !strings.Contains(got, "2.0 times as fast") || !strings.Contains(got, "0.5 times at worst") {
		t.Error(got)
	}
	if delete(values, "solve-fms"); describeLead(values) != "" {
		t.Error("a mean was given without one of its rows")
	}
}

func TestVerdicts(t *testing.T) {
	quick, many := target{most: 2, mib: 50}, target{least: 25}
	for _, c := range []struct {
		target
		value, peak float64
		want        string
	}{
		{quick, 2, 50, "met"},
		{quick, 2.1, 51, "MISSED: speed and memory"},
		{quick, -1, 10, "MISSED: speed"},
		{quick, math.NaN(), 10, "MISSED: speed"},
		{quick, 1, 0, "memory not measured"},
		{many, 24, 900, "MISSED: speed"},
		{many, 26, 900, "met"},
	} {
		if got := c.verdict(figure{usage: usage{peak: c.peak}, value: c.value}); got != c.want {
			t.Errorf("%v in %v MiB against %v: %s", c.value, c.peak, c.target, got)
		}
	}
}

func TestAWrongSolutionIsNotTimed(t *testing.T) {
	for measure, right := range map[string]bool{
		`{"value": 1, "reference": 1.000000001, "status": "ok"}`: true,
		`{"value": 1, "reference": 1.0000001, "status": "ok"}`:   false,
		`{"value": 1, "status": "imprecise"}`:                    false,
	} {
		var o outcome
		if err := json.Unmarshal([]byte(`{"measures": {"x": `+measure+`}}`), &o); err != nil {
			t.Fatal(err)
		}
		if err := o.checkExact(); (err == nil) != right {
			t.Errorf("%s: %v", measure, err)
		}
	}
}
