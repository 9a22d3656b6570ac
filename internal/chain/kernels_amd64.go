//go:build !purego

package chain

import "golang.org/x/sys/cpu"

// The hot loops, on vectors where the processor has them. The assembly checks
// no bounds.

func addProduct(c, a view, b *packed) {
	if !cpu.X86.HasAVX || !cpu.X86.HasFMA || len(b.a) == 0 {
		addProductPortably(c, a, b)
		return
	}
	_ = c.a[(tileRows-1)*c.stride+b.strips*tileColumns-1]
	_ = a.a[(tileRows-1)*a.stride+b.rows-1]
	addProductAVX(&c.a[0], c.stride, &a.a[0], a.stride, &b.a[0], b.rows, b.strips, b.flush, cpu.X86.HasAVX512F)
}

func balance(in *inflows, x []float64, band, end int) {
	if !cpu.X86.HasAVX {
		balancePortably(in, x, band, end)
		return
	}
	_ = x[in.states+2*lanes-1]
	_ = in.start[end]
	if cpu.X86.HasAVX512F {
		balanceAVX512(in, &x[0], band, end)
	} else {
		balanceAVX(in, &x[0], &laneFactors, band, end)
	}
}

func flow(in *inflows, next, x []float64, band, end int) {
	if !cpu.X86.HasAVX {
		flowPortably(in, next, x, band, end)
		return
	}
	_, _, _ = x[in.states+2*lanes-1], next[in.states+2*lanes-1], in.start[end]
	flowAVX(in, &next[0], &x[0], &in.patterns[0], band, end)
}

func blend(m *mixture, x, g []float64, past []float32) (b blended) {
	if !cpu.X86.HasAVX || len(x) == 0 || len(x)%blendLanes != 0 {
		return blendPortably(m, x, g, past)
	}
	_ = g[len(x)-1]
	_ = past[(m.depth-1)*m.stride+len(x)-1]
	blendAVX(m, &x[0], &g[0], &past[0], len(x), &b)
	return b
}

//go:noescape
func addProductAVX(c *float64, cStride int, a *float64, aStride int, b *float64, rows, strips int, flush, wide bool)

//go:noescape
func balanceAVX(in *inflows, x *float64, factors *[1 << lanes][lanes]float64, band, end int)

//go:noescape
func balanceAVX512(in *inflows, x *float64, band, end int)

//go:noescape
func flowAVX(in *inflows, next, x *float64, patterns *[lanes]float64, band, end int)

//go:noescape
func blendAVX(m *mixture, x, result *float64, past *float32, n int, b *blended)
