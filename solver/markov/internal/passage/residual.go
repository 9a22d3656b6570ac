package passage

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/dist"
)

// mostDegree keeps the Bernstein polynomials clear of underflow.
const mostDegree = 1000

// residual describes the tokens that arrive during a period, by the time u until that period ends.
// The density of those for which it expires in each state is a polynomial in u, and so is that of
// those which are in each state at u, and may see it end early. Their share of the tokens that stay
// longer than t is the integral over u of those densities times D·G(t−u) and R·G(t−u).
//
// Given a tick at u, the others are spread evenly over the period, and so the number that fall before
// u is binomial. That puts the polynomials in Bernstein's basis, with no coefficient below 0.
type residual struct {
	length            float64
	expiring, staying [][]float64 // the coefficients, each a local vector; staying is nil if R is 0

	// weighed has for each piece, term by term of its series, the products of each coefficient with
	// D·G and R·G. before has them for the time before 0.
	weighed [][]float64
	before  []float64

	nodes, weights []float64 // of Gauss-Legendre quadrature on [0, 1]
}

func (r *renewal) newResidual(p *period) (*residual, error) {
	n := len(p.entering)
	if n > mostDegree || 4*n*len(p.states) > mostStored || r.spend(n*n*p.tickCost()) != nil {
		return nil, r.tooStiff(p)
	}
	res := &residual{length: p.timer.Law.Mean, expiring: r.bernstein(p, p.entering)}
	if len(p.restart.values) > 0 {
		earlier := [][]float64{p.local()} // the tokens that arrive before each tick
		for k, entering := range p.entering[:n-1] {
			earlier = append(earlier, floats.AddTo(p.local(), earlier[k], entering))
		}
		res.staying = r.bernstein(p, earlier)
	}
	return res, r.Ctx.Err()
}

// bernstein gives the coefficients of rate·Σ Poisson(a; rate·(L−u))·Poisson(b; rate·u)·sources[a]·jumpᵇ,
// by adding the terms of each degree a+b and raising the degree of the sum.
func (r *renewal) bernstein(p *period, sources [][]float64) (sum [][]float64) {
	var moved [][]float64 // moved[a] is sources[a] after the ticks that make up the degree
	for degree, source := range sources {
		if r.Ctx.Err() != nil {
			return nil
		}
		for _, x := range moved {
			p.jump.spread(p.scratch, x)
			copy(x, p.scratch)
		}
		moved, sum = append(moved, slices.Clone(source)), append(sum, p.local())
		for b := degree; b >= 0; b-- {
			if b > 0 {
				share := float64(b) / float64(degree)
				floats.Scale(1-share, sum[b])
				floats.AddScaled(sum[b], share, sum[b-1])
			}
			floats.AddScaled(sum[b], r.rate*p.exactly[degree], moved[degree-b])
		}
	}
	return sum
}

// size is the number of coefficients, or 0 for no residual.
func (res *residual) size() int {
	if res == nil {
		return 0
	}
	return len(res.expiring)
}

// weigh appends the products of each coefficient with D·G and R·G.
func (res *residual) weigh(expiry, restart, products []float64) []float64 {
	for b, coefficient := range res.expiring {
		product := floats.Dot(coefficient, expiry)
		if res.staying != nil {
			product += floats.Dot(res.staying[b], restart)
		}
		products = append(products, product)
	}
	return products
}

// add takes in term k of the series of a piece.
func (res *residual) add(k int, expiry, restart []float64) {
	if k == 0 {
		res.weighed = append(res.weighed, nil)
	}
	last := &res.weighed[len(res.weighed)-1]
	*last = res.weigh(expiry, restart, *last)
}

// arrivingAfter gives the share of the tokens that arrive during a period and stay longer than t.
// On each piece the integrand is a polynomial times a mild exponential, which the quadrature takes
// to within rounding.
func (s *pieces) arrivingAfter(res *residual, t float64) (total float64) {
	if res.nodes == nil {
		n := (res.size()+s.terms)/2 + 1
		if s.pace > 0 {
			n += 10
		}
		res.nodes, res.weights = dist.GaussRule(n)
	}
	basis, poisson := make([]float64, res.size()), make([]float64, s.terms)
	for k, from := s.pieceAt(t), 0.0; from < res.length; k-- {
		to := res.length
		if k >= 0 {
			to = min(to, t-s.starts[k])
		}
		for i, node := range res.nodes {
			u, value := from+node*(to-from), 0.0
			if binomial(basis, u/res.length); k < 0 {
				value = floats.Dot(basis, res.before)
			} else {
				for term, weight := range s.poisson(t-s.starts[k]-u, poisson) {
					value += weight * floats.Dot(basis, res.weighed[k][term*len(basis):][:len(basis)])
				}
			}
			total += (to - from) * res.weights[i] * value
		}
		from = to
	}
	return total
}

// binomial sets the probabilities of 0 to len(weights)-1 successes in len(weights)-1 trials.
func binomial(weights []float64, p float64) {
	if p > 0.5 {
		binomial(weights, 1-p)
		slices.Reverse(weights)
		return
	}
	n := len(weights) - 1
	weights[0] = math.Pow(1-p, float64(n))
	for k := range n {
		weights[k+1] = weights[k] * float64(n-k) / float64(k+1) * p / (1 - p)
	}
}
