//go:build !purego

package chain

import (
	"testing"

	"golang.org/x/sys/cpu"
)

func TestNarrowerVectorsHaveThePortableBits(t *testing.T) {
	defer func(had bool) { cpu.X86.HasAVX512F = had }(cpu.X86.HasAVX512F)
	cpu.X86.HasAVX512F = false
	TestVectorProductMatchesThePortableOne(t)
	TestVectorSweepHasThePortableBits(t)
}
