package huge

import (
	"slices"
	"testing"
)

func TestSlicesAreOrdinary(t *testing.T) {
	for _, n := range []int{0, 1, PageSize/8 - 1, PageSize} {
		s := Make[float64](n)
		if !slices.Equal(s, make([]float64, n)) {
			t.Fatalf("Make(%d) is not %[1]d zeros", n)
		}
		for i := range s {
			s[i] = float64(i)
		}
		if !slices.Equal(Clone(s), s) {
			t.Errorf("Clone of %d elements differs", n)
		}
	}
}
