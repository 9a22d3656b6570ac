package layout

import (
	"image"
	"math"
	"slices"
)

const (
	// cellsEach is the room that a block gives each node, which leaves the annealer space to move.
	cellsEach = 2.4
	// pageSide is the longest that a single row or column of groups may be, in points.
	pageSide = 1400
	// pageAspect is the width over the height that a picture in several rows aims at.
	pageAspect = 1.6
	// fewGroups stay in one row or column whatever their size.
	fewGroups = 4
	// tinyGroup is the most nodes of a group that reads like a single step.
	tinyGroup = 4
)

func blockFor(nodes int, aspect float64) image.Point {
	cells := cellsEach * float64(nodes)
	height := max(1, math.Round(math.Sqrt(cells/aspect)))
	return image.Pt(int(math.Ceil(cells/height)), int(height))
}

// setBlocks stands a few large groups side by side, to read downward. It stacks others, and sets
// them in rows like words on a page where they are tiny or the stack would be too tall.
func (g *grid) setBlocks(sizes []int) {
	groups, largest := len(sizes)-1, slices.Max(append([]int{0}, sizes[1:]...))
	g.blocks, g.flow = make([]image.Rectangle, len(sizes)), image.Pt(1, 0)
	switch {
	case groups > 1 && largest >= 7 && float64(groups*blockFor(largest, 0.5).X)*g.pitch.X <= pageSide:
		g.flow = image.Pt(0, 1)
		g.lineUp(sizes, 0.5, image.Pt(1, 0))
	case groups > 2 && largest <= tinyGroup && sizes[0] == 0, // the stages of a line or a ring
		groups > fewGroups && float64(groups*(blockFor(largest, 2).Y+1))*g.pitch.Y > pageSide:
		g.wrap(groups, largest)
	default:
		g.lineUp(sizes, 2, image.Pt(0, 1))
	}
	for _, block := range g.blocks {
		g.core = g.core.Union(block)
	}
	if free := blockFor(2*sizes[0]+1, 2); groups == 0 {
		g.field = image.Rectangle{Max: free.Add(image.Pt(2, 0))}
	} else {
		g.field = g.core.Inset(-(free.Y + 1) / 2)
	}
}

func (g *grid) lineUp(sizes []int, aspect float64, step image.Point) {
	var at image.Point
	for group := 1; group < len(sizes); group++ {
		size := blockFor(sizes[g.template[group]], aspect)
		g.blocks[group] = image.Rectangle{at, at.Add(size)}
		at = at.Add(image.Pt(step.X*(size.X+1), step.Y*(size.Y+1)))
	}
}

// wrap gives every group a block for so many nodes, in rows that are as full as they can be.
func (g *grid) wrap(groups, nodes int) {
	size := blockFor(nodes, 1.5)
	slot := size.Add(image.Pt(1, 1))
	rows := max(1, int(math.Round(math.Sqrt(float64(groups*slot.X)*g.pitch.X/(float64(slot.Y)*g.pitch.Y)/pageAspect))))
	if float64(groups*nodes)*g.pitch.X <= pageSide {
		rows = 1
	}
	columns := (groups + rows - 1) / rows
	for k := range groups {
		at := image.Pt(k%columns*slot.X, k/columns*slot.Y)
		g.blocks[k+1] = image.Rectangle{at, at.Add(size)}
	}
	g.wrapped = true
}
