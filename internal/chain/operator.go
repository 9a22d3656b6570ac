package chain

import "context"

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
}

// Embedded returns the long-run share of steps that end in each state. As in
// [LongRun], each closed class sums to the probability of entering it. The
// error estimate takes Step as exact but for rounding.
func Embedded(ctx context.Context, op Operator, start []Mass, opt Options) (*Solution, error) {
	n := op.Near.Len()
	var b Builder
	unit, row := make([]float64, n), make([]float64, n)
	for i := range n {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		unit[i] = 1
		op.Step(row, unit)
		for j, p := range row {
			b.Add(j, p)
		}
		b.EndRow()
		unit[i] = 0
		clear(row)
	}
	return LongRun(ctx, b.Matrix(), start, opt)
}

// ClosedClasses returns the closed classes that can be reached from start, each
// as its states in ascending order. All other states are transient.
func ClosedClasses(m *Matrix, start []Mass) [][]uint32 { return classify(m, start, nil).closed }
