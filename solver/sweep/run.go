package sweep

import (
	"cmp"
	"context"
	"slices"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep/internal/folder"
)

// Point is the outcome at one point of the grid.
type Point struct {
	Index  int           // its place in the order of the plan
	Result solver.Result // if the point failed, only the model, the method and the varied parameters
	Error  string        // why it failed, or empty
}

// Shard is part Index, from 1, of Count parts of a sweep. The zero Shard is the whole.
type Shard struct{ Index, Count int }

// shardOf deals units of work like cards, but starts each round one shard further on. Otherwise an axis
// as long as the count would give one shard all its costly points.
func shardOf(unit, count int) int { return (unit+unit/count)%count + 1 }

// Options say where and how the work is done. They never change a result.
type Options struct {
	Threads  int // all cores by default
	Progress solver.Progress
	// Dir is a folder that keeps the plan and each finished point, so that only what is missing is
	// worked out. A folder with another plan is refused.
	Dir   string
	Shard Shard
	// Search, if set, leaves out the points that miss its condition by their parameters alone.
	Search *Search
	// Brief keeps of each result only what a report's table, CSV or plot shows, and what Search
	// reads. A folder still gets all of it.
	Brief bool
}

func (o *Options) kept(s *Sweep, p Point) Point {
	if o.Brief {
		return s.abridge(p, o.Search)
	}
	return p
}

// Run works out the points of the shard, and gives them in order. A point that fails says so, and
// is no error of the run. With an error, such as the context's, come the points that were finished.
func (s *Sweep) Run(ctx context.Context, opts Options) ([]Point, error) {
	shard := cmp.Or(opts.Shard, Shard{1, 1})
	if shard.Index < 1 || shard.Index > shard.Count {
		return nil, refuse("there is no shard %d of %d; count from 1, as in 1/4 to 4/4", shard.Index, shard.Count)
	}
	c, err := s.collect(ctx, shard, opts)
	if err != nil {
		return nil, err
	}
	if opts.Dir == "" {
		err = c.work(ctx, nil)
	} else {
		err = c.resume(ctx)
	}
	return c.finished(), err
}

// collection gathers the wanted points as they come, from workers or from a folder.
type collection struct {
	sweep  *Sweep
	opts   Options
	wanted []int   // in rising order
	points []Point // beside wanted
	have   []bool
	count  int
}

func (s *Sweep) collect(ctx context.Context, shard Shard, opts Options) (*collection, error) {
	wanted, err := s.wanted(ctx, shard, opts.Search)
	opts.Threads = coresFor(opts.Threads)
	return &collection{sweep: s, opts: opts, wanted: wanted, points: make([]Point, len(wanted)), have: make([]bool, len(wanted))}, err
}

// work fills in what is missing, and adds it to the folder if there is one. A unit that lacks any
// point is worked out whole, so that its digits are the same wherever a run was stopped.
func (c *collection) work(ctx context.Context, f *folder.Folder) error {
	units := slices.DeleteFunc(c.sweep.units(c.wanted), func(unit []int) bool { return !slices.ContainsFunc(unit, c.lacks) })
	if len(units) > 0 {
		c.report("points")
	}
	return share(ctx, c.opts.Threads, units, c.sweep.unit, func(o outcome) error {
		if !c.lacks(o.Index) {
			return nil
		}
		if f != nil {
			if err := store(f, o); err != nil {
				return err
			}
		}
		c.add(o.Point)
		c.report("points")
		return nil
	})
}

func (c *collection) lacks(index int) bool {
	at, wanted := slices.BinarySearch(c.wanted, index)
	return wanted && !c.have[at]
}

func (c *collection) add(p Point) {
	at, _ := slices.BinarySearch(c.wanted, p.Index)
	c.points[at], c.have[at] = c.opts.kept(c.sweep, p), true
	c.count++
}

func (c *collection) report(stage string) {
	if c.opts.Progress != nil {
		c.opts.Progress(stage, int64(c.count), int64(len(c.wanted)))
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
