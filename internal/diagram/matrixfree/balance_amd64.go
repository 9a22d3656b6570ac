//go:build !purego

package matrixfree

import (
	"golang.org/x/sys/cpu"

	"github.com/tpn/tpn/internal/chain"
)

// balance is balancePortably on vectors, where the processor has them. The assembly checks no bounds.
func balance(own, inflow, stay, x []float64, sources []source) {
	const lanes = 4
	if !cpu.X86.HasAVX || len(own) < lanes {
		balancePortably(own, inflow, stay, x, sources)
		return
	}
	balanceAVX(own, &inflow[0], &stay[0], &x[0], sources, chain.Lowest)
}

//go:noescape
func balanceAVX(own []float64, inflow, stay, x *float64, sources []source, lowest float64)
