package chain

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
)

// ErrNotCertain is returned by [Sojourn] when the chain may never stop.
var ErrNotCertain = errors.New("the target may never be reached")

// LongRun returns the share of time that the chain spends in each state in the
// long run. Transient states get 0, and each closed class is weighted by the
// probability of entering it from start.
func LongRun(ctx context.Context, m *Matrix, start []Mass, opt Options) (*Solution, error) {
	if plainlyIrreducible(m) {
		return stationary(ctx, m, opt)
	}
	c := classify(m, start, nil)
	if len(c.closed[0]) == m.Len() {
		return stationary(ctx, m, opt)
	}
	weight := &Solution{P: []float64{1}}
	if len(c.closed) > 1 {
		opt.Tolerance = opt.tolerance() / 2 // shared by the weights and the classes
		var err error
		if weight, err = absorption(ctx, m, start, c, opt); err != nil {
			return nil, err
		}
	}
	whole := blank(m.Len())
	whole.include(weight)
	index := make([]uint32, m.Len())
	for k, class := range c.closed {
		part, err := stationary(ctx, restrict(m, class, index), opt.within(m.Len(), class))
		if err != nil {
			return nil, err
		}
		whole.place(class, part.P, weight.P[k])
		whole.include(part)
		whole.Error = max(whole.Error, part.Error+weight.Error)
		whole.Floor = max(whole.Floor, part.Floor+weight.Floor)
	}
	return whole, nil
}

// Sojourn returns the expected time spent in each state before the chain first
// enters one for which stop is true. The sum of P is the mean hitting time.
// The error is [ErrNotCertain] if that happens with probability below 1.
func Sojourn(ctx context.Context, m *Matrix, start []Mass, stop func(state int) bool, opt Options) (*Solution, error) {
	c := classify(m, start, stop)
	for _, class := range c.closed {
		if !stop(int(class[0])) {
			return nil, ErrNotCertain
		}
	}
	cycle, err := renew(ctx, m, start, c.passing, opt)
	if err != nil {
		return nil, err
	}
	// A cycle rests for a mean time of 1 in the renewal state.
	rest := cycle.P[0]
	times := blank(m.Len())
	times.include(cycle)
	times.place(c.passing, cycle.P[1:], 1/max(rest, underflow))
	times.Error, times.Floor = 2*cycle.Error+cycle.Floor/rest, cycle.Floor/max(rest, underflow)
	return times, nil
}

// renew solves the irreducible chain in which every exit from the passing states
// leads to a renewal state, numbered 0, and from there back to the start. Its
// stationary vector is proportional to the sojourn times, and unlike the usual
// linear system it needs no subtraction, however rare an exit is.
func renew(ctx context.Context, m *Matrix, start []Mass, passing []uint32, opt Options) (*Solution, error) {
	index := make([]uint32, m.Len())
	for k, i := range passing {
		index[i] = uint32(k + 1)
	}
	var b Builder
	for _, s := range start {
		b.Add(int(index[s.State]), s.P)
	}
	b.EndRow()
	b.copyRows(m, passing, index)
	opt.Guess, opt.Tolerance = nil, opt.tolerance()/2 // callers take a ratio
	return stationary(ctx, b.Matrix(), opt)
}

// absorption returns the probability of ending in each closed class.
func absorption(ctx context.Context, m *Matrix, start []Mass, c classes, opt Options) (*Solution, error) {
	cycle, err := renew(ctx, m, start, c.passing, opt)
	if err != nil {
		return nil, err
	}
	flow, fastest := make([]float64, m.Len()), 1.0
	for _, s := range start {
		flow[s.State] += cycle.P[0] * s.P
	}
	for k, i := range c.passing {
		for j, rate := range m.Row(int(i)) {
			flow[j] += cycle.P[k+1] * rate
			fastest = max(fastest, rate)
		}
	}
	weight := &Solution{P: make([]float64, len(c.closed)), Error: math.Inf(1)}
	weight.include(cycle)
	for k, class := range c.closed {
		for _, i := range class {
			weight.P[k] += flow[i]
		}
	}
	if total := sum(weight.P); total > 0 {
		normalize(weight.P)
		weight.Error = 2 * cycle.Error
		weight.Floor = 2 * cycle.Floor * fastest * float64(m.Edges()) / total
	}
	return weight, nil
}

// restrict returns the chain on one closed class. It uses index as scratch.
func restrict(m *Matrix, class, index []uint32) *Matrix {
	if len(class) == 1 {
		return single
	}
	for k, i := range class {
		index[i] = uint32(k)
	}
	var b Builder
	b.copyRows(m, class, index)
	return b.Matrix()
}

// single is the chain with one state.
var single = func() *Matrix {
	var b Builder
	b.EndRow()
	return b.Matrix()
}()

// copyRows adds the given rows of m, with their targets renumbered by index.
func (b *Builder) copyRows(m *Matrix, rows, index []uint32) {
	for _, i := range rows {
		for j, rate := range m.Row(int(i)) {
			b.Add(int(index[j]), rate)
		}
		b.EndRow()
	}
}

// within returns the options for a part of a chain of n states.
func (o Options) within(n int, states []uint32) Options {
	guess := o.Guess
	o.Guess = nil
	if len(guess) == n {
		o.Guess = gather(guess, states)
	}
	return o
}

func gather(x []float64, states []uint32) []float64 {
	part := make([]float64, len(states))
	for k, i := range states {
		part[k] = x[i]
	}
	return part
}

// blank returns a solution that is exactly 0 everywhere.
func blank(n int) *Solution {
	return &Solution{P: make([]float64, n), zero: slices.Repeat([]bool{true}, n)}
}

// place sets the entries of the given states to scale times values.
func (s *Solution) place(states []uint32, values []float64, scale float64) {
	for k, i := range states {
		s.P[i], s.zero[i] = scale*values[k], false
	}
}

// include credits s with the method and iterations of a part of the work.
func (s *Solution) include(part *Solution) {
	s.Iterations += part.Iterations
	switch {
	case s.Method == "":
		s.Method = part.Method
	case !strings.Contains(s.Method, part.Method):
		s.Method += ", " + part.Method
	}
}
