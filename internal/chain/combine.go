package chain

// term is a multiple of the row that begins at an offset in some array.
type term struct {
	factor float64
	offset int
}

// combinePortably adds t.factor·src[t.offset+j] to dst[j] for each term in turn.
// The conversions forbid fused multiply-adds, so that every processor, and the
// vector version, gives the same bits.
func combinePortably(dst, src []float64, terms []term) {
	for ; len(terms) >= 4; terms = terms[4:] {
		a, b, c, d := terms[0].factor, terms[1].factor, terms[2].factor, terms[3].factor
		p, q := src[terms[0].offset:][:len(dst)], src[terms[1].offset:][:len(dst)]
		r, s := src[terms[2].offset:][:len(dst)], src[terms[3].offset:][:len(dst)]
		for j, v := range dst {
			dst[j] = v + float64(a*p[j]) + float64(b*q[j]) + float64(c*r[j]) + float64(d*s[j])
		}
	}
	for _, t := range terms {
		for j, v := range src[t.offset:][:len(dst)] {
			dst[j] += float64(t.factor * v)
		}
	}
}
