package chain

import "context"

// Limits on each method. Work is in multiply-adds of dense elimination.
const (
	// Elimination comes first when it costs about what multilevel iteration would.
	cheapWork        = 5e8
	cheapWorkPerEdge = 2e4
	// As a last resort it may take a few minutes.
	mostWork = 3e12

	// A chain that needs more than quickSweeps is better served by other methods.
	quickSweeps = 600
	mostSweeps  = 20_000
	mostCycles  = 1000
	// The levels take about 60 bytes for each edge of the chain.
	mostMultilevelEdges = 1 << 26
)

// stationary solves an irreducible chain. It tries methods from the cheapest up
// until one meets the tolerance, and otherwise returns the best answer it saw.
func stationary(ctx context.Context, m *Matrix, opt Options) (*Solution, error) {
	if m.Len() == 1 {
		return &Solution{P: []float64{1}, Method: methodGTH}, nil
	}
	var best *Solution
	for _, method := range methods(ctx, m, opt) {
		s, err := method()
		switch {
		case err != nil:
			return nil, err
		case s == nil:
			continue
		case s.Error <= opt.tolerance() || s.Method == methodGTH:
			return s, nil
		case best == nil || s.Error <= best.Error:
			best = s
		}
	}
	return best, nil
}

// methods lists the ways to solve m in the order to try them. One that turns out
// to be too costly returns nil.
func methods(ctx context.Context, m *Matrix, opt Options) []func() (*Solution, error) {
	eliminateWithin := func(budget float64) func() (*Solution, error) {
		return func() (*Solution, error) {
			if p := newPlan(ctx, m, budget); p != nil {
				return eliminate(ctx, m, p, opt)
			}
			return nil, ctx.Err()
		}
	}
	cheap := cheapWork + cheapWorkPerEdge*float64(m.Edges())
	first := eliminateWithin(cheap)
	second := func() (*Solution, error) { return gaussSeidel(ctx, m, quickSweeps, true, opt) }
	if w := float64(frontier(m)); w*w*w/3 > cheap {
		// Even planning the elimination is probably a waste.
		first, second = second, first
	}
	third := func() (*Solution, error) {
		if m.Edges() > mostMultilevelEdges {
			return gaussSeidel(ctx, m, mostSweeps, false, opt)
		}
		return multilevel(ctx, m, mostCycles, opt)
	}
	return []func() (*Solution, error){first, second, third, eliminateWithin(mostWork)}
}

// frontier returns how far ahead of itself any state points. When states are
// numbered breadth first, that is near the size of a cut through the graph.
func frontier(m *Matrix) int {
	const stride = 16 // neighbouring states point about as far
	widest := 0
	for i := 0; i < m.Len(); i += stride {
		for _, j := range m.targets(i) {
			widest = max(widest, int(j)-i)
		}
	}
	return widest
}
