package chain

import (
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/sys/huge"
)

const methodMultilevel = "multilevel aggregation"

// multilevel solves an irreducible chain by the method of Horton and Leutenegger,
// under Anderson acceleration. Sweeps balance each state with its neighbours.
// Groups of strongly coupled states form a smaller chain, solved in the same way,
// which balances the groups. A weak coupling so becomes a strong one on some
// level, and as nothing is subtracted, it keeps its digits on the way there.
func multilevel(ctx context.Context, m *Matrix, limit int, opt Options) (*Solution, error) {
	top := finest(m)
	s := &Solution{P: firstIterate(m.Len(), opt.Guess), Method: methodMultilevel, Error: math.Inf(1), Floor: 2 * visible}
	// On one-way loops, sweeps and corrections can chase each other. Damping ends
	// that, but is slower everywhere else.
	for _, damping := range []float64{0, 0.5} {
		it := iteration{method: methodMultilevel, limit: limit / 2, noise: sweepNoise, opt: opt}
		it.step, it.stepWork = top.stepper(ctx, damping), perCycledEdge*float64(m.Edges())
		estimate, err := it.solve(ctx, s.P)
		if err != nil {
			return nil, err
		}
		s.Iterations += it.steps
		normalize(s.P)
		// A cycle is not linear, and can come to rest where its parts undo each other.
		// But a relative error of e leaves an imbalance of at most 2e.
		if !math.IsInf(estimate, 1) && top.imbalance(huge.Clone(s.P)) <= 2*estimate {
			if bridged(m, s.P) {
				s.Error = estimate
			}
			break
		}
	}
	return s, nil
}

// stepper returns the cycle as a step of an iteration. Coarse rates depend on the
// iterate, so groups are formed again, ever more rarely, as that takes shape.
func (l *level) stepper(ctx context.Context, damping float64) func(x []float64) bool {
	steps, regroupAt := 0, 1
	return func(x []float64) bool {
		steps++
		regroup := steps == regroupAt
		if regroup {
			regroupAt *= 4
		}
		total := sum(x)
		l.cycle(ctx, x, damping, regroup, len(l.from))
		scale(x, total/sum(x))
		return regroup
	}
}

// imbalance returns the largest relative gap between the flows into and out of any
// state, or of any group on levels formed afresh from x. It overwrites x.
func (l *level) imbalance(x []float64) float64 {
	worst := 0.0
	for ; len(x) > 1; l, x = l.coarse, l.mass {
		for i, p := range x {
			inflow := 0.0
			for e := l.start[i]; e < l.start[i+1]; e++ {
				inflow += x[l.from[e]] * l.rate[e]
			}
			worst = max(worst, math.Abs(change(p, inflow*l.stay[i])))
		}
		l.coarsen()
		l.restrict(x)
	}
	return worst
}

// cycle improves x. A level with under a third of the edges of the last one to be
// visited twice is itself visited twice, which bounds the work of a W-cycle.
func (l *level) cycle(ctx context.Context, x []float64, damping float64, regroup bool, edgesAbove int) {
	if len(x) == 1 || ctx.Err() != nil {
		return
	}
	l.relax(x, damping, 0, 1)
	if regroup {
		l.coarsen()
	}
	l.restrict(x)
	if edges := len(l.coarse.from); 3*edges <= edgesAbove {
		l.coarse.cycle(ctx, l.mass, damping, regroup, edges)
		l.coarse.cycle(ctx, l.mass, damping, false, edges)
	} else {
		l.coarse.cycle(ctx, l.mass, damping, regroup, edgesAbove)
	}
	unit := 1 / sum(l.mass)
	for i, g := range l.group {
		x[i] *= l.mass[g] * unit
	}
	l.relax(x, damping, len(x)-1, -1)
}

// relax makes a Gauss-Seidel sweep from state i in the direction of step.
func (l *level) relax(x []float64, damping float64, i, step int) {
	start, from, rate := l.start, l.from, l.rate[:len(l.from)]
	for ; uint(i) < uint(len(x)); i += step {
		inflow := 0.0
		sources := from[:start[i+1]]
		for e := uint(start[i]); e < uint(len(sources)); e++ {
			inflow += x[sources[e]] * rate[e]
		}
		if x[i] = damping*x[i] + (1-damping)*l.stay[i]*inflow; x[i] < lowest {
			x[i] = lowest
		}
	}
}

// bridged reports whether the visible states are joined by states and flows far
// above the clamp. If not, the clamp and not the chain has weighed the parts.
func bridged(m *Matrix, x []float64) bool {
	const sound = lowest * 1e40
	leader := huge.Make[uint32](len(x)) // a union-find forest
	for i := range leader {
		leader[i] = uint32(i)
	}
	find := func(i uint32) uint32 {
		for ; leader[i] != i; i = leader[i] {
			leader[i] = leader[leader[i]]
		}
		return i
	}
	for i, p := range x {
		for j, rate := range m.Row(i) {
			if min(p, x[j], p*rate) >= sound {
				leader[find(uint32(j))] = find(uint32(i))
			}
		}
	}
	main := find(uint32(slices.Index(x, slices.Max(x))))
	for i, p := range x {
		if p >= visible && find(uint32(i)) != main {
			return false
		}
	}
	return true
}
