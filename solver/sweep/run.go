package sweep

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/tpn/tpn/solver"
)

// Point is the outcome at one point of the grid.
type Point struct {
	Index  int           // its place in the order of the plan
	Result solver.Result // if the point failed, only the model, the method and the varied parameters
	Error  string        // why it failed, or empty
}

// Shard is part Index, from 1, of Count parts of a sweep. The zero Shard is the whole.
type Shard struct{ Index, Count int }

// shardOf deals points like cards, but starts each round one shard further on. Otherwise an axis
// as long as the count would give one shard all its costly points.
func shardOf(index, count int) int { return (index+index/count)%count + 1 }

// Options say where and how the work is done. They never change a result.
type Options struct {
	Threads  int // all cores by default
	Progress solver.Progress
	// Dir is a folder that keeps the plan and each finished point, so that only what is missing is
	// worked out. A folder with another plan is refused.
	Dir   string
	Shard Shard
}

// Run works out the points of the shard, and gives them in order. A point that fails says so, and
// is no error of the run. With an error, such as the context's, come the points that were finished.
func (s *Sweep) Run(ctx context.Context, opts Options) ([]Point, error) {
	shard := cmp.Or(opts.Shard, Shard{1, 1})
	if shard.Index < 1 || shard.Index > shard.Count {
		return nil, refuse("there is no shard %d of %d; count from 1, as in 1/4 to 4/4", shard.Index, shard.Count)
	}
	c := newCollection(s.indices(shard), opts.Threads, opts.Progress)
	if opts.Dir == "" {
		err := s.work(ctx, c, nil)
		return c.finished(), err
	}
	err := s.resume(ctx, c, opts)
	return c.finished(), err
}

func (s *Sweep) indices(shard Shard) []int {
	var indices []int
	for index := range s.Len() {
		if shardOf(index, shard.Count) == shard.Index {
			indices = append(indices, index)
		}
	}
	return indices
}

// work fills in what a collection lacks, and hands each new point to keep, if there is one.
func (s *Sweep) work(ctx context.Context, c *collection, keep func(Point) error) error {
	missing := c.missing()
	if len(missing) == 0 {
		return nil
	}
	workers := min(c.threads, len(missing))
	queue := make(chan int, len(missing))
	for _, index := range missing {
		queue <- index
	}
	close(queue)
	c.report("points")
	group, ctx := errgroup.WithContext(ctx)
	for range workers {
		group.Go(func() error {
			for index := range queue {
				p := s.point(ctx, index, c.threads/workers)
				if ctx.Err() != nil {
					return ctx.Err() // an engine that is stopped gives less than was asked
				}
				if keep != nil {
					if err := keep(p); err != nil {
						return err
					}
				}
				c.add(p)
				c.report("points")
			}
			return nil
		})
	}
	return group.Wait()
}

// collection gathers the wanted points as they come, from workers or from a folder.
type collection struct {
	wanted   []int // in rising order
	threads  int
	progress solver.Progress

	mu     sync.Mutex
	points []Point // beside wanted
	have   []bool
	count  int
}

func newCollection(wanted []int, threads int, progress solver.Progress) *collection {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return &collection{wanted: wanted, threads: threads, progress: progress, points: make([]Point, len(wanted)), have: make([]bool, len(wanted))}
}

func (c *collection) lacks(index int) bool {
	at, wanted := slices.BinarySearch(c.wanted, index)
	return wanted && !c.have[at]
}

func (c *collection) add(p Point) {
	at, _ := slices.BinarySearch(c.wanted, p.Index)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.points[at], c.have[at] = p, true
	c.count++
}

func (c *collection) report(stage string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.progress != nil {
		c.progress(stage, int64(c.count), int64(len(c.wanted)))
	}
}

func (c *collection) missing() []int {
	var missing []int
	for at, index := range c.wanted {
		if !c.have[at] {
			missing = append(missing, index)
		}
	}
	return missing
}

// finished gives the points that are there, and uses the collection up.
func (c *collection) finished() []Point {
	points := c.points[:0]
	for at, have := range c.have {
		if have {
			points = append(points, c.points[at])
		}
	}
	return points
}
