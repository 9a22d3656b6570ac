//go:build !amd64 || purego

package matrixfree

func balance(own, inflow, stay, x []float64, sources []source) {
	balancePortably(own, inflow, stay, x, sources)
}
