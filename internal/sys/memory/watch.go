package memory

import (
	"fmt"
	"runtime/debug"
	"sync/atomic"
	"time"
)

// unlimited is the room under no limit. Any amount of memory can be added to it.
const unlimited = 1 << 62

// ExhaustedError says that the process ran out of memory where no [Allowance] foresaw it.
type ExhaustedError struct {
	Bytes int64 // what was available at the start
}

func (e *ExhaustedError) Error() string {
	return fmt.Sprintf("out of memory: this does not fit in the %d MiB available; make the model or the sweep smaller, use fewer --threads, or allow more memory", max(e.Bytes, 0)>>20)
}

// collectorLimit is what Watch put in the place of GOMEMLIMIT. It has a margin of its own, so it
// does not count against an [Allowance].
var collectorLimit atomic.Int64

// Watch has the garbage collector keep the process within its limits, and calls exhausted, on
// another goroutine, shortly before the system would kill it for want of memory.
//
// Pages become resident one by one, so that can be seen coming. A limit on addresses is passed by
// a single allocation, and needs [Supervise].
func Watch(exhausted func(error)) {
	const (
		period = 10 * time.Millisecond
		// reserve is about what a few cores can touch in a period.
		reserve = 64 << 20
	)
	held := func() int64 {
		return metric("/memory/classes/total:bytes") - metric("/memory/classes/heap/released:bytes")
	}
	room, atStart := residentRoom(), held()
	// The heap takes addresses in large steps and has gaps, so it gets less of them.
	if limit := atStart + max(negligible, min(room/8*7, addressRoom()/4*3)); limit < debug.SetMemoryLimit(-1) {
		collectorLimit.Store(limit)
		debug.SetMemoryLimit(limit)
	}
	go func() {
		for range time.Tick(period) {
			// Where the process is not the cause, it is not the one to give way.
			if held()-atStart > room/2 && residentRoom() < min(reserve, room/16) {
				exhausted(&ExhaustedError{room})
				return
			}
		}
	}()
}
