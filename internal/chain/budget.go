package chain

import (
	"context"
	"math"

	"github.com/tpn/tpn/internal/sys/memory"
)

// Budget counts work, in operations of about a nanosecond. The counts depend on the chain alone.
// To stop a solution that has spent too much, end its context.
type Budget interface {
	Spend(operations float64)
	// Left is the work that may still be spent. A method known to need more is not begun.
	Left() float64
}

// The operations that the parts of each method count for, as measured on large chains.
const (
	perMixedState      = 15 // in a step of Anderson acceleration
	perTickedVisit     = 0.5
	perSweptEdge       = 0.6
	perCycledEdge      = 40  // in a cycle of multilevel aggregation
	perPlannedEdge     = 400 // to order an elimination, and assemble its fronts
	perDenseMultiplier = 1.0 / 12
)

// The bytes that a method needs for each edge, beside the matrix.
const bytesPerPlannedEdge, bytesPerCycledEdge = 40, 60

func (o Options) spend(operations float64) {
	if o.Budget != nil {
		o.Budget.Spend(operations)
	}
}

func (o Options) left() float64 {
	if o.Budget == nil {
		return math.Inf(1)
	}
	return o.Budget.Left()
}

// fits reports whether so many more bytes can be had.
func fits(ctx context.Context, bytes int) bool { return new(memory.Allowance).Fits(ctx, int64(bytes)) }
