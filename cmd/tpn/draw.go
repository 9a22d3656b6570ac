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
	Folded          bool    `help:"Draw each family once, with the indices on its arcs."`
	Only            string  `placeholder:"GROUP" help:"Draw one group, or the members with this first index, and what they touch."`
	States          bool    `help:"Draw the graph of tangible states, with its rates and probabilities."`
	MaxStates       *int    `placeholder:"N" help:"Most states to draw with --states; 200 by default."`
	Symbolic        bool    `help:"With --states, show rates as they are written, such as mu."`
	Across          bool    `help:"With --states, read from left to right however many there are."`
	NoProbabilities bool    `help:"With --states, leave out the long-run probabilities."`
	Format          *string `enum:"dot,svg,png,pdf" placeholder:"FORMAT" help:"dot, svg, png or pdf. By default the ending of -o, or else dot."`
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

// checkFlags refuses a flag of the other kind of drawing.
func (d *drawCommand) checkFlags() error {
	for _, flag := range []struct {
		name            string
		given, ofStates bool
	}{
		{"--max-states", d.MaxStates != nil, true}, {"--symbolic", d.Symbolic, true}, {"--across", d.Across, true},
		{"--no-probabilities", d.NoProbabilities, true}, {"--folded", d.Folded, false}, {"--only", d.Only != "", false},
	} {
		switch {
		case flag.given && flag.ofStates && !d.States:
			return usagef("%s has no effect without --states", flag.name)
		case flag.given && !flag.ofStates && d.States:
			return usagef("%s has no effect with --states", flag.name)
		}
	}
	return nil
}

func (d *drawCommand) run(ctx context.Context, c *console) error {
	format, err := d.format(c)
	if err != nil {
		return err
	}
	limit, err := stateLimit(d.MaxStates)
	if err != nil {
		return err
	} else if err := d.checkFlags(); err != nil {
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
	var dot bytes.Buffer
	if d.States {
		err = d.drawStates(ctx, c, &dot, l, cmp.Or(limit, drawnStates))
	} else {
		err = d.drawNet(c, &dot, l)
	}
	drawing := dot.Bytes()
	if err == nil && format != "dot" {
		var warnings []string
		drawing, warnings, err = render.PictureWithWarnings(ctx, drawing, format)
		c.warn(warnings...)
	}
	if err != nil {
		return err
	}
	return c.write(d.Output, func(w io.Writer) error {
		_, err := w.Write(drawing)
		return err
	})
}

func (d *drawCommand) drawNet(c *console, w io.Writer, l *loaded) error {
	net, err := l.model.Build(l.overrides)
	if err != nil {
		return err
	}
	if d.Folded && len(net.Indices) == 0 {
		c.warn("the net has no families to fold, so it is drawn in full; --only GROUP draws one of its groups")
	}
	err = render.DOT(w, net, render.DrawOptions{Overrides: l.overrides, Folded: d.Folded, Only: d.Only})
	if _, ok := errors.AsType[*render.NoGroupError](err); ok {
		return usagef("--only: %w", err)
	}
	return err
}

// drawStates words its own refusals, since those of the solver advise a simulation.
func (d *drawCommand) drawStates(ctx context.Context, c *console, w io.Writer, l *loaded, limit int) error {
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
	options := render.StatesOptions{Across: d.Across, Overrides: l.overrides}
	if d.Symbolic {
		if options.AsWritten, err = l.model.Build(l.overrides); err != nil {
			return err
		}
	}
	if !d.NoProbabilities {
		if options.LongRun, err = markov.Probabilities(ctx, graph); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			c.warn("the states are drawn without their long-run probabilities: " + err.Error())
		}
	}
	return render.StatesDOTWith(w, graph, options)
}
