package regenerative

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

const (
	// Up to fewRowEntries, the embedded chain is formed whole and solved as any other.
	fewRowEntries = 1e6
	// mostFall is the most states by which a period may lead back, for [process.eliminateByRows].
	mostFall = 64
	// leastPivot is far enough above underflow that what the rows have lost there cannot matter.
	leastPivot = 1e-100
)

// eliminateByRows solves an embedded chain in which a period may lead far ahead but only a little
// way back, as in a queue that serves one at a time. It is the state reduction of Grassmann, Taksar
// and Heyman from state 0 up, in which each row needs only the few before it, so that the matrix is
// never stored. It gives nil if the chain, on its one closed class, is not of that kind.
func (p *process) eliminateByRows(class []uint32, report func(chain.Progress)) *chain.Solution {
	n, begins := p.g.Len(), p.beginnings()
	states := slices.DeleteFunc(slices.Clone(class), func(i uint32) bool { return !begins[i] })
	position := make([]int, n)
	for k, i := range states {
		position[i] = k
	}
	// The reduced row of state k, scaled to sum to 1, is in rows[k%len(rows)], from entry k+1 on.
	rows, pivots, falls := make([][]float64, mostFall+1), make([]float64, len(states)), make([][]float64, len(states))
	homes, row := p.homes(), sparseRow{values: make([]float64, n)}
	dense := make([]float64, len(states))
	for k, i := range states {
		if k%64 == 0 {
			if p.Ctx.Err() != nil {
				return nil
			}
			report(chain.Progress{Method: "following periods", Done: float64(k) / float64(len(states))})
		}
		p.addRow(&row, int(i), homes[i])
		low, high := k, k+1
		for _, to := range row.touched {
			at := position[to]
			dense[at], row.values[to], low, high = row.values[to], 0, min(low, at), max(high, at+1)
		}
		if row.touched = row.touched[:0]; k-low > mostFall {
			return nil
		}
		for at := low; at < k; at++ {
			earlier := rows[at%len(rows)]
			floats.AddScaled(dense[at+1:][:len(earlier)], dense[at], earlier)
			high = max(high, at+1+len(earlier))
		}
		p.Spend(float64((k - low + 4) * (high - low)))
		ahead := dense[k+1 : high]
		if pivots[k] = floats.Sum(ahead); pivots[k] < leastPivot && k < len(states)-1 {
			return nil
		}
		for len(ahead) > 0 && ahead[len(ahead)-1] < occupancy.Tiniest {
			ahead = ahead[:len(ahead)-1]
		}
		falls[k], rows[k%len(rows)] = slices.Clone(dense[low:k]), append(rows[k%len(rows)][:0], ahead...)
		floats.Scale(1/pivots[k], rows[k%len(rows)])
		clear(dense[low:high])
	}
	s := &chain.Solution{P: make([]float64, n), Method: "GTH elimination by rows", Error: 2 * occupancy.Roundoff * float64(n+16)}
	s.Floor = occupancy.Tiniest / leastPivot * float64(n)
	for k, x := range substitute(falls, pivots) {
		s.P[states[k]] = x
	}
	return s
}

// substitute gives the probabilities from the last state down. falls[i] has the reduced entries of
// row i that lead back, the nearest last. Each number has an exponent of its own until the end,
// since they may span far more than a float can.
func substitute(falls [][]float64, pivots []float64) []float64 {
	n := len(pivots)
	x, exponents := make([]float64, n), make([]int, n)
	x[n-1] = 1
	largest := 0
	for k := n - 2; k >= 0; k-- {
		for i := k + 1; i < min(n, k+1+mostFall); i++ {
			if i-k > len(falls[i]) {
				continue
			}
			flow, exponent := math.Frexp(x[i] * falls[i][len(falls[i])-(i-k)] / pivots[k])
			if exponent += exponents[i]; flow > 0 && (x[k] == 0 || exponent > exponents[k]) {
				x[k], exponents[k] = math.Ldexp(x[k], exponents[k]-exponent), exponent
			}
			x[k] += math.Ldexp(flow, exponent-exponents[k])
		}
		largest = max(largest, exponents[k])
	}
	for k := range x {
		x[k] = math.Ldexp(x[k], exponents[k]-largest)
	}
	floats.Scale(1/floats.Sum(x), x)
	return x
}
