package sweep

import (
	"context"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/tpn/tpn/internal/sys/memory"
)

func TestATaskThatRunsShortIsGivenMoreMemory(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(400 << 20))
	needs := []int64{1 << 20, 100 << 20, 300 << 20, 900 << 20, 1 << 20}
	short := make([]bool, len(needs))
	delivered := 0
	err := share(t.Context(), 4, []int{0, 1, 2, 3, 4}, func(ctx context.Context, task, _ int) []Point {
		new(memory.Allowance).Fits(ctx, needs[task])
		return []Point{{Index: task}}
	}, func(o outcome) error {
		short[o.Index], delivered = o.short, delivered+1
		return nil
	})
	if want := []bool{false, false, false, true, false}; err != nil || delivered != len(needs) || !slices.Equal(short, want) {
		t.Errorf("%d outcomes, short %v; want %v: %v", delivered, short, want, err)
	}
}
