package sweep

import (
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
)

// onParameters gives the clauses of a condition, joined by &&, that read no measure; or nil.
func (g *boundGoal) onParameters(condition *expr.Node) *expr.Node {
	if condition == nil {
		return nil
	}
	readsMeasure := func(slot int32) bool { return slices.Contains(g.measures, g.names[slot]) }
	if !slices.ContainsFunc(firing.SlotsOf(condition), readsMeasure) {
		return condition
	}
	if condition.Kind != expr.Chain || condition.Ops[0] != "&&" {
		return nil
	}
	var all *expr.Node
	for _, arg := range condition.Args {
		if clause := g.onParameters(arg); all == nil {
			all = clause
		} else if clause != nil {
			all = &expr.Node{Kind: expr.Chain, Ops: []string{"&&"}, Args: []*expr.Node{all, clause}}
		}
	}
	return all
}

// rulesOut reports whether a point misses the condition by its parameters alone, and by how much.
// A point whose parameters are at fault is left to fail when it is run.
func (q *Search) rulesOut(s *Sweep, index int) (distance float64, out bool) {
	g := q.at(index)
	if g.given == nil {
		return 0, false
	}
	m := s.seriesOf(index).model
	params, err := m.parameters(m.overrides(s.plan.Axes, index))
	if err != nil {
		return 0, false
	}
	k := s.read(g, &Point{Result: solver.Result{Params: params}})
	if k.verdict(g.given, true) != Misses {
		return 0, false
	}
	return k.shortfall(g.given, true), true
}

// wanted gives the points of a shard that a search, which may be nil, does not rule out. If it rules
// out all of the grid, the nearest is wanted, so that a report has it to show.
func (s *Sweep) wanted(ctx context.Context, shard Shard, search *Search) ([]int, error) {
	if s.Len() > MaxPoints {
		return nil, refuse("%v", tooMany(float64(s.Len())))
	}
	var indices []int
	nearest, least, some := 0, math.Inf(1), false
	for index := range s.Len() {
		mine := s.isIn(shard, index)
		if !mine && some {
			continue
		}
		distance, out := search.rulesOut(s, index)
		if some = some || !out; !out && mine {
			indices = append(indices, index)
		} else if out && distance < least {
			nearest, least = index, distance
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	if !some && s.isIn(shard, nearest) {
		return []int{nearest}, nil
	}
	return indices, nil
}

func (s *Sweep) isIn(shard Shard, index int) bool {
	return shardOf(s.unitOf(index), shard.Count) == shard.Index
}
