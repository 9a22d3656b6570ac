package main

import (
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/solver"
)

const (
	quietFor = 400 * time.Millisecond // spares a quick command the flicker of a bar
	longWait = 20 * time.Second
)

// progress shows a bar if standard error is a terminal and the work lasts. Call done before
// printing anything else; it removes the bar. Any advice appears under it once the wait is long.
func (c *console) progress(advice string) (report solver.Progress, done func()) {
	if f, ok := c.err.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		return func(string, int64, int64) {}, func() {}
	}
	return showProgress(c.err, time.Now(), advice)
}

func showProgress(w io.Writer, start time.Time, advice string) (report solver.Progress, done func()) {
	const steps = 1000
	var (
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
			// The clock runs on while a stage has nothing to report.
			status := decor.Any(func(decor.Statistics) string {
				return fmt.Sprintf("%s · %s", *label.Load(), time.Since(start).Truncate(time.Second))
			})
			below := mpb.BarFillerFunc(func(w io.Writer, _ decor.Statistics) (err error) {
				if advice != "" && time.Since(start) > longWait {
					_, err = fmt.Fprintln(w, advice)
				}
				return err
			})
			bars = mpb.New(mpb.WithOutput(w), mpb.WithWidth(30), mpb.WithAutoRefresh())
			// One step is held back, since a full bar would end before the next stage.
			bar = bars.AddBar(steps+1, mpb.AppendDecorators(status), mpb.BarBtmExtender(below))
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
