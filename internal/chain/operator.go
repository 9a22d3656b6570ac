package chain

import (
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/sys/huge"
)

// Operator is a discrete-time chain known by its action on a vector, such as
// the embedded chain of a Markov regenerative process, whose matrix is dense.
type Operator struct {
	// Step adds src·P to dst, which arrives zeroed. P is stochastic. Step must be
	// linear, must leave src alone, and should not subtract, so that small entries
	// keep their digits. It is only given src ≥ 0, from one goroutine at a time.
	// On small or stubborn chains it is given unit vectors, so it pays to skip zeros.
	Step func(dst, src []float64)
	// Near is a sparse chain on the same states that moves roughly as P does,
	// such as the same model with exponential clocks. Its scale does not matter.
	// It must have the same closed classes, except that P may never enter some of
	// their states (those where no regeneration falls). These get probability 0.
	Near *Matrix
	// Unfold, if set, spells the steps out. It returns a sparse discrete-time chain
	// whose first states are those of P, and which moves by P when watched on those
	// alone; or nil, if that would be too large. For a regenerative process, the other
	// states pair a state with the ticks of uniformization since the last regeneration.
	// It is called only when iterating Step fails, as on a stiff or slow-mixing chain.
	Unfold func() *Matrix
}

const (
	methodPower = "power iteration with Anderson acceleration"

	// Up to fewStates, finding every row of P takes fewer steps than iterating.
	fewStates = 200
	// Up to denseStates, elimination is cheap even if P is full.
	denseStates = 2000
	// mostFormedEdges limits a formed P to what multilevel iteration can take.
	mostFormedEdges = mostMultilevelEdges / 2

	quickSteps = 1500
	mostSteps  = 20_000
)

// Embedded returns the long-run share of steps that end in each state. As in
// [LongRun], each closed class sums to the probability of entering it. The
// error estimate takes Step as exact but for rounding.
func Embedded(ctx context.Context, op Operator, start []Mass, opt Options) (*Solution, error) {
	n, closed := op.Near.Len(), ClosedClasses(op.Near, start)
	iterate := func(limit int, hasty bool) method {
		return func() (*Solution, error) {
			if n <= fewStates || len(closed) > 1 {
				return nil, nil
			}
			return op.power(ctx, closed[0], limit, hasty, opt)
		}
	}
	form := func() (*Solution, error) { return op.formed(ctx, start, opt) }
	unfold := func() (*Solution, error) { return op.unfolded(ctx, start, opt) }
	methods := []method{iterate(min(n, quickSteps), true), form}
	if n > denseStates {
		methods = []method{iterate(quickSteps, true), unfold, form, iterate(mostSteps, false)}
	}
	s, err := firstToSucceed(methods, opt)
	if s == nil && err == nil {
		s = &Solution{P: spread(n, start), Method: methodPower, Error: math.Inf(1)}
	}
	return s, err
}

// power iterates Step on its only closed class.
func (op Operator) power(ctx context.Context, class []uint32, limit int, hasty bool, opt Options) (*Solution, error) {
	// Staying put at times makes a periodic chain aperiodic.
	const idle = 0.1
	s := blank(op.Near.Len())
	next := huge.Make[float64](len(s.P))
	step := func(x []float64, idle float64) {
		s.place(class, x, 1)
		clear(next)
		op.Step(next, s.P)
		for k, i := range class {
			x[k] = max(idle*x[k]+(1-idle)*next[i], lowest)
		}
	}
	x := firstIterate(len(class), opt.within(len(s.P), class).Guess)
	step(x, 0) // empties the states that P never enters
	it := iteration{method: methodPower, limit: limit, hasty: hasty, opt: opt, noise: 100 * roundoff}
	it.step = func(x []float64) bool {
		step(x, idle)
		return false
	}
	estimate, err := it.solve(ctx, x)
	if err != nil {
		return nil, err
	}
	normalize(x)
	for k, p := range x {
		if p < visible {
			x[k] = 0
		}
	}
	s.place(class, x, 1)
	s.Method, s.Iterations, s.Error, s.Floor = it.method, it.steps, estimate, 2*visible
	return s, nil
}

// formed finds each row of P and solves that matrix. It returns nil if P has too
// many entries.
func (op Operator) formed(ctx context.Context, start []Mass, opt Options) (*Solution, error) {
	n, edges := op.Near.Len(), 0
	var b Builder
	unit, row := make([]float64, n), make([]float64, n)
	for i := range n {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		opt.report("forming the embedded chain", float64(i)/float64(n))
		unit[i] = 1
		op.Step(row, unit)
		for j, p := range row {
			if p > 0 {
				b.Add(j, p)
				edges++
			}
		}
		b.EndRow()
		unit[i] = 0
		clear(row)
		// Judge early, by the rows so far.
		if i >= fewStates && edges/i > mostFormedEdges/n {
			return nil, nil
		}
	}
	return LongRun(ctx, b.Matrix(), start, opt)
}

// unfolded solves the chain that Unfold gives, if any, and keeps the states of P.
func (op Operator) unfolded(ctx context.Context, start []Mass, opt Options) (*Solution, error) {
	if op.Unfold == nil {
		return nil, nil
	}
	m, n := op.Unfold(), op.Near.Len()
	if m == nil {
		return nil, ctx.Err()
	}
	// An entry is scaled by a ratio of two sums.
	opt.Tolerance = opt.tolerance() / 3
	all, err := LongRun(ctx, m, start, opt)
	if err != nil {
		return nil, err
	}
	s := blank(n)
	s.include(all)
	s.Error = 3 * all.Error
	for _, class := range ClosedClasses(m, start) {
		p := gather(all.P, class)
		kept, _ := slices.BinarySearch(class, uint32(n))
		ratio := max(sum(p)/max(sum(p[:kept]), underflow), 1)
		s.place(class[:kept], p, ratio)
		s.Floor = max(s.Floor, all.Floor*ratio*float64(len(class)))
	}
	return s, nil
}
