package sweep

import (
	"context"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/tpn/tpn/internal/sys/memory"
)

// outcome is a point as it was worked out.
type outcome struct {
	Point
	short bool // memory ran short, so another run may do better
}

// share does tasks side by side, and hands what each gives to deliver, one call at a time. The
// workers divide the memory. A task that runs short of its part is done again by half as many
// workers, so that no outcome depends on their number.
func share[Task any](ctx context.Context, threads int, tasks []Task, do func(ctx context.Context, task Task, threads int) []Point, deliver func(outcome) error) error {
	for workers := threads; len(tasks) > 0; workers /= 2 {
		workers = min(workers, len(tasks))
		var mu sync.Mutex
		var again []Task
		take := func() (task Task, ok bool) {
			mu.Lock()
			defer mu.Unlock()
			if ok = len(tasks) > 0 && again == nil; ok {
				task, tasks = tasks[0], tasks[1:]
			}
			return task, ok
		}
		finish := func(task Task, points []Point, short bool) (err error) {
			mu.Lock()
			defer mu.Unlock()
			if short && workers > 1 {
				again = append(again, task)
				return nil
			}
			for i := 0; i < len(points) && err == nil; i++ {
				err = deliver(outcome{points[i], short})
			}
			return err
		}
		group, ctx := errgroup.WithContext(ctx)
		for range workers {
			group.Go(func() error {
				for task, ok := take(); ok; task, ok = take() {
					within, part := memory.Divide(ctx, workers)
					points := do(within, task, threads/workers)
					if ctx.Err() != nil {
						return ctx.Err() // an engine that is stopped gives less than was asked
					}
					if err := finish(task, points, part.RanShort()); err != nil {
						return err
					}
				}
				return nil
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
		tasks = append(again, tasks...)
	}
	return nil
}

func coresFor(threads int) int {
	if threads <= 0 {
		return runtime.GOMAXPROCS(0)
	}
	return threads
}
