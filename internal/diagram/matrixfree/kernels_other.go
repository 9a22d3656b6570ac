//go:build !amd64 || purego

package matrixfree

func addSources(inflow, base, x []float64, sources []source) {
	addSourcesPortably(inflow, base, x, sources)
}

func balance(w *worker, x []float64, blocks []block) { balancePortably(w, x, blocks) }
