package main

import (
	"context"
	"io"

	"github.com/tpn/tpn/internal/text/document"
	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/render"
)

func init() { register("models", "List the bundled models, or print one to copy.", &modelsCommand{}) }

type modelsCommand struct {
	Name string `arg:"" optional:"" help:"The model to print."`
	formatFlags
}

func (m *modelsCommand) run(_ context.Context, c *console) error {
	if m.Name == "" {
		return c.write(m.Output, m.list)
	}
	text, ok := models.Text(m.Name)
	switch {
	case !ok:
		return usagef("no bundled model named %q%s", m.Name, modelHint(m.Name))
	case m.Format != nil:
		return usagef("--format applies to the list; a model is always printed as TOML")
	}
	return c.write(m.Output, func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	})
}

func (m *modelsCommand) list(w io.Writer) error {
	type listing struct {
		Name        string `json:"name"`
		Description string `json:"description"`
	}
	var listings []listing
	rows := [][]string{{"name", "description"}}
	for _, name := range models.Names() {
		text, _ := models.Text(name)
		model, err := netfile.Parse(name, text)
		if err != nil {
			return err
		}
		net, err := model.Build(nil)
		if err != nil {
			return err
		}
		listings, rows = append(listings, listing{name, net.Description}), append(rows, []string{name, net.Description})
	}
	switch m.format() {
	case render.JSON:
		return plain.JSON(w, listings)
	case render.CSV:
		return plain.CSV(w, rows)
	}
	table := document.Section{Header: rows[0], Rows: rows[1:]}
	if m.format() == render.Table {
		table.Header = nil
	}
	text, _ := document.Document{table}.In(string(m.format())) // the flag takes no other format
	_, err := io.WriteString(w, text)
	return err
}
