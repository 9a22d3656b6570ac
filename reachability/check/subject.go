package check

import (
	"context"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
)

// subject is the net under check, with what its structure proves.
type subject struct {
	*structure.Net
	names    []string // of the slots
	clocking []timing // of each step
}

// timing sorts the clocks by what they let happen first; see [dist.Traits].
type timing struct {
	rigid, atomic bool
	// zero means that the delay is always 0, and mayBeZero that it can be.
	zero, mayBeZero bool
}

func newSubject(ctx context.Context, code *firing.Program) (*subject, error) {
	lined := *code
	lined.Initial = slices.Clone(code.Initial)
	if _, err := code.LineUp(lined.Initial, new(firing.Queue), nil); err != nil {
		return nil, err
	}
	n := &subject{Net: structure.Of(ctx, &lined), names: make([]string, code.Slots), clocking: make([]timing, len(code.Steps))}
	for i, p := range code.Places {
		n.names[i] = p.Name
	}
	for _, t := range code.Transitions {
		if t.Busy >= 0 {
			n.names[t.Busy] = t.Name
		}
	}
	for i := range code.Steps {
		if d := code.Steps[i].Delay; d != nil {
			n.clocking[i] = timing{d.Traits().Rigid, d.Traits().Atomic, d.Args == nil && d.Law.Mean == 0, d.MayBeZero}
		}
	}
	return n, nil
}
