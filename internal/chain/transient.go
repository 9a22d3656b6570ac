package chain

import (
	"context"
	"errors"
)

// ErrTooStiff is returned by [At] when no method reaches the time asked for
// within the limit on work.
var ErrTooStiff = errors.New("the time is too long for a chain so large and so stiff")

// At returns the distribution at time t ≥ 0.
func At(ctx context.Context, m *Matrix, start []Mass, t float64, opt Options) (*Solution, error) {
	n, q := m.Len(), 0.0
	for i := range n {
		q = max(q, m.Exit(i))
	}
	if q*t > 1e9 {
		return nil, ErrTooStiff
	}
	x, next := spread(n, start), make([]float64, n)
	first, weights := Poisson(q*t, 1e-290)
	s := &Solution{P: make([]float64, n), Method: "uniformization", Iterations: first + len(weights), Floor: 1e-289}
	for k := range s.Iterations {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for i, p := range x {
			if k >= first {
				s.P[i] += weights[k-first] * p
			}
			next[i], x[i] = p*(1-m.Exit(i)/q), p/q
		}
		m.AddFlow(next, x)
		x, next = next, x
	}
	s.Error = 4 * roundoff * float64(s.Iterations)
	return s, nil
}
