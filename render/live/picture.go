package live

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tpn/tpn/render"
)

// Graphviz takes far more than linear time, so a large net is refused before it is tried.
const (
	maxDrawn   = 5000 // places, transitions and arcs together
	layoutTime = 20 * time.Second
)

type pictureQuery struct {
	// Tokens asks for the initial marking, as in a picture to keep. Otherwise the places are empty
	// for the page to fill.
	Tokens bool `json:"tokens"`
	Folded bool `json:"folded"`
}

// draw gives the net in SVG.
func draw(ctx context.Context, on subject, query pictureQuery, send func(string)) error {
	net, shown, err := on.nets()
	if err != nil {
		return err
	}
	if query.Folded {
		shown = net
	}
	parts := len(shown.Places) + len(shown.Transitions)
	for _, t := range shown.Transitions {
		parts += len(t.In) + len(t.Out) + len(t.Inhibit)
	}
	if parts > maxDrawn && len(net.Indices) > 0 && !query.Folded {
		return fmt.Errorf("the net has %d places, transitions and arcs, past the page's limit of %d for a picture; choose Folded", parts, maxDrawn)
	} else if parts > maxDrawn {
		return fmt.Errorf("the net has %d places, transitions and arcs, past the page's limit of %d for a picture; tpn draw has no such limit", parts, maxDrawn)
	}
	var dot bytes.Buffer
	if err := render.DOT(&dot, net, render.DrawOptions{Overrides: on.overrides, NoTokens: !query.Tokens, Folded: query.Folded}); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, layoutTime)
	defer cancel()
	svg, err := render.Picture(ctx, dot.Bytes(), "svg")
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("laying out the net took longer than the page's limit of %v; tpn draw has no such limit", layoutTime)
	} else if err != nil {
		return err
	}
	send(string(svg))
	return nil
}
