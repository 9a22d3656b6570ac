//go:build unix

package main

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

func TestAnInterruptedSimulationPrintsWhatItKnows(t *testing.T) {
	var out, messages bytes.Buffer
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	endless := &simulateCommand{modelArg: modelArg{Model: "mm1k"}, simulateFlags: simulateFlags{Precision: 1e-9, Budget: 1e14}}
	if err := endless.run(ctx, &console{out: &out, err: &messages}); err != nil {
		t.Fatal(err)
	}
	if strings.Count(out.String(), "(imprecise)") != 4 || !strings.Contains(messages.String(), "interrupted") {
		t.Errorf("got\n%s%s", &messages, &out)
	}
}

func TestOneInterruptEndsTheWaitForAModel(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var messages bytes.Buffer
	tpn := exec.CommandContext(ctx, "tpn", "simulate", "-") // TestMain has put it on the path
	tpn.Stderr = &messages
	stdin, err := tpn.StdinPipe()
	if err == nil {
		err = tpn.Start()
	}
	if err == nil { // more than a pipe holds, so this returns only once tpn is reading
		_, err = stdin.Write(bytes.Repeat([]byte("\n"), 2<<20))
	}
	if err == nil {
		err = tpn.Process.Signal(os.Interrupt)
	}
	if err != nil {
		t.Fatal(err)
	}
	if err := tpn.Wait(); tpn.ProcessState.ExitCode() != exitFault || messages.String() != "tpn: interrupted\n" {
		t.Errorf("it ends with %v and %q", err, &messages)
	}
}
