package sweep

import (
	"context"
	"slices"
)

// unitOf numbers the unit of work that a point belongs to.
func (s *Sweep) unitOf(index int) int { return index }

func (s *Sweep) units(indices []int) (units [][]int) {
	return slices.Collect(slices.Chunk(indices, 1))
}

func (s *Sweep) unit(ctx context.Context, indices []int, threads int) []Point {
	return []Point{s.point(ctx, indices[0], s.engineOptions(indices[0], threads))}
}
