package main

import (
	"bytes"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/term"

	"github.com/tpn/tpn/render"
)

func init() {
	register("draw", "Draw the net, or its state graph, as DOT, SVG, PNG or PDF.", &drawCommand{})
}

type drawCommand struct {
	modelArg
	Format *string `enum:"dot,svg,png,pdf" placeholder:"FORMAT" help:"dot, svg, png or pdf. By default the ending of -o, or else dot."`
	outputFlag
	threadsFlag
}

func (d *drawCommand) format(c *console) (string, error) {
	toFile := d.Output != "" && d.Output != "-"
	if d.Format != nil {
		if f, ok := c.out.(*os.File); ok && !toFile && term.IsTerminal(int(f.Fd())) && (*d.Format == "png" || *d.Format == "pdf") {
			return "", usagef("a %s would garble the terminal; write it with -o net.%[1]s", *d.Format)
		}
		return *d.Format, nil
	}
	switch ending := strings.ToLower(filepath.Ext(d.Output)); ending {
	case "", ".dot", ".gv":
		return "dot", nil
	case ".svg", ".png", ".pdf":
		return ending[1:], nil
	}
	return "", usagef("cannot tell the format of %s; end its name in .dot, .svg, .png or .pdf, or give --format", d.Output)
}

func (d *drawCommand) run(ctx context.Context, c *console) error {
	format, err := d.format(c)
	if err != nil {
		return err
	}
	l, err := d.load(c)
	if err != nil {
		return err
	}
	if err := c.checkOutput(d.Output); err != nil {
		return err
	}
	c.warn(l.program.Warnings()...)
	drawing, err := d.dot(ctx, c, l)
	if err == nil && format != "dot" {
		drawing, err = render.Picture(ctx, drawing, format)
	}
	if err != nil {
		return err
	}
	return c.write(d.Output, func(w io.Writer) error {
		_, err := w.Write(drawing)
		return err
	})
}

func (d *drawCommand) dot(ctx context.Context, c *console, l *loaded) ([]byte, error) {
	net, err := l.model.Build(l.overrides)
	if err != nil {
		return nil, err
	}
	var dot bytes.Buffer
	err = render.DOT(&dot, net, render.DrawOptions{Overrides: l.overrides})
	return dot.Bytes(), err
}
