package live

import (
	"context"
	"testing"

	"github.com/chromedp/chromedp/kb"
)

// classes has one line for packets of any number of classes. They arrive in the order of their gaps.
const classes = `[params]
gap = [3, 2]
N = "len(gap)"
[index]
c = "1..N"
[places]
"left[c]" = 1
"queue[c]" = { ordered = true }
server = 1
[transitions]
"arrive[c]" = { in = ["left[c]"], out = ["queue[c]"], delay = "gap[c]" }
"send[c]" = { in = ["queue[c]", "server"], out = ["left[c]", "server"], delay = 10 }
[measures]
"busy[c]" = "mean(send[c])"
`

func editFamilies(t *testing.T, browser context.Context) {
	p := open(browser, start(t, classes))
	p.is(firstValue, "0.5")
	p.count("#net .cluster", 2)
	p.fill("[name=gap]", "[3, 2, 1]\r")
	p.count("#net .cluster", 3)
	p.is(firstValue, "0.33333333")
	p.has("#command", "--set 'gap=[3, 2, 1]'")

	p.click("#fold")
	p.has("#p1", "queue[c]")
	p.count("#net .node", 5)

	p.click("#game-tab")
	p.count("#net .cluster", 3)
	for _, step := range []string{"1", "2", "3", "4", "5", "6", "7"} {
		p.press("s")
		p.is("#steps", step)
	}
	p.is("#lines li", "queue[2], queue[1]")

	p.click("#sweep-tab")
	p.fill("#vary", "N")
	p.fill("#to", "3\r")
	p.is("#points tbody", "10.76923077solve"+"20.50.5solve"+"30.333333330.333333330.33333333solve")
}

// In the loop the token works at time t with probability (1 - exp(-2t)) / 2, and a stay there is
// longer than d with probability exp(-d).
func showSlopesAndCurves(t *testing.T, browser context.Context) {
	p := open(browser, start(t, loop))
	p.is(firstValue, "0.5")
	p.click("#slopes summary")
	p.is("#slopes tbody", "utilup0.250.5") // the slope of up / (up + 1) at 1
	p.click("#sweep-tab")
	p.fill("#curve", "E")
	p.fill("#to", "1\r")
	p.has("#points tbody tr:last-child", "10.4323323")
	p.has("#recipe", "at(t, working)")
	p.is("#command", "")

	p.fill("#curve", kb.End)
	p.read(`document.querySelectorAll("#plotted input").forEach((box) => (box.checked = false))`)
	p.fill("#other", "working +\r")
	p.count("#other[aria-invalid=true]", 1)
	p.fill("#other", "working")
	p.fill("#to", "1\r")
	p.has("#points thead", "exceeds(working, d)")
	p.has("#points tbody tr:last-child", "10.36")
}
