package regenerative

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// poissonWidth gives the widest panel at each time over which the Poisson weights of a rate can be
// integrated, as far as they matter to so many terms.
func poissonWidth(rate float64, terms int) func(t float64) float64 {
	const (
		leastJumps, deviations = 8, 5 // in one panel: 16 points integrate either to rounding
		underflow              = 750  // exp of less than minus this is 0
	)
	far := float64(terms) + 40*math.Sqrt(float64(terms)) + underflow
	return func(t float64) float64 {
		if rate*t > far {
			return math.Inf(1)
		}
		return max(leastJumps, deviations*math.Sqrt(rate*t)) / rate
	}
}

// densitySeries lists the first terms of the series of any density, and sums what comes later.
func densitySeries(j *work.Job, d *dist.Density, rate float64, terms int) *series {
	top := rate * d.Reach(0)
	terms = int(min(float64(terms), top+40*math.Sqrt(top)+200))
	s := &series{make([]float64, terms), make([]float64, terms), make([]float64, terms)}
	last, widest := terms-1, poissonWidth(rate, terms)
	for _, n := range d.Rule(0, widest) {
		if mean := rate * n.T; math.IsInf(widest(n.T), 1) {
			s.beyond[last], s.rest[last] = s.beyond[last]+n.P, s.rest[last]+n.P*(mean-float64(terms))
			continue
		}
		first, weights := chain.Poisson(rate*n.T, occupancy.Tiniest/n.P)
		j.Spend(10 * float64(len(weights)))
		for k, w := range weights {
			if k += first; k < terms {
				s.exactly[k] += n.P * w
			} else {
				s.beyond[last], s.rest[last] = s.beyond[last]+n.P*w, s.rest[last]+n.P*w*float64(k-terms)
			}
		}
	}
	for k := last - 1; k >= 0; k-- {
		s.beyond[k], s.rest[k] = s.beyond[k+1]+s.exactly[k+1], s.rest[k+1]+s.beyond[k+1]
	}
	return s
}

// densityRace is [raceAgainst] for any density.
func densityRace(j *work.Job, d *dist.Density, rate float64) (mean, wins float64) {
	nodes := d.Rule(0, poissonWidth(rate, 0))
	for _, n := range nodes {
		mean, wins = mean-n.P*math.Expm1(-rate*n.T)/rate, wins+n.P*math.Exp(-rate*n.T)
	}
	j.Spend(perNode * float64(len(nodes)))
	return mean, wins
}

const (
	// perNode is the work of one node of a density.
	perNode = 200
	// quadratureError is the relative error of a sum over the nodes of a density, with a margin.
	quadratureError = 2e-13
)

// mixedPropagator finds the propagator of a period of any density, as a mixture of constant ones.
// It halves the panels until the result stands still, and gives the last relative change.
func (r *region) mixedPropagator(j *work.Job) (whole propagator, change float64) {
	const mostHalvings, enough = 5, 1e-11
	d := r.period.Density()
	for halvings := 0; halvings <= mostHalvings && j.Ctx.Err() == nil; halvings++ {
		before := whole
		whole = r.mixture(j, d.Rule(squaringCut, func(t float64) float64 {
			if r.rate*t < 1 { // within less than one jump, nothing is steep
				return t
			}
			return math.Ldexp(1, math.Ilogb(t)-halvings)
		}))
		if halvings == 0 {
			continue
		}
		change = 0
		for _, pair := range [][2]*mat.Dense{{whole.end, before.end}, {whole.time, before.time}} {
			now, was := pair[0].RawMatrix().Data, pair[1].RawMatrix().Data
			floor := squaringCut / enough * floats.Max(now)
			for i, x := range now {
				change = max(change, math.Abs(x-was[i])/(x+floor))
			}
		}
		if change <= enough {
			break
		}
	}
	return whole, change
}

// mixture weighs the propagators of constant times. Those that differ by a power of 2 come from
// one run of squarings.
func (r *region) mixture(j *work.Job, nodes []dist.Node) propagator {
	n := len(r.states) + 1
	sum := propagator{mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)}
	mantissa := func(n dist.Node) float64 { m, _ := math.Frexp(n.T); return m }
	slices.SortStableFunc(nodes, func(a, b dist.Node) int { return cmp.Compare(mantissa(a), mantissa(b)) })
	var s propagator
	length := 0.0
	for i, node := range nodes {
		if j.Ctx.Err() != nil {
			break
		}
		if i == 0 || mantissa(node) != mantissa(nodes[i-1]) {
			length = math.Ldexp(node.T, -max(0, math.Ilogb(r.rate*node.T)+2))
			s = r.shortPropagator(dist.Law{Mean: length})
			j.Spend(float64(50 * n * (3*n + r.jumps)))
		}
		for ; length < node.T; length *= 2 {
			s = s.then(s)
			j.Spend(2 * productWork(n))
		}
		floats.AddScaled(sum.end.RawMatrix().Data, node.P, s.end.RawMatrix().Data)
		floats.AddScaled(sum.time.RawMatrix().Data, node.P, s.time.RawMatrix().Data)
	}
	return sum
}
