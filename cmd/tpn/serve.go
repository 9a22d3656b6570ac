package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"

	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/render/live"
)

func init() {
	register("serve", "Open a page that follows the file: the net, its results and the token game.", &serveCommand{})
}

// usualPort lets an open page find the server again after a restart.
const usualPort = 7460

type serveCommand struct {
	modelArg
	Port   *int `placeholder:"N" help:"Port on 127.0.0.1; 0 picks a free one. By default 7460, or a free one if that is taken."`
	NoOpen bool `help:"Do not open a browser."`
	threadsFlag
}

func (s *serveCommand) run(ctx context.Context, c *console) error {
	if s.Port != nil && (*s.Port < 0 || *s.Port > 65535) {
		return usagef("--port is %d; give a number up to 65535, or 0 for a free port", *s.Port)
	}
	overrides, err := s.overrides()
	if err != nil {
		return err
	}
	_, data, err := c.read(s.Model)
	if err != nil {
		return err
	}
	model, doing := live.Model{Name: s.Model}, "Following"
	if info, err := os.Stat(s.Model); s.Model == "-" || err != nil || !info.Mode().IsRegular() {
		model.Text, doing = append([]byte{}, data...), "Showing"
	}
	server, err := s.listen(model, live.Options{Overrides: overrides, Net: s.Net, Threads: s.Threads})
	if err != nil {
		return err
	}
	fmt.Fprintln(c.out, server.URL())
	fmt.Fprintf(c.err, "%s %s. Ctrl-C stops.\n", doing, plain.Text(s.Model))
	if _, err := exec.LookPath("dot"); err != nil {
		c.warn(render.ErrNoGraphviz.Error())
	}
	if !s.NoOpen {
		go func() {
			if err := browser(server.URL()).Run(); err != nil && ctx.Err() == nil {
				c.warn(fmt.Sprintf("no browser could be opened (%v); open the address above in one", err))
			}
		}()
	}
	return server.Serve(ctx)
}

func (s *serveCommand) listen(model live.Model, options live.Options) (*live.Server, error) {
	if options.Port = usualPort; s.Port != nil {
		options.Port = *s.Port
	}
	server, err := live.Listen(model, options)
	refused, ok := errors.AsType[*net.OpError](err)
	switch {
	case !ok:
		return server, err
	case s.Port != nil:
		return nil, fmt.Errorf("cannot listen on port %d (%w); choose another, or --port 0 for a free one", *s.Port, refused.Err)
	}
	options.Port = 0
	return live.Listen(model, options)
}

// browser is the system's command to open an address.
func browser(url string) *exec.Cmd {
	switch runtime.GOOS {
	case "darwin":
		return exec.Command("open", url)
	case "windows":
		return exec.Command("rundll32", "url.dll,FileProtocolHandler", url)
	}
	return exec.Command("xdg-open", url)
}
