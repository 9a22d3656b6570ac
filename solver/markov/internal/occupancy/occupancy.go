// Package occupancy holds what the methods of the exact solver give: the time in each state of a
// graph, with its error.
package occupancy

import (
	"context"
	"math"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
)

const (
	// Roundoff is the relative error of one operation.
	Roundoff = 0x1p-53
	// Tiniest is about the least number that keeps all its digits.
	Tiniest = 1e-305
)

// Occupancy is how much of some stretch of time the net spends in each state.
type Occupancy struct {
	Time []float64
	// Expiries is how often a period ends in each state, and Starts how often one begins there.
	// Both are nil where that follows from Time, as it does unless the graph is regenerative.
	Expiries, Starts []float64
	// The error of Time[i] is about Err·Time[i] + Floor, or 0 if the state is not possible.
	Err, Floor float64
	Possible   func(state int) bool
	Method     string
	Guess      []float64 // from which to solve again; nil if that would not help
}

// Of takes the solution of a Markov chain.
func Of(s *chain.Solution, err error) (*Occupancy, error) {
	if err != nil {
		return nil, err
	}
	o := &Occupancy{Time: s.P, Err: s.Error, Floor: s.Floor, Method: s.Method}
	o.Possible = func(i int) bool { return s.P[i] > 0 || s.Bound(i) > 0 }
	if s.Iterations > 0 {
		o.Guess = s.P
	}
	return o, nil
}

// Weights is a [statespace.Weights].
func (o *Occupancy) Weights(i int) (time, expiries float64) {
	if o.Expiries == nil {
		return o.Time[i], math.NaN()
	}
	return o.Time[i], o.Expiries[i]
}

// Expectation gives the sum of x over the states, weighted by their times, and its absolute error.
func (o *Occupancy) Expectation(ctx context.Context, g *statespace.Graph, x *firing.Value) (value, bound float64, err error) {
	relative := o.Err + Roundoff*math.Sqrt(float64(g.Len()))
	err = g.Each(ctx, func(i int, m []int32) {
		if !o.Possible(i) {
			return
		}
		if x := x.At(m); x != 0 {
			value, bound = value+x*o.Time[i], bound+math.Abs(x)*(relative*o.Time[i]+o.Floor)
		}
	})
	return value, bound, err
}
