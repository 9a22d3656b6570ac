package main

import (
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/tpn/tpn/internal/plain"
	"github.com/tpn/tpn/solver"
)

// quietFor spares a quick command the flicker of a bar.
const quietFor = 400 * time.Millisecond

// progress shows a bar if standard error is a terminal and the work lasts. Call done before
// printing anything else; it removes the bar.
func (c *console) progress() (report solver.Progress, done func()) {
	if f, ok := c.err.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		return func(string, int64, int64) {}, func() {}
	}
	const steps = 1000
	var (
		start = time.Now()
		label atomic.Pointer[string]
		bars  *mpb.Progress
		bar   *mpb.Bar
	)
	report = func(stage string, count, total int64) {
		if time.Since(start) < quietFor {
			return
		}
		text, filled := fmt.Sprintf("%s: %d", plain.Text(stage), count), int64(0)
		if total > 0 {
			filled = int64(steps * min(float64(count)/float64(total), 1))
			text = fmt.Sprintf("%s: %3d%%", plain.Text(stage), 100*filled/steps)
		}
		label.Store(&text)
		if bar == nil {
			bars = mpb.New(mpb.WithOutput(c.err), mpb.WithWidth(30))
			// One step is held back, since a full bar would end before the next stage.
			bar = bars.AddBar(steps+1, mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return *label.Load() })))
		}
		bar.SetCurrent(filled)
	}
	return report, func() {
		if bar != nil {
			bar.Abort(true)
			bars.Wait()
		}
	}
}
