// Package plot draws a sweep as a figure for a paper, in SVG, PNG or PDF.
//
// The first parameter that takes several values runs along the x axis. Measures of one kind, such
// as wait1 and wait2 or the members of a family, share a panel, and each model, method and value of the other parameters has
// a curve of its own. Intervals are bands and references are dashed. Notes under the panels say
// why a curve stops.
package plot

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/tpn/tpn/solver/sweep"
)

// Format is a kind of picture.
type Format string

// The formats.
const (
	SVG Format = "svg"
	PNG Format = "png"
	PDF Format = "pdf"
)

// FormatOf gives the format that a file's name asks for.
func FormatOf(path string) (Format, error) {
	switch format := Format(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))); format {
	case SVG, PNG, PDF:
		return format, nil
	}
	return "", fmt.Errorf("cannot tell what kind of picture %s is; end its name in .svg, .png or .pdf", path)
}

// Options say how to draw. The zero value gives SVG with linear axes and labels from the report.
type Options struct {
	Format                Format
	LogY                  bool
	Dark                  bool // light on dark, for a screen
	Title, XLabel, YLabel string
}

// Write draws every row of a report, and rings the points that meet the target of its search. The
// same report gives the same bytes.
func Write(w io.Writer, r *sweep.Report, opts Options) error {
	switch opts.Format {
	case "":
		opts.Format = SVG
	case SVG, PNG, PDF:
	default:
		return fmt.Errorf("no picture format named %q; choose svg, png or pdf", opts.Format)
	}
	p := layOut(compose(r, opts), opts.Format)
	canvas := newCanvas(opts.Format, p.width, p.height)
	if opts.Dark {
		canvas = darkCanvas{canvas}
	}
	p.draw(canvas)
	_, err := canvas.WriteTo(w)
	return err
}
