//go:build !purego

package chain

import "golang.org/x/sys/cpu"

// addProduct is addProductPortably, on vectors where the processor has them.
// Elimination and squaring spend most of their time here.
func addProduct(c, a view, b *packed) {
	if !cpu.X86.HasAVX || len(b.a) == 0 {
		addProductPortably(c, a, b)
		return
	}
	// The assembly checks no bounds.
	_ = c.a[(tileRows-1)*c.stride+b.strips*tileColumns-1]
	_ = a.a[(tileRows-1)*a.stride+b.rows-1]
	addProductAVX(&c.a[0], c.stride, &a.a[0], a.stride, &b.a[0], b.rows, b.strips)
}

//go:noescape
func addProductAVX(c *float64, cStride int, a *float64, aStride int, b *float64, rows, strips int)
