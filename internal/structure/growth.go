package structure

import (
	"context"
	"slices"
	"sort"
	"strings"

	"github.com/tpn/tpn/internal/firing"
)

// The most entries of the linear program, and the most that its pivots may visit. Past either, a
// slot is only known to be bounded if it has a limit.
const mostTableau, mostPivoting = 4_000_000, 200_000_000

// UnboundedSlots lists the slots that the structure of the net does not bound.
//
// A slot that has no limit can grow for ever only if some mix of steps raises it and lowers nothing
// (Murata's structural boundedness), while leaving every slot that has a limit as it was.
func UnboundedSlots(ctx context.Context, code *firing.Program) (slots []int32) {
	if conserves(code) {
		return nil
	}
	n, capped := Of(ctx, code), make([]bool, code.Width)
	for slot, limit := range n.Limits {
		capped[slot] = limit != NoLimit
	}
	if !slices.Contains(capped, false) {
		return nil
	}
	grows := pumped(n.columns(), capped)
	for slot := range int32(code.Width) {
		if !capped[slot] && (grows == nil || grows[slot]) {
			slots = append(slots, slot)
		}
	}
	return slots
}

// columns gives those of the incidence matrix, where each factor of a step's effect is a column of
// its own. A factor that has a sign, a list or a logarithm in it may be negative, and so is there
// with both signs.
func (n *Net) columns() (columns [][]Effect) {
	for i := range n.Steps {
		for effects := Effects(n.Steps[i]); len(effects) > 0 && !n.Idle[i]; {
			factor := effects[0].Factor
			end := sort.Search(len(effects), func(k int) bool { return effects[k].Factor != factor })
			column := slices.Clone(effects[:end])
			if columns = append(columns, effects[:end]); strings.ContainsAny(factor, "-[") || strings.Contains(factor, "log") {
				for k := range column {
					column[k].By = -column[k].By
				}
				columns = append(columns, column)
			}
			effects = effects[end:]
		}
	}
	return columns
}

// conserves reports whether no transition gives more tokens than it takes.
func conserves(code *firing.Program) bool {
	return !slices.ContainsFunc(code.Transitions, func(t firing.Transition) bool {
		first, last, gain := &code.Steps[t.First], &code.Steps[t.Last], 0.0
		for _, arc := range first.In {
			gain -= arc.Count.Const
		}
		for _, arc := range last.Out {
			gain += arc.Count.Const
		}
		return gain > 0 || first.VariableArcs || t.First != t.Last && len(first.In) == 0 && first.Servers > 1
	})
}

// pumped marks the slots that some mix x of effects C raises, with Cx ≥ 0, and Cx = 0 on the
// capped slots. It maximises the sum of z, with z ≤ Cx and z ≤ 1. It gives nil if it cannot tell.
func pumped(effects [][]Effect, capped []bool) []bool {
	slots, columns := len(capped), len(effects)+len(capped)
	if (2*slots+1)*(columns+1) > mostTableau {
		return nil
	}
	rows := make([][]float64, 2*slots+1)
	for i := range rows {
		rows[i] = make([]float64, columns+1)
	}
	for x, effect := range effects {
		for _, c := range effect {
			if rows[c.Slot][x] -= float64(c.By); capped[c.Slot] {
				rows[slots+int(c.Slot)][x] += float64(c.By)
			}
		}
	}
	for slot := range slots {
		if z := len(effects) + slot; !capped[slot] {
			rows[slot][z], rows[slots+slot][z], rows[slots+slot][columns], rows[2*slots][z] = 1, 1, 1, -1
		}
	}
	values := maximise(rows)
	if values == nil {
		return nil
	}
	grows := make([]bool, slots)
	for slot := range grows {
		grows[slot] = values[len(effects)+slot] > 0.5
	}
	return grows
}

// maximise runs the simplex method from the origin, by Bland's rule since nearly every vertex is
// degenerate. The last row has the negated objective, and the last column the right-hand sides.
// It gives the values of the variables, or nil if it takes too long or rounding has led it astray.
func maximise(rows [][]float64) []float64 {
	const zero = 1e-11
	m, n := len(rows)-1, len(rows[0])-1
	variable := make([]int, n+m) // of each column, and then of each row
	for i := range variable {
		variable[i] = i
	}
	for work := 0; work < min(mostPivoting, 20*(m+n)*(m+2)*(n+2)); {
		column, row := -1, -1
		for c, cost := range rows[m][:n] {
			if cost < -zero && (column < 0 || variable[c] < variable[column]) {
				column = c
			}
		}
		if column < 0 {
			values := make([]float64, n+m)
			for r := range m {
				values[variable[n+r]] = rows[r][n]
			}
			return values[:n]
		}
		least := 0.0
		for r := range m {
			if rows[r][column] <= zero {
				continue
			}
			if ratio := rows[r][n] / rows[r][column]; row < 0 || ratio < least-zero || ratio <= least+zero && variable[n+r] < variable[n+row] {
				row, least = r, ratio
			}
		}
		if row < 0 {
			return nil
		}
		work += pivot(rows, row, column) + m + n
		variable[column], variable[n+row] = variable[n+row], variable[column]
	}
	return nil
}

// pivot gives the number of entries that it visited.
func pivot(rows [][]float64, row, column int) (work int) {
	scale := 1 / rows[row][column]
	rows[row][column] = 1
	for c := range rows[row] {
		rows[row][c] *= scale
	}
	for r, other := range rows {
		if factor := other[column]; r != row && factor != 0 {
			other[column] = 0
			for c, x := range rows[row] {
				other[c] -= factor * x
			}
			work += len(other)
		}
	}
	return work
}
