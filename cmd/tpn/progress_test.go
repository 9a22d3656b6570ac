package main

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"time"
)

// frames passes on what a bar draws, while somebody is listening.
type frames chan string

func (f frames) Write(p []byte) (int, error) {
	select {
	case f <- string(p):
	default:
	}
	return len(p), nil
}

func TestProgressAdvisesOnlyAfterALongWait(t *testing.T) {
	for waited, advised := range map[time.Duration]bool{time.Second: false, time.Hour: true} {
		screen := make(frames, 1)
		report, done := showProgress(screen, time.Now().Add(-waited), "try less")
		report("sweeping\x1b[2J", 1, 4)
		frame := <-screen
		done()
		if !strings.Contains(frame, "25%") || strings.Contains(frame, "\x1b[2J") || strings.Contains(frame, "try less") != advised ||
			strings.Contains(frame, "· 1h0m") != advised {
			t.Errorf("after %v: %q", waited, frame)
		}
	}
}

func TestProgressStaysOutOfAPipe(t *testing.T) {
	var messages bytes.Buffer
	report, done := (&console{out: io.Discard, err: &messages}).progress("try less")
	time.Sleep(quietFor)
	report("sweeping", 1, 4)
	if done(); messages.Len() > 0 {
		t.Errorf("wrote %q", &messages)
	}
}
