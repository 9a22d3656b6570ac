package truncate

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/text/suggest"
)

// UnsettledError means that tokens pile up at whatever bound a place is given.
type UnsettledError struct {
	Places []string // the first is the one that was widened furthest
	Bound  int      // of the first
	Far    int      // if above 0, the count from which more arrives than leaves, though not at Bound
	Where  string   // the file and the line of the first
}

func (e *UnsettledError) Error() string { return e.Where + suggest.List(e.Places) + " did not settle" }

// TooWideError means that a truncation wide enough to settle would take too much work.
type TooWideError struct{ Places []string }

func (e *TooWideError) Error() string { return suggest.List(e.Places) + " could not be widened" }

func (t *truncation) tooWide() error {
	e := &TooWideError{}
	for _, q := range t.queues {
		if q.reached || t.rounds == 0 {
			e.Places = append(e.Places, t.Code.SlotName(q.slot))
		}
	}
	return e
}

// tooMany is the error for a truncated graph that would have to pass the limit to settle.
func (t *truncation) tooMany(g *statespace.Graph) error {
	err := g.TooMany(0)
	err.Limit = t.Explore.MaxStates
	return err
}

// where starts a message about a queue.
func (t *truncation) where(q *queue) string {
	if int(q.slot) < len(t.Code.Places) {
		return firing.Where(t.Code.File, t.Code.Places[q.slot].Line)
	}
	i := slices.IndexFunc(t.Code.Transitions, func(t firing.Transition) bool { return t.Busy == q.slot })
	return firing.Where(t.Code.File, t.Code.Transitions[i].Line)
}
