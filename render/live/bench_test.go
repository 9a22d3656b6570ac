package live

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/tpn/tpn/internal/testkit/testenv"
	"github.com/tpn/tpn/models"
)

// BenchmarkSaveToPicture times weighted-priority from the write of its file until Chromium has the
// new picture. A save changes a label alone, or also adds or removes an arc, which needs a new layout.
func BenchmarkSaveToPicture(b *testing.B) {
	testenv.Need(b, "dot")
	text, _ := models.Text("weighted-priority")
	model := string(text)
	withArc := edited(model, `in = ["p10", "channel"],`, `in = ["p10", "channel"], inhibit = ["q1"],`)
	if withArc == model || !strings.Contains(model, "channel = 1") {
		b.Fatal("the edits no longer fit the model")
	}
	browser := launch(b)
	b.Run("label", func(b *testing.B) { timeSaves(b, open(browser, start(b, model)), model) })
	b.Run("arc", func(b *testing.B) { timeSaves(b, open(browser, start(b, model)), withArc, model) })
}

// timeSaves saves the versions in turn, each with a new label, and each on a page at rest.
func timeSaves(b *testing.B, p *tab, versions ...string) {
	var saves int
	var worst time.Duration
	for ; b.Loop(); saves++ {
		b.StopTimer()
		p.has("#results-state", "intervals")
		time.Sleep(rand.N(pollEvery)) // a user saves at any phase of the polling
		label := fmt.Sprintf("save %d", saves)
		b.StartTimer()

		began := time.Now()
		p.write(edited(versions[saves%len(versions)], "channel = 1", fmt.Sprintf("channel = { tokens = 1, label = %q }", label)))
		p.has("#p0", label)
		worst = max(worst, time.Since(began))
	}
	b.ReportMetric(float64(b.Elapsed().Milliseconds())/float64(saves), "ms/save")
	b.ReportMetric(float64(worst.Milliseconds()), "ms-worst")
}
