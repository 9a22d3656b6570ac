package chain

import "context"

// FixedPoint iterates a step that need not be linear from the positive vector x, and checks the
// answer as any other iteration's. The step improves x in place, and its fixed point is wanted up
// to scale. It gives way as soon as its progress shows that the given steps will not do.
func FixedPoint(ctx context.Context, method string, x []float64, step func(x []float64), steps int, opt Options) (*Solution, error) {
	normalize(x)
	it := iteration{method: method, limit: steps, hasty: true, opt: opt, noise: 100 * roundoff}
	it.step = func(x []float64) bool {
		before := sum(x)
		step(x)
		scale := before / sum(x)
		for i, p := range x {
			x[i] = max(scale*p, lowest)
		}
		return false
	}
	estimate, err := it.solve(ctx, x)
	if err != nil {
		return nil, err
	}
	normalize(x)
	for i, p := range x {
		if p < visible {
			x[i] = 0
		}
	}
	return &Solution{P: x, Method: method, Iterations: it.steps, Error: estimate, Floor: 2 * visible}, nil
}
