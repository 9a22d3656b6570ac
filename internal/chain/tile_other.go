//go:build !amd64 || purego

package chain

func addProduct(c, a view, b *packed) { addProductPortably(c, a, b) }
