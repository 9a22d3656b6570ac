package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const module = "github.com/tpn/tpn"

// session runs the programs, from the root of the checkout.
type session struct {
	ctx           context.Context
	root, scratch string
	tpn, limit    string
	yardsticks    []float64 // every one that was measured, in seconds
}

// usage is what one process took.
type usage struct {
	cpu, wall float64 // seconds; cpu is user and system time on all cores
	peak      float64 // resident memory in MiB, or 0 if the system does not say
}

// outcome is a run of tpn: what it took, and the part of its JSON that is needed here.
type outcome struct {
	usage
	Measures map[string]struct {
		Value, Reference *float64
		Status           string
	}
	Run   struct{ Firings, Time float64 }
	Graph struct{ Markings string }
}

// newSession builds the baseline, and tpn too unless a program is given.
func newSession(ctx context.Context, scratch, tpn string) (*session, error) {
	s := &session{ctx: ctx, scratch: scratch}
	_, root, err := s.process("go", "list", "-m", "-f", "{{.Dir}}", module)
	if err != nil {
		return nil, err
	}
	s.root = strings.TrimSpace(string(root))
	if s.limit, err = s.build("internal/bench/limit"); err != nil {
		return nil, err
	}
	if tpn == "" {
		s.tpn, err = s.build("cmd/tpn")
	} else if tpn, err = exec.LookPath(tpn); err == nil {
		s.tpn, err = filepath.Abs(tpn)
	}
	return s, err
}

func (s *session) build(folder string) (string, error) {
	program := filepath.Join(s.scratch, filepath.Base(folder)+".exe") // Windows insists; the others do not mind
	_, _, err := s.process("go", "build", "-o", program, "./"+folder)
	return program, err
}

// process runs a program to its end and returns its standard output. That goes by way of a file,
// so that the wall time holds no wait for a reader.
func (s *session) process(program string, args ...string) (usage, []byte, error) {
	out, err := os.Create(filepath.Join(s.scratch, "output"))
	if err != nil {
		return usage{}, nil, err
	}
	defer out.Close()
	var complaints bytes.Buffer
	cmd := exec.CommandContext(s.ctx, program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = s.root, out, &complaints
	forgetOwnPeak()
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return usage{}, nil, fmt.Errorf("%s: %w\n%s", cmd, err, &complaints)
	}
	ended := cmd.ProcessState
	u := usage{(ended.UserTime() + ended.SystemTime()).Seconds(), time.Since(start).Seconds(), peakMiB(ended)}
	text, err := os.ReadFile(out.Name())
	return u, text, err
}

// yardstick runs the baseline and returns its CPU time.
func (s *session) yardstick() (float64, error) {
	u, _, err := s.process(s.limit, "2e7")
	s.yardsticks = append(s.yardsticks, u.cpu)
	return u.cpu, err
}

// run runs tpn. The command is split at spaces, and the model is added to it.
func (s *session) run(command string, model source) (outcome, error) {
	path, err := model(s)
	if err != nil {
		return outcome{}, err
	}
	args := append(strings.Fields(command), path)
	if args[0] == "convert" { // it has no result to read
		u, _, err := s.process(s.tpn, args...)
		return outcome{usage: u}, err
	}
	u, text, err := s.process(s.tpn, append(args, "--format", "json")...)
	if err != nil {
		return outcome{}, err
	}
	o := outcome{usage: u}
	if err := json.Unmarshal(text, &o); err != nil {
		return o, err
	}
	if args[0] == "solve" {
		err = o.checkExact()
	}
	return o, err
}

// checkExact refuses a solution that is fast because it is wrong.
func (o outcome) checkExact() error {
	const tolerance = 1e-8
	for name, m := range o.Measures {
		if m.Status != "ok" || m.Value == nil {
			return fmt.Errorf("the measure %s is %s", name, m.Status)
		}
		if m.Reference != nil && math.Abs(*m.Value-*m.Reference) > tolerance*math.Abs(*m.Reference) {
			return fmt.Errorf("the measure %s is %v, and should be %v", name, *m.Value, *m.Reference)
		}
	}
	return nil
}
