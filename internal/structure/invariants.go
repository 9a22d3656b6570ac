package structure

import (
	"context"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure/internal/farkas"
)

// The elimination may take this much work, plus so much for each arc and node.
const invariantWork, invariantWorkEach = 4_000_000, 60

// Weight is the Value that a slot or a transition, its Index, has in an invariant.
type Weight = farkas.Entry

// Invariant is a weighted sum of slots that is Total in every marking.
type Invariant struct {
	Weights []Weight
	Total   int64
}

// PlaceInvariants gives the minimal ones, and reports whether it found them all. The matrix has a
// column for each factor of each step, so that an invariant holds whatever the counts that read the
// marking come to.
func PlaceInvariants(ctx context.Context, code *firing.Program) (found []Invariant, complete bool) {
	matrix, columns := make([][]Weight, code.Width), 0
	for i := range code.Steps {
		effects := Effects(code.Steps[i])
		for k, e := range effects {
			if k == 0 || e.Factor != effects[k-1].Factor {
				columns++
			}
			matrix[e.Slot] = append(matrix[e.Slot], Weight{Index: int32(columns - 1), Value: e.By})
		}
	}
	flows, complete := semiflows(ctx, matrix, columns)
	for _, flow := range flows {
		if code.Hidden(flow[0].Index) { // it changes without an arc
			continue
		}
		total := int64(0)
		for _, w := range flow {
			// Each product is below 2^62, so the first sum to overflow turns negative.
			if total += w.Value * int64(code.Initial[w.Index]); total < 0 {
				break
			}
		}
		if complete = complete && total >= 0; total >= 0 {
			found = append(found, Invariant{flow, total})
		}
	}
	return found, complete
}

// TransitionInvariants gives the minimal counts of firings that leave the marking as it was. It
// leaves out the transitions whose effect depends on the marking.
func TransitionInvariants(ctx context.Context, code *firing.Program) (found [][]Weight, leftOut []int32, complete bool) {
	var matrix [][]Weight
	var rows []int32
	for i, t := range code.Transitions {
		effects := Effects(code.Steps[t.First : t.Last+1]...)
		if slices.ContainsFunc(effects, func(e Effect) bool { return e.Factor != "" }) {
			leftOut = append(leftOut, int32(i))
			continue
		}
		var row []Weight
		for _, e := range effects {
			row = append(row, Weight{Index: e.Slot, Value: e.By})
		}
		matrix, rows = append(matrix, row), append(rows, int32(i))
	}
	found, complete = semiflows(ctx, matrix, code.Width)
	for _, flow := range found {
		for k := range flow {
			flow[k].Index = rows[flow[k].Index]
		}
	}
	return found, leftOut, complete
}

func semiflows(ctx context.Context, matrix [][]Weight, columns int) ([][]Weight, bool) {
	size := len(matrix)
	for _, row := range matrix {
		if size += len(row); slices.ContainsFunc(row, func(e Weight) bool { return max(e.Value, -e.Value) > farkas.Largest }) {
			return nil, false
		}
	}
	return farkas.Semiflows(ctx, matrix, columns, invariantWork+invariantWorkEach*size)
}
