package chain

import "slices"

// Dense products work on tiles of this shape, which fill the vector registers.
const (
	tileRows    = 4
	tileColumns = 8
)

// view is a rectangle within a matrix stored by rows.
type view struct {
	a      []float64
	stride int
}

// from returns the view whose first entry is entry (i, j) of v.
func (v view) from(i, j int) view { return view{v.a[i*v.stride+j:], v.stride} }

// packed is a matrix cut into strips of tileColumns, each stored by rows. The last
// strip is filled up with zeros.
type packed struct {
	a            []float64
	rows, strips int
	// flush lets a product with this matrix take subnormal numbers as 0. On x86 they cost
	// a hundred times what others do.
	flush bool
}

// pack makes p a copy of the given part of v.
func (p *packed) pack(v view, rows, columns int) {
	p.rows, p.strips = rows, (columns+tileColumns-1)/tileColumns
	p.a = zeros(p.a, p.strips*rows*tileColumns)
	for i := range rows {
		row, at := v.a[i*v.stride:][:columns], i*tileColumns
		for ; len(row) >= tileColumns; row, at = row[tileColumns:], at+rows*tileColumns {
			strip := [tileColumns]float64(row)
			*(*[tileColumns]float64)(p.a[at:]) = strip
		}
		if len(row) > 0 {
			copy(p.a[at:], row)
		}
	}
}

// part returns the strips from first to end−1.
func (p *packed) part(first, end int) packed {
	return packed{p.a[first*p.rows*tileColumns:], p.rows, end - first, p.flush}
}

// stripRun is the strips from first to end−1.
type stripRun struct{ first, end int }

// live appends the runs of strips that are not all 0.
func (p *packed) live(spans []stripRun) []stripRun {
	size := p.rows * tileColumns
	for s := range p.strips {
		switch last := len(spans) - 1; {
		case !slices.ContainsFunc(p.a[s*size:][:size], nonzero):
		case last >= 0 && spans[last].end == s:
			spans[last].end++
		default:
			spans = append(spans, stripRun{s, s + 1})
		}
	}
	return spans
}

func nonzero(x float64) bool { return x != 0 }

// addProductPortably adds a·b to c, for tileRows rows of a and c. It works on whole
// strips, so the rows of c need room to spare.
func addProductPortably(c, a view, b *packed) {
	for s := range b.strips {
		strip := b.a[s*b.rows*tileColumns:]
		for i := range tileRows {
			out := c.a[i*c.stride+s*tileColumns:][:tileColumns]
			c0, c1, c2, c3, c4, c5, c6, c7 := out[0], out[1], out[2], out[3], out[4], out[5], out[6], out[7]
			for k, f := range a.a[i*a.stride:][:b.rows] {
				in := (*[tileColumns]float64)(strip[k*tileColumns:])
				c0, c1, c2, c3 = c0+f*in[0], c1+f*in[1], c2+f*in[2], c3+f*in[3]
				c4, c5, c6, c7 = c4+f*in[4], c5+f*in[5], c6+f*in[6], c7+f*in[7]
			}
			out[0], out[1], out[2], out[3], out[4], out[5], out[6], out[7] = c0, c1, c2, c3, c4, c5, c6, c7
		}
	}
}
