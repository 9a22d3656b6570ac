// Package parallel shares numbered tasks among goroutines.
package parallel

import (
	"sync"
	"sync/atomic"
)

// For calls do for each task from 0 to n-1 on at most the given number of goroutines, the
// caller's among them, and waits for all. Calls with the same worker never overlap.
func For(workers, n int, do func(worker, task int)) {
	if workers <= 1 || n <= 1 {
		for task := range n {
			do(0, task)
		}
		return
	}
	var next atomic.Int64
	work := func(worker int) {
		for task := int(next.Add(1)) - 1; task < n; task = int(next.Add(1)) - 1 {
			do(worker, task)
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < min(workers, n); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
}
