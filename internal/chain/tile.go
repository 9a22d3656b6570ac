package chain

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

// addProductPortably adds a·b to c, for tileRows rows of a and c. It works on whole
// strips, so the rows of c need room to spare. The conversions forbid fused
// multiply-adds, so that the vector version gives the same bits.
func addProductPortably(c, a view, b *packed) {
	for s := range b.strips {
		strip := b.a[s*b.rows*tileColumns:]
		for i := range tileRows {
			out := c.a[i*c.stride+s*tileColumns:][:tileColumns]
			c0, c1, c2, c3, c4, c5, c6, c7 := out[0], out[1], out[2], out[3], out[4], out[5], out[6], out[7]
			for k, f := range a.a[i*a.stride:][:b.rows] {
				in := (*[tileColumns]float64)(strip[k*tileColumns:])
				c0, c1, c2, c3 = c0+float64(f*in[0]), c1+float64(f*in[1]), c2+float64(f*in[2]), c3+float64(f*in[3])
				c4, c5, c6, c7 = c4+float64(f*in[4]), c5+float64(f*in[5]), c6+float64(f*in[6]), c7+float64(f*in[7])
			}
			out[0], out[1], out[2], out[3], out[4], out[5], out[6], out[7] = c0, c1, c2, c3, c4, c5, c6, c7
		}
	}
}
