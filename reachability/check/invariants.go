package check

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/reachability/internal/farkas"
)

// The elimination may take this much work, plus so much for each arc and node.
const invariantWork, invariantWorkEach = 4_000_000, 60

// effect says that a firing adds by times the value of factor to a slot. The factor is the text
// of an expression that reads the marking, or empty for 1.
type effect struct {
	factor string
	slot   int32
	by     int64
}

// effectsOf gives the net effect of steps, sorted by factor and slot. Counts that read the
// marking are split into their terms, so that "n" taken from one place and "n - 1" and 1 given to
// two others are seen to conserve tokens.
func effectsOf(steps []firing.Step) []effect {
	var effects []effect
	for i := range steps {
		for sign, arcs := range [][]firing.Arc{steps[i].In, steps[i].Out} {
			for _, arc := range arcs {
				count := cmp.Or(arc.Count.Node, &expr.Node{Value: arc.Count.Const})
				effects = appendTerms(effects, count, arc.Slot, int64(2*sign-1))
			}
		}
	}
	slices.SortFunc(effects, func(a, b effect) int { return cmp.Or(cmp.Compare(a.factor, b.factor), cmp.Compare(a.slot, b.slot)) })
	var net []effect
	for _, e := range effects {
		if last := len(net) - 1; last >= 0 && net[last].factor == e.factor && net[last].slot == e.slot {
			net[last].by += e.by
		} else {
			net = append(net, e)
		}
	}
	return slices.DeleteFunc(net, func(e effect) bool { return e.by == 0 })
}

func appendTerms(effects []effect, n *expr.Node, slot int32, by int64) []effect {
	scales := func(n *expr.Node) bool {
		return n.Kind == expr.Number && n.Value == math.Trunc(n.Value) && math.Abs(n.Value*float64(by)) <= farkas.Largest
	}
	switch {
	case scales(n):
		return append(effects, effect{"", slot, by * int64(n.Value)})
	case n.Kind != expr.Chain:
	case n.Ops[0] == "+" || n.Ops[0] == "-":
		for i, arg := range n.Args {
			if i > 0 && n.Ops[i-1] == "-" {
				effects = appendTerms(effects, arg, slot, -by)
			} else {
				effects = appendTerms(effects, arg, slot, by)
			}
		}
		return effects
	case slices.Equal(n.Ops, []string{"*"}):
		if i := slices.IndexFunc(n.Args, scales); i >= 0 {
			return appendTerms(effects, n.Args[1-i], slot, by*int64(n.Args[i].Value))
		}
	}
	return append(effects, effect{n.String(), slot, by})
}

// invariant is a weighted sum of slots that never changes.
type invariant struct {
	weights []farkas.Entry
	total   int64
}

// placeInvariants gives the matrix a column for each factor of each step, so that an invariant
// holds whatever the counts that read the marking come to.
func placeInvariants(ctx context.Context, code *firing.Program) (found []invariant, complete bool) {
	matrix, columns := make([][]farkas.Entry, code.Width), 0
	for i := range code.Steps {
		effects := effectsOf(code.Steps[i : i+1])
		for k, e := range effects {
			if k == 0 || e.factor != effects[k-1].factor {
				columns++
			}
			matrix[e.slot] = append(matrix[e.slot], farkas.Entry{Index: int32(columns - 1), Value: e.by})
		}
	}
	flows, complete := semiflows(ctx, matrix, columns)
	for _, flow := range flows {
		total := int64(0)
		for _, w := range flow {
			// Each product is below 2^62, so the first sum to overflow turns negative.
			if total += w.Value * int64(code.Initial[w.Index]); total < 0 {
				break
			}
		}
		if complete = complete && total >= 0; total >= 0 {
			found = append(found, invariant{flow, total})
		}
	}
	return found, complete
}

func transitionInvariants(ctx context.Context, code *firing.Program) Invariants {
	var result Invariants
	var matrix [][]farkas.Entry
	var names []string
	for _, t := range code.Transitions {
		effects := effectsOf(code.Steps[t.First : t.Last+1])
		if slices.ContainsFunc(effects, func(e effect) bool { return e.factor != "" }) {
			result.LeftOut = append(result.LeftOut, t.Name)
			continue
		}
		var row []farkas.Entry
		for _, e := range effects {
			row = append(row, farkas.Entry{Index: e.slot, Value: e.by})
		}
		matrix, names = append(matrix, row), append(names, t.Name)
	}
	flows, complete := semiflows(ctx, matrix, code.Width)
	result.List, result.Complete = []Invariant{}, complete
	for _, flow := range flows {
		result.List = append(result.List, Invariant{Terms: named(flow, names)})
	}
	return result
}

func semiflows(ctx context.Context, matrix [][]farkas.Entry, columns int) ([][]farkas.Entry, bool) {
	size := len(matrix)
	for _, row := range matrix {
		if size += len(row); slices.ContainsFunc(row, func(e farkas.Entry) bool { return max(e.Value, -e.Value) > farkas.Largest }) {
			return nil, false
		}
	}
	return farkas.Semiflows(ctx, matrix, columns, invariantWork+invariantWorkEach*size)
}

func named(flow []farkas.Entry, names []string) []Term {
	terms := make([]Term, len(flow))
	for i, w := range flow {
		terms[i] = Term{names[w.Index], w.Value}
	}
	return terms
}
