package sweep

import (
	"cmp"
	"context"
	"maps"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// LocalSearch looks for the best point of each series, and visits few of the others. The report has
// those that it ran, the best first. No neighbour of that point is better, but a point further off
// may be.
//
// It is a pattern search (Hooke and Jeeves) over the positions on the axes, so their values should
// be in order. Simulated points start coarse, and are made precise only where that decides between
// two. With an error, such as the context's, comes a report of the points so far, if there are any.
func (s *Sweep) LocalSearch(ctx context.Context, opts Options) (*Report, error) {
	switch {
	case opts.Search == nil || opts.Search.first.objective == nil:
		return nil, refuse("--search needs --minimize or --maximize")
	case opts.Shard != Shard{}:
		return nil, refuse("--search picks each point by those before it, so it cannot be split into shards")
	}
	t := &trials{Sweep: s, ctx: ctx, opts: opts, tried: map[int]*candidate{}, stored: map[int]Point{}}
	if opts.Dir != "" {
		if err := t.openFolder(); err != nil {
			return nil, err
		}
	}
	for series := range s.series {
		t.search(series)
	}
	if t.folder != nil {
		t.err = cmp.Or(t.err, t.folder.End())
	}
	return t.report(), t.err
}

// move is a number of positions to go along each axis.
type move []int

// along gives the move along one axis by its length halved so many times, and by at least 1.
func (s *Sweep) along(axis, halvings, sign int) move {
	m := make(move, len(s.plan.Axes))
	m[axis] = sign * max(1, len(s.plan.Axes[axis].Values)>>halvings)
	return m
}

// moved gives the point that a move leads to. It stops at the ends of the axes.
func (s *Sweep) moved(index int, m move) int {
	stride := 1
	for i, axis := range slices.Backward(s.plan.Axes) {
		n := len(axis.Values)
		at := index / stride % n
		index += (min(max(at+m[i], 0), n-1) - at) * stride
		stride *= n
	}
	return index
}

// finest is the number of halvings after which every move along some axes is by 1.
func (s *Sweep) finest(axes ...int) int {
	halvings := 1
	for _, axis := range axes {
		halvings = max(halvings, bits.Len(uint(len(s.plan.Axes[axis].Values)))-1)
	}
	return halvings
}

var signs = []int{-1, 1}

func (t *trials) search(series int) {
	var axes []int
	middle := make(move, len(t.plan.Axes))
	for i, axis := range t.plan.Axes {
		if middle[i] = (len(axis.Values) - 1) / 2; len(axis.Values) > 1 {
			axes = append(axes, i)
		}
	}
	first := series * t.cells
	at := t.descend(t.best(t.moved(first, middle)), axes, 1)
	if at.standing != meeting {
		at = t.descend(t.scatter(at, first), axes, 2)
	}
	for before := (*candidate)(nil); at != before && t.err == nil; {
		before = at
		at = t.descend(at, axes, t.finest(axes...))
		if at == before {
			at = t.poll(at, t.diagonals(axes))
		}
		if at == before {
			at = t.follow(at, axes)
		}
		if at == before {
			at = t.confirm(at)
		}
	}
}

// descend moves along one axis at a time while that helps, by ever shorter steps.
func (t *trials) descend(at *candidate, axes []int, halvings int) *candidate {
	for finest := max(halvings, t.finest(axes...)); halvings <= finest; {
		var moves []move
		for _, axis := range axes {
			moves = append(moves, t.along(axis, halvings, -1), t.along(axis, halvings, 1))
		}
		if next := t.poll(at, moves); next != at {
			at = next
		} else {
			halvings++
		}
	}
	return at
}

// poll takes the best of some moves, if any helps, and goes on twice as far each time while that does.
func (t *trials) poll(at *candidate, moves []move) *candidate {
	indices := []int{at.Index}
	for _, m := range moves {
		indices = append(indices, t.moved(at.Index, m))
	}
	next := t.best(indices...)
	if next == at {
		return at
	}
	for m := slices.Clone(moves[slices.Index(indices, next.Index)-1]); next != at; {
		at, next = next, t.best(next.Index, t.moved(next.Index, m))
		for i := range m {
			m[i] *= 2
		}
	}
	return at
}

// diagonals are the moves by 1 along two axes at once, as when one buffer gains what another gives up.
func (s *Sweep) diagonals(axes []int) (moves []move) {
	for i, a := range axes {
		for _, b := range axes[:i] {
			for corner := range 4 {
				m := make(move, len(s.plan.Axes))
				m[a], m[b] = signs[corner/2], signs[corner%2]
				moves = append(moves, m)
			}
		}
	}
	return moves
}

// follow goes along the edge of the condition, where that bars the way: it steps along one axis,
// for better or worse, and searches another that is at least as fine.
func (t *trials) follow(at *candidate, axes []int) *candidate {
	barred := false
	for _, axis := range axes {
		for _, sign := range signs {
			barred = barred || t.best(t.moved(at.Index, t.along(axis, t.finest(axis), sign))).standing > meeting
		}
	}
	for halvings := 2; barred && halvings <= max(2, t.finest(axes...)); halvings++ {
		for _, a := range axes {
			for _, b := range axes {
				if a == b || halvings > max(2, t.finest(a)) || len(t.plan.Axes[b].Values) < len(t.plan.Axes[a].Values) {
					continue
				}
				for _, sign := range signs {
					from := t.moved(at.Index, t.along(a, halvings, sign))
					if from != at.Index {
						at = t.best(at.Index, t.descend(t.best(from), []int{b}, halvings).Index)
					}
				}
			}
		}
	}
	return at
}

// scatter looks all over the grid, where no descent has found a point that meets the condition.
func (t *trials) scatter(at *candidate, first int) *candidate {
	const rounds, each = 8, 8
	random := rand.New(rand.NewPCG(1, 1)) // the same plan visits the same points
	for round := 0; round < rounds && at.standing > undecided; round++ {
		indices := []int{at.Index}
		for range each {
			indices = append(indices, first+random.IntN(t.cells))
		}
		at = t.best(indices...)
	}
	return at
}

// confirm makes a point as precise as the plan asks, and gives the best of its series after that.
func (t *trials) confirm(at *candidate) *candidate {
	indices := []int{at.Index}
	for _, index := range slices.Sorted(maps.Keys(t.tried)) {
		if index/t.cells == at.Series {
			indices = append(indices, index)
		}
	}
	for !at.final && t.err == nil {
		at.level = len(t.precisions()) - 1
		t.run([]*candidate{at})
	}
	return t.best(indices...)
}
