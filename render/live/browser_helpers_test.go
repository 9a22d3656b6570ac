package live

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/tpn/tpn/internal/testkit/testenv"
)

// launch starts a headless Chromium that makes no connection of its own.
func launch(t testing.TB) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Need(t, "chromium")), chromedp.WindowSize(1280, 800), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(release)
	browser, quit := chromedp.NewContext(allocator)
	t.Cleanup(quit)
	must(t, chromedp.Do(browser))
	return browser
}

// tab is the page of a site, open in the browser.
type tab struct {
	*site
	ctx   context.Context
	close func()
}

// open shows a site. The test fails if the page throws, or breaks its content security policy.
func open(browser context.Context, s *site) *tab {
	ctx, cancel := chromedp.NewContext(browser)
	p := &tab{site: s, ctx: ctx}
	must(s.t, chromedp.Do(ctx))
	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for message, err := range messages {
			if err == nil && !strings.Contains(message.Text, "net::ERR_") { // from a server that was stopped
				s.t.Errorf("console: %s", message.Text)
			}
		}
	}()
	p.close = func() { cancel(); <-done }
	s.t.Cleanup(p.close)
	p.do(chromedp.Navigate(s.URL()))
	return p
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, longEnough)
	defer cancel()
	must(p.t, chromedp.Do(ctx, steps...))
}

// read gives the value of a JavaScript expression, as text.
func (p *tab) read(expression string) string {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, longEnough)
	defer cancel()
	text, err := chromedp.Run(ctx, chromedp.Evaluate[string]("String("+expression+")"))
	must(p.t, err)
	return text
}

// until waits for an expression to come to a value.
func (p *tab) until(expression, want string) {
	p.t.Helper()
	for deadline := time.Now().Add(longEnough); p.read(expression) != want; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.t.Fatalf("%s is %q, want %q; the page says:\n%s", expression, p.read(expression), want, p.read("document.body.innerText"))
		}
	}
}

func query(selector string) string { return "document.querySelector(" + strconv.Quote(selector) + ")" }

// is waits for a visible element with just this text, and has for one with this text in it.
func (p *tab) is(selector, text string) {
	p.t.Helper()
	p.until(fmt.Sprintf("%s?.checkVisibility() && %[1]s.textContent", query(selector)), text)
}

func (p *tab) has(selector, text string) {
	p.t.Helper()
	p.until(fmt.Sprintf("%s?.checkVisibility() && %[1]s.textContent.includes(%q)", query(selector), text), "true")
}

func (p *tab) count(selector string, n int) {
	p.t.Helper()
	p.until(fmt.Sprintf("document.querySelectorAll(%q).length", selector), strconv.Itoa(n))
}

func (p *tab) click(selector string) {
	p.t.Helper()
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

func (p *tab) press(keys string) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(keys))
}

// fill types over what a field holds, or into whatever else takes the focus.
func (p *tab) fill(selector, text string) {
	p.t.Helper()
	p.read(fmt.Sprintf("(%s.focus(), %[1]s.select?.())", query(selector)))
	p.press(text)
}
