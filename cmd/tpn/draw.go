package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/term"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/reachability"
	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/solver/markov"
)

func init() {
	register("draw", "Draw the net, or its state graph, as DOT, SVG, PNG or PDF.", &drawCommand{})
}

type drawCommand struct {
	modelArg
	States    bool    `help:"Draw the graph of tangible states, with its rates and probabilities."`
	MaxStates *int    `placeholder:"N" help:"Most states to draw with --states; 200 by default."`
	Format    *string `enum:"dot,svg,png,pdf" placeholder:"FORMAT" help:"dot, svg, png or pdf. By default the ending of -o, or else dot."`
	outputFlag
	threadsFlag
}

// drawnStates is about the most that a reader can follow, and Graphviz lay out in seconds.
const drawnStates = 200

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
	limit, err := stateLimit(d.MaxStates)
	if err != nil {
		return err
	} else if limit > 0 && !d.States {
		return usagef("--max-states has no effect without --states")
	}
	l, err := d.load(c)
	if err != nil {
		return err
	}
	if err := c.checkOutput(d.Output); err != nil {
		return err
	}
	c.warn(l.program.Warnings()...)
	var dot bytes.Buffer
	if d.States {
		err = drawStates(ctx, c, &dot, l, cmp.Or(limit, drawnStates))
	} else {
		err = drawNet(&dot, l)
	}
	drawing := dot.Bytes()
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

func drawNet(w io.Writer, l *loaded) error {
	net, err := l.model.Build(l.overrides)
	if err != nil {
		return err
	}
	return render.DOT(w, net, render.DrawOptions{Overrides: l.overrides})
}

// drawStates words its own refusals, since those of the solver advise a simulation.
func drawStates(ctx context.Context, c *console, w io.Writer, l *loaded, limit int) error {
	graph, err := reachability.Tangible(ctx, l.program, limit)
	if many, ok := errors.AsType[*reachability.TooManyStatesError](err); ok && many.Memory == 0 {
		var grown []string
		for _, g := range many.Grown {
			grown = append(grown, g.Place)
		}
		where := ""
		if grown != nil {
			where = ", with most growth in " + suggest.List(grown)
		}
		return fmt.Errorf("%s: the graph passes the limit of %d states%s; make the model smaller with --set, or raise --max-states", l.file, limit, where)
	}
	if refusal, ok := errors.AsType[*markov.NoMethodError](err); ok {
		return fmt.Errorf("%s: cannot build the state graph: %s; tpn check describes its markings", l.file, refusal.Reason)
	}
	if err != nil {
		return err
	}
	longRun, err := markov.Probabilities(ctx, graph)
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		c.warn("the states are drawn without their long-run probabilities: " + err.Error())
	}
	return render.StatesDOT(w, graph, longRun)
}
