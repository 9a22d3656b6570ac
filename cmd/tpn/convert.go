package main

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"path/filepath"
	"strings"

	"github.com/tpn/tpn/internal/text/source"
	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

func init() {
	register("convert", "Write the model as a net in TOML, PNML or GreatSPN's PNPRO.", &convertCommand{})
}

type convertCommand struct {
	modelArg
	Format *exchange.Format `enum:"toml,pnml,pnpro" aliases:"to" placeholder:"FORMAT" help:"toml, pnml or pnpro. By default the ending of -o, or else toml."`
	Flat   bool             `help:"Unfold families, which TOML otherwise keeps."`
	outputFlag
	threadsFlag
}

func (v *convertCommand) format() (exchange.Format, error) {
	if v.Format != nil {
		return *v.Format, nil
	}
	ending := strings.TrimPrefix(strings.ToLower(filepath.Ext(v.Output)), ".")
	switch format := cmp.Or(exchange.Format(ending), exchange.TOML); format {
	case exchange.TOML, exchange.PNML, exchange.PNPRO:
		return format, nil
	}
	return "", usagef("cannot tell the format of %s; end its name in .toml, .pnml or .PNPRO, or give --format", v.Output)
}

func (v *convertCommand) run(_ context.Context, c *console) error {
	l, err := v.load(c)
	if err != nil {
		return err
	}
	if err := c.checkOutput(v.Output); err != nil {
		return err
	}
	format, err := v.format()
	if err != nil {
		return err
	}
	if !isStandardOutput(v.Output) {
		l.moveData(filepath.Dir(v.Output))
	}
	var text bytes.Buffer
	var notices []string
	if v.Flat && format == exchange.TOML {
		notices, err = l.writeFlat(&text)
	} else {
		notices, err = exchange.Write(&text, l.model, format, l.overrides)
	}
	if err != nil {
		return err
	}
	c.warn(l.program.Warnings()...)
	c.warn(notices...)
	return c.write(v.Output, func(w io.Writer) error {
		_, err := text.WriteTo(w)
		return err
	})
}

// moveData rewrites the relative paths of data files for a model that is written to some folder.
func (l *loaded) moveData(folder string) {
	var params []petri.Definition
	if l.model.Queue != nil {
		params = l.model.Queue.Params
	} else {
		params = l.model.Net.Params
	}
	for _, p := range params {
		if p.Data == nil || filepath.IsAbs(p.Data.File) {
			continue
		}
		if path, onDisk := netfile.DataPath(l.file, p.Data.File); onDisk {
			from, _ := filepath.Abs(folder)
			path, _ = filepath.Abs(path)
			if relative, err := filepath.Rel(from, path); err == nil {
				path = relative
			}
			p.Data.File = filepath.ToSlash(path)
		}
	}
}

// writeFlat writes the flat net of a model that has been compiled already, with the overrides in it.
func (l *loaded) writeFlat(text *bytes.Buffer) (notices []string, err error) {
	net, err := l.model.Build(l.overrides)
	if err == nil {
		net, err = petri.Flatten(net, l.overrides)
	}
	if err == nil {
		err = netfile.Write(text, net)
	}
	return source.Oversize(text.Len()), err
}
