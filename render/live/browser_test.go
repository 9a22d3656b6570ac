package live

import (
	"context"
	"net"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/tpn/tpn/internal/testkit/testenv"
	"github.com/tpn/tpn/models"
)

func TestInBrowser(t *testing.T) {
	testenv.Need(t, "dot")
	browser := launch(t)
	for name, test := range map[string]func(*testing.T, context.Context){
		"edit, break and mend": editBreakAndMend,
		"parameters":           changeParameters,
		"token game":           playTokenGame,
		"markup":               showMarkupAsText,
		"sweep":                sweepAndPlot,
		"no Graphviz":          goWithoutGraphviz,
		"dark colours":         drawInTheDark,
		"simulation":           narrowIntervals,
		"families":             editFamilies,
		"curves":               showSlopesAndCurves,
		"save and copy":        saveAndCopy,
		"stopped sweep":        stopSweepInANarrowWindow,
		"doubts first":         doubtsComeFirst,
		"game and parameters":  keepGameAndParameters,
	} {
		t.Run(name, func(t *testing.T) { test(t, browser) })
	}
}

const firstValue = "#answer:not(.stale) #measures .figure"

func editBreakAndMend(t *testing.T, browser context.Context) {
	p := open(browser, start(t, loop))
	p.is(firstValue, "0.5")
	p.count("#p0 .token", 1)

	view := query("#net svg") + ".getAttribute('viewBox')"
	fitted := p.read(view)
	p.press("+")
	p.until(view+" === "+strconv.Quote(fitted), "false")
	zoomed := p.read(view)
	p.fill("#net", kb.ArrowRight)
	p.until(view+" === "+strconv.Quote(zoomed), "false")
	p.press("0")
	p.until(view, fitted)

	p.write(edited(loop, "up = 1", "up = 3"))
	p.is(firstValue, "0.75")
	p.until(query(".bar .fill")+".style.width", "75%")
	p.has("#t0", "up = 3")
	p.click("#overlay")
	p.is("#p0 .mark", "0.25")
	p.is("#t1 .mark", "0.75")

	p.write(edited(loop, `out = ["idle"]`, `out = ["idel"]`))
	p.has("#faults", `model.toml:10: transition "tire"`)
	p.has("#faults code", `out = ["idel"]`)
	p.has("#t0", "up = 3")
	p.count("#answer.stale", 1)

	p.write(edited(loop, "up = 1", "up = 4"))
	p.is(firstValue, "0.8")
	p.count("#faults[hidden]", 1)

	p.stop()
	p.has("#status", "has stopped")
	startAs(t, "other.toml", edited(loop, "up = 1", "up = 9"), Options{Port: p.listener.Addr().(*net.TCPAddr).Port})
	p.is(firstValue, "0.9")
}

func changeParameters(t *testing.T, browser context.Context) {
	p := open(browser, start(t, loop))
	p.is(firstValue, "0.5")
	p.fill("[name=up]", "2 * 2\r")
	p.is(firstValue, "0.8")
	p.has("#command", "model.toml --set 'up=2 * 2'")

	p.fill("[name=up]", "nothing\r")
	p.has("#faults", `"nothing"`)
	p.press(kb.Escape)
	p.is(firstValue, "0.5")
	p.press(kb.ArrowUp + kb.ArrowUp)
	p.is(firstValue, "0.75")
	if text, _ := os.ReadFile(p.path); string(text) != loop {
		t.Errorf("the file is now %q", text)
	}
}

// fork sends a token one of two ways. The left takes 2 units of time and then ends in deadlock.
const fork = `[places]
start = 1
west = 0
east = 0
done = 0
[transitions]
left = { in = ["start"], out = ["west"], weight = 3 }
right = { in = ["start"], out = ["east"] }
work = { in = ["west"], out = ["done"], delay = 2 }
rest = { in = ["east"], out = ["done"], delay = 5 }
`

func playTokenGame(t *testing.T, browser context.Context) {
	p := open(browser, start(t, fork))
	p.count("#p0 .token", 1)
	p.read(query("#results-tab") + ".focus()")
	p.press(kb.ArrowRight)
	p.has("#moves", "fire left 75%")
	p.count("#net .next", 2)

	p.press("2")
	p.count("#p2 .token", 1)
	p.press("b")
	p.count("#p0 .token", 1)
	p.click("#t0 .halo")
	p.count("#p1 .token", 1)
	p.press("s")
	p.is("#clocks tbody", "work12")
	p.count("#t2.busy", 1)
	p.is("#time", "0")

	p.press("p")
	p.has("#game-problem", "Deadlock")
	p.is("#time", "2")
	p.count("#p3 .token", 1)
	p.press("r")
	p.is("#steps", "0")
	p.count("#p0 .token", 1)
}

func showMarkupAsText(t *testing.T, browser context.Context) {
	const markup = "<img src=x>&amp;<b>"
	model := strings.ReplaceAll(`name = "N%"
description = "D%"
[params]
"K%" = 1
[places]
"P%" = { tokens = 1, label = "L%", group = "G%" }
[transitions]
"T%" = { in = ["P%"], out = ["P%"], rate = 1 }
[measures]
"M%" = "1"
`, "%", markup)
	p := open(browser, startAs(t, "F<i>&amp;.toml", model, Options{}))
	for selector, letter := range map[string]string{
		"#name": "N", "#description": "D", "#param-list": "K", "#p0": "L", "#net .cluster": "G", "#t0": "T", "#measures": "M",
	} {
		p.has(selector, letter+markup)
	}
	p.has("#status", "F<i>&amp;.toml")
	p.click("#game-tab")
	p.has("#moves", "T"+markup)
	p.click("#sweep-tab")
	p.has("#plotted", "M"+markup)
	p.write(model + `"E` + markup + `" = "+"`)
	p.has("#faults li", "E"+markup)
	p.has("#faults code", "E"+markup)
	p.count(`[src="x"], i, b:not([id])`, 0)
}

func sweepAndPlot(t *testing.T, browser context.Context) {
	p := open(browser, start(t, loop))
	p.is(firstValue, "0.5")
	p.click("#sweep-tab")
	p.fill("#to", "4\r")
	p.is("#points tbody tr:last-child", "40.8solve")
	p.until(query("#plot-image")+".naturalWidth > 0", "true")
	p.has("#command", "--vary up=1:4:1 --measure util")

	p.write(edited(loop, "mean(working)", "mean(idle)"))
	p.is("#points tbody tr:last-child", "40.2solve")
	p.fill("#to", "5000\r")
	p.has("#sweep-problem", "limit of 101")
}

func goWithoutGraphviz(t *testing.T, browser context.Context) {
	t.Setenv("PATH", t.TempDir())
	p := open(browser, start(t, loop))
	p.has("#no-picture", "apt install graphviz")
	p.is(firstValue, "0.5")
	p.click("#game-tab")
	p.has("#marking", "idle")
}

// The theme replaces the colours of a drawing one by one, so none may be left as it was.
func drawInTheDark(t *testing.T, browser context.Context) {
	text, _ := models.Text("weighted-queue")
	p := open(browser, start(t, string(text)))
	p.has("#net", "serve1")
	const colours = `[...document.querySelectorAll("#net svg :not(g, title, .halo)")].flatMap((e) =>
		["fill", "stroke"].map((paint) => getComputedStyle(e)[paint]).filter((colour) => colour !== "none" && colour !== "rgba(0, 0, 0, 0)"))`
	before := p.read("JSON.stringify(" + colours + ")")
	p.click("#theme")
	p.until(colours+".filter((colour, i) => colour === "+before+"[i])", "")
}

func narrowIntervals(t *testing.T, browser context.Context) {
	p := open(browser, start(t, edited(loop, `rate = "up"`, `delay = "uniform(0, 2 / up)"`)))
	p.is(firstValue, "0.5")
	p.fill("#method", "Si")
	p.has("#results-state", "95% intervals")
	halfWidth := "parseFloat(" + query(firstValue) + "?.textContent.split('±')[1])"
	wide := p.read(halfWidth)
	p.fill("#precision", kb.ArrowDown+kb.ArrowDown)
	p.until(halfWidth+" < "+wide, "true")
	p.has("#command", "--precision 0.0001")
}
