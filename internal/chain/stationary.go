package chain

import "context"

// Limits on each method. Work is in multiply-adds of dense elimination.
const (
	// Elimination comes first when it costs about what multilevel iteration would.
	cheapWork        = 5e8
	cheapWorkPerEdge = 2e4
	// Past both of these it takes over 300 MiB, and so long that a try at sweeps costs little beside it.
	wideFrontier, largeEdges = 100, 1_500_000
	// As a last resort it may take a few minutes.
	mostWork = 3e12

	// A chain that needs more than quickSweeps is better served by other methods.
	quickSweeps         = 2400
	mostSweeps          = 20_000
	mostCycles          = 1000
	mostMultilevelEdges = 1 << 26
)

// stationary solves an irreducible chain.
func stationary(ctx context.Context, m *Matrix, opt Options) (*Solution, error) {
	if m.Len() == 1 {
		return &Solution{P: []float64{1}, Method: methodGTH, Error: roundoff}, nil
	}
	return firstToSucceed(methodsFor(ctx, m, opt), opt)
}

// method is one way to solve a chain. It returns nil if it does not apply or would
// cost too much.
type method func() (*Solution, error)

// firstToSucceed tries methods in turn until one meets the tolerance or is exact
// but for rounding. Failing that, it returns the best answer that it saw.
func firstToSucceed(methods []method, opt Options) (*Solution, error) {
	var best *Solution
	for _, try := range methods {
		s, err := try()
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

// methodsFor lists the ways to solve m, from the one likely to be cheapest.
func methodsFor(ctx context.Context, m *Matrix, opt Options) []method {
	eliminateWithin := func(budget float64) method {
		return func() (*Solution, error) {
			if !fits(ctx, bytesPerPlannedEdge*m.Edges()) {
				return nil, nil
			}
			p := opt.Experience.planFor(m, func() *plan {
				opt.spend(perPlannedEdge * float64(min(m.Edges(), 8*m.Len())))
				return newPlan(ctx, m, min(budget, opt.left()/perDenseMultiplier))
			})
			if p == nil || !fits(ctx, 8*(p.entries+p.stack+p.largest*p.largest)) {
				return nil, ctx.Err()
			}
			opt.spend(p.work * perDenseMultiplier)
			return eliminate(ctx, m, p, opt)
		}
	}
	cheap := cheapWork + cheapWorkPerEdge*float64(m.Edges())
	first := eliminateWithin(cheap)
	second := method(func() (*Solution, error) { return gaussSeidel(ctx, m, quickSweeps, true, opt) })
	third := func() (*Solution, error) {
		if m.Edges() > mostMultilevelEdges || !fits(ctx, bytesPerCycledEdge*m.Edges()) {
			return gaussSeidel(ctx, m, mostSweeps, false, opt)
		}
		return multilevel(ctx, m, mostCycles, opt)
	}
	// Where even planning the elimination is probably a waste, sweeps go first. So they do on a large
	// chain that is no mere line, whose elimination takes ten times their memory; but not when it is solved
	// again, since their answer was then not enough. A like chain goes the way that served before.
	w := float64(frontier(m))
	sweepsFirst := w*w*w/3 > cheap || w > wideFrontier && m.Edges() > largeEdges && opt.Guess == nil
	if opt.Experience.planned(m.Len()) {
		return []method{eliminateWithin(mostWork), second, third}
	} else if opt.Experience.ratio(methodMultilevel, m.Len()) > 0 {
		return []method{third, eliminateWithin(mostWork)}
	} else if sweepsFirst || opt.Experience.ratio(methodGaussSeidel, m.Len()) > 0 {
		first, second = second, first
	}
	return []method{first, second, third, eliminateWithin(mostWork)}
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
