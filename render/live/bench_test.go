package live

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tpn/tpn/internal/testenv"
	"github.com/tpn/tpn/models"
)

// BenchmarkSaveToPicture times weighted-priority from the write of its file until Chromium has the
// new picture. Each save follows a page at rest.
func BenchmarkSaveToPicture(b *testing.B) {
	testenv.Need(b, "dot")
	text, _ := models.Text("weighted-priority")
	p := open(launch(b), start(b, string(text)))
	var saves int
	var worst time.Duration
	for b.Loop() {
		b.StopTimer()
		p.has("#results-state", "intervals")
		time.Sleep(rand.N(pollEvery)) // a user saves at any phase of the polling
		saves++
		label := fmt.Sprintf("save %d", saves)
		b.StartTimer()

		began := time.Now()
		p.write(edited(string(text), "channel = 1", fmt.Sprintf("channel = { tokens = 1, label = %q }", label)))
		p.has("#p0", label)
		worst = max(worst, time.Since(began))
	}
	b.ReportMetric(float64(b.Elapsed().Milliseconds())/float64(saves), "ms/save")
	b.ReportMetric(float64(worst.Milliseconds()), "ms-worst")
}
