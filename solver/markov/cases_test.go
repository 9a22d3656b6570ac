package markov_test

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov"
)

const casesFolder = "../../testdata/cases/"

// mostCaseStates leaves the largest cases to the benchmarks.
const mostCaseStates = 100_000

func readCase(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func tryCompile(text string) (*petri.Program, error) {
	model, err := netfile.Parse("net.toml", []byte(text))
	if err != nil {
		return nil, err
	}
	return model.Compile(nil)
}

func compile(t testing.TB, text string) *petri.Program {
	t.Helper()
	program, err := tryCompile(text)
	if err != nil {
		t.Fatal(err)
	}
	return program
}

var noteLine = regexp.MustCompile(`(?m)^# (\w+): (.*)$`)

func TestReferenceCases(t *testing.T) {
	paths, _ := filepath.Glob(casesFolder + "*/*.toml")
	tried := 0
	for _, path := range paths {
		text, notes := readCase(t, path), map[string]string{}
		for _, note := range noteLine.FindAllStringSubmatch(text, -1) {
			notes[note[1]] = note[2]
		}
		if states, _ := strconv.Atoi(notes["states"]); states <= mostCaseStates && slices.Contains(strings.Split(notes["run"], "; "), "solve") {
			tried++
			t.Run(strings.TrimPrefix(filepath.ToSlash(path), casesFolder), func(t *testing.T) { checkCase(t, text, notes) })
		}
	}
	if tried < 40 {
		t.Errorf("only %d cases were tried", tried)
	}
}

func checkCase(t *testing.T, text string, notes map[string]string) {
	var r solver.Result
	program, err := tryCompile(text)
	if err == nil {
		r, err = markov.Solve(t.Context(), program, markov.Options{})
	}
	if words, refused := notes["refused"]; refused {
		wantError(t, err, strings.Split(words, ", ")...)
		return
	} else if err != nil {
		t.Fatal(err)
	}
	if want, ok := notes["states"]; ok && strconv.Itoa(r.Run.States) != want {
		t.Errorf("%d states, want %s", r.Run.States, want)
	}
	tolerance, err := strconv.ParseFloat(notes["tolerance"], 64)
	if err != nil {
		tolerance = 1e-7
	}
	for _, m := range r.Measures {
		if m.Reference != nil && !(m.Status == solver.OK && math.Abs(m.Value-*m.Reference) <= tolerance*math.Abs(*m.Reference)) {
			t.Errorf("%s is %v (%s), want %v", m.Name, m.Value, m.Status, *m.Reference)
		}
	}
}

func wantError(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Fatalf("the error is %v, want one with %q", err, word)
		}
	}
}
