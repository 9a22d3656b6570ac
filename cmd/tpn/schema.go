package main

import (
	"context"
	"io"

	"github.com/tpn/tpn/nets/netfile"
)

func init() {
	register("schema", "Print the JSON Schema of the model file, for an editor.", &schemaCommand{})
}

type schemaCommand struct{ outputFlag }

func (s *schemaCommand) run(_ context.Context, c *console) error {
	return c.write(s.Output, func(w io.Writer) error {
		_, err := io.WriteString(w, netfile.Schema())
		return err
	})
}
