package main

import (
	"strings"

	"github.com/alecthomas/kong"
)

// nameList is a flag that takes names with commas between them, and may be repeated. A comma inside
// brackets or after a backslash belongs to its name, as in move[1,2].
type nameList []string

func (l *nameList) Decode(ctx *kong.DecodeContext) error {
	var text string
	if err := ctx.Scan.PopValueInto("names", &text); err != nil {
		return err
	}
	open := false
	for _, part := range kong.SplitEscaped(text, ',') {
		if open {
			(*l)[len(*l)-1] += "," + part
		} else {
			*l = append(*l, part)
		}
		last := (*l)[len(*l)-1]
		open = strings.Count(last, "[") > strings.Count(last, "]")
	}
	return nil
}
