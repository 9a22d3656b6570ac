package live

import (
	"context"
	"net"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tpn/tpn/models"
)

// These are tests of what the page must not lose or hide. TestInBrowser runs them.

// catchOutput makes the page put what it saves or copies into window.kept, by name.
func (p *tab) catchOutput() {
	p.read(`(window.kept = {}, window.blobs = new Map(),
		URL.createObjectURL = ((create) => (blob) => { const url = create(blob); blobs.set(url, blob); return url; })(URL.createObjectURL),
		HTMLAnchorElement.prototype.click = async function () { kept[this.download] = await blobs.get(this.href).text(); },
		navigator.clipboard.writeText = async (text) => { kept.clipboard = text; })`)
}

func (p *tab) kept(name, text string) {
	p.t.Helper()
	p.until("kept['"+name+"']?.includes(`"+text+"`)", "true")
}

func (p *tab) narrow() { p.do(chromedp.EmulateViewport(700, 800)) }

// inView waits for an element to lie within the window, with nothing over it.
func (p *tab) inView(selector string) {
	p.t.Helper()
	p.until(`((e, r = e?.getBoundingClientRect()) => e?.contains(document.elementFromPoint(r.x + 4, r.bottom - 4)))(`+query(selector)+")", "true")
}

func saveAndCopy(t *testing.T, browser context.Context) {
	p := open(browser, start(t, loop))
	p.is(firstValue, "0.5")
	p.catchOutput()
	corner := "JSON.stringify(" + query("#copy") + ".getBoundingClientRect())"
	before := p.read(corner)
	p.fill("[name=up]", "3")
	p.click("#copy")
	p.kept("clipboard", "--set up=3")
	p.until(corner, before)

	p.is(firstValue, "0.75")
	p.click("#result-files button")
	p.kept("results.csv", "util,0.75,")
	p.has("#t0", "up = 3")
	p.click("#save-net")
	p.kept("net.svg", "●")

	p.click("#sweep-tab")
	p.fill("#to", "4\r")
	p.has("#command", "-o sweep.csv --plot sweep.svg")
	p.click("#save-points")
	p.kept("sweep.csv", "4,solve,0.8")
	p.click("#save-plot")
	p.kept("sweep.svg", "util")
	linear := p.read("kept['sweep.svg'].length")
	p.click("#log-y")
	p.has("#command", "--log-y")
	p.click("#save-plot")
	p.until("kept['sweep.svg'].length != "+linear, "true")

	p.click("#theme")
	p.read("blobs.get(" + query("#plot-image") + ".src).text().then((text) => kept.shown = text)")
	p.kept("shown", "fill:#12161C")
	p.do(chromedp.Navigate(p.URL()))
	p.until("document.documentElement.dataset.theme", "dark")
	p.click("#theme")
}

func stopSweepInANarrowWindow(t *testing.T, browser context.Context) {
	// At up = 1 the net is solved at once. At 2 its queue is just critical, which no simulation settles.
	p := open(browser, startAs(t, "model.toml", `semantics = "race"
[params]
up = 1
[places]
queue = 0
[transitions]
arrive = { out = ["queue"], guard = "up > 1 || queue == 0", rate = 1 }
serve = { in = ["queue"], rate = 1 }
[measures]
length = "mean(queue)"
`, Options{Threads: 1}))
	p.narrow()
	p.is(firstValue, "0.5")
	p.click("#sweep-tab")
	p.fill("#to", "0\r")
	p.is("#sweep-problem", "To must not be less than From")
	p.count("#to[aria-invalid=true]", 1)
	p.inView("#sweep-problem")

	p.fill("#to", "100\r")
	p.has("#sweep-state", " of 100 points")
	p.until(query("#sweep-state")+".textContent.startsWith('0')", "false")
	p.click("#stop-sweep")
	p.has("#sweep-notes", "stopped after")
	p.is("#points tbody tr", "10.5solve")
	p.until(query("#plot-image")+".clientHeight > 350", "true")
	p.is("#command", "")
}

func doubtsComeFirst(t *testing.T, browser context.Context) {
	text, _ := models.Text("cobham")
	p := open(browser, start(t, string(text)))
	p.narrow()
	p.has("#results-state", "formula cobham")
	p.fill("[name=rate3]", "0.185\r")
	p.has("#warnings", "n3 grows without bound")
	p.is(firstValue, "grows without bound")
	p.inView("#warnings li")
	p.inView(firstValue)

	p.write(fork)
	p.has("#warnings li", "deadlock")
	p.has("#results-state", "solved exactly") // until then the page may move under the pointer
	p.until(query("#places")+".textContent.includes('done1')", "true")
	p.click("#places summary")
	p.until(query("#places")+".open", "false")
	p.write(edited(fork, "start = 1", "start = 2"))
	p.until(query("#places")+".textContent.includes('done2') && !"+query("#places")+".open", "true")

	p.write(endless)
	p.click("#overlay")
	p.count("#p0.doubt", 1)
	p.has("#p0 .mark", "?")
	p.has(firstValue, "imprecise")
	p.fill("#method", "So")
	p.has("#results-problem", "")
	p.has("#command", "tpn solve")
}

func keepGameAndParameters(t *testing.T, browser context.Context) {
	model := "[params]\nd = 2\nleast = 1\n" + strings.NewReplacer("delay = 2", `delay = "1000000.5 * (d - least)"`).Replace(fork)
	p := open(browser, start(t, model))
	p.count("#p0 .token", 1)
	p.click("#game-tab")
	p.fill("#seed", "18446744073709551615\r")
	p.has("#command", "--seed 18446744073709551615")
	p.fill("#seed", "-1\r")
	p.has("#game-problem", "A seed is")
	p.fill("#seed", "0\r")
	p.has("#command", "--seed 0")

	p.read(query("#moves button") + ".focus()")
	for _, steps := range []string{"1", "2", "3"} {
		p.press(kb.Enter)
		p.is("#steps", steps)
	}
	p.is("#command", "")
	p.is("#time", "1000000.5")
	p.until("document.activeElement.id", "game-problem")

	p.write(model + "broken")
	p.has("#game-problem", "the file has errors")
	p.count("#position.outdated, #net.outdated", 2)
	p.press("b")
	p.write(model)
	p.has("#game-problem", "Deadlock")
	p.is("#steps", "3")

	p.fill("[name=d]", "1.5\r")
	p.is("#steps", "0")
	p.write(edited(model, "least = 1", "least = 1.75"))
	p.has("#game-problem", "the parameters do not work")
	p.count("#position.outdated", 1)

	p.stop()
	p.has("#status", "has stopped")
	p.write(model)
	serve(t, p.path, Options{Port: p.listener.Addr().(*net.TCPAddr).Port})
	p.has("#command", "--set d=1.5")
}
