package render

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"time"
)

// ErrNoGraphviz means that the dot program, which lays out pictures, is not installed.
var ErrNoGraphviz = errors.New(`pictures need the "dot" program of Graphviz, which is not on the PATH; ` +
	`install it with "apt install graphviz", "brew install graphviz" or "winget install graphviz" (DOT output works without it)`)

// svgTitles match the ids of nodes and edges, which a browser would show as tooltips.
var svgTitles = regexp.MustCompile(`<title>[^<]*</title>\r?\n`)

// Picture lays out a graph in DOT with Graphviz, and gives it as "svg", "png" or "pdf". It stops
// Graphviz when the context ends.
func Picture(ctx context.Context, dot []byte, format string) ([]byte, error) {
	picture, _, err := PictureWithWarnings(ctx, dot, format)
	return picture, err
}

// PictureWithWarnings is [Picture], and also gives what Graphviz warned of, such as a PNG that it
// scaled down.
func PictureWithWarnings(ctx context.Context, dot []byte, format string) (picture []byte, warnings []string, err error) {
	args := []string{"-T" + format}
	switch format {
	case "png":
		args = append(args, "-Gdpi=144")
	case "svg", "pdf":
	default:
		return nil, nil, fmt.Errorf("no picture format named %q; choose from svg, png and pdf", format)
	}
	var out, complaint bytes.Buffer
	cmd := exec.CommandContext(ctx, "dot", args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = bytes.NewReader(dot), &out, &complaint, time.Second
	switch err := cmd.Run(); {
	case ctx.Err() != nil:
		return nil, nil, ctx.Err()
	case errors.Is(err, exec.ErrNotFound):
		return nil, nil, ErrNoGraphviz
	case err != nil:
		return nil, nil, fmt.Errorf("the dot program of Graphviz failed (%w): %.300q", err, strings.TrimSpace(complaint.String()))
	case out.Len() == 0:
		return nil, nil, fmt.Errorf("the dot program of Graphviz drew nothing: %.300q", strings.TrimSpace(complaint.String()))
	}
	if picture = out.Bytes(); format == "svg" {
		picture = svgTitles.ReplaceAll(picture, nil)
	}
	return picture, graphvizWarnings(complaint.String()), nil
}

// graphvizWarnings gives each of the first few lines once, since one may come for every node.
func graphvizWarnings(text string) (warnings []string) {
	const most = 10
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(strings.TrimPrefix(strings.TrimPrefix(line, "dot: "), "Warning: "))
		warning := fmt.Sprintf("Graphviz: %.300s", line)
		if strings.Contains(line, "too large for cairo") {
			warning += "; an SVG or a PDF keeps every detail"
		}
		if line != "" && len(warnings) < most && !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}
