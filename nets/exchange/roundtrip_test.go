package exchange_test

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/testkit/randomnet"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
)

var seeds = flag.Uint64("seeds", 40, "random nets of each family to take through each format")

// answers are the numbers of a result, by what they measure.
type answers map[string]solver.Estimate

// solved gives the exact answers of a net, or nil if it has none within a small budget.
func solved(t *testing.T, net *petri.Net) answers {
	t.Helper()
	program, err := petri.Compile(net, nil)
	if err != nil {
		t.Fatalf("%s: %v", net.Name, err)
	}
	result, err := markov.Solve(t.Context(), program, markov.Options{MaxStates: 3000, NoTruncation: true, Threads: 1})
	if err != nil {
		return nil
	}
	a := answers{}
	for _, m := range result.Measures {
		a[m.Name] = m.Estimate
	}
	for _, p := range result.Places {
		a["mean of "+p.Name] = p.Mean
	}
	for _, tr := range result.Transitions {
		a["throughput of "+tr.Name] = tr.Throughput
	}
	return a
}

// checkAnswers solves a file, which may lack only the measures that its notices name.
func checkAnswers(t *testing.T, file, notices string, want answers) {
	t.Helper()
	_, notices, _ = strings.Cut(notices, "were left out")
	notices, _, _ = strings.Cut(notices, "\n")
	got := solved(t, read(t, file).Net)
	for name, w := range want {
		g, kept := got[name]
		if !kept && strings.Contains(notices, fmt.Sprintf("%q", name)) {
			continue
		}
		if g.Status != w.Status || math.Abs(g.Value-w.Value) > 1e-7*(1+math.Abs(w.Value)) {
			t.Fatalf("%s is %+v, want %+v, in\n%.300s", name, g, w, file)
		}
	}
}

// TOML and PNML hold every net, so even those with no exact answer must come back the same.
func TestRandomNetsSurviveTOMLAndPNML(t *testing.T) {
	for _, family := range randomnet.Families {
		for seed := range *seeds {
			net := randomnet.New(family, seed)
			var want answers
			if seed%4 == 0 {
				want = solved(t, net)
			}
			for _, format := range []exchange.Format{exchange.TOML, exchange.PNML} {
				file := write(t, &nets.Model{Net: net}, format)
				if got, want := meaning(read(t, file).Net), meaning(net); got != want {
					t.Fatalf("%s through %s:\n got %s\nwant %s", net.Name, format, got, want)
				}
				if want != nil {
					checkAnswers(t, file, "", want)
				}
			}
		}
	}
}

// meaning shows a net without its lines, with defaults filled in and repeated arcs added up.
func meaning(net *petri.Net) string {
	text := fmt.Sprintln(net.Name, net.Semantics)
	for _, p := range net.Places {
		text += fmt.Sprintln(p.Name, cmp.Or(p.Tokens, "0"))
	}
	for _, t := range net.Transitions {
		t.In, t.Out, t.Inhibit = plainArcs(t.In), plainArcs(t.Out), plainArcs(t.Inhibit)
		t.Line, t.KeyLines = 0, nil
		text += fmt.Sprintf("%+v\n", t)
	}
	for _, m := range net.Measures {
		text += fmt.Sprintln(m.Name, m.Value)
	}
	return text
}

// plainArcs relies on random nets having at most two arcs of a sort, which repeat only with count 1.
func plainArcs(arcs []petri.Arc) (plain []petri.Arc) {
	if len(arcs) == 2 && arcs[0] == arcs[1] {
		return []petri.Arc{{Place: arcs[0].Place, Count: "2"}}
	}
	for _, arc := range arcs {
		plain = append(plain, petri.Arc{Place: arc.Place, Count: cmp.Or(arc.Count, "1")})
	}
	return plain
}

func TestRandomNetsSurvivePNPRO(t *testing.T) {
	for _, family := range randomnet.Families {
		exponential := family == randomnet.Hold || family == randomnet.Race
		written, compared := 0, uint64(0)
		for seed := range *seeds {
			net := randomnet.New(family, seed)
			if !exponential {
				suitGreatSPN(net, seed)
			}
			var file strings.Builder
			notices, err := exchange.Write(&file, &nets.Model{Net: net}, exchange.PNPRO, nil)
			if err != nil {
				if exponential || !strings.Contains(err.Error(), "cannot be written for GreatSPN") {
					t.Fatalf("%s: %v", net.Name, err)
				}
				continue
			}
			written++
			if want := solved(t, net); want != nil {
				checkAnswers(t, file.String(), strings.Join(notices, "\n"), want)
				compared++
			}
		}
		t.Logf("%s: %d written, %d compared", family, written, compared)
		if compared < *seeds/10 {
			t.Errorf("%s: only %d of %d nets were compared", family, compared, *seeds)
		}
	}
}

var hasNoDensity = regexp.MustCompile(`p\d|hyperexp|lognormal|weibull|gamma|\[0,`)

// suitGreatSPN leaves most nets few general delays and no plain reason for a refusal, so that it
// turns on whether their clocks can overlap, tie or be interrupted.
func suitGreatSPN(net *petri.Net, seed uint64) {
	for i := range net.Transitions {
		if t := &net.Transitions[i]; t.Delay != "" && seed%8 != 0 {
			if t.Servers = "1"; hasNoDensity.MatchString(string(t.Delay)) || i > int(seed%8) {
				t.Delay, t.Rate, t.Memory = "", "1.5", ""
			}
		}
	}
}

// Nothing here writes PIPE's format, so the test does, for the part of a race net that PIPE can hold.
func TestRandomNetsSurvivePIPE(t *testing.T) {
	compared := uint64(0)
	for seed := range *seeds {
		net := randomnet.New(randomnet.Race, seed)
		net.Measures = nil
		net.Transitions = slices.DeleteFunc(net.Transitions, func(t petri.Transition) bool { return t.Guard != "" })
		for i := range net.Transitions {
			if t := &net.Transitions[i]; t.Servers == "2" {
				t.Servers = "inf"
			}
		}
		if want := solved(t, net); want != nil {
			checkAnswers(t, asPIPE(net), "", want)
			compared++
		}
	}
	if compared < *seeds/2 {
		t.Errorf("only %d of %d nets were compared", compared, *seeds)
	}
}

var placeName = regexp.MustCompile(`p\d`)

func asPIPE(net *petri.Net) string {
	value := func(e, byDefault petri.Expr) string {
		return placeName.ReplaceAllString(string(cmp.Or(e, byDefault)), "#($0)")
	}
	var parts []string
	for _, p := range net.Places {
		parts = append(parts, pipePlace(p.Name, "initialMarking", "Default,"+value(p.Tokens, "0")))
	}
	for _, t := range net.Transitions {
		if t.Immediate() {
			parts = append(parts, pipeNode("transition", t.Name, "rate", value(t.Weight, "1"), "priority", value(t.Priority, "0")))
		} else {
			parts = append(parts, timed(t.Name, "rate", value(t.Rate, ""), "infiniteServer", fmt.Sprint(t.Servers == "inf")))
		}
		for _, arc := range t.In {
			parts = append(parts, pipeArc(arc.Place, t.Name, "Default,"+value(arc.Count, "1")))
		}
		for _, arc := range t.Out {
			parts = append(parts, pipeArc(t.Name, arc.Place, "Default,"+value(arc.Count, "1")))
		}
		for _, arc := range t.Inhibit {
			parts = append(parts, pipeInhibitor(arc.Place, t.Name, "Default,"+value(arc.Count, "1")))
		}
	}
	return pipe4(parts...)
}
