package sweep

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep/internal/folder"
)

// trials are the points that one local search has looked at.
type trials struct {
	*Sweep
	ctx    context.Context
	opts   Options
	tried  map[int]*candidate
	runs   int64
	folder *folder.Folder // nil without one
	stored map[int]Point
	// err ends the search: from then on no point is run, so none is better.
	err error
}

func (t *trials) openFolder() (err error) {
	if t.folder, err = t.open(t.opts.Dir); err != nil {
		return err
	}
	err = scan(t.folder, coresFor(t.opts.Threads), func(int) bool { return true }, func(o outcome) {
		if !o.short {
			t.stored[o.Index] = t.opts.kept(t.Sweep, o.Point)
		}
	})
	return cmp.Or(err, t.folder.Begin())
}

// precisions are those at which a point is simulated in turn. Each costs nine times the one before.
func (t *trials) precisions() []float64 {
	const factor, coarsest = 3, 0.1 // past which an interval says too little
	levels := []float64{t.plan.Simulate.Precision}
	for t.plan.Simulate.Time == 0 && levels[0]*factor <= coarsest {
		levels = slices.Insert(levels, 0, levels[0]*factor)
	}
	return levels
}

// best gives the best of some points, and of equals the first. It runs those that are new, and makes
// more precise those whose order is in doubt.
func (t *trials) best(indices ...int) *candidate {
	var field, due []*candidate
	for _, index := range indices {
		c := t.tried[index]
		if c == nil {
			c = &candidate{Row: Row{Point: Point{Index: index}, Series: index / t.cells}, standing: ruledOut, cost: math.Inf(1)}
			if distance, out := t.opts.Search.rulesOut(t.Sweep, index); out {
				c.cost, c.final = distance, true
			} else {
				due = append(due, c)
			}
			t.tried[index] = c
		}
		if !slices.Contains(field, c) {
			field = append(field, c)
		}
	}
	for {
		if t.run(due); t.err != nil {
			return field[0]
		}
		best := slices.MinFunc(field, rank)
		due = only(field, func(c *candidate) bool { return c.mayBeat(best) })
		if best.standing == undecided || slices.ContainsFunc(due, func(c *candidate) bool { return best.least < best.most && c.most > best.least }) {
			due = append(due, best)
		}
		if due = only(due, func(c *candidate) bool { return !c.final }); len(due) == 0 {
			return best
		}
		coarsest := slices.MinFunc(due, func(a, b *candidate) int { return a.level - b.level }).level
		due = only(due, func(c *candidate) bool { return c.level == coarsest })
	}
}

// run works out candidates, each at its next precision. The folder serves and keeps only those that
// are final, so a search takes the same way with it as without.
func (t *trials) run(due []*candidate) {
	precisions := t.precisions()
	isFinal := func(p Point) bool {
		return p.Result.Method != solver.Simulate || p.Error != "" || t.tried[p.Index].level == len(precisions)-1
	}
	take := func(p Point) {
		c := t.tried[p.Index]
		c.Row, c.final = Row{Point: p, Series: c.Series}, isFinal(p)
		c.level++
		t.opts.Search.rate(c)
	}
	due = only(due, func(c *candidate) bool {
		p, ok := t.stored[c.Index]
		if ok = ok && isFinal(p); ok {
			take(p)
		}
		return !ok
	})
	if t.err != nil {
		return
	}
	t.err = share(t.ctx, coresFor(t.opts.Threads), due, func(ctx context.Context, c *candidate, threads int) []Point {
		opts := t.engineOptions(c.Index, threads)
		if opts.Simulate.Precision = precisions[c.level]; c.Result.Method == solver.Simulate {
			opts.Method = solver.Simulate // the solver has been tried
		}
		return []Point{t.point(ctx, c.Index, opts)}
	}, func(o outcome) (err error) {
		if t.folder != nil && isFinal(o.Point) {
			err = store(t.folder, o)
		}
		take(t.opts.kept(t.Sweep, o.Point))
		if t.runs++; t.opts.Progress != nil {
			t.opts.Progress("points tried", t.runs, 0)
		}
		return err
	})
}

// report is nil if no point was run before an error.
func (t *trials) report() *Report {
	field := slices.SortedFunc(maps.Values(t.tried), func(a, b *candidate) int { return a.Index - b.Index })
	if t.err == nil && !slices.ContainsFunc(field, func(c *candidate) bool { return c.level > 0 }) {
		t.run([]*candidate{slices.MinFunc(field, rank)}) // all were ruled out, and the nearest is shown
	}
	if field = only(field, func(c *candidate) bool { return c.level > 0 }); len(field) == 0 {
		return nil
	}
	points := make([]Point, len(field))
	for i, c := range field {
		points[i] = c.Point
	}
	r := t.Report(points, t.opts.Search)
	r.Local = true
	slices.SortStableFunc(r.Shown, func(a, b int) int { return rank(field[a], field[b]) })
	for i, c := range field {
		if !c.final {
			markCoarse(&r.Rows[i], t.plan.Simulate.Precision)
		}
	}
	return r
}

// markCoarse takes the status OK from the estimates of a row that are less precise than was asked.
func markCoarse(row *Row, precision float64) {
	mark := func(e *solver.Estimate) {
		if e != nil && e.Status == solver.OK && e.Interval != nil && !isWithin(*e, precision) {
			e.Status = solver.Imprecise
		}
	}
	r := &row.Result
	mark(row.Objective)
	for i := range r.Measures {
		mark(&r.Measures[i].Estimate)
	}
	for i := range r.Places {
		mark(&r.Places[i].Mean)
		mark(&r.Places[i].Wait)
	}
	for i := range r.Transitions {
		mark(&r.Transitions[i].Throughput)
		mark(&r.Transitions[i].Busy)
	}
}
