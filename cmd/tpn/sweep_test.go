//go:build unix

package main

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

func twelvePoints(length float64) []string {
	return []string{"sweep", "mm1k", "--vary", "rho=0.5:1.05:0.05", "--method", "simulate", "--time", fmt.Sprint(length), "--format", "json"}
}

// slowLength makes a point take a quarter of a second of CPU on any machine, which is time enough
// to stop a sweep midway.
var slowLength = sync.OnceValue(func() float64 {
	const trial = 2e4
	cmd := exec.Command("tpn", twelvePoints(trial)...)
	if cmd.Run() != nil {
		return trial // the test will say why
	}
	return math.Ceil(trial * 3 / max(cmd.ProcessState.UserTime().Seconds(), 0.01))
})

// child is a program that a test has started.
type child struct {
	*exec.Cmd
	out, err bytes.Buffer
}

func startChild(t *testing.T, program string, args ...string) *child {
	t.Helper()
	c := &child{Cmd: exec.CommandContext(t.Context(), program, args...)}
	c.Stdout, c.Stderr = &c.out, &c.err
	if err := c.Start(); err != nil {
		t.Fatal(err)
	}
	return c
}

// finish waits for an exit status, which is -1 after a kill, and for some words on standard error.
func (c *child) finish(t *testing.T, status int, words ...string) string {
	t.Helper()
	_ = c.Wait() // the status says it all
	if c.ProcessState.ExitCode() != status || slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(c.err.String(), w) }) {
		t.Fatalf("%q: %v, want status %d and %q in:\n%s", c.Args, c.ProcessState, status, words, &c.err)
	}
	return c.out.String()
}

func startSweep(t *testing.T, args ...string) *child {
	t.Helper()
	return startChild(t, "tpn", slices.Concat(twelvePoints(slowLength()), args)...)
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

func pointsIn(dir string) (count int) {
	entries, _ := os.ReadDir(filepath.Join(dir, "points"))
	for _, entry := range entries {
		data, _ := os.ReadFile(filepath.Join(dir, "points", entry.Name()))
		count += bytes.Count(data, []byte("\n"))
	}
	return count
}

func TestSweepResumesAfterAKill(t *testing.T) {
	dir, output := t.TempDir(), filepath.Join(t.TempDir(), "out.json")
	stop := func(signal os.Signal, status int, words ...string) {
		before := pointsIn(dir)
		c := startSweep(t, "--dir", dir, "--threads", "1", "-o", output)
		eventually(t, "a point", func() bool { return pointsIn(dir) > before })
		if err := c.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		c.finish(t, status, words...)
	}
	stop(os.Kill, -1)
	stop(os.Interrupt, 1, "interrupted", "the same command")
	if _, err := os.Stat(output); err == nil {
		t.Error("a sweep that was stopped wrote its output")
	}
	if startSweep(t, "--dir", dir).finish(t, 0) != startSweep(t).finish(t, 0) {
		t.Error("the resumed sweep differs from a plain one")
	}
	if n := pointsIn(dir); n != 12 {
		t.Errorf("%d points were worked out for a grid of 12", n)
	}
}

func TestSweepWithoutSlurm(t *testing.T) {
	tpn, err := exec.LookPath("tpn")
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", filepath.Dir(tpn))
	c := startChild(t, "tpn", append(twelvePoints(1), "--dir", t.TempDir(), "--slurm", "2")...)
	if c.finish(t, 1, "no Slurm"); strings.Count(c.err.String(), "\n") != 1 {
		t.Errorf("more than a line:\n%s", &c.err)
	}
}
