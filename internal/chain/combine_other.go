//go:build !amd64 || purego

package chain

func combine(dst, src []float64, terms []term) { combinePortably(dst, src, terms) }
