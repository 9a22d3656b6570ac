//go:build !amd64 || purego

package chain

func addProduct(c, a view, b *packed) { addProductPortably(c, a, b) }

func balance(in *inflows, x []float64, band, end int) { balancePortably(in, x, band, end) }

func flow(in *inflows, next, x []float64, band, end int) { flowPortably(in, next, x, band, end) }

func blend(m *mixture, x, g []float64, past []float32) blended { return blendPortably(m, x, g, past) }
