package memory

import (
	"math"
	"runtime/debug"
	"testing"
	"testing/fstest"
)

func TestGroupRoom(t *testing.T) {
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"none": {nil, math.MaxInt64},
		"an ancestor in version 2": {map[string]string{
			"proc/self/cgroup":                  "0::/job/step\n",
			"sys/fs/cgroup/job/step/memory.max": "max\n",
			"sys/fs/cgroup/job/memory.max":      "1000\n",
			"sys/fs/cgroup/job/memory.stat":     "anon 300\nfile 500\n",
		}, 700},
		"version 1": {map[string]string{
			"proc/self/cgroup":                           "5:cpu:/a\n4:memory:/b\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "4096\n",
		}, 4096},
	} {
		root := fstest.MapFS{}
		for file, text := range c.files {
			root[file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := groupRoom(root); got != c.want {
			t.Errorf("%s: room is %d, want %d", name, got, c.want)
		}
	}
}

func TestAvailableObeysTheRuntimeLimit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(32 << 20))
	if got := Available(); got != 32<<20 {
		t.Errorf("Available() = %d, want 32 MiB", got)
	}
}

func TestJobsShareOneAllowance(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(100 << 20))
	for parts, want := range map[int]bool{1: true, 2: false} {
		ctx, share := Divide(t.Context(), parts)
		if fits := new(Allowance).Fits(ctx, 60<<20); fits != want || share.RanShort() == want {
			t.Errorf("60 of 100 MiB in %d parts: fits %v, ran short %v", parts, fits, share.RanShort())
		}
	}
}
