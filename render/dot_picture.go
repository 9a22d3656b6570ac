package render

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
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
	args := []string{"-T" + format}
	switch format {
	case "png":
		args = append(args, "-Gdpi=144")
	case "svg", "pdf":
	default:
		return nil, fmt.Errorf("no picture format named %q; choose from svg, png and pdf", format)
	}
	var picture, complaint bytes.Buffer
	cmd := exec.CommandContext(ctx, "dot", args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = bytes.NewReader(dot), &picture, &complaint, time.Second
	switch err := cmd.Run(); {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, exec.ErrNotFound):
		return nil, ErrNoGraphviz
	case err != nil:
		return nil, fmt.Errorf("the dot program of Graphviz failed (%w): %.300q", err, strings.TrimSpace(complaint.String()))
	case picture.Len() == 0:
		return nil, fmt.Errorf("the dot program of Graphviz drew nothing: %.300q", strings.TrimSpace(complaint.String()))
	case format == "svg":
		return svgTitles.ReplaceAll(picture.Bytes(), nil), nil
	}
	return picture.Bytes(), nil
}
