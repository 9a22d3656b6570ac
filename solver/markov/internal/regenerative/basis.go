package regenerative

import (
	"math"

	"github.com/tpn/tpn/internal/dist"
)

// Within a cell of time, a flow is known by its moments against the first orthonormal Legendre
// polynomials on [0, 1], and by the atom that it has at the start of the cell.
const (
	moments = 8
	atom    = moments // its index
	width   = moments + 1
)

// flow is what passes in one cell. Entry 0 is the whole of its continuous part.
type flow [width]float64

// size is the probability in a flow that is nowhere negative, and never less for any other.
func (f *flow) size() float64 { return math.Abs(f[0]) + math.Abs(f[atom]) }

func (f *flow) add(scale float64, g *flow) {
	for m := range f {
		f[m] += scale * g[m]
	}
}

func (f *flow) dot(g *flow) (total float64) {
	for m := range f {
		total += f[m] * g[m]
	}
	return total
}

var coefficients = func() (all [moments]struct{ recurrence, norm, integral float64 }) {
	for m := range all {
		c := &all[m]
		c.recurrence, c.norm = float64(m)/float64(m+1), math.Sqrt(float64(2*m+1))
		c.integral = 1 / (2 * c.norm)
	}
	return all
}()

// legendre gives the polynomials at x, and their integrals from 0 to x. An atom counts for nothing
// in the first, and in full in the second.
func legendre(x float64) (at, upTo flow) {
	p := [width]float64{1, 2*x - 1}
	at[0], upTo[0], upTo[atom] = 1, x, 1
	for m := 1; m < moments; m++ {
		c, product := &coefficients[m], p[1]*p[m]
		p[m+1] = product + c.recurrence*(product-p[m-1])
		at[m], upTo[m] = c.norm*p[m], c.integral*(p[m+1]-p[m-1])
	}
	return at, upTo
}

// transfer turns a flow into another: entry m adds row m, scaled.
type transfer [width]flow

// delayed gives what becomes of a flow that is delayed by a part x of a cell: some stays in its cell,
// and some spills into the next.
func delayed(x float64) (stays, spills transfer) {
	stays[atom], _ = legendre(x)
	overlap := func(t *transfer, from, to, shift float64) {
		for u, w := range dist.Gauss(from, to) {
			source, _ := legendre(u)
			target, _ := legendre(u + shift)
			for m := range moments {
				t[m].add(w*source[m], &target)
			}
		}
	}
	overlap(&stays, 0, 1-x, x)
	overlap(&spills, 1-x, 1, x-1)
	return stays, spills
}
