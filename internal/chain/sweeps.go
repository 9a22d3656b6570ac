package chain

import (
	"context"
	"math"
)

// Lowest is the least value that a sweep may give a state. It is clear of underflow.
const Lowest = lowest

// leanDepth is the history of [Sweeps], whose chains are as large as memory allows.
const leanDepth = 6

// SweepsBytes is the memory that [Sweeps] takes for each state: three vectors and the history.
const SweepsBytes = 3*8 + leanDepth*4

// Sweeper is an irreducible chain that is known only by a Gauss-Seidel sweep.
type Sweeper struct {
	States, Edges int
	Longest       int // the most edges into one state, or more
	// Sweep gives each state in turn the value that balances the flow into it.
	Sweep func(x []float64)
	// Patient means that no other method is waiting. Otherwise the sweeps end as soon as they look slow.
	Patient bool
}

// Sweeps gives the long-run probabilities, accelerated and checked as those of a stored chain are.
func Sweeps(ctx context.Context, s Sweeper, opt Options) (*Solution, error) {
	const sweeps = 2 // to a step
	it := iteration{method: methodGaussSeidel, limit: quickSweeps / sweeps, hasty: !s.Patient, opt: opt, history: leanDepth}
	if s.Patient {
		it.limit = mostSweeps / sweeps
	}
	it.noise, it.stepWork = sweepNoise*max(1, math.Sqrt(float64(s.Longest))/8), sweeps*perSweptEdge*float64(s.Edges)
	it.step = func(x []float64) bool {
		for range sweeps {
			s.Sweep(x)
		}
		return false
	}
	x := firstIterate(s.States, opt.Guess)
	estimate, err := it.solve(ctx, x)
	if err != nil {
		return nil, err
	}
	normalize(x)
	return &Solution{P: x, Method: it.method, Iterations: sweeps * it.steps, Error: estimate, Floor: 2 * visible}, nil
}
