package markov

import (
	"errors"
	"fmt"

	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/reachability"
)

// NoMethodError means that no exact method applies. Its field Transitions names those in the
// way, and Reason says why.
type NoMethodError = statespace.NoMethodError

// TooManyStatesError means that the graph passed [Options.MaxStates], or would not fit in memory.
type TooManyStatesError = reachability.TooManyStatesError

// TooMuchWorkError means that the solution took, or would take, more than [Options.MaxWork].
type TooMuchWorkError struct {
	Limit float64
	// Places lists those that had to be truncated, if it was the truncation that could not be widened.
	Places []string
	where  string
}

func (e *TooMuchWorkError) Error() string {
	what := "the exact solution"
	if e.Places != nil {
		what = "a truncation of " + suggest.List(e.Places) + " wide enough to settle"
	}
	return fmt.Sprintf("%stoo much work: %s takes more than the limit of %v (--max-work); use tpn simulate, or raise the limit", e.where, what, e.Limit)
}

// UnsettledError means that tokens pile up at whatever bound a place is given.
type UnsettledError struct {
	Places []string // the first is the one that was widened furthest
	Bound  int      // of the first
	far    int      // a count at which more arrives than leaves, if tokens do not pile up short of it
	where  string
}

func (e *UnsettledError) Error() string {
	text := fmt.Sprintf("%s%q does not settle: cut off at %d, it still fills up, so it seems to grow without bound and have no long-run distribution",
		e.where, e.Places[0], e.Bound)
	if e.far > 0 {
		text = fmt.Sprintf("%s%q does not settle: it may stay below %d for long, but at %d and beyond more arrives than leaves, so in the end it grows without bound and has no long-run distribution",
			e.where, e.Places[0], e.Bound, e.far)
	}
	if len(e.Places) > 1 {
		text += ", and the same goes for " + suggest.List(e.Places[1:])
	}
	if e.far > 0 {
		return text + "; give it a capacity, or ask how long it lasts with time_to or within"
	}
	return text + "; lower its load or give it a capacity, or use tpn simulate, which measures growth"
}

// PlaceError means that [Options.Distributions] names something that is not a place.
type PlaceError struct {
	Name string
	hint string
}

func (e *PlaceError) Error() string { return fmt.Sprintf("no place named %q%s", e.Name, e.hint) }

// Unsolvable reports whether an error of [Solve] leaves simulation as the way forward, as opposed
// to a fault in the model that any engine would meet.
func Unsolvable(err error) bool {
	_, noMethod := errors.AsType[*NoMethodError](err)
	_, tooMany := errors.AsType[*TooManyStatesError](err)
	_, unsettled := errors.AsType[*UnsettledError](err)
	_, tooLong := errors.AsType[*TooMuchWorkError](err)
	return noMethod || tooMany || tooLong || unsettled
}
