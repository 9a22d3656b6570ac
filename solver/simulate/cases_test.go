package simulate_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate"
)

func matches(pattern, text string) bool { return regexp.MustCompile(pattern).MatchString(text) }

// note gives the items of a comment such as "# growing: a, b".
func note(text, key string) []string {
	if m := regexp.MustCompile(`(?m)^# ` + key + `: (.*)$`).FindStringSubmatch(text); m != nil {
		return regexp.MustCompile(`[,;] `).Split(m[1], -1)
	}
	return nil
}

// TestReferenceCases checks values that come from closed forms, hand-built chains and other engines.
func TestReferenceCases(t *testing.T) {
	files, _ := filepath.Glob("../../testdata/cases/*/*.toml")
	ran := 0
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		if slices.Contains(note(string(data), "run"), "simulate") {
			ran++
			t.Run(filepath.Base(file), func(t *testing.T) { checkCase(t, string(data)) })
		}
	}
	if ran == 0 {
		t.Error("no case was found")
	}
}

func simulateText(text string) (solver.Result, error) {
	model, err := netfile.Parse("model.toml", []byte(text))
	if err != nil {
		return solver.Result{}, err
	}
	program, err := model.Compile(nil)
	if err != nil {
		return solver.Result{}, err
	}
	return simulate.Run(context.Background(), program, simulate.Options{Precision: 0.04})
}

func checkCase(t *testing.T, text string) {
	r, err := simulateText(text)
	for _, word := range note(text, "refused") {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got %v, want an error with %q", err, word)
		}
	}
	if err != nil && note(text, "refused") == nil {
		t.Fatal(err)
	}
	for _, m := range r.Measures {
		growing := slices.Contains(note(text, "growing"), m.Name)
		switch {
		case growing && m.Status != solver.Growing:
			t.Errorf("%s is %s, want growing", m.Name, m.Status)
		case m.Reference == nil, *m.Reference == 0 && m.Status == solver.Unseen:
		case m.Status != solver.OK || math.Abs(m.Value-*m.Reference) > m.Interval.High-m.Interval.Low+1e-3*math.Abs(m.Value):
			t.Errorf("%s is %v %v (%s), want %v", m.Name, m.Value, m.Interval, m.Status, *m.Reference)
		}
	}
}
