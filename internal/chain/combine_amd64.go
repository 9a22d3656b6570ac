//go:build !purego

package chain

import "golang.org/x/sys/cpu"

// combine is combinePortably, four numbers at a time where the processor can.
// Dense elimination spends most of its time here. Terms must ascend by offset.
func combine(dst, src []float64, terms []term) {
	if !cpu.X86.HasAVX || len(terms) == 0 {
		combinePortably(dst, src, terms)
		return
	}
	_ = src[terms[len(terms)-1].offset:len(src):len(src)][:len(dst)] // the assembly checks no bounds
	combineAVX(dst, src, terms)
}

//go:noescape
func combineAVX(dst, src []float64, terms []term)
