package passage

import (
	"math"
	"math/big"

	"github.com/tpn/tpn/internal/dist"
)

// grid lists the sums of some lengths in rising order, and so cuts time into pieces. A piece that is
// moved back by one of the lengths lies within a single earlier piece.
type grid struct {
	lengths []*big.Rat
	points  []*big.Rat // from the one numbered first, up to the end of the present piece
	first   int
	// For each length, from is the number of the first point that it takes past the start of the
	// present piece, and ahead is where it takes it.
	from  []int
	ahead []*big.Rat
	start float64 // of the present piece
}

// newGrid adds a length of its own if that is needed to keep every piece within the widest.
func newGrid(lengths []*big.Rat, widest float64) *grid {
	unit, shortest := lengths[0], math.Inf(1)
	for _, length := range lengths {
		x, _ := length.Float64()
		unit, shortest = dist.CommonMeasure(unit, length), min(shortest, x)
	}
	if size, _ := unit.Float64(); shortest > widest {
		// A multiple of the common unit, or a whole part of it, makes few new sums.
		if size <= widest {
			unit = new(big.Rat).Mul(unit, new(big.Rat).SetFloat64(math.Floor(widest/size)))
		} else {
			unit = new(big.Rat).Quo(unit, new(big.Rat).SetFloat64(math.Ceil(size/widest)))
		}
		lengths = append(lengths, unit)
	}
	g := &grid{lengths: lengths, points: []*big.Rat{new(big.Rat)}, from: make([]int, len(lengths)), ahead: append([]*big.Rat(nil), lengths...)}
	g.findEnd()
	return g
}

func (g *grid) findEnd() {
	end := g.ahead[0]
	for _, point := range g.ahead[1:] {
		if point.Cmp(end) < 0 {
			end = point
		}
	}
	g.points = append(g.points, end)
}

// now is the start of the present piece, and time the same as a number.
func (g *grid) now() *big.Rat { return g.points[len(g.points)-2] }
func (g *grid) time() float64 { return g.start }

// length is that of the present piece.
func (g *grid) length() float64 {
	length, _ := new(big.Rat).Sub(g.points[len(g.points)-1], g.now()).Float64()
	return length
}

// earlier gives the number of the piece in which the present one lies when it is moved back by a
// length, and how far into it. The number is -1 before time 0.
func (g *grid) earlier(lane int) (piece int, offset float64) {
	if piece = g.from[lane] - 1; piece >= 0 {
		back := new(big.Rat).Sub(g.now(), g.lengths[lane])
		offset, _ = back.Sub(back, g.points[piece-g.first]).Float64()
	}
	return piece, offset
}

// advance goes on to the next piece.
func (g *grid) advance() {
	start, needed := g.points[len(g.points)-1], math.MaxInt
	for lane, length := range g.lengths {
		if g.ahead[lane].Cmp(start) == 0 {
			g.from[lane]++
			g.ahead[lane] = new(big.Rat).Add(g.points[g.from[lane]-g.first], length)
		}
		needed = min(needed, max(g.from[lane]-1, 0))
	}
	g.points, g.first = g.points[needed-g.first:], needed
	g.start, _ = start.Float64()
	g.findEnd()
}
